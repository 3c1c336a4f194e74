"""Letting time pass in a hybrid model, up to the next threshold, exponential firing or given date."""

import math

from altapy.engine.data.hybrid_layout import RATES, REGROWTH, SIDES, Continuum
from altapy.engine.data.layout import (
    BAD_STATE,
    BEGIN_CACHED,
    BLOW_UP,
    CROSSING,
    DEADLOCK,
    END,
    FIRING,
    STOPPED,
    Machine,
)
from altapy.engine.kernel.common.primitives import as_bits, as_real, compiled, inlined, outlined
from altapy.engine.kernel.common.random import exponential, uniform
from altapy.engine.kernel.common.trees import pick
from altapy.engine.kernel.integrator.crossings import exact_crossing
from altapy.engine.kernel.integrator.curves import (
    EPSILON,
    LEAST_ATOL_SHARE,
    SMALL,
    TINY,
    closest_approach,
    compute,
    exact_value,
    next_date,
    note_doubt,
)
from altapy.engine.kernel.integrator.cycles import keep_passage, repeat_passage, starts_alike
from altapy.engine.kernel.integrator.mode_cache import (
    cross,
    enter_first_mode,
    fire_in_mode,
    leave,
    propagate_state,
    store_state,
)
from altapy.engine.kernel.integrator.modes import AFFINE, EXACT, UNCLASSIFIED, classify, start_components, start_watches
from altapy.engine.kernel.integrator.numerical import FIRED, REACHED, integrate
from altapy.engine.kernel.integrator.readings import add_row, read_end, read_step
from altapy.engine.kernel.integrator.stops import align_start, look_at_stop
from altapy.engine.kernel.integrator.thinning import NO_BOUND, thin
from altapy.engine.kernel.integrator.thresholds import count_step, gap_of
from altapy.engine.kernel.integrator.ties import changes_on_threshold, land, place_exact
from altapy.engine.kernel.integrator.zeno import forget_crossings, note_crossing

_SHARE_OF_POLE = 0.99


@inlined
def _load(machine: Machine, continuum: Continuum) -> None:
    for index in range(0 if machine.is_in_mode else continuum.state_count):
        continuum.y[index] = as_real(machine.network.values[continuum.states[index].slot])
    if continuum.hazard >= 0:
        continuum.y[continuum.hazard] = 0.0
    if continuum.row_capacity:
        add_row(machine, continuum, machine.now, continuum.y)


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


@outlined
def _blow_up(machine: Machine, continuum: Continuum, index: int) -> None:
    component = continuum.components[index]
    machine.fault, machine.fault_index = BLOW_UP, index
    if component.is_exact and component.gain > 0:
        distance = abs(component.start + component.drive / component.gain)
        continuum.elapsed = min(continuum.elapsed, (math.log(1.7e308) - math.log(distance)) / component.gain)


@outlined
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


@outlined
def _check_growth(continuum: Continuum, index: int) -> None:
    """Of a closed form that grows: whether it started from what rounding had left of a deviation."""
    component = continuum.components[index]
    rest = -component.drive / component.gain
    is_rounding = 0 < abs(component.start - rest) <= 4 * closest_approach(rest)
    if component.is_exact and is_rounding and component.gain * continuum.elapsed > 1:
        note_doubt(continuum, REGROWTH, index)


@inlined
def _start(machine: Machine, continuum: Continuum) -> int:
    """Returns how many components have no closed form."""
    _load(machine, continuum)
    if not machine.is_in_mode or continuum.mode.kind == UNCLASSIFIED:
        classify(machine, continuum, continuum.mode)
    unsolved = start_components(machine, continuum)
    if not continuum.knows_sides:
        compute(machine, continuum, SIDES, continuum.y, continuum.sides)
    start_watches(continuum)
    return unsolved


@inlined
def _first_crossing(machine: Machine, continuum: Continuum, span: float, end_date: float) -> tuple[float, float]:
    """The span and the date, shortened to the first crossing that has a closed form."""
    tie_date = end_date
    # The date comes first, since the others can tie with its threshold and it cannot move.
    for index in range(continuum.state_count - 1, -1, -1):
        component = continuum.components[index]
        if component.watch >= 0:
            crossing = exact_crossing(machine, continuum, index, tie_date)
            if component.target_date < end_date:
                span, end_date = crossing, component.target_date
                is_strict = not changes_on_threshold(continuum.watches[component.watch])
                tie_date = as_real(as_bits(end_date) - (is_strict and end_date > next_date(machine.now)))
    return span, end_date


@inlined
def _short_of_poles(machine: Machine, continuum: Continuum, span: float, end_date: float) -> tuple[float, float]:
    """A closed form stops before its denominator reaches 0, and numerical steps then find what happens there."""
    continuum.is_near_pole = 0
    for index in range(continuum.state_count - 1):
        dilution = continuum.components[index].dilution
        if dilution < 0 and -dilution * span > _SHARE_OF_POLE:
            span, continuum.is_near_pole = -_SHARE_OF_POLE / dilution, 1
            end_date = min(max(machine.now + span, next_date(machine.now)), end_date)
    return span, end_date


@inlined
def _arrive(machine: Machine, continuum: Continuum, date: float, reason: int, was_integrated: bool) -> int:
    """Check `y`, and move the date. Returns the digest of the sides."""
    for index in range(continuum.state_count):
        if not abs(continuum.y[index]) < math.inf:
            _blow_up(machine, continuum, index)
            date = machine.now + continuum.elapsed
        elif continuum.components[index].gain > 0:
            _check_growth(continuum, index)
        continuum.components[index].stop = continuum.y[index]
    last = continuum.state_count - 1
    machine.now = continuum.y[last] = continuum.components[last].stop = date
    return look_at_stop(machine, continuum, reason, was_integrated)


@inlined
def _publish(machine: Machine, continuum: Continuum, digest: int) -> None:
    """Make `y` the model's state."""
    if not machine.is_in_mode:
        store_state(machine, continuum, continuum.is_biased != 0)
    elif not machine.fault:
        cross(machine, continuum, digest)
    if continuum.is_biased:
        continuum.is_biased = 0
        for index in range(continuum.watch_count):
            continuum.is_biased |= continuum.watches[index].bias != 0 or continuum.watches[index].is_held
    if continuum.row_capacity and not machine.fault:
        add_row(machine, continuum, machine.now, continuum.y)


@outlined
def _pass_time(machine: Machine, continuum: Continuum, is_cycle: bool) -> int:
    unsolved = _start(machine, continuum)
    if machine.fault:
        return CROSSING

    # The first stop that is known in advance.
    now, rate, end_date, hazard = machine.now, machine.network.rates.sums[1], machine.next_stop, continuum.hazard
    span, firing_date = end_date - now, math.inf
    hazard_varies = hazard >= 0 and not continuum.components[hazard].is_exact
    if not hazard_varies and rate * span > machine.hazard_left:
        span = machine.hazard_left / rate
        end_date = firing_date = min(now + span, end_date)
    latest = end_date
    span, end_date = _first_crossing(machine, continuum, span, end_date)
    if continuum.has_linear:
        span, end_date = _short_of_poles(machine, continuum, span, end_date)
    if span == math.inf and not (continuum.searched_count or hazard_varies):
        machine.fault = DEADLOCK
        return CROSSING
    spent_rate = rate
    if hazard_varies and unsolved == 1 and not continuum.searched_count and span < math.inf:
        delay = thin(machine, continuum, span, rate)
        if delay != NO_BOUND:
            unsolved, spent_rate, continuum.components[hazard].is_exact = 0, 0.0, 1
            if delay < math.inf:
                span, end_date = delay, min(max(now + delay, next_date(now)), end_date)
                firing_date = end_date

    continuum.elapsed, reason = 0.0, REACHED
    if unsolved or continuum.searched_count:
        reason = integrate(machine, continuum, continuum.mode.kind == AFFINE, span, end_date, rate)
    else:
        _jump(machine, continuum, span, end_date)
    is_complete = continuum.elapsed == span and not machine.fault
    date = continuum.stop_date if reason >= 0 and not machine.fault else now + continuum.elapsed
    date = end_date if is_complete else min(max(date, next_date(now)), end_date)
    is_planned, crossed = is_complete or (reason >= 0 and next_date(date) >= end_date and not machine.fault), REACHED
    for index in range(continuum.state_count if is_planned else 0):
        if place_exact(continuum, index, date):
            crossed = continuum.components[index].watch
            note_crossing(machine, continuum, crossed, date)
    fires = reason == FIRED or (is_complete and end_date == firing_date)
    if continuum.searched_count and continuum.stop_fraction and not fires and not machine.fault:
        continuum.stop_date = continuum.y[continuum.state_count - 1] = date
        reason = land(machine, continuum, reason)
    if reason >= 0 and not machine.fault:
        crossed = reason
        note_crossing(machine, continuum, reason, date)

    used = spent_rate * continuum.elapsed + (continuum.y[hazard] if hazard >= 0 else 0.0)
    continuum.hazard_so_far += used
    machine.hazard_left = max(machine.hazard_left - used, TINY)
    # Drawn in the mode in which time has passed.
    continuum.y[continuum.state_count - 1] = date
    choice = _draw_transition(machine, continuum, rate) if fires and not machine.fault else CROSSING
    digest = _arrive(machine, continuum, date, crossed, unsolved > 0)
    if is_cycle and continuum.mode.kind == EXACT and not (continuum.followed_count or fires or machine.fault):
        keep_passage(machine, continuum, now, latest, digest)
    _publish(machine, continuum, digest)
    return choice


@outlined
def _begin(machine: Machine, continuum: Continuum, may_cache: bool) -> None:
    continuum.next_reading = continuum.step_count = continuum.is_stiff = continuum.signs = 0
    continuum.is_biased = continuum.is_near_pole = continuum.knows_sides = continuum.observations_passed = 0
    continuum.proposed_step = continuum.hazard_so_far = continuum.highest_hazard = continuum.next_observation = 0.0
    for index in range(continuum.size):
        component, value = continuum.components[index], 0.0
        if index < continuum.state_count:
            value = as_real(machine.network.values[continuum.states[index].slot])
        continuum.y[index] = component.lowest = component.highest = value
        component.growth, component.growth_rate, component.stop = 0.0, 0.0, math.nan
        component.least_atol_share = min(LEAST_ATOL_SHARE, abs(value) / SMALL if value else 1.0)
    compute(machine, continuum, SIDES, continuum.y, continuum.sides)
    for index in range(continuum.watch_count):
        watch = continuum.watches[index]
        forget_crossings(watch)
        watch.bias = watch.travel = watch.approach_time = watch.time_near = watch.time_within_error = 0.0
        watch.is_held, watch.stop_gap = 0, gap_of(continuum, index)
        watch.widest = abs(watch.stop_gap)
    if may_cache:
        enter_first_mode(machine, continuum)
        align_start(machine, continuum)
        machine.network.effect_count = 0
        if continuum.is_biased:
            propagate_state(machine, continuum)


@outlined
def _end(machine: Machine, continuum: Continuum) -> None:
    if not machine.fault:
        _load(machine, continuum)
        if continuum.reading_count:
            read_end(machine, continuum)
    if machine.is_in_mode:
        leave(machine, continuum, machine.fault != 0)


@compiled
def advance(machine: Machine, continuum: Continuum, phase: int) -> int:
    """Moves the date and the continuous states, and wakes their readers. Returns the transition to fire, if any.

    In a cached mode it propagates too, and fires.
    """
    if phase == STOPPED:
        while continuum.next_observation <= machine.now:
            continuum.next_observation = machine.recorder.dates[continuum.observations_passed]
            continuum.observations_passed += 1
        is_cycle = starts_alike(machine, continuum)
        return CROSSING if is_cycle and repeat_passage(machine, continuum) else _pass_time(machine, continuum, is_cycle)
    if phase >= FIRING:
        fire_in_mode(machine, continuum, phase - FIRING)
    elif phase == END:
        _end(machine, continuum)
    else:
        _begin(machine, continuum, phase == BEGIN_CACHED)
    return CROSSING
