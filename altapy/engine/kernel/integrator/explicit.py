"""The Dormand-Prince 5(4) step with its dense output (Hairer, Nørsett and Wanner, Solving ODEs I, II.5 and II.6)."""

import math

from altapy.engine.data.hybrid_layout import SLOPES, Continuum
from altapy.engine.data.layout import Machine
from altapy.engine.kernel.common.primitives import compiled
from altapy.engine.kernel.integrator.curves import (
    TINY,
    closest_approach,
    compute,
    curve_of,
    exact_value,
    set_hermite,
    stage,
    worse_error,
)

# The first stage's weights follow from the others.
_B3, _B4, _B5, _B6 = 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84
_E3, _E4, _E5, _E6, _E7 = -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40
_D3, _D4 = 87487479700 / 32700410799, -10690763975 / 1880347072
_D5, _D6, _D7 = 701980252875 / 199316789632, -1453857185 / 822651844, 69997945 / 29380423
_TIME_CONSTANTS = 3.0


@compiled
def _pace_decay(continuum: Continuum, index: int) -> float:
    """Hold a closed form still once it has settled. Until then, returns an error that keeps its stages stable."""
    component = continuum.components[index]
    rest = -component.drive / component.gain
    is_settled = abs(continuum.y[index] - rest) <= 2 * closest_approach(rest)
    component.pace = 0.0 if is_settled else 1.0
    reach = -component.gain * continuum.step / _TIME_CONSTANTS
    return 0.0 if is_settled else min(reach, 1e10) ** 5


@compiled
def explicit_step(machine: Machine, continuum: Continuum) -> float:
    """From `y` and its slopes in the first stage, to `next_y` and its slopes in the last. Returns the error."""
    size, step, y, trial, end = continuum.size, continuum.step, continuum.y, continuum.trial, continuum.next_y
    k1, k2, k3, k4 = stage(continuum, 0), stage(continuum, 1), stage(continuum, 2), stage(continuum, 3)
    k5, k6, k7, components = stage(continuum, 4), stage(continuum, 5), stage(continuum, 6), continuum.components
    error = 0.0
    for i in range(size):
        if components[i].is_exact and components[i].gain < 0:
            error = max(error, _pace_decay(continuum, i))
        trial[i] = y[i] + step * components[i].pace / 5 * k1[i]
    compute(machine, continuum, SLOPES, trial, k2)
    for i in range(size):
        trial[i] = y[i] + step * components[i].pace * (3 / 40 * k1[i] + 9 / 40 * k2[i])
    compute(machine, continuum, SLOPES, trial, k3)
    for i in range(size):
        trial[i] = y[i] + step * components[i].pace * (44 / 45 * k1[i] - 56 / 15 * k2[i] + 32 / 9 * k3[i])
    compute(machine, continuum, SLOPES, trial, k4)
    for i in range(size):
        slope = 19372 / 6561 * k1[i] - 25360 / 2187 * k2[i] + 64448 / 6561 * k3[i] - 212 / 729 * k4[i]
        trial[i] = y[i] + step * components[i].pace * slope
    compute(machine, continuum, SLOPES, trial, k5)
    for i in range(size):
        early = 9017 / 3168 * k1[i] - 355 / 33 * k2[i] + 46732 / 5247 * k3[i]
        trial[i] = y[i] + step * components[i].pace * (early + 49 / 176 * k4[i] - 5103 / 18656 * k5[i])
    compute(machine, continuum, SLOPES, trial, k6)
    for i in range(size):
        # From the differences to the first slope, a constant derivative gives a straight line to the last bit.
        bend = _B3 * (k3[i] - k1[i]) + _B4 * (k4[i] - k1[i]) + _B5 * (k5[i] - k1[i]) + _B6 * (k6[i] - k1[i])
        k2[i] = step * components[i].pace * (k1[i] + bend)
        end[i] = y[i] + k2[i]
        if components[i].is_exact and components[i].gain < 0:
            # The next step starts from the closed form, so its first slopes must be those of the closed form.
            end[i] = exact_value(components[i], continuum.elapsed + step)
            k2[i] = end[i] - y[i]
    compute(machine, continuum, SLOPES, end, k7)

    slope_change = state_change = 0.0
    for i in range(size):
        h = step * components[i].pace
        d3, d4, d5, d6, d7 = k3[i] - k1[i], k4[i] - k1[i], k5[i] - k1[i], k6[i] - k1[i], k7[i] - k1[i]
        error = worse_error(continuum, i, h * (_E3 * d3 + _E4 * d4 + _E5 * d5 + _E6 * d6 + _E7 * d7), error)
        bulge = h * (_D3 * d3 + _D4 * d4 + _D5 * d5 + _D6 * d6 + _D7 * d7)
        set_hermite(curve_of(continuum, i), y[i], k2[i], h * k1[i], h * k7[i], bulge)
        if i < continuum.state_count - 1 and not components[i].is_exact:
            slope_change += (k7[i] - k6[i]) * (k7[i] - k6[i])
            state_change += (end[i] - trial[i]) * (end[i] - trial[i])
    continuum.stiffness = step * math.sqrt(slope_change / (state_change + TINY))
    return error


@compiled
def straight_step(continuum: Continuum) -> None:
    """Euler's step, which needs no slope but the first."""
    for i in range(continuum.size):
        rise = continuum.step * stage(continuum, 0)[i]
        continuum.next_y[i] = continuum.y[i] + rise
        set_hermite(curve_of(continuum, i), continuum.y[i], rise, rise, rise, 0.0)
