"""Finds the continuous variables of a hybrid model, and the comparisons of them that rounding would decide."""

from collections.abc import Iterator

from altapy.gts.expressions import REAL, Expr, Op, postorder
from altapy.gts.model import Assignment, FlatModel
from altapy.syntax.diagnostics import Diagnostics


def continuous_variables(model: FlatModel, diagnostics: Diagnostics) -> frozenset[str]:
    if not model.is_hybrid:
        return frozenset()
    # Continuity spreads from Real to Real only, so a comparison or a rounding stops it.
    feeds: dict[Expr | str, list[Expr | str]] = {}
    pending: list[Expr | str] = [derivative.target for derivative in model.derivatives]
    equalities = []
    for node in postorder(_expressions(model)):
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
    definitions = [
        group.assignments[0]
        for group in model.flow_groups
        if len(group.assignments) == 1 and group.assignments[0].condition is None and not group.looped
    ]
    numbers: dict[Expr | str, int] = {}  # equal formulas get one number, and a flow that of its definition
    formulas: dict[tuple[object, ...], int] = {}
    seen: set[Expr] = set()
    for flow, root in [*((each.target, each.value) for each in definitions), *(("", e) for e in _expressions(model))]:
        for node in postorder([root], seen):
            number = formulas.setdefault((node.op, node.value, *(numbers[arg] for arg in node.args)), len(formulas))
            numbers[node] = numbers.get(node.value, number) if node.op is Op.VARIABLE else number
        numbers[flow] = numbers[root]
    plain = {formulas.get((Op.VARIABLE, name)) for name in model.states} | {formulas.get((Op.TIME, None))}
    first_seen: dict[tuple[int, ...], tuple[bool, Expr]] = {}
    for node in (each for each in numbers if isinstance(each, Expr) and each.op in (Op.LT, Op.LE, Op.GT, Op.GE)):
        if all(numbers[arg] in plain for arg in node.args if arg in continuous):
            continue
        sides = tuple(numbers[arg] for arg in node.args)
        equality_goes_up = (node.op in (Op.LT, Op.GE)) == (sides[0] < sides[1])
        other_way, other = first_seen.setdefault(tuple(sorted(sides)), (equality_goes_up, node))
        if other_way != equality_goes_up and node.position:
            where = f" at line {other.position.line}" if other.position else ""
            cause = f"this comparison and the one{where} differ only where their sides are equal"
            diagnostics.warn(f"{cause}, which rounding may skip; if that matters, give one a margin", node.position)


def _expressions(model: FlatModel) -> Iterator[Expr]:
    assignments: list[Assignment] = list(model.derivatives)
    for group in model.flow_groups:
        assignments += group.assignments
    for transition in model.transitions:
        assignments += transition.action
        yield transition.guard
    for assignment in assignments:
        yield assignment.value
        if assignment.condition is not None:
            yield assignment.condition
    for event in model.events.values():
        yield from (*event.arguments, event.expectation)
    yield from (observer.value for observer in model.observers.values())
