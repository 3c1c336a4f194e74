"""Keeps periods that are computed from the date in step: `next := next + T`, and `Dirac(T - mod(time, T))`."""

from dataclasses import replace

from altapy.engine.clock import ROUNDING
from altapy.gts.dependencies import Cones, varying_reals
from altapy.gts.expressions import BOOLEAN, COMPARISONS, INTEGER, REAL, ROUNDINGS, Expr, Op, constant, postorder
from altapy.gts.model import Assignment, FlatModel, all_expressions

_LAST_BITS = 2**-50
_MOST_PERIODS = 1e12


class Periods:
    def __init__(self, model: FlatModel) -> None:
        self._model, self._varying = model, varying_reals(model)
        readers = [each for event in model.events.values() for each in event.arguments if each in self._varying]
        comparisons = (node for node in postorder(all_expressions(model)) if node.op in COMPARISONS)
        readers += (node for node in comparisons if not self._varying.isdisjoint(node.args))
        self._marks = set(Cones(model).cone(readers).states) - model.continuous

    def steadied(self, assignment: Assignment) -> Assignment:
        """A sum that is a whole number of periods from its `init`, but for its last bits, is computed as that."""
        total, target = assignment.value, assignment.target
        if target not in self._marks or total.op is not Op.ADD or total.type is not REAL or total in self._varying:
            return assignment
        steps = [each for each in total.args if each.op is not Op.VARIABLE or each.value != target]
        if len(steps) != len(total.args) - 1:
            return assignment
        origin, period = self._model.states[target].default, _real(Op.ADD, *steps) if steps[1:] else steps[0]
        span = _minus(total, origin)
        exact = _real(Op.ADD, origin, _real(Op.MUL, _nearest(_real(Op.DIVIDE, span, period)), period))
        tests = (_is_below(span, _MOST_PERIODS, period), _is_below(_minus(exact, total), _LAST_BITS, total))
        return replace(assignment, value=_real(Op.IF, Expr(Op.AND, BOOLEAN, tests), exact, total))

    def delay(self, argument: Expr) -> Expr:
        """In it, a date that is a whole number of periods but for its last bits counts as one."""
        new: dict[Expr, Expr] = {}
        for node in postorder([argument]):
            operands = tuple(new[each] for each in node.args)
            new[node] = node if operands == node.args else replace(node, args=operands)
            if node.op in ROUNDINGS and node.args[0] in self._varying:
                new[node] = _snapped(new[node])
        return new[argument]


def _snapped(node: Expr) -> Expr:
    periods = replace(node, op=Op.DIVIDE, type=REAL) if node.args[1:] else node.args[0]
    whole = _nearest(periods)
    tests = (
        _is_below(periods, _MOST_PERIODS, constant(1.0, REAL)),
        _is_below(_minus(whole, periods), 2 * ROUNDING, whole),
    )
    exact = constant(0.0, REAL) if node.op is Op.MOD else whole.args[0]
    return Expr(Op.IF, node.type, (Expr(Op.AND, BOOLEAN, tests), exact, node))


def _nearest(value: Expr) -> Expr:
    return _real(Op.TO_REAL, Expr(Op.FLOOR, INTEGER, (_real(Op.ADD, value, constant(0.5, REAL)),)))


def _real(op: Op, *operands: Expr) -> Expr:
    return Expr(op, REAL, operands)


def _minus(a: Expr, b: Expr) -> Expr:
    return _real(Op.ADD, a, _real(Op.NEG, b))


def _is_below(value: Expr, factor: float, other: Expr) -> Expr:
    """In size."""
    return Expr(Op.LT, BOOLEAN, (_real(Op.ABS, value), _real(Op.MUL, constant(factor, REAL), _real(Op.ABS, other))))
