"""Finds the continuous variables of a hybrid model, and the comparisons of them that rounding would decide."""

from altapy.gts.alike import Alike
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
    _warn_of_twin_thresholds(model, continuous, diagnostics)
    return frozenset(each for each in continuous if isinstance(each, str))


def _warn_of_twin_thresholds(model: FlatModel, continuous: set[Expr | str], diagnostics: Diagnostics) -> None:
    """`f >= L` and `f > L`: a variable can stop exactly on L, but no value of it may make a formula do so."""
    number = Alike(model.flow_groups).number
    plain = {number(Expr(Op.VARIABLE, REAL, (), name)) for name in model.states} | {number(Expr(Op.TIME, REAL))}
    first_seen: dict[tuple[int, ...], tuple[bool, Expr]] = {}
    for node in (each for each in postorder(all_expressions(model)) if each.op in (Op.LT, Op.LE, Op.GT, Op.GE)):
        if all(number(arg) in plain for arg in node.args if arg in continuous):
            continue
        sides = tuple(map(number, node.args))
        equality_goes_up = (node.op in (Op.LT, Op.GE)) == (sides[0] < sides[1])
        other_way, other = first_seen.setdefault(tuple(sorted(sides)), (equality_goes_up, node))
        if other_way != equality_goes_up and node.position:
            where = f" at line {other.position.line}" if other.position else ""
            cause = f"this comparison and the one{where} differ only where their sides are equal"
            diagnostics.warn(
                "twin-thresholds",
                f"{cause}, which rounding may skip; if that matters, give one a margin",
                node.position,
            )
