"""Keeping rounding from deciding what comes first, and from carrying a value beyond the threshold that stops it.

A crossing within rounding of the next known stop, an observation date or one with six decimals takes that date.
A comparison that changes only beyond its threshold, as `x > 1` on the way up, changes just after.
"""

import math

from altapy.engine.clock import LATEST_DECIMAL, ROUNDING, SHARE_OF_SPAN, WIDEST_TIE
from altapy.engine.data.hybrid_layout import SIDES, Continuum, Watch
from altapy.engine.data.layout import Machine
from altapy.engine.kernel.common.dates import observed_date
from altapy.engine.kernel.common.primitives import as_bits, as_real, compiled, inlined, outlined
from altapy.engine.kernel.integrator.curves import EPSILON, compute, curve_of, next_date, polynomial_slope
from altapy.engine.kernel.integrator.thresholds import gap_of, has_changed

NO_TIE = -1.0
_MOST_BITS_BACK = 4
_NO_FRACTION = 2.0**52  # adding it rounds to a whole number
_WIDEST_DRIFT = 1e-10  # as a share of the date


@inlined
def changes_on_threshold(watch: Watch) -> bool:
    return watch.side == watch.is_strict


@inlined
def slack_of(date: float, span: float, size: float, slope: float) -> float:
    """How far the rounding of dates, and of a value of this size and slope, may have moved a crossing."""
    return min(ROUNDING * (date + size / abs(slope)), max(WIDEST_TIE, ROUNDING * date), SHARE_OF_SPAN * span)


@inlined
def may_tie(continuum: Continuum, date: float, next_stop: float) -> bool:
    """A quick test that most crossings fail."""
    millionths = min(date, LATEST_DECIMAL) * 1e6
    whole = (millionths + _NO_FRACTION) - _NO_FRACTION
    is_decimal = abs(millionths - whole) <= 1e6 * WIDEST_TIE and date < LATEST_DECIMAL
    reach = max(WIDEST_TIE, _WIDEST_DRIFT * date)
    return date - next_stop <= reach and (is_decimal or min(next_stop, continuum.next_observation) - date <= reach)


@compiled
def tied_date(machine: Machine, date: float, slack: float, next_stop: float) -> float:
    # A period that is counted from crossing to crossing gathers the rounding of them all.
    drift = max(slack, min(min(EPSILON * machine.steps, _WIDEST_DRIFT) * date, SHARE_OF_SPAN * (date - machine.now)))
    if abs(date - next_stop) <= drift:
        return next_stop
    observed = observed_date(machine.recorder, date, drift)
    if observed != date or observed_date(machine.recorder, next_date(date), drift) == date:
        return observed
    decimal = int(min(date, LATEST_DECIMAL) * 1e6 + 0.5) / 1e6
    return decimal if abs(decimal - date) <= min(slack, WIDEST_TIE) else NO_TIE


@inlined
def is_changed_at(machine: Machine, continuum: Continuum, index: int, component: int, value: float) -> bool:
    """Whether the model's own comparison has changed once a component has this value."""
    y, before = continuum.y, continuum.y[component]
    y[component] = value
    compute(machine, continuum, SIDES, y, continuum.sides)
    y[component] = before
    return has_changed(continuum, index)


@outlined
def least_beyond(machine: Machine, continuum: Continuum, index: int, component: int, value: float, way: float) -> float:
    """From a value that `is_changed_at` has just accepted, go back by last bits towards a gap of 0."""
    for _ in range(_MOST_BITS_BACK):
        earlier = as_real(as_bits(value) + (-1 if (value > 0) == (way > 0) else 1))
        if (
            gap_of(continuum, index) == 0
            or value == 0
            or not is_changed_at(machine, continuum, index, component, earlier)
        ):
            break
        value = earlier
    return value


@compiled
def gap_slope(machine: Machine, continuum: Continuum, index: int) -> tuple[float, int, float]:
    """Of an affine gap, or else 0. With it come the free state that moves it most, or -1, and that state's factor."""
    form, values = continuum.forms[continuum.size + index], machine.network.values
    slope, largest, mover, mover_factor = 0.0, 0.0, -1, 0.0
    for place in range(form.first_coefficient, form.end_coefficient if values[form.is_affine] == 1 else 0):
        number, factor = continuum.coefficients[place].component, as_real(values[continuum.coefficients[place].slot])
        part = factor * polynomial_slope(curve_of(continuum, number), continuum.stop_fraction)
        slope += part
        component = continuum.components[number]
        is_placed = component.watch >= 0 and component.target_date <= next_date(continuum.stop_date)
        if abs(part) > largest and number != continuum.state_count - 1 and not is_placed:
            largest, mover, mover_factor = abs(part), number, factor
    return slope / continuum.step, mover, mover_factor


@outlined
def crossing_date(machine: Machine, continuum: Continuum, index: int, end_date: float) -> float:
    """Of the crossing that a search has found where the step is cut."""
    watch, elapsed = continuum.watches[index], continuum.elapsed + continuum.stop_fraction * continuum.step
    slope = gap_slope(machine, continuum, index)[0]
    date = machine.now + elapsed
    tie = tied_date(machine, date, slack_of(date, elapsed, watch.scale, slope), end_date) if slope else NO_TIE
    if tie == NO_TIE:
        return date
    return min(tie if changes_on_threshold(watch) else next_date(tie), end_date)


@outlined
def _land_on(machine: Machine, continuum: Continuum, index: int) -> None:
    watch, gap, y = continuum.watches[index], gap_of(continuum, index), continuum.y
    slope, mover, factor = gap_slope(machine, continuum, index)
    is_arriving = slope < 0 if watch.side else slope > 0
    slack = slack_of(continuum.stop_date, continuum.elapsed, watch.scale, slope)
    if mover < 0 or not is_arriving or not abs(gap / slope) <= slack:
        return
    target, way = y[mover] - gap / factor, slope * factor
    # There may be no value that gives a gap of 0.
    for value in (target, target + math.copysign(EPSILON * target, way)):
        if is_changed_at(machine, continuum, index, mover, value):
            y[mover] = least_beyond(machine, continuum, index, mover, value, way)
            break
    compute(machine, continuum, SIDES, y, continuum.sides)


@inlined
def land(machine: Machine, continuum: Continuum, reason: int) -> int:
    """At a stop, put `y` onto the searched thresholds that it is within rounding of. Returns the reason for the stop.

    So a value that stops at `x >= 1` never has `x > 1`.
    """
    compute(machine, continuum, SIDES, continuum.y, continuum.sides)
    for place in range(continuum.searched_count):
        index = continuum.searched[place]
        watch = continuum.watches[index]
        if 0 < abs(gap_of(continuum, index)) <= SHARE_OF_SPAN * watch.depth and changes_on_threshold(watch):
            _land_on(machine, continuum, index)
            if reason >= 0 and has_changed(continuum, index) and not has_changed(continuum, reason):
                reason = index
    return reason


@inlined
def place_exact(continuum: Continuum, index: int, date: float) -> bool:
    """Put a component past the threshold that it crosses at this date, if any; or on the brink of one just after."""
    component = continuum.components[index]
    if component.watch < 0 or component.target_date > next_date(date):
        return False
    if component.target_date <= date:
        continuum.y[index] = component.target
    elif not changes_on_threshold(continuum.watches[component.watch]):
        continuum.y[index] = component.brink
    return component.target_date <= date
