"""Drawing a firing date when rates follow closed forms, by thinning (Lewis and Shedler): no integral, and no error.

Candidate dates come at a rate that bounds the total over a window, and each is kept in proportion to the true total.
"""

import math

from altapy.engine.data.hybrid_layout import RATE_BOUNDS, RATES, Continuum
from altapy.engine.data.layout import Machine
from altapy.engine.kernel.common.primitives import compiled, outlined, shifted
from altapy.engine.kernel.common.random import exponential, uniform
from altapy.engine.kernel.integrator.curves import TINY, compute, exact_value, stage
from altapy.engine.kernel.integrator.thresholds import count_step

NO_BOUND = -1.0
_WASTE = 4.0  # a window is short enough when it rejects about so many candidates


@compiled
def _bound(machine: Machine, continuum: Continuum, window_end: float) -> tuple[float, float]:
    """From the state in `trial`. A closed form is monotone, so its ends bound it."""
    lows, results = stage(continuum, 0), stage(continuum, 2)
    highs = shifted(lows, continuum.size)
    for index in range(continuum.state_count):
        first, last = continuum.trial[index], exact_value(continuum.components[index], window_end)
        lows[index], highs[index] = min(first, last), max(first, last)
    compute(machine, continuum, RATE_BOUNDS, lows, results)
    return results[0], results[1]


@outlined
def thin(machine: Machine, continuum: Continuum, span: float, rate: float) -> float:
    """The time until an exponential transition fires, or infinity if none does within the span. `rate` is constant.

    NO_BOUND, with nothing drawn, when a rate may be negative or have no value on the way.
    """
    for index in range(continuum.state_count):
        continuum.trial[index] = continuum.y[index]
    low, high = _bound(machine, continuum, span)
    if not (low >= 0 and high < math.inf):
        return NO_BOUND
    elapsed, end = 0.0, span
    while not machine.fault:
        width = end - elapsed
        if high - low > _WASTE * (low + rate) and (high - low) * width > _WASTE and elapsed + width / 4 > elapsed:
            end = elapsed + width / 4
        else:
            ceiling = high + rate
            is_candidate = ceiling * width > machine.hazard_left
            if is_candidate:
                elapsed = min(elapsed + machine.hazard_left / ceiling, end)
            else:
                machine.hazard_left = max(machine.hazard_left - ceiling * width, TINY)
                if end == span:
                    break
                elapsed, end = end, min(end + 4 * width, span)
            draw = uniform(machine.random) * ceiling - rate if is_candidate else 0.0
            if is_candidate and draw < low:
                return elapsed
            for index in range(continuum.state_count):
                continuum.trial[index] = exact_value(continuum.components[index], elapsed)
            if is_candidate:
                compute(machine, continuum, RATES, continuum.trial, continuum.outputs)
                for index in range(continuum.hazard_count):
                    draw -= continuum.outputs[index]
                if draw < 0:
                    return elapsed
                machine.hazard_left = exponential(machine.random)
        count_step(machine)
        low, high = _bound(machine, continuum, end)
    return math.inf
