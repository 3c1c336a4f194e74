"""When the iteration of a loop of flows is given up. Every analysis follows these, so that all of them agree."""

import math

from altapy.gts.expressions import Value
from altapy.gts.model import FlowGroup

HUGE = 1e100


def most_rounds(loop: FlowGroup) -> int:
    """Enough for a value to cross the loop twice, and in a small one for a gain of 0.99 to die away."""
    return 2 * len(loop.flows) + min(20_000, 1_000_000 // len(loop.assignments))


def overflows(before: Value, after: Value) -> bool:
    """A Real that grows until it is infinite stops changing, but has not settled."""
    return isinstance(before, float) and HUGE < abs(before) < math.inf and after in (math.inf, -math.inf)
