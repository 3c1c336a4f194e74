"""The top event, as `--top` names it."""

import re
from contextlib import suppress

from altapy.analysis.common.indicators import find_subject
from altapy.errors import UsageError
from altapy.flatten.questions import parse_expression
from altapy.gts.expressions import BOOLEAN, Expr, Op
from altapy.gts.model import FlatModel
from altapy.syntax.diagnostics import listed

_NAME = re.compile(r"[\w.]*")


def find_top_event(model: FlatModel, written: str | None) -> tuple[str, Expr]:
    """A name, its negation or an expression. With none, the model's only Boolean observer."""
    if written is None:
        names = [name for name, observer in model.observers.items() if observer.type is BOOLEAN]
        if len(names) != 1:
            choice = f"the Boolean observers {listed(names)}" if names else "no Boolean observer"
            raise UsageError(f"name the top event with --top, as {model.name} has {choice}")
        return names[0], model.observers[names[0]].value
    negated = re.fullmatch(r"\s*not\s+(.+)", written)
    subject, found = (negated[1] if negated else written).strip(), None
    with suppress(*() if _NAME.fullmatch(subject) else [UsageError]):  # a tree's names may have any character
        found = find_subject(model, subject)
    name, condition = found or (written.strip(), parse_expression(model, written))
    if condition.type is not BOOLEAN:
        raise UsageError(
            f"--top needs a Boolean observer, variable or expression, but '{name}' is of type {condition.type}"
        )
    return (f"not {name}", Expr(Op.NOT, BOOLEAN, (condition,))) if negated and found else (name, condition)
