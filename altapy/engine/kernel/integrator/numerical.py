"""Letting time pass by numerical steps, in a mode where a component or a threshold has no closed form."""

import math

from altapy.engine.data.hybrid_layout import NEAR_TIE, NEGATIVE_BETWEEN, SIDES, SLOPES, Continuum
from altapy.engine.data.layout import BAD_DERIVATIVE, BLOW_UP, DEADLOCK, NEGATIVE_RATE, PILE_UP, Machine
from altapy.engine.kernel.common.primitives import compiled, copy, inlined, outlined
from altapy.engine.kernel.integrator.asymptotes import follow_approach, note_arrival, start_approaches
from altapy.engine.kernel.integrator.curves import (
    compute,
    curve_of,
    next_date,
    note_doubt,
    polynomial,
    polynomial_slope,
    stage,
    state_at,
)
from altapy.engine.kernel.integrator.readings import read_step
from altapy.engine.kernel.integrator.regrowth import follow_regrowth
from altapy.engine.kernel.integrator.singularities import leave_singularity
from altapy.engine.kernel.integrator.stepping import (
    EXPLICIT,
    EXPONENTIAL,
    first_method,
    first_step,
    next_method,
    take_step,
)
from altapy.engine.kernel.integrator.thresholds import (
    NOT_FOUND,
    first_change,
    gap_error,
    gap_of,
    has_changed,
    read_gap,
    side_of,
)
from altapy.engine.kernel.integrator.ties import crossing_date, gap_slope
from altapy.engine.kernel.integrator.zeno import is_rebound_lost, note_rebound

# Why the integration stopped, when it is not a watch's number.
REACHED, FIRED = -1, -2
_LATEST_DATE, _LARGEST_VALUE = 1e290, 1e305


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


@inlined
def _check_inner_rates(continuum: Continuum) -> None:
    """The inner stages are a little off the trajectory, so only a clearly negative rate counts."""
    size = continuum.size
    if min(stage(continuum, 2)[size], stage(continuum, 3)[size]) < -0.01 * continuum.highest_hazard < 0:
        note_doubt(continuum, NEGATIVE_BETWEEN, 0)


@outlined
def _check_lead(machine: Machine, continuum: Continuum, index: int, end_date: float) -> None:
    """Whether a crossing came before the next known stop by less than the integration's error."""
    watch, lead = continuum.watches[index], end_date - continuum.stop_date
    watch.travel = max(watch.travel, abs(watch.first_gap))
    if next_date(continuum.stop_date) < end_date and lead < 1e-3 * continuum.elapsed and not watch.is_kink:
        miss = lead * abs(gap_slope(machine, continuum, index)[0])
        if 0 < miss <= gap_error(continuum, watch, max(watch.scale, watch.depth)):
            note_doubt(continuum, NEAR_TIE, index)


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
    fraction, reason, hazard = NOT_FOUND, REACHED, continuum.hazard
    if hazard >= 0 and not continuum.components[hazard].is_exact:  # noqa: SIM102
        if continuum.next_y[hazard] + rate * (continuum.elapsed + continuum.step) > machine.hazard_left:
            fraction, reason = _firing_fraction(machine, continuum, rate), FIRED
    for place in range(continuum.searched_count):
        index = continuum.searched[place]
        found = first_change(machine, continuum, index, min(fraction, 1.0))
        if found < fraction:
            fraction, reason = found, index
        if continuum.elapsed == 0 and continuum.watches[index].last_date == machine.now:
            note_rebound(machine, continuum, index)
    return fraction, reason


@inlined
def _look_at_gaps(machine: Machine, continuum: Continuum, step_start: float, method: int) -> int:
    """At the end of a step in which the search found nothing. Returns a watch that has changed all the same."""
    compute(machine, continuum, SIDES, continuum.y, continuum.sides)
    reason, continuum.strictness = REACHED, 1.0
    for place in range(continuum.followed_count):
        index = continuum.searched[place]
        watch = continuum.watches[index]
        if has_changed(continuum, index):
            if place < continuum.searched_count:
                reason = index
            else:
                watch.side, watch.depth = side_of(watch, gap_of(continuum, index)), 0.0
            read_gap(continuum, index)
            continue
        follow_approach(machine, continuum, index, method == EXPLICIT)
        if place < continuum.searched_count and is_rebound_lost(watch, machine.now + step_start):
            machine.fault, machine.fault_index, continuum.elapsed = PILE_UP, index, step_start
    return reason


@outlined
def integrate(
    machine: Machine, continuum: Continuum, is_affine: bool, span: float, end_date: float, rate: float
) -> int:
    """Step on until `span` has elapsed or something happens. Leaves `y` and `elapsed` at the stop, and says why."""
    method = first_method(continuum, is_affine)
    needs_curve = continuum.followed_count + continuum.reading_count + continuum.row_capacity > 0
    start_approaches(continuum)
    for index in range(continuum.size):
        continuum.components[index].pace = 1.0
    continuum.steps_since_stop, continuum.least_speed, continuum.errors_per_time = 0, math.inf, math.inf
    compute(machine, continuum, SLOPES, continuum.y, stage(continuum, 0))
    continuum.matrix_step, continuum.stop_fraction, reason = 0.0, 0.0, REACHED
    if continuum.hazard >= 0 and not stage(continuum, 0)[continuum.hazard] < math.inf:
        leave_singularity(machine, continuum, span)
    if method == EXPONENTIAL and not needs_curve:
        continuum.proposed_step = span
    elif continuum.proposed_step == 0 or method == EXPONENTIAL:
        # The exponential's check could be fooled by a long step that spans whole periods.
        continuum.proposed_step = first_step(continuum, span)
    _check_slopes(machine, continuum)
    while reason == REACHED and continuum.elapsed < span and not machine.fault:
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
        if method == EXPLICIT and fraction == 1 and continuum.hazard >= 0:
            _check_inner_rates(continuum)
        if method != EXPONENTIAL and fraction == 1:
            follow_regrowth(machine, continuum)
        state_at(continuum, fraction, continuum.y)
        earlier, continuum.elapsed = continuum.elapsed, elapsed
        if reason == REACHED and continuum.followed_count:
            reason = _look_at_gaps(machine, continuum, earlier, method)
        if reason == REACHED:
            copy(stage(continuum, 0), stage(continuum, 6), continuum.size + 1)
            if elapsed < span or stage(continuum, 0)[continuum.size] < 0:
                _check_slopes(machine, continuum)
            if elapsed > _LATEST_DATE:
                machine.fault = DEADLOCK
        method = next_method(continuum, method, left)
    if reason >= 0:
        note_arrival(machine, continuum, reason)
        if not machine.fault:
            _check_lead(machine, continuum, reason, end_date)
    else:
        continuum.is_stiff = continuum.signs = 0
    return reason
