"""The date at which a component with a closed form crosses its threshold, and its value there."""

import math

from altapy.engine.clock import ROUNDING
from altapy.engine.data.hybrid_layout import ROUNDED, Component, Continuum
from altapy.engine.data.layout import Machine
from altapy.engine.kernel.common.dates import observed_date
from altapy.engine.kernel.common.primitives import compiled, inlined, outlined
from altapy.engine.kernel.integrator.curves import EPSILON, TINY, closest_approach, next_date, note_doubt
from altapy.engine.kernel.integrator.thresholds import gap_of, set_gap
from altapy.engine.kernel.integrator.ties import (
    NO_TIE,
    changes_on_threshold,
    is_changed_at,
    least_beyond,
    may_tie,
    slack_of,
    tied_date,
)


@inlined
def _undiluted_time(component: Component, target: float) -> float:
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
def _time_to_reach(component: Component, target: float) -> float:
    span, dilution = _undiluted_time(component, target), component.dilution
    return math.expm1(dilution * span) / dilution if dilution and span < math.inf else span


@inlined
def _time_to_target(continuum: Continuum, index: int) -> float:
    """A cycle comes back to a mode with the same value, so the last answer is kept."""
    component = continuum.components[index]
    threshold = component.threshold
    if component.target != threshold.root or not continuum.mode.equations[index].is_exact:
        return _time_to_reach(component, component.target)
    if threshold.start != component.start:
        threshold.start, threshold.span = component.start, _time_to_reach(component, component.target)
    return threshold.span


@outlined
def _find_change(machine: Machine, continuum: Continuum, index: int) -> None:
    component = continuum.components[index]
    target, watch = component.target, component.watch
    nudge = math.copysign(max(0.6 * EPSILON * abs(target), TINY), component.gain * component.start + component.drive)
    component.brink, continuum.knows_sides = target - nudge, 0
    while abs(component.target) < math.inf and not is_changed_at(machine, continuum, watch, index, component.target):
        component.brink, component.target, nudge = component.target, target + nudge, 2 * nudge
    if gap_of(continuum, watch) != 0 and changes_on_threshold(continuum.watches[watch]):
        component.target = least_beyond(machine, continuum, watch, index, component.target, nudge)


@inlined
def _pass_threshold(machine: Machine, continuum: Continuum, index: int) -> None:
    """Move a component's target on, until the model's own comparison has changed there."""
    component = continuum.components[index]
    threshold, form = component.threshold, continuum.forms[continuum.size + component.watch]
    is_alone = form.end_coefficient == form.first_coefficient + 1
    if not (is_alone and component.target == threshold.root and continuum.watches[component.watch].bias == 0):
        _find_change(machine, continuum, index)
    elif math.isnan(threshold.target):
        _find_change(machine, continuum, index)
        threshold.target, threshold.brink = component.target, component.brink
    else:
        component.target, component.brink = threshold.target, threshold.brink


@outlined
def _tie(machine: Machine, continuum: Continuum, index: int, span: float, latest: float) -> bool:
    """Whether a component's crossing ties with a date. If so, notes it as `exact_crossing` does."""
    component, date = continuum.components[index], machine.now + span
    watch, size = continuum.watches[component.watch], max(abs(component.target), abs(component.start))
    slack = slack_of(date, span, size, component.gain * component.target + component.drive)
    tie = tied_date(machine, date, slack, latest)
    if tie == NO_TIE or span == 0:
        return False
    if index < continuum.state_count - 1:
        _pass_threshold(machine, continuum, index)
        tie = tie if changes_on_threshold(watch) else next_date(tie)
    elif watch.takes_bias:
        # The date cannot move onto the threshold, as in `time >= 0.2 + 0.1`, so the threshold moves onto the date.
        is_changed_at(machine, continuum, component.watch, index, tie)
        set_gap(continuum, component.watch, 0.0)
        component.target = tie
        _find_change(machine, continuum, index)
        tie = component.target
    elif is_changed_at(machine, continuum, component.watch, index, tie):
        component.target = tie
    else:
        is_seen = tie == latest or observed_date(machine.recorder, next_date(tie), 2 * EPSILON * tie) == tie
        if is_seen and changes_on_threshold(watch):
            note_doubt(continuum, ROUNDED, component.watch)
        return False
    component.target_date = max(tie, next_date(machine.now))
    return True


@inlined
def exact_crossing(machine: Machine, continuum: Continuum, index: int, latest: float) -> float:
    """The time until a component's threshold, whose date is then noted; or infinity when that is after `latest`."""
    component = continuum.components[index]
    component.target_date = math.inf
    span = _time_to_target(continuum, index)
    if span == math.inf:
        return span
    if may_tie(continuum, machine.now + span, latest) and _tie(machine, continuum, index, span, latest):
        return span
    if not machine.now + span * (1 - 4 * EPSILON) <= latest:
        return math.inf
    target, date = component.target, machine.now + span
    _pass_threshold(machine, continuum, index)
    if component.target != target:
        is_on_it, span = span == 0, _time_to_reach(component, component.target)
        # Values that start on their thresholds leave them together, whatever their last bits are worth.
        date = machine.now if is_on_it and span <= ROUNDING * (machine.now + 1) else machine.now + span
    is_date = index == continuum.state_count - 1
    # A crossing takes some time, so that the values before it are seen however the date rounds.
    component.target_date = max(component.target if is_date else date, next_date(machine.now))
    return span
