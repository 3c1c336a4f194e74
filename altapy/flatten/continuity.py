"""Finds the continuous variables of a hybrid model, and refuses tests of their equality."""

from altapy.gts.expressions import REAL, Expr, Op, postorder
from altapy.gts.model import FlatModel, all_expressions
from altapy.syntax.diagnostics import Diagnostics


def continuous_variables(model: FlatModel, diagnostics: Diagnostics) -> frozenset[str]:
    if not model.is_hybrid:
        return frozenset()
    # Continuity spreads from Real to Real only, so a comparison or a rounding stops it.
    feeds: dict[Expr | str, list[Expr | str]] = {}
    pending: list[Expr | str] = [derivative.target for derivative in model.derivatives]
    equalities = []
    for node in postorder(all_expressions(model)):
        if node.op is Op.EQ or node.op is Op.NE:
            equalities.append(node)
        elif node.op is Op.TIME:
            pending.append(node)
        elif node.type is REAL:
            for source in (node.value,) if node.op is Op.VARIABLE else node.args:
                feeds.setdefault(source, []).append(node)
    for group in model.flow_groups:
        for assignment in group.assignments:
            feeds.setdefault(assignment.value, []).append(assignment.target)
    continuous = set(pending)
    while pending:
        for reader in feeds.pop(pending.pop(), ()):
            continuous.add(reader)
            pending.append(reader)
    for node in equalities:
        if not continuous.isdisjoint(node.args):
            sign = "==" if node.op is Op.EQ else "!="
            cause = f"'{sign}' on a continuous value, which is equal to another for an instant at most"
            diagnostics.error(f"{cause}; use a threshold, with '>=' or '<='", node.position)
    return frozenset(each for each in continuous if isinstance(each, str))
