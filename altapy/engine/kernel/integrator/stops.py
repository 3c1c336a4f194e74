"""Looking at every comparison where time stops, so that rounding does not set apart those that change together.

`volume / area >= top` and `volume > top * area` may disagree by a last bit at every volume. A gap that arrives within
rounding of 0 therefore gets a bias that makes it 0, which the network adds as well. The bias goes once the gap is wide.
"""

import math

from altapy.engine.data.hybrid_layout import NEAR_TIE, ROUNDED, SIDES, Continuum, Watch
from altapy.engine.data.layout import Machine
from altapy.engine.kernel.common.primitives import (
    as_real,
    compiled,
    inlined,
    outlined,
    wrapping_add,
    wrapping_multiply,
)
from altapy.engine.kernel.integrator.curves import EPSILON, TINY, compute, note_doubt
from altapy.engine.kernel.integrator.thresholds import gap_error, gap_of, magnitude_of, set_gap
from altapy.engine.kernel.integrator.ties import changes_on_threshold

_ROUNDING = 8 * EPSILON  # less than a closed form keeps from its equilibrium
_SUSPECT = 1e-4  # a share of a watch's widest gap
_ODD = 0x2545F4914F6CDD1D


@inlined
def _with_side(digest: int, gap: float, watch: Watch) -> int:
    return wrapping_add(wrapping_multiply(digest, _ODD), int(gap > watch.true_above))


@inlined
def _first_digest(continuum: Continuum) -> int:
    return 1 + int(continuum.sides[2 * continuum.watch_count] != 0)


@compiled
def digest_sides(machine: Machine, continuum: Continuum) -> int:
    """A hash of the side on which each watch has `y`."""
    compute(machine, continuum, SIDES, continuum.y, continuum.sides)
    digest = _first_digest(continuum)
    for index in range(continuum.watch_count):
        digest = _with_side(digest, gap_of(continuum, index), continuum.watches[index])
    return digest


@compiled
def _motion(machine: Machine, continuum: Continuum, index: int, blurred: int) -> tuple[float, float, int]:
    """Of an affine gap: its move since the last stop, its factor on one component, and the only one it reads, or -1."""
    form, values = continuum.forms[continuum.size + index], machine.network.values
    move, blurred_factor, only, count = 0.0, 0.0, -1, 0
    for place in range(form.first_coefficient, form.end_coefficient if values[form.is_affine] == 1 else 0):
        number, factor = continuum.coefficients[place].component, as_real(values[continuum.coefficients[place].slot])
        if factor:
            move += factor * (continuum.y[number] - continuum.components[number].start)
            blurred_factor, only, count = factor if number == blurred else blurred_factor, number, count + 1
    return move, abs(blurred_factor), only if count == 1 else -1


@compiled
def _may_switch(machine: Machine, continuum: Continuum, index: int) -> bool:
    for other in range(continuum.watch_count):
        watch = continuum.watches[other]
        is_related = watch.is_switch and other != index and watch.reads & continuum.watches[index].reads
        if is_related and abs(watch.stop_gap) <= _ROUNDING * magnitude_of(machine, continuum, other):
            return True
    return False


@inlined
def align_start(machine: Machine, continuum: Continuum) -> None:
    """An initial value within rounding of a threshold is on it."""
    for index in range(continuum.watch_count):
        watch = continuum.watches[index]
        if watch.takes_bias and 0 < abs(watch.stop_gap) < _ROUNDING * magnitude_of(machine, continuum, index):
            set_gap(continuum, index, 0.0)
            watch.stop_gap = 0.0


@outlined
def _align(machine: Machine, continuum: Continuum, reason: int) -> None:
    """Time stops on the thresholds that it is near if one of them changes there, and otherwise just beyond them all."""
    blurred, blur, is_beyond = -1, 0.0, reason >= 0 and not changes_on_threshold(continuum.watches[reason])
    if reason >= 0:
        # The comparison that stopped time may tell its component's value only coarsely.
        blurred = _motion(machine, continuum, reason, -1)[2]
        blur = magnitude_of(machine, continuum, reason) / _motion(machine, continuum, reason, blurred)[1]
    for is_deciding in (True, False):
        for index in range(continuum.watch_count if is_beyond or not is_deciding else 0):
            watch = continuum.watches[index]
            gap = watch.stop_gap
            if not (abs(gap) <= _SUSPECT * watch.widest or watch.bias):
                continue
            move, factor, _ = _motion(machine, continuum, index, blurred)
            before = gap - move if abs(move) > abs(watch.earlier_gap) else watch.earlier_gap
            rounding = _ROUNDING * (magnitude_of(machine, continuum, index) + (factor * blur if factor else 0.0))
            before = 0.0 if watch.earlier_gap == 0 and abs(before) <= rounding else before
            is_near = abs(gap) <= rounding and not watch.is_held
            arrives = is_near and abs(before) > rounding
            matters = machine.network.values[watch.matters] != 0
            if is_deciding:
                is_beyond &= not (arrives and matters and watch.takes_bias and (before > 0) == (watch.is_strict == 1))
            elif not watch.takes_bias:
                is_twin = index != reason and factor and blurred < continuum.state_count - 1 and not watch.is_kink
                if is_twin and arrives and matters and gap and not is_beyond:
                    note_doubt(continuum, ROUNDED, index)
            elif watch.has_pieces and not watch.is_held and _may_switch(machine, continuum, index):
                watch.bias = 0.0  # it would suit the formula that ends here, and not the next
            elif abs(gap) > 4 * (abs(watch.bias) + rounding):
                watch.bias, watch.is_held = 0.0, 0
            elif arrives and not is_beyond:
                set_gap(continuum, index, 0.0)
            elif is_beyond and (arrives or (is_near and before == 0 and factor and move)):
                way = -before if arrives else move
                if not gap * math.copysign(1.0, way) > 0:
                    set_gap(continuum, index, math.copysign(rounding / 16 + TINY, way))
    for index in range(continuum.watch_count):
        continuum.watches[index].stop_gap = gap_of(continuum, index)


@outlined
def _note_near_ties(machine: Machine, continuum: Continuum, reason: int) -> None:
    """Of integrated values that are within their error of a threshold when something else stops time."""
    is_integrated = False
    for place in range(continuum.searched_count):
        is_integrated |= continuum.searched[place] == reason
    share = 2 * continuum.rtol
    if is_integrated:
        # The error of its date, as a share of the time since the last stop.
        watch = continuum.watches[reason]
        share = max(share, 2 * gap_error(continuum, watch, magnitude_of(machine, continuum, reason)) / watch.travel)
    for place in range(continuum.watch_count if is_integrated else continuum.searched_count):
        index = place if is_integrated else continuum.searched[place]
        watch = continuum.watches[index]
        is_alike = reason >= 0 and watch.reads == continuum.watches[reason].reads
        if watch.is_kink or watch.is_held or watch.time_near or is_alike:
            continue
        magnitude = magnitude_of(machine, continuum, index)
        error = share * abs(watch.earlier_gap) if is_integrated else gap_error(continuum, watch, magnitude)
        if _ROUNDING * magnitude < abs(watch.stop_gap) <= error <= abs(watch.earlier_gap) / 100:
            note_doubt(continuum, NEAR_TIE, index)


@inlined
def look_at_stop(machine: Machine, continuum: Continuum, reason: int, was_integrated: bool) -> int:
    """`reason` is a watch that has just changed, if any. Returns what `digest_sides` would."""
    compute(machine, continuum, SIDES, continuum.y, continuum.sides)
    digest, suspects = _first_digest(continuum), 0
    for index in range(continuum.watch_count):
        watch, gap = continuum.watches[index], gap_of(continuum, index)
        watch.earlier_gap, watch.stop_gap, watch.widest = watch.stop_gap, gap, max(watch.widest, abs(gap))
        suspects += int(abs(gap) <= _SUSPECT * watch.widest) & int(gap != 0)
        digest = _with_side(digest, gap, watch)
    if reason >= 0 and not changes_on_threshold(continuum.watches[reason]):
        suspects = -1
        for index in range(continuum.watch_count):
            suspects += abs(continuum.watches[index].stop_gap) <= _SUSPECT * continuum.watches[index].widest
    if suspects <= 0 and not continuum.is_biased:
        return digest
    _align(machine, continuum, reason)
    if was_integrated:
        _note_near_ties(machine, continuum, reason)
    return digest_sides(machine, continuum)
