"""What the present mode allows in closed form: components that depend on themselves alone, and their thresholds."""

import math

from altapy.engine.clock import ROUNDING
from altapy.engine.data.hybrid_layout import SIDES, Component, Continuum
from altapy.engine.data.layout import BAD_DERIVATIVE, Machine
from altapy.engine.kernel.common.primitives import as_real, compiled, inlined, outlined
from altapy.engine.kernel.integrator.curves import EPSILON, TINY, closest_approach, compute, next_date
from altapy.engine.kernel.integrator.thresholds import gap_of, scale_of, side_of
from altapy.engine.kernel.integrator.ties import (
    NO_TIE,
    changes_on_threshold,
    is_changed_at,
    least_beyond,
    may_tie,
    slack_of,
    tied_date,
)

EXACT, AFFINE, NONLINEAR = range(3)


@inlined
def classify_components(machine: Machine, continuum: Continuum) -> int:
    """Returns the hardest kind of equation in this mode."""
    values, kind = machine.network.values, EXACT
    for index in range(continuum.size):
        component, form = continuum.components[index], continuum.forms[index]
        component.start, component.watch, component.is_exact, component.pace = continuum.y[index], -1, 0, 1.0
        if values[form.is_affine] != 1:
            kind = NONLINEAR
            continue
        gain, drive, is_exact = 0.0, as_real(values[form.constant]), True
        for place in range(form.first_coefficient, form.end_coefficient):
            coefficient = continuum.coefficients[place]
            if coefficient.component == index:
                gain = as_real(values[coefficient.slot])
            elif as_real(values[coefficient.slot]) != 0:
                is_exact, kind = False, max(kind, AFFINE)
        component.gain, component.drive, component.is_exact = gain, drive, is_exact
        if not abs(gain * component.start + drive) < math.inf:
            machine.fault, machine.fault_index = BAD_DERIVATIVE, index
    return kind


@inlined
def read_gap(continuum: Continuum, index: int) -> None:
    watch = continuum.watches[index]
    watch.gap, watch.scale = gap_of(continuum, index), scale_of(continuum, index)
    watch.depth = max(watch.depth, abs(watch.gap))


@inlined
def classify_watches(machine: Machine, continuum: Continuum) -> None:
    """Give each exact component its nearest threshold ahead, and list the watches that must be searched for."""
    values = machine.network.values
    compute(machine, continuum, SIDES, continuum.y, continuum.sides)
    continuum.searched_count = 0
    for index in range(continuum.watch_count):
        watch, form = continuum.watches[index], continuum.forms[continuum.size + index]
        read_gap(continuum, index)
        if values[watch.matters] == 0:
            continue
        watch.side = side_of(watch, watch.gap)
        involved, number, factor = 0, 0, 0.0
        for place in range(form.first_coefficient, form.end_coefficient):
            coefficient = continuum.coefficients[place]
            if as_real(values[coefficient.slot]) != 0:
                involved, number, factor = involved + 1, coefficient.component, as_real(values[coefficient.slot])
        component = continuum.components[number]
        if values[form.is_affine] != 1 or involved > 1 or (involved and not component.is_exact):
            continuum.searched[continuum.searched_count] = index
            continuum.searched_count += 1
            continue
        slope = component.gain * component.start + component.drive
        is_approaching = factor * slope < 0 if watch.side else factor * slope > 0
        if not is_approaching or not abs(watch.gap) < math.inf:
            continue
        target = -as_real(values[form.constant]) / factor
        target = max(target, component.start) if slope > 0 else min(target, component.start)
        is_nearer = target < component.target if slope > 0 else target > component.target
        if component.watch < 0 or is_nearer or (target == component.target and changes_on_threshold(watch)):
            component.watch, component.target = index, target


@inlined
def time_to_reach(component: Component, target: float) -> float:
    gain, start = component.gain, component.start
    linear = (target - start) / (gain * start + component.drive)
    if gain == 0:
        return linear
    if gain * linear > -0.5:
        return math.log1p(gain * linear) / gain
    rest = -component.drive / gain
    left = (target - rest) / (start - rest)
    return math.log(left) / gain if left > 0 and abs(target - rest) > closest_approach(rest) else math.inf


@compiled
def _pass_threshold(machine: Machine, continuum: Continuum, index: int) -> None:
    """Move a component's target on, until the model's own comparison has changed there."""
    component = continuum.components[index]
    target, watch = component.target, component.watch
    nudge = math.copysign(max(0.6 * EPSILON * abs(target), TINY), component.gain * component.start + component.drive)
    component.brink = target - nudge
    while abs(component.target) < math.inf and not is_changed_at(machine, continuum, watch, index, component.target):
        component.brink, component.target, nudge = component.target, target + nudge, 2 * nudge
    if gap_of(continuum, watch) != 0 and changes_on_threshold(continuum.watches[watch]):
        component.target = least_beyond(machine, continuum, watch, index, component.target, nudge)


@outlined
def _tie(machine: Machine, continuum: Continuum, index: int, span: float, latest: float) -> bool:
    """Whether a component's crossing ties with a date. If so, notes it as `exact_crossing` does."""
    component, date = continuum.components[index], machine.now + span
    target, size = component.target, max(abs(component.target), abs(component.start))
    tie = tied_date(date, slack_of(date, span, size, component.gain * target + component.drive), latest)
    if tie == NO_TIE or span == 0:
        return False
    if index == continuum.state_count - 1:
        # The target holds a factor's rounding, as in `time / 49 >= 1`. But the model's comparison has the last word.
        if not is_changed_at(machine, continuum, component.watch, index, tie):
            return False
        component.target = tie
    else:
        _pass_threshold(machine, continuum, index)
        tie = tie if changes_on_threshold(continuum.watches[component.watch]) else next_date(tie)
    component.target_date = max(tie, next_date(machine.now))
    return True


@inlined
def exact_crossing(machine: Machine, continuum: Continuum, index: int, latest: float) -> float:
    """The time until a component's threshold, whose date is then noted; or infinity when that is after `latest`."""
    component = continuum.components[index]
    component.target_date = math.inf
    span = time_to_reach(component, component.target)
    if may_tie(machine.now + span, latest) and _tie(machine, continuum, index, span, latest):
        return span
    if not machine.now + span * (1 - 4 * EPSILON) <= latest or span == math.inf:
        return math.inf
    target, date = component.target, machine.now + span
    _pass_threshold(machine, continuum, index)
    if component.target != target:
        is_on_it, span = span == 0, time_to_reach(component, component.target)
        # Values that start on their thresholds leave them together, whatever their last bits are worth.
        date = machine.now if is_on_it and span <= ROUNDING * (machine.now + 1) else machine.now + span
    is_date = index == continuum.state_count - 1
    # A crossing takes some time, so that the values before it are seen however the date rounds.
    component.target_date = max(component.target if is_date else date, next_date(machine.now))
    return span
