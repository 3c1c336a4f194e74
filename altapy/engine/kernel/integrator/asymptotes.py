"""Keeping the integration's error from carrying a value over a threshold that it only nears.

The tolerance shrinks with the gap, so the approach is followed down to rounding. A gap that has crept that far is then
held off 0 by its bias. A true crossing, even one that arrives with no speed, spends little of its approach so near.
"""

from altapy.engine.data.hybrid_layout import CREEP, Component, Continuum, Threshold, Watch
from altapy.engine.data.layout import Machine
from altapy.engine.kernel.common.primitives import compiled, inlined
from altapy.engine.kernel.integrator.curves import EPSILON, RANGES, SMALL, note_doubt
from altapy.engine.kernel.integrator.thresholds import BAND, hold, magnitude_of, note_if_narrow, read_gap, scale_of

_GAP_SHARE = 1e-4  # that a step's error may reach
_NEAR = 100.0  # in errors
_CREEPING_SHARE, _DOUBTFUL_SHARE = 0.25, 0.03  # of an approach's time


@inlined
def is_asymptote(continuum: Continuum, component: Component, threshold: Threshold) -> bool:
    """Whether a closed form settles on its threshold, but for rounding. If so, the comparison keeps its value."""
    index, rest_slope = threshold.watch, component.gain * threshold.root + component.drive
    level = min(abs(continuum.sides[2 * index]), abs(continuum.sides[2 * index + 1]))
    rounding = 16 * EPSILON * max(level, abs(threshold.factor * threshold.root))
    if abs(rest_slope * threshold.factor) > -component.gain * rounding:
        return False
    if continuum.watches[index].takes_bias and not continuum.watches[index].is_held:
        hold(continuum, continuum.watches[index], 4 * rounding)
    return True


@inlined
def _strictness(continuum: Continuum, watch: Watch, gap: float, band: float) -> float:
    usual = continuum.rtol * min(max(watch.scale, band / BAND), RANGES * watch.travel) + continuum.atol
    return min(max(_GAP_SHARE * gap, (band if band else BAND * watch.travel) / 300) / usual, 1.0)


@inlined
def start_approaches(continuum: Continuum) -> None:
    continuum.strictness = 1.0
    for place in range(continuum.mode.threshold_count):
        threshold = continuum.mode.thresholds[place]
        if threshold.component >= 0 and threshold.root:  # it tells the scale of a variable that starts from 0
            component = continuum.components[threshold.component]
            component.least_atol_share = min(component.least_atol_share, abs(threshold.root) * (1 / SMALL))
    for place in range(continuum.followed_count):
        watch = continuum.watches[continuum.searched[place]]
        watch.first_gap = watch.gap
        is_tiny = 0 < watch.depth <= continuum.atol / continuum.rtol and watch.depth < 2 * abs(watch.gap)
        if (watch.is_held or watch.time_near or is_tiny) and not watch.is_kink:
            band = abs(watch.bias) if watch.is_held else BAND * watch.scale
            continuum.strictness = min(continuum.strictness, _strictness(continuum, watch, abs(watch.gap), band))


@compiled
def follow_approach(machine: Machine, continuum: Continuum, index: int, is_explicit: bool) -> None:
    """Read a gap at the end of a whole step, and set the next one's strictness."""
    watch, form, values = continuum.watches[index], continuum.forms[continuum.size + index], machine.network.values
    before, move = watch.gap, abs(scale_of(continuum, index) - watch.scale)
    read_gap(continuum, index)
    gap, watch.travel = abs(watch.gap), max(watch.travel, abs(watch.gap - watch.first_gap))
    if gap >= watch.depth / 2 and not watch.is_held:
        watch.approach_time = watch.time_near = watch.time_within_error = 0.0
    if watch.is_kink or watch.gap == before or not gap < watch.depth / 2:
        return
    magnitude, is_affine = magnitude_of(machine, continuum, index), values[form.is_affine] == 1
    has_no_level = is_affine and values[form.constant] << 1 == 0
    band = BAND * max(magnitude, watch.travel if has_no_level else 0.0)
    if not is_affine and min(abs(continuum.sides[2 * index]), abs(continuum.sides[2 * index + 1])) == 0:
        band = 0.0
    if is_explicit or not watch.is_held:  # only explicit steps revive a motion that has died
        continuum.strictness = min(continuum.strictness, _strictness(continuum, watch, gap, band))
    if watch.is_held:
        return
    error = continuum.atol + continuum.rtol * min(magnitude, RANGES * watch.travel)
    error = min(error, max(_GAP_SHARE * move, band if band else BAND * watch.travel))
    watch.approach_time += continuum.step
    widest = max(gap, abs(before))
    watch.time_near = watch.time_near + continuum.step if widest * widest <= band * watch.depth else 0.0
    is_within = widest <= _NEAR * error <= watch.depth / _NEAR
    watch.time_within_error = watch.time_within_error + continuum.step if is_within else 0.0
    is_creeping = gap <= band < watch.depth and watch.time_near > _CREEPING_SHARE * watch.approach_time
    if is_creeping and watch.takes_bias and watch.side == (watch.gap > 0):
        hold(continuum, watch, band)
        watch.time_near = watch.time_within_error = 0.0
        read_gap(continuum, index)


@inlined
def note_arrival(machine: Machine, continuum: Continuum, index: int) -> None:
    watch = continuum.watches[index]
    # A damped swing around a threshold goes on until rounding ends it.
    is_dying = max(_NEAR * abs(watch.first_gap), BAND * watch.scale / 10) < watch.depth < 1e3 * BAND * watch.travel
    is_dying &= continuum.elapsed > 1e-6 * continuum.stop_date
    if is_dying or watch.time_within_error > _DOUBTFUL_SHARE * watch.approach_time:
        note_doubt(continuum, CREEP, index)
    note_if_narrow(machine, continuum, index)
    watch.approach_time = watch.time_near = watch.time_within_error = 0.0
