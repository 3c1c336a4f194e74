"""Letting time pass in a hybrid model, up to the next threshold, exponential firing or given date."""

import math

from altapy.engine.data.hybrid_layout import RATES, SIDES, SLOPES, Continuum
from altapy.engine.data.layout import (
    BAD_DERIVATIVE,
    BAD_STATE,
    BEGIN,
    BLOW_UP,
    CROSSING,
    DEADLOCK,
    END,
    NEGATIVE_RATE,
    PILE_UP,
    Machine,
)
from altapy.engine.kernel.common.primitives import as_bits, as_real, compiled, copy, inlined, outlined
from altapy.engine.kernel.common.random import exponential, uniform
from altapy.engine.kernel.common.rules import store
from altapy.engine.kernel.common.trees import pick
from altapy.engine.kernel.integrator.asymptotes import note_approach, note_arrival
from altapy.engine.kernel.integrator.curves import (
    EPSILON,
    TINY,
    compute,
    curve_of,
    exact_value,
    next_date,
    polynomial,
    polynomial_slope,
    stage,
    state_at,
)
from altapy.engine.kernel.integrator.modes import (
    AFFINE,
    EXACT,
    classify_components,
    classify_watches,
    exact_crossing,
    read_gap,
)
from altapy.engine.kernel.integrator.readings import add_row, read_end, read_step
from altapy.engine.kernel.integrator.singularities import leave_singularity
from altapy.engine.kernel.integrator.stepping import EXPONENTIAL, first_method, first_step, next_method, take_step
from altapy.engine.kernel.integrator.thresholds import NOT_FOUND, count_step, first_change, has_changed
from altapy.engine.kernel.integrator.ties import changes_on_threshold, crossing_date, land, place_exact
from altapy.engine.kernel.integrator.zeno import forget_crossings, is_rebound_lost, note_crossing, note_rebound

# Why the integration stopped, when it is not a watch's number.
_REACHED, _FIRED = -1, -2
_LATEST_DATE, _LARGEST_VALUE = 1e290, 1e305


@inlined
def _load(machine: Machine, continuum: Continuum) -> None:
    for index in range(continuum.state_count):
        continuum.y[index] = as_real(machine.network.values[continuum.states[index].slot])
    if continuum.hazard >= 0:
        continuum.y[continuum.hazard] = 0.0
    if continuum.row_capacity:
        add_row(machine, continuum, machine.now, continuum.y)


@inlined
def _check_slopes(machine: Machine, continuum: Continuum) -> None:
    slopes = stage(continuum, 0)
    for index in range(continuum.size - 1, -1, -1):
        if not abs(slopes[index]) < math.inf:
            machine.fault, machine.fault_index = BAD_DERIVATIVE, index
        elif max(abs(slopes[index]), abs(continuum.y[index])) > _LARGEST_VALUE:
            machine.fault, machine.fault_index = BLOW_UP, index
    if continuum.hazard >= 0:
        # A rate that fades to 0 may end below it by the integration's error.
        continuum.highest_hazard = max(continuum.highest_hazard, slopes[continuum.hazard])
        if slopes[continuum.size] < -continuum.rtol * continuum.highest_hazard:
            machine.fault = NEGATIVE_RATE


@compiled
def _firing_fraction(machine: Machine, continuum: Continuum, rate: float) -> float:
    """Where in the step the integral of all rates uses up the draw, by Newton's method within a bracket."""
    terms, start, end, fraction = curve_of(continuum, continuum.hazard), 0.0, 1.0, 0.5
    for _ in range(100):
        excess = (
            polynomial(terms, fraction) + rate * (continuum.elapsed + fraction * continuum.step) - machine.hazard_left
        )
        start, end = (start, fraction) if excess > 0 else (fraction, end)
        change = excess / (polynomial_slope(terms, fraction) + rate * continuum.step)
        if abs(change) < 1e-9 * fraction:
            break
        fraction = fraction - change if start < fraction - change < end else (start + end) / 2
    return fraction


@inlined
def _first_stop(machine: Machine, continuum: Continuum, rate: float) -> tuple[float, int]:
    """The fraction of the step at which time must stop, and why."""
    fraction, reason, hazard = NOT_FOUND, _REACHED, continuum.hazard
    if hazard >= 0 and not continuum.components[hazard].is_exact:  # noqa: SIM102
        if continuum.next_y[hazard] + rate * (continuum.elapsed + continuum.step) > machine.hazard_left:
            fraction, reason = _firing_fraction(machine, continuum, rate), _FIRED
    for place in range(continuum.searched_count):
        index = continuum.searched[place]
        found = first_change(machine, continuum, index, min(fraction, 1.0))
        if found < fraction:
            fraction, reason = found, index
        if continuum.elapsed == 0 and continuum.watches[index].last_date == machine.now:
            note_rebound(machine, continuum, index)
    return fraction, reason


@inlined
def _look_at_gaps(machine: Machine, continuum: Continuum, step_start: float) -> int:
    """At the end of a step in which the search found nothing. Returns a watch that has changed all the same."""
    compute(machine, continuum, SIDES, continuum.y, continuum.sides)
    reason = _REACHED
    for place in range(continuum.searched_count):
        index = continuum.searched[place]
        read_gap(continuum, index)
        if has_changed(continuum, index):
            reason = index
        elif is_rebound_lost(continuum.watches[index], machine.now + step_start):
            machine.fault, machine.fault_index, continuum.elapsed = PILE_UP, index, step_start
    return reason


@outlined
def _integrate(machine: Machine, continuum: Continuum, kind: int, span: float, end_date: float, rate: float) -> int:
    """Step on until `span` has elapsed or something happens. Leaves `y` and `elapsed` at the stop, and says why."""
    method = first_method(continuum, kind == AFFINE)
    needs_curve = continuum.searched_count + continuum.reading_count + continuum.row_capacity > 0
    compute(machine, continuum, SLOPES, continuum.y, stage(continuum, 0))
    continuum.matrix_step, continuum.stop_fraction, reason = 0.0, 0.0, _REACHED
    if continuum.hazard >= 0 and not stage(continuum, 0)[continuum.hazard] < math.inf:
        leave_singularity(machine, continuum, span)
    if method == EXPONENTIAL and not needs_curve:
        continuum.proposed_step = span
    elif continuum.proposed_step == 0 or method == EXPONENTIAL:
        # The exponential's check could be fooled by a long step that spans whole periods.
        continuum.proposed_step = first_step(continuum, span)
    _check_slopes(machine, continuum)
    while reason == _REACHED and continuum.elapsed < span and not machine.fault:
        left = span - continuum.elapsed
        take_step(machine, continuum, method, left, needs_curve)
        if machine.fault:
            break
        fraction, reason = _first_stop(machine, continuum, rate)
        fraction = continuum.stop_fraction = min(fraction, 1.0)
        elapsed = span if fraction == 1 and continuum.step == left else continuum.elapsed + fraction * continuum.step
        continuum.stop_date = end_date if elapsed == span else machine.now + elapsed
        if reason >= 0 and elapsed < span:
            continuum.stop_date = crossing_date(machine, continuum, reason, end_date)
        if continuum.reading_count or continuum.row_capacity:
            read_step(machine, continuum, fraction, continuum.stop_date, False)
        for place in range(continuum.searched_count):
            note_approach(continuum, continuum.searched[place], fraction * continuum.step)
        state_at(continuum, fraction, continuum.y)
        earlier, continuum.elapsed = continuum.elapsed, elapsed
        if reason == _REACHED and continuum.searched_count:
            reason = _look_at_gaps(machine, continuum, earlier)
        if reason == _REACHED:
            copy(stage(continuum, 0), stage(continuum, 6), continuum.size + 1)
            if elapsed < span or stage(continuum, 0)[continuum.size] < 0:
                _check_slopes(machine, continuum)
            if elapsed > _LATEST_DATE:
                machine.fault = DEADLOCK
        method = next_method(continuum, method, left)
    if reason >= 0:
        note_arrival(continuum, reason)
    else:
        continuum.is_stiff = continuum.doubts = 0
    return reason


@inlined
def _jump(machine: Machine, continuum: Continuum, span: float, end_date: float) -> None:
    """The whole span at once, since every component has a closed form."""
    count_step(machine)
    continuum.step = span
    if continuum.reading_count or continuum.row_capacity:
        read_step(machine, continuum, 1.0, end_date, True)
    continuum.elapsed = span
    for index in range(continuum.size):
        component = continuum.components[index]
        if component.watch < 0 or component.target_date > end_date:
            continuum.y[index] = exact_value(component, span)


@compiled
def _blow_up(machine: Machine, continuum: Continuum, index: int) -> None:
    component = continuum.components[index]
    machine.fault, machine.fault_index = BLOW_UP, index
    if component.is_exact and component.gain > 0:
        distance = abs(component.start + component.drive / component.gain)
        continuum.elapsed = min(continuum.elapsed, (math.log(1.7e308) - math.log(distance)) / component.gain)


@inlined
def _draw_transition(machine: Machine, continuum: Continuum, rate: float) -> int:
    total = rate
    if continuum.hazard_count:
        compute(machine, continuum, RATES, continuum.y, continuum.outputs)
    for index in range(continuum.hazard_count):
        total += continuum.outputs[index]
    if not total < math.inf:
        machine.fault = BAD_STATE
    if not 0 < total < math.inf:
        machine.hazard_left = EPSILON
        return CROSSING
    machine.hazard_left = exponential(machine.random)
    draw, chosen = uniform(machine.random) * total, CROSSING
    if draw < rate or total == rate:
        return pick(machine.network.rates, draw)
    draw -= rate
    for index in range(continuum.hazard_count):
        if draw >= 0 and continuum.outputs[index] > 0:
            chosen = continuum.hazard_transitions[index]
        draw -= continuum.outputs[index]
    return chosen


@inlined
def _pass_time(machine: Machine, continuum: Continuum) -> int:
    _load(machine, continuum)
    kind = classify_components(machine, continuum)
    if machine.fault:
        return CROSSING
    classify_watches(machine, continuum)

    # The first stop that is known in advance.
    now, rate, end_date, planned = machine.now, machine.network.rates.sums[1], machine.next_stop, _REACHED
    span, hazard = end_date - now, continuum.hazard
    hazard_varies = hazard >= 0 and not continuum.components[hazard].is_exact
    if not hazard_varies and rate * span > machine.hazard_left:
        span, planned = machine.hazard_left / rate, _FIRED
        end_date = min(now + span, end_date)
    tie_date = end_date
    # The date comes first, since the others can tie with its threshold and it cannot move.
    for index in range(continuum.state_count - 1, -1, -1):
        component = continuum.components[index]
        if component.watch >= 0:
            crossing = exact_crossing(machine, continuum, index, tie_date)
            if component.target_date < end_date:
                span, end_date, planned = crossing, component.target_date, _REACHED
                is_after = end_date > next_date(now) and not changes_on_threshold(continuum.watches[component.watch])
                tie_date = as_real(as_bits(end_date) - is_after)
    if span == math.inf and not (continuum.searched_count or hazard_varies):
        machine.fault = DEADLOCK
        return CROSSING

    continuum.elapsed, reason = 0.0, _REACHED
    if kind == EXACT and not continuum.searched_count:
        _jump(machine, continuum, span, end_date)
    else:
        reason = _integrate(machine, continuum, kind, span, end_date, rate)
    is_complete = continuum.elapsed == span and not machine.fault
    date = continuum.stop_date if reason >= 0 and not machine.fault else now + continuum.elapsed
    date = end_date if is_complete else min(max(date, next_date(now)), end_date)
    is_planned = is_complete or (reason >= 0 and next_date(date) >= end_date and not machine.fault)
    for index in range(continuum.state_count if is_planned else 0):
        if place_exact(continuum, index, date):
            note_crossing(machine, continuum, continuum.components[index].watch, date)
    fires = reason == _FIRED or (is_complete and planned == _FIRED)
    if continuum.searched_count and continuum.stop_fraction and not fires and not machine.fault:
        continuum.stop_date = continuum.y[continuum.state_count - 1] = date
        reason = land(machine, continuum, reason)
    if reason >= 0 and not machine.fault:
        note_crossing(machine, continuum, reason, date)
    for index in range(continuum.state_count):
        if not abs(continuum.y[index]) < math.inf:
            _blow_up(machine, continuum, index)
            date = now + continuum.elapsed
    machine.now = continuum.y[continuum.state_count - 1] = date
    for index in range(continuum.state_count):
        store(machine.network, continuum.states[index], as_bits(continuum.y[index]))
    if continuum.row_capacity and not machine.fault:
        add_row(machine, continuum, date, continuum.y)

    used = rate * continuum.elapsed + (continuum.y[hazard] if hazard >= 0 else 0.0)
    continuum.hazard_so_far += used
    machine.hazard_left = max(machine.hazard_left - used, TINY)
    return _draw_transition(machine, continuum, rate) if fires else CROSSING


@compiled
def advance(machine: Machine, continuum: Continuum, phase: int) -> int:
    """Moves the date and the continuous states, and wakes their readers. Returns the transition to fire, if any."""
    if phase == BEGIN:
        continuum.next_reading = continuum.step_count = continuum.is_stiff = continuum.doubts = 0
        for index in range(continuum.size):
            continuum.components[index].peak = 0.0
        continuum.proposed_step = continuum.hazard_so_far = continuum.highest_hazard = 0.0
        for index in range(continuum.state_count, continuum.size):
            continuum.y[index] = 0.0
        for index in range(continuum.watch_count):
            forget_crossings(continuum.watches[index])
    elif phase == END:
        _load(machine, continuum)
        if continuum.reading_count:
            read_end(machine, continuum)
    else:
        return _pass_time(machine, continuum)
    return CROSSING
