"""The top event, as `--top` names it."""

import re

from altapy.analysis.common.indicators import find_condition
from altapy.gts.expressions import BOOLEAN, Expr, Op
from altapy.gts.model import FlatModel


def find_top_event(model: FlatModel, written: str) -> tuple[str, Expr]:
    """Many models only have a flow that says that all is well, so `not NAME` is a top event too."""
    negated = re.fullmatch(r"\s*not\s+(.+)", written)
    name, condition = find_condition(model, negated[1] if negated else written, "--top")
    return (f"not {name}", Expr(Op.NOT, BOOLEAN, (condition,))) if negated else (name, condition)
