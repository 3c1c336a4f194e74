"""The top event, as `--top` names it."""

import re

from altapy.analysis.common.subjects import find_condition, named_subject
from altapy.errors import UsageError
from altapy.gts.expressions import BOOLEAN, Expr, Op
from altapy.gts.model import FlatModel
from altapy.syntax.diagnostics import listed


def find_top_event(model: FlatModel, written: str | None) -> tuple[str, Expr]:
    """A name, its negation or an expression. With none, the model's only Boolean observer."""
    if written is None:
        names = [name for name, observer in model.observers.items() if observer.type is BOOLEAN]
        if len(names) != 1:
            choice = f"the Boolean observers {listed(names)}" if names else "no Boolean observer"
            raise UsageError(f"name the top event with --top, as {model.name} has {choice}")
        return names[0], model.observers[names[0]].value
    negated = re.fullmatch(r"\s*not\s+(.+)", written)
    if negated and named_subject(model, negated[1]):
        name, condition = find_condition(model, negated[1], "--top")
        return f"not {name}", Expr(Op.NOT, BOOLEAN, (condition,))
    return find_condition(model, written, "--top")
