"""The tags of a `.gts` document, and what each is in AltaRica text."""

import re

from altapy.gts.expressions import Op
from altapy.gts.model import Law

NAMES = ("variable", "parameter", "observer", "argument", "symbol")
# The sign and its precedence.
INFIX = {
    "or": ("or", 1),
    "and": ("and", 2),
    "eq": ("==", 4),
    "df": ("!=", 4),
    "lt": ("<", 4),
    "leq": ("<=", 4),
    "gt": (">", 4),
    "geq": (">=", 4),
    "add": ("+", 5),
    "sub": ("-", 5),
    "mul": ("*", 6),
    "divide": ("/", 6),
}
_FUNCTIONS = ("min", "max", "abs", "exp", "log", "log10", "pow", "sqrt", "sin", "cos", "tan", "floor", "ceil", "mod")
CALLS = {"count": "#", "quotient": "div", **{name: name for name in _FUNCTIONS}}
LAWS = {"constant": Law.DIRAC.value, **{law.value: law.value for law in Law}}
SYNONYMS = {
    "ne": "df",
    "neq": "df",
    "le": "leq",
    "ge": "geq",
    "div": "divide",
    "opp": "neg",
    "if-then-else": "ite",
}
# The tag of any other operation is its own name.
RENAMED = {Op.NE: "df", Op.LE: "leq", Op.GE: "geq", Op.DIV: "quotient"}

_PLAIN_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_KEYWORD = re.compile(
    "and|as|assertion|block|case|class|clones|default|domain|else|embeds|end|event|extends|false|hide|if|import|include"
    "|not|observer|operator|or|package|parameter|skip|switch|then|transition|true|virtual"
)


def quoted(name: str) -> str:
    """The name as a model may write it."""
    return name if _PLAIN_NAME.fullmatch(name) and not _KEYWORD.fullmatch(name) else f"'{name}'"
