"""The draws and dates of eight lanes at once."""

from typing import Any

from altapy.engine.data.cache_layout import DRAWS, LONE, SHIFT_AT, SKIPPED_AT, VISIT_AT, VISIT_WORDS, WAITS
from altapy.engine.kernel.common.vectors import Vector

_ONE = 0x3FF0_0000_0000_0000


def _next_bits(state: list[Vector], moves: Vector) -> tuple[Vector, list[Vector]]:
    """As in `common/random.py`. Only the streams that `moves` names go on."""
    a, b, c, d = state
    total, c, d = a + d, c ^ a, d ^ b
    after = [a ^ d, b ^ c, c ^ b << 17, d << 45 | d >> 19]
    return (total << 23 | total >> 41) + a, list(map(moves.choose, after, state))


def _fraction(bits: Vector) -> Vector:
    """The number that `common/random.py` gives, without the conversion that only AVX-512 has."""
    return (bits >> 12 | _ONE).as_real() - (1 - 2.0**-53)


def draw_in_lanes(lanes: Any) -> Vector:
    """What `steps.wait` and `steps.choose_due` do. The lanes for which it is true have drawn nothing."""
    state, now, handle, total = [lanes.a, lanes.b, lanes.c, lanes.d], lanes.now, lanes.handle, lanes.total
    lanes.fired = fired = lanes.fired + (handle >> SKIPPED_AT & 255) + 1
    way_out, goes_on = handle & 255, fired <= lanes.most_firings
    date = now + lanes.hazard_left / total
    waits = (way_out == WAITS) & (date > now) & (date <= lanes.horizon) & goes_on
    bits, _ = _next_bits(state, waits)
    layer, above = lanes.gather_pairs("layers", bits & 255)
    hazard = _fraction(bits) * layer
    waits &= hazard < above
    draws = waits | (way_out == DRAWS) & goes_on
    bits, state = _next_bits(_next_bits(state, waits)[1], draws)
    lanes.a, lanes.b, lanes.c, lanes.d = state
    lanes.now, lanes.hazard_left = waits.choose(date, now), waits.choose(hazard, lanes.hazard_left)
    lanes.draw = (_fraction(bits) * total).as_bits()
    lanes.edge = ((handle >> VISIT_AT) + VISIT_WORDS << 1) + (bits >> (handle >> SHIFT_AT & 63))
    return ~(draws | (way_out == LONE) & goes_on)
