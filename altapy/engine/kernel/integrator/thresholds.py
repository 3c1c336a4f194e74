"""Finding the first instant at which a watched comparison changes.

A step is searched from left to right with bounds on the gap, so a change that is undone within the step is found too.
The search is in the step's own fraction, so a large date costs it no precision. Each result is checked against the
comparison as the model computes it, so time never stops short of a threshold and no root is found twice.
"""

import math

from altapy.engine.data.hybrid_layout import CURVE_TERMS, GRAZE, NARROW, OCCASIONS, ROUNDED, SIDES, Continuum, Watch
from altapy.engine.data.layout import INTERRUPTED, TOO_MANY_EVENTS, Machine
from altapy.engine.kernel.common.primitives import as_real, compiled, inlined, read_shared
from altapy.engine.kernel.integrator.bounds import bound_form, bound_polynomial
from altapy.engine.kernel.integrator.curves import (
    EPSILON,
    RANGES,
    compute,
    curve_of,
    note_doubt,
    polynomial,
    polynomial_slope,
    state_at,
)

NOT_FOUND = 2.0
BAND = 1e-12  # of a gap's magnitude: within it, rounding has a say
_NO_VALUE = 2
_SMALLEST_FRACTION = 1e-60
_LARGEST_NUDGE = 1e-3
# Two sides that stay equal would be split for ever. After so many splits, excursions below this share of rtol pass.
_PATIENCE, _RESOLUTION = 2000, 1e-3


@inlined
def side_of(watch: Watch, gap: float) -> int:
    return _NO_VALUE if math.isnan(gap) else int(gap > 0 if watch.is_strict else gap >= 0)


@inlined
def gap_of(continuum: Continuum, index: int) -> float:
    return continuum.sides[2 * index] - continuum.sides[2 * index + 1] + continuum.watches[index].bias


@inlined
def set_gap(continuum: Continuum, index: int, gap: float) -> None:
    """By the bias, for the sides as they are."""
    continuum.watches[index].bias = gap - (continuum.sides[2 * index] - continuum.sides[2 * index + 1])
    continuum.is_biased |= continuum.watches[index].bias != 0


@inlined
def hold(continuum: Continuum, watch: Watch, margin: float) -> None:
    """Keep a comparison as it is, until its gap has gone this far beyond 0."""
    watch.bias, watch.is_held, continuum.is_biased = margin if watch.side == 1 else -margin, 1, 1


@inlined
def scale_of(continuum: Continuum, index: int) -> float:
    return max(abs(continuum.sides[2 * index]), abs(continuum.sides[2 * index + 1]))


@inlined
def read_gap(continuum: Continuum, index: int) -> None:
    watch = continuum.watches[index]
    watch.gap, watch.scale = gap_of(continuum, index), scale_of(continuum, index)
    watch.depth = max(watch.depth, abs(watch.gap))


@inlined
def magnitude_of(machine: Machine, continuum: Continuum, index: int) -> float:
    """Of the largest known summand of a gap, whose last bit is the gap's rounding."""
    form, values, largest = continuum.forms[continuum.size + index], machine.network.values, scale_of(continuum, index)
    for place in range(form.first_coefficient, form.end_coefficient if values[form.is_affine] == 1 else 0):
        coefficient = continuum.coefficients[place]
        largest = max(largest, abs(as_real(values[coefficient.slot]) * continuum.y[coefficient.component]))
    return largest


@inlined
def has_changed(continuum: Continuum, index: int) -> bool:
    return side_of(continuum.watches[index], gap_of(continuum, index)) != continuum.watches[index].side


@inlined
def count_step(machine: Machine) -> None:
    machine.steps += 1
    if machine.steps > machine.max_events:
        machine.fault = TOO_MANY_EVENTS
    elif read_shared(machine.stop):
        machine.fault = INTERRUPTED


@compiled
def _gap_at(machine: Machine, continuum: Continuum, index: int, fraction: float) -> float:
    form = continuum.forms[continuum.size + index]
    if machine.network.values[form.is_affine] == 1:
        return polynomial(curve_of(continuum, continuum.size), fraction)
    return bound_form(machine, continuum, form, fraction, fraction)[0] + continuum.watches[index].bias


@compiled
def _root(machine: Machine, continuum: Continuum, index: int, start: float, end: float) -> float:
    """Of a gap that changes side once. Secants, with a bisection whenever they gain little."""
    watch = continuum.watches[index]
    older, older_gap = start, _gap_at(machine, continuum, index, start)
    newer, newer_gap = end, _gap_at(machine, continuum, index, end)
    for attempt in range(300):
        guess = newer - newer_gap * (newer - older) / (newer_gap - older_gap)
        if abs(guess - newer) <= EPSILON * newer and attempt:
            return min(max(guess, start), end)
        if not start <= guess <= end or (attempt > 8 and attempt % 2):
            guess = (start + end) / 2
        older, older_gap, newer, newer_gap = newer, newer_gap, guess, _gap_at(machine, continuum, index, guess)
        start, end = (guess, end) if side_of(watch, newer_gap) == watch.side else (start, guess)
        if end - start <= 2 * EPSILON * end + _SMALLEST_FRACTION:
            break
    return end


@compiled
def _confirmed(machine: Machine, continuum: Continuum, index: int, root: float) -> float:
    """The root, moved on until the model's own comparison has changed. Rounding may have made it up."""
    fraction, nudge = root, max(EPSILON * root, _SMALLEST_FRACTION)
    while nudge < _LARGEST_NUDGE:
        state_at(continuum, fraction, continuum.trial)
        compute(machine, continuum, SIDES, continuum.trial, continuum.sides)
        if has_changed(continuum, index):
            return fraction
        fraction, nudge = min(root + nudge, 1.0), 4 * nudge
    return NOT_FOUND


@compiled
def _search(machine: Machine, continuum: Continuum, index: int, limit: float) -> float:
    watch, form = continuum.watches[index], continuum.forms[continuum.size + index]
    start, width, start_gap, resolution, splits = 0.0, limit, watch.gap, EPSILON * watch.scale, 0
    close_calls = 0
    while start < limit and not machine.fault:
        end = min(start + width, limit)
        end_gap, bound = _gap_at(machine, continuum, index, end), continuum.bounds
        if machine.network.values[form.is_affine] == 1:
            bound_polynomial(bound, curve_of(continuum, continuum.size), start, end)
        else:
            bound = bound_form(machine, continuum, form, start, end)
            bound[0], bound[1] = bound[0] + watch.bias, bound[1] + watch.bias
            resolution = min(bound[4], 1e300) * (EPSILON if splits < _PATIENCE else _RESOLUTION * continuum.rtol)
        low, high, is_monotone = bound[0], bound[1], watch.side != _NO_VALUE and (bound[2] >= 0 or bound[3] <= 0)
        if watch.side != _NO_VALUE and not is_monotone:
            low, high = max(low, start_gap + width * bound[2]), min(high, start_gap + width * bound[3])
        is_simple = is_monotone or high - low <= resolution or width <= 64 * EPSILON * end + _SMALLEST_FRACTION
        if is_simple and not is_monotone and splits >= _PATIENCE and low < 0 < high and high - low <= resolution:
            close_calls += 1
            if close_calls == _PATIENCE:
                note_doubt(continuum, ROUNDED, index)
        if side_of(watch, end_gap) != watch.side and is_simple:
            found = _confirmed(machine, continuum, index, _root(machine, continuum, index, start, end))
            watch.depth = max(watch.depth, abs(_gap_at(machine, continuum, index, min(found, end) / 2)))
            if found != NOT_FOUND:
                return found
        if is_simple or side_of(watch, low) == side_of(watch, high) == side_of(watch, end_gap) == watch.side:
            start, start_gap, width = end, end_gap, 2 * width
        else:
            width, splits = width / 2, splits + 1
            count_step(machine)
    return NOT_FOUND


@inlined
def gap_error(continuum: Continuum, watch: Watch, magnitude: float) -> float:
    """What the integration may have made of a gap."""
    return 2 * continuum.rtol * min(magnitude, RANGES * watch.travel)


@compiled
def _note_turn(machine: Machine, continuum: Continuum, index: int, reach: float) -> None:
    """If an affine gap turns back in this step within the error of 0, that error decides whether it crosses."""
    watch, terms = continuum.watches[index], curve_of(continuum, continuum.size)
    if not terms[1] * polynomial_slope(terms, 1.0) < 0 or watch.is_held or watch.is_kink:
        return
    start, end = 0.0, 1.0
    for _ in range(16):
        middle = (start + end) / 2
        start, end = (middle, end) if terms[1] * polynomial_slope(terms, middle) > 0 else (start, middle)
    error = gap_error(continuum, watch, max(magnitude_of(machine, continuum, index), watch.depth))
    is_close = abs(polynomial(terms, start)) <= error and reach > 1e-4 * error
    note_doubt(continuum, GRAZE if is_close else OCCASIONS, index)


@compiled
def note_if_narrow(machine: Machine, continuum: Continuum, index: int) -> None:
    """A gap that is more than rounding, but has always been tiny beside its sides, has too few digits to follow."""
    watch, magnitude = continuum.watches[index], magnitude_of(machine, continuum, index)
    if 64 * EPSILON * magnitude < max(watch.widest, watch.depth, watch.travel) < 1e-8 * magnitude:
        note_doubt(continuum, NARROW, index)


@compiled
def _hold_if_resting(machine: Machine, continuum: Continuum, index: int, reach: float) -> None:
    """A gap that stays at 0 for a whole step but for rounding, as at an equilibrium, does not cross."""
    watch, band = continuum.watches[index], BAND * magnitude_of(machine, continuum, index)
    is_long = continuum.step > 1e-6 * (machine.now + continuum.elapsed)
    if band and reach <= 3 * band and watch.depth <= band and is_long and watch.takes_bias and not watch.is_held:
        note_if_narrow(machine, continuum, index)
        watch.gap -= watch.bias
        hold(continuum, watch, 10 * band)
        watch.gap = curve_of(continuum, continuum.size)[0] = watch.gap + watch.bias


@inlined
def first_change(machine: Machine, continuum: Continuum, index: int, limit: float) -> float:
    """The fraction of the step, up to about `limit`, at which a comparison first changes."""
    watch, form, values = continuum.watches[index], continuum.forms[continuum.size + index], machine.network.values
    if values[form.is_affine] != 1:
        return _search(machine, continuum, index, limit)
    terms, reach, moves = curve_of(continuum, continuum.size), 0.0, False
    terms[0] = watch.gap
    for power in range(1, CURVE_TERMS):
        term = 0.0
        for place in range(form.first_coefficient, form.end_coefficient):
            coefficient = continuum.coefficients[place]
            part = as_real(values[coefficient.slot]) * curve_of(continuum, coefficient.component)[power]
            term, moves = term + part, moves or part != 0
        terms[power] = term
        reach += abs(term)
    if moves and abs(watch.gap) <= reach + continuum.rtol * RANGES * watch.scale:
        _hold_if_resting(machine, continuum, index, reach)
        _note_turn(machine, continuum, index, reach)
    if not abs(watch.gap) <= reach:
        return NOT_FOUND
    return _search(machine, continuum, index, limit)
