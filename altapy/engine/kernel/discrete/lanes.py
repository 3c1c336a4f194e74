"""Running a block of histories through the cache in lock step, when the model has no timers.

One history spends its time waiting for a division, a table or a mispredicted branch. Here the draws and dates of all
lanes are made by vector instructions, and their edges are followed without a branch. A lane only logs the edges that
have effects. The histories are then tallied in order, so the digits are those of histories run one by one. A lane that
meets anything unusual gives its history up, and the usual loop runs that one again.
"""

import math
from typing import Any

from altapy.engine.data.cache_layout import (
    BLOCK,
    DRAWS,
    ENDS,
    LANE_LOG,
    LANES,
    LONE,
    LONGEST_IN_LANE,
    VECTOR,
    WAITS,
    Lanes,
)
from altapy.engine.data.layout import Machine, Random
from altapy.engine.kernel.common.primitives import compiled, inlined, lowest_bit, outlined
from altapy.engine.kernel.common.random import exponential, start_stream, uniform
from altapy.engine.kernel.common.vectors import Vector, vectorized
from altapy.engine.kernel.discrete.cache import CACHED_GAIN, learn_edge
from altapy.engine.kernel.discrete.starts import reset_network
from altapy.engine.kernel.discrete.visits import drawn_edge, edge_at, visit_at

FEWEST_IN_BLOCK = 2 * LANES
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


@vectorized
def _draw(lanes: Any) -> Vector:
    """What `steps.wait` and `steps.choose_due` do. The lanes for which it is true are left as they were."""
    state, now, way_out, fired = [lanes.a, lanes.b, lanes.c, lanes.d], lanes.now, lanes.way_out, lanes.fired
    date = now + lanes.hazard_left / lanes.total
    waits = (way_out == WAITS) & (date > now) & (date <= lanes.horizon)
    bits, _ = _next_bits(state, waits)
    hazard = _fraction(bits) * lanes.gather("layers", bits & 255)
    waits &= hazard < lanes.gather("layers", (bits & 255) + 1)
    goes_on = fired < lanes.most_firings
    waits &= goes_on
    draws = waits | (way_out == DRAWS) & goes_on
    moves = draws | (way_out == LONE) & goes_on
    bits, state = _next_bits(_next_bits(state, waits)[1], draws)
    lanes.a, lanes.b, lanes.c, lanes.d = state
    lanes.now, lanes.hazard_left = waits.choose(date, now), waits.choose(hazard, lanes.hazard_left)
    lanes.fraction, lanes.fired = _fraction(bits), moves.choose(fired + 1, fired)
    return ~moves


@inlined
def _keep_stream(lanes: Lanes, lane: int, random: Random) -> None:
    lanes.a[lane], lanes.b[lane], lanes.c[lane], lanes.d[lane] = random.a, random.b, random.c, random.d


@inlined
def _arrive(lanes: Lanes, lane: int, words: Any, place: int) -> None:
    visit = visit_at(words, place)
    lanes.visit[lane], lanes.total[lane], lanes.way_out[lane] = place, visit.total, visit.way_out


@compiled
def _start(machine: Machine, lane: int) -> int:
    """The block's next history. Returns the lane's bit if the lane has to retire instead."""
    lanes, random = machine.lanes, machine.random
    if lanes.started == lanes.room or lanes.next_change[lane] + LONGEST_IN_LANE >= (lane + 1) * LANE_LOG:
        return 1 << lane
    start_stream(random, machine.seed, lanes.first_history + lanes.started)
    lanes.history[lane], lanes.outcomes[lanes.started].first_change = lanes.started, lanes.next_change[lane]
    lanes.started += 1
    lanes.now[lane], lanes.fired[lane], lanes.hazard_left[lane] = 0.0, 0, exponential(random)
    _keep_stream(lanes, lane, random)
    _arrive(lanes, lane, machine.cache.words, machine.cache.initial)
    return 0


@inlined
def _finish(machine: Machine, lane: int, is_whole: bool, end: float) -> int:
    lanes = machine.lanes
    outcome = lanes.outcomes[lanes.history[lane]]
    outcome.fired, outcome.end, outcome.end_change = lanes.fired[lane] if is_whole else -1, end, lanes.next_change[lane]
    lanes.given_up += not is_whole
    machine.cache.credit += CACHED_GAIN * lanes.fired[lane] * is_whole
    return _start(machine, lane)


@outlined
def _learn(machine: Machine, visit: int, edge: int) -> None:
    learn_edge(machine, visit_at(machine.cache.words, visit), edge_at(machine.cache.words, edge))
    if machine.fault:  # an earlier history may yet have a fault of its own
        machine.fault = 0
        reset_network(machine)


@outlined
def run_block(machine: Machine) -> None:
    lanes, words, random = machine.lanes, machine.cache.words, machine.random
    lanes.first_history, lanes.room = machine.history, min(BLOCK, machine.end_history - machine.history)
    lanes.started, lanes.given_up, lanes.flushes = 0, 0, machine.cache.flushes
    running = (1 << LANES) - 1
    for lane in range(LANES):
        lanes.next_change[lane] = lane * LANE_LOG
        running ^= _start(machine, lane)
    while running:
        moving, left = running, 0
        for first in range(0, LANES, VECTOR):
            left |= _draw(lanes, first) << first
        left &= running
        while left:
            lane = lowest_bit(left)
            left &= left - 1
            now, way_out = lanes.now[lane], lanes.way_out[lane]
            date = now + lanes.hazard_left[lane] / lanes.total[lane]
            if way_out == WAITS and now < date <= lanes.horizon and lanes.fired[lane] < lanes.most_firings:
                # Its next draw lies off the ziggurat's core.
                random.a, random.b, random.c, random.d = lanes.a[lane], lanes.b[lane], lanes.c[lane], lanes.d[lane]
                lanes.now[lane], lanes.hazard_left[lane] = date, exponential(random)
                lanes.fraction[lane] = uniform(random)
                lanes.fired[lane] += 1
                _keep_stream(lanes, lane, random)
            else:
                is_whole = way_out == ENDS or (way_out == WAITS and machine.horizon < date)
                moving ^= 1 << lane
                running ^= _finish(machine, lane, is_whole, now if way_out == ENDS else machine.horizon)
        while moving:
            lane = lowest_bit(moving)
            moving &= moving - 1
            fraction = lanes.fraction[lane]
            place = drawn_edge(visit_at(words, lanes.visit[lane]), words, fraction, fraction * lanes.total[lane])
            edge = edge_at(words, place)
            if edge.target == 0:
                _learn(machine, lanes.visit[lane], place)
                if edge.target == 0:
                    running ^= _finish(machine, lane, False, math.nan)
                    continue
            change = lanes.changes[lanes.next_change[lane]]
            change.date, change.edge = lanes.now[lane], place
            lanes.next_change[lane] += edge.effect_count != 0
            _arrive(lanes, lane, words, edge.target)
    # Where the lanes give up often, they are tried ever more seldom.
    lanes.patience = min(2 * lanes.patience + 4, BLOCK) if 4 * lanes.given_up > lanes.started else 0
    lanes.rest = lanes.patience * lanes.started
    lanes.blocks += 1
