"""Telling when a value has fallen to within its error of an equilibrium that repels it: the error then grows."""

import math

from altapy.engine.data.hybrid_layout import REGROWTH, SLOPES, Continuum
from altapy.engine.data.layout import Machine
from altapy.engine.kernel.common.primitives import inlined, outlined
from altapy.engine.kernel.integrator.curves import EPSILON, TINY, compute, note_doubt, stage, tolerance

_SETTLED, _SHIFT, _FROM_AFAR = 30.0, 100.0, 1e4  # in tolerances
_PROBES_PER_STEP = 4
_ESCAPE = 1e3  # the gain in speed that shows one


@outlined
def _probe(machine: Machine, continuum: Continuum, index: int, error: float) -> None:
    component, value = continuum.components[index], continuum.next_y[index]
    shift = max(_SHIFT * error, 1e3 * EPSILON * abs(value))
    continuum.next_y[index] = value + math.copysign(shift, (component.lowest + component.highest) / 2 - value)
    compute(machine, continuum, SLOPES, continuum.next_y, stage(continuum, 1))
    rate = (stage(continuum, 1)[index] - stage(continuum, 6)[index]) / (continuum.next_y[index] - value)
    continuum.next_y[index] = value
    component.growth_rate = rate if abs(stage(continuum, 6)[index]) < _SETTLED * error * rate else 0.0


@inlined
def _follow_speed(continuum: Continuum) -> None:
    """Values that feed each other may grow although each alone would decay. All are then slow, and speed up."""
    speed, fastest = 0.0, 0
    for index in range(continuum.state_count - 1):
        component = continuum.components[index]
        share = abs(stage(continuum, 6)[index]) / (component.highest - component.lowest + TINY)
        speed, fastest = max(speed, share), index if share > speed else fastest
    date = continuum.elapsed + continuum.step
    if speed < continuum.least_speed:
        component, error = continuum.components[fastest], tolerance(continuum, fastest)
        has_fallen = component.highest - component.lowest > _FROM_AFAR * error and not component.is_exact
        continuum.least_speed, continuum.slowest_date = speed, date
        continuum.errors_per_time = abs(stage(continuum, 6)[fastest]) / error if has_fallen else math.inf
    elif speed > _ESCAPE * continuum.least_speed:
        # A deviation is its speed over its rate of growth.
        deviation = continuum.errors_per_time * (date - continuum.slowest_date) / math.log(_ESCAPE)
        if deviation >= _SETTLED:
            continuum.errors_per_time = math.inf
        elif abs(continuum.next_y[fastest] - continuum.y[fastest]) > _FROM_AFAR * tolerance(continuum, fastest):
            note_doubt(continuum, REGROWTH, fastest)


@inlined
def follow_regrowth(machine: Machine, continuum: Continuum) -> None:
    """After a whole step."""
    if continuum.is_autonomous and continuum.state_count > 2:
        _follow_speed(continuum)
    count = continuum.state_count - 1
    for index in range(count):
        component, move = continuum.components[index], abs(continuum.next_y[index] - continuum.y[index])
        extent = component.highest - component.lowest
        if component.is_exact or move > extent * (_SETTLED / _FROM_AFAR):
            continue
        error = tolerance(continuum, index)
        if move > _SETTLED * error or extent < _FROM_AFAR * error:
            component.growth = component.growth_rate = 0.0
            continue
        if (index + _PROBES_PER_STEP * continuum.step_count) % count < _PROBES_PER_STEP:
            _probe(machine, continuum, index, error)
        component.growth = component.growth + component.growth_rate * continuum.step if component.growth_rate else 0.0
        if component.growth > 1:
            note_doubt(continuum, REGROWTH, index)
