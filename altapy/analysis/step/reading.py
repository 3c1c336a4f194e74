"""Names and expressions as a user types them at the prompt, read against a flat model."""

import re

from altapy.arguments import text_argument
from altapy.errors import AltapyError, UsageError
from altapy.flatten import loads
from altapy.formats.gts.vocabulary import quoted
from altapy.gts.expressions import Domain, Expr, Op
from altapy.gts.model import FlatModel, Observer, Parameter, Variable
from altapy.syntax.diagnostics import suggestion

_SEGMENT = r"(?:[^\W\d]\w*|'[^']+')"
_PATH = re.compile(rf"(?<![\w.]){_SEGMENT}(?:\s*\.\s*{_SEGMENT})*")
_ANY_VALUE = {"Boolean": "false", "Integer": "0", "Real": "0"}


def _valued(model: FlatModel, name: str) -> Variable | Parameter | Observer | None:
    return model.states.get(name) or model.flows.get(name) or model.parameters.get(name) or model.observers.get(name)


def flat_name(model: FlatModel, written: str) -> str:
    """The name without its quotes, the spaces around its dots, and a leading `main.`."""
    written = text_argument(written, "a name")
    name = re.sub(r"'([^']*)'|\s*(\.)\s*", lambda match: match[1] or match[2] or "", written.strip())
    for candidate in (written.strip(), name, name.removeprefix("main."), name.removeprefix(f"{model.name}.")):
        if _valued(model, candidate) or candidate in model.events:
            return candidate
    return name


def read_expression(model: FlatModel, text: str) -> tuple[Expr, list[str]]:
    """The typed expression, in which the listed observers are read as variables.

    The front end reads it within a small block that declares just the names that it holds.
    """
    names = [flat_name(model, path) for path in _PATH.findall(text_argument(text, "an expression"))]
    read = {name: found for name in names if (found := _valued(model, name))}
    lines = [f"domain {quoted(name)} {{{', '.join(map(quoted, d.symbols))}}}" for name, d in model.domains.items()]
    lines.append(f"block {quoted(model.name)}")
    for name, found in read.items():
        type = found.type
        value = quoted(type.symbols[0]) if isinstance(type, Domain) else _ANY_VALUE[type.value]
        lines.append(f"{quoted(str(type))} {quoted(name)} (init = {value});")
    bare = re.sub(r"'[^']*'", "", text := text.strip().removesuffix(";"))
    depth = 0
    for character in bare:
        depth += (character == "(") - (character == ")")
        if depth < 0:
            break
    if depth or not text:
        raise UsageError(f"the parentheses in '{text}' do not match" if text else "an expression is missing")
    # Whatever its type, it can be compared with itself.
    lines.append(f"observer Boolean 'the expression' = ({text}\n) == ({text}\n);\nend")
    try:
        comparison = loads("\n".join(lines)).observers["the expression"].value
    except AltapyError as error:
        unknown = re.match(r"unknown name '(.*?)'", error.cause)
        if error.cause.startswith("unexpected ')'") and error.column == 1:  # the one added here
            raise UsageError(f"cannot read '{text}': the expression is incomplete") from None
        if unknown is None:
            raise UsageError(f"cannot read '{text}': {error.cause}") from None
        symbols = [symbol for domain in model.domains.values() for symbol in domain.symbols]
        known = [*model.states, *model.flows, *model.observers, *model.parameters, *symbols]
        raise UsageError(f"{unknown[0]}{suggestion(unknown[1], known)}") from None
    if comparison.op is not Op.EQ:
        raise UsageError(f"cannot read '{text}' as one expression")
    return comparison.args[0], [name for name in read if name in model.observers]
