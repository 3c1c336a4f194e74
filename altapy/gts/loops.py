"""When the iteration of a loop of flows is given up. Every analysis follows these, so that all of them agree."""

import math

from altapy.gts.expressions import BOOLEAN, REAL, Expr, Op, Value, constant
from altapy.gts.model import Assignment, FlowGroup

HUGE = 1e100
ROUNDING = 1e-13  # relative: rounding can keep a loop with a gain of -0.99 swinging by a hundred last bits


def most_rounds(loop: FlowGroup) -> int:
    """Enough for a value to cross the loop twice, and in a small one for a gain of 0.99 to die away."""
    return 2 * len(loop.flows) + min(20_000, 1_000_000 // len(loop.assignments))


def overflows(before: Value, after: Value) -> bool:
    """A Real that grows until it is infinite stops changing, but has not settled."""
    return isinstance(before, float) and HUGE < abs(before) < math.inf and after in (math.inf, -math.inf)


def is_near(value: Value, held: Value) -> bool:
    """Whether a flow that holds this satisfies an assignment of that value. A Real may be off by rounding."""
    if isinstance(value, float) and isinstance(held, float) and value != held:
        return abs(value - held) < ROUNDING * abs(held)
    return value == held


def nearly_holds(assignment: Assignment) -> Expr:
    """`is_near` as an expression, for an assignment to a Real."""
    value, held = assignment.value, Expr(Op.VARIABLE, REAL, (), assignment.target)
    gap = Expr(Op.ABS, REAL, (Expr(Op.ADD, REAL, (value, Expr(Op.NEG, REAL, (held,)))),))
    margin = Expr(Op.MUL, REAL, (constant(ROUNDING, REAL), Expr(Op.ABS, REAL, (held,))))
    return Expr(Op.OR, BOOLEAN, (Expr(Op.EQ, BOOLEAN, (value, held)), Expr(Op.LT, BOOLEAN, (gap, margin))))
