"""The lanes' draw, compiled for each width of vector that this processor has, against plain Python.

`python -m benchmarks processors` compares whole runs in the same way.
"""

import ctypes
from random import Random

import numpy as np
import pytest
from llvmlite import ir

from altapy.engine.codegen import native
from altapy.engine.data.cache_layout import DRAWS, ENDS, LANES, LONE, VECTOR, WAITS, Lanes
from altapy.engine.data.records import Instance, dtype
from altapy.engine.kernel.common.vectors import emit
from altapy.engine.kernel.discrete.lane_draws import draw_in_lanes
from altapy.engine.runtime.ziggurat import layer_widths
from altapy.errors import AltapyError

WORD = 2**64


@pytest.fixture
def choose_processor(monkeypatch):
    def choose(level):
        monkeypatch.setenv("ALTAPY_CPU", level)
        native.processor.cache_clear()

    yield choose
    native.processor.cache_clear()


def compiled_draw():
    module, word = ir.Module(), ir.IntType(64)
    function = ir.Function(module, ir.FunctionType(word, [ir.IntType(8).as_pointer(), word]), "draw")
    builder = ir.IRBuilder(function.append_basic_block())
    builder.ret(emit(draw_in_lanes, builder, Lanes, *function.args))
    (address,) = native.compile_ir(str(module), ["draw"], 3)
    return ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_int64)(address)


def xoshiro(state):
    """After Blackman and Vigna's xoshiro256++. Gives 64 bits, and moves the state on."""

    def rotated(word, by):
        return (word << by | word >> 64 - by) % WORD

    bits, shifted = (rotated((state[0] + state[3]) % WORD, 23) + state[0]) % WORD, (state[1] << 17) % WORD
    for target, source in (2, 0), (3, 1), (1, 2), (0, 3):
        state[target] ^= state[source]
    state[2], state[3] = state[2] ^ shifted, rotated(state[3], 45)
    return bits


def fraction(bits):
    return ((bits >> 12) + 0.5) / 2**52


@pytest.mark.parametrize("level", ["", *native.available_levels()])
def test_every_processor_draws_the_same_bits(level, choose_processor):
    choose_processor(level)
    draw, random, layers = compiled_draw(), Random(1), layer_widths()
    lanes = Instance(Lanes, layers=layers, horizon=2.0, most_firings=2**62)
    row = np.frombuffer((ctypes.c_char * dtype(Lanes).itemsize).from_address(lanes.address), dtype(Lanes))[0]
    for _ in range(20):
        for name in "abcd":
            row[name] = [random.randrange(-(2**63), 2**63) for _ in range(LANES)]
        for name in ("now", "hazard_left", "total"):
            row[name] = [random.random() for _ in range(LANES)]
        row["handle"] = random.choices([WAITS, WAITS, WAITS, LONE, DRAWS, ENDS], k=LANES)
        before = row.copy()
        left = sum(draw(lanes.address, first) << first for first in range(0, LANES, VECTOR))
        for lane in range(LANES):
            start = [int(before[name][lane]) % WORD for name in "abcd"]
            now, hazard, total, way_out = (before[name][lane] for name in ("now", "hazard_left", "total", "handle"))
            state, is_left = start.copy(), way_out == ENDS
            if way_out == WAITS:
                bits = xoshiro(state)
                date, drawn = now + hazard / total, fraction(bits) * layers[bits & 255]
                is_left = date > 2 or drawn >= layers[(bits & 255) + 1]
                now, hazard = (now, hazard) if is_left else (date, drawn)
            if way_out != LONE and not is_left:
                assert row["draw"].view(float)[lane] == fraction(xoshiro(state)) * total
            assert (left >> lane & 1, row["now"][lane], row["hazard_left"][lane]) == (is_left, now, hazard)
            assert [int(row[name][lane]) % WORD for name in "abcd"] == (start if is_left else state)


def test_a_processor_that_cannot_run_here_is_refused(choose_processor):
    choose_processor("z80")
    with pytest.raises(AltapyError, match="ALTAPY_CPU is 'z80'"):
        native.processor()
