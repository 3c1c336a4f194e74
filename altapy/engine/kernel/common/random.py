"""Random draws. A history's stream is xoshiro256++ (Blackman and Vigna), seeded from (seed, history) by SplitMix64."""

import math

from altapy.engine.data.layout import ZIGGURAT_EDGE, Random
from altapy.engine.kernel.common.primitives import (
    compiled,
    inlined,
    outlined,
    shift_right,
    wrapping_add,
    wrapping_multiply,
)

_GOLDEN = 0x9E3779B97F4A7C15 - 2**64
_FIRST_MIXER = 0xBF58476D1CE4E5B9 - 2**64
_SECOND_MIXER = 0x94D049BB133111EB - 2**64
_HEIGHTS = 257  # in `layers`, after the widths
_UNIT = 2.0**-52


@inlined
def mix(bits: int) -> int:
    bits = wrapping_multiply(bits ^ shift_right(bits, 30), _FIRST_MIXER)
    bits = wrapping_multiply(bits ^ shift_right(bits, 27), _SECOND_MIXER)
    return bits ^ shift_right(bits, 31)


@inlined
def start_stream(random: Random, seed: int, history: int) -> None:
    base = mix(seed)
    random.a = mix(wrapping_add(base, wrapping_multiply(4 * history + 1, _GOLDEN)))
    random.b = mix(wrapping_add(base, wrapping_multiply(4 * history + 2, _GOLDEN)))
    random.c = mix(wrapping_add(base, wrapping_multiply(4 * history + 3, _GOLDEN)))
    random.d = mix(wrapping_add(base, wrapping_multiply(4 * history + 4, _GOLDEN)))


@inlined
def _next_bits(random: Random) -> int:
    a, b = random.a, random.b
    total = wrapping_add(a, random.d)
    bits = wrapping_add(total << 23 | shift_right(total, 41), a)
    c, d = random.c ^ a, random.d ^ b
    random.a, random.b, random.c, random.d = a ^ d, b ^ c, c ^ b << 17, d << 45 | shift_right(d, 19)
    return bits


@inlined
def _fraction(bits: int) -> float:
    return (shift_right(bits, 12) + 0.5) * _UNIT


@inlined
def uniform(random: Random) -> float:
    """Strictly between 0 and 1."""
    return _fraction(_next_bits(random))


@inlined
def uniform_if(random: Random, is_drawn: bool) -> float:
    """The next draw, which stays the next unless it `is_drawn`. There is no branch to mispredict."""
    a, b, c, d, mask = random.a, random.b, random.c, random.d, int(is_drawn) - 1
    fraction = uniform(random)
    random.a, random.b = random.a ^ (random.a ^ a) & mask, random.b ^ (random.b ^ b) & mask
    random.c, random.d = random.c ^ (random.c ^ c) & mask, random.d ^ (random.d ^ d) & mask
    return fraction


@outlined
def _exponential_off_core(random: Random, layer: int, draw: float) -> float:
    """For a draw that lies beyond the layer above its own: it is in the tail, or under the curve or not."""
    if layer == 0:
        return ZIGGURAT_EDGE - math.log(uniform(random))
    low, high = random.layers[_HEIGHTS + layer], random.layers[_HEIGHTS + layer + 1]
    return draw if low + (high - low) * uniform(random) < math.exp(-draw) else -math.log(uniform(random))


@inlined
def exponential(random: Random) -> float:
    bits = _next_bits(random)
    layer = bits & 255
    draw = _fraction(bits) * random.layers[layer]
    return draw if draw < random.layers[layer + 1] else _exponential_off_core(random, layer, draw)


@compiled
def normal(random: Random) -> float:
    return math.sqrt(2 * exponential(random)) * math.cos(math.tau * uniform(random))


@compiled
def positive_normal(random: Random, mean: float, deviation: float) -> float:
    """The normal law, given that it is at least 0. Far in the tail it uses Robert's (1995) exponential proposal."""
    while mean >= 0:
        draw = mean + deviation * normal(random)
        if draw >= 0:
            return draw
    cut = min(-mean / deviation, 1e150)
    rate = (cut + math.sqrt(cut * cut + 4)) / 2
    while True:
        excess = exponential(random) / rate
        if 2 * exponential(random) >= (excess - 1 / rate) ** 2:
            return deviation * excess


@compiled
def gamma(random: Random, shape: float) -> float:
    """Marsaglia and Tsang's (2000) method, with scale 1."""
    factor = 1.0
    if shape < 1:
        factor = uniform(random) ** (1 / shape)
        shape += 1
    d = shape - 1 / 3
    while True:
        z = normal(random)
        v = (1 + z / math.sqrt(9 * d)) ** 3
        if v > 0 and -exponential(random) < z * z / 2 + d * (1 - v + math.log(v)):
            return factor * d * v
