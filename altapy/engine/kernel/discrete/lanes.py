"""Running a block of histories through the cache in lock step, when the model has no timers.

One history spends its time waiting for a division, a table or a mispredicted branch. Here the draws and dates of all
lanes are made by vector instructions, and their edges are followed without a branch. A lane only logs the edges that
have effects. The histories are then tallied in order, so the digits are those of histories run one by one. A lane that
meets anything unusual gives its history up, and the usual loop runs that one again.
"""

import math

from altapy.engine.data.cache_layout import (
    BLOCK,
    ENDS,
    LANE_LOG,
    LANES,
    LONE,
    LONGEST_IN_LANE,
    SKIPPED_AT,
    UNSKIPPED,
    VECTOR,
    VISIT_AT,
    VISIT_WORDS,
    WAITS,
    Change,
    Lanes,
)
from altapy.engine.data.layout import Machine, Random
from altapy.engine.data.records import Array
from altapy.engine.kernel.common.primitives import as_bits, compiled, inlined, lowest_bit, outlined
from altapy.engine.kernel.common.random import exponential, start_stream, uniform
from altapy.engine.kernel.common.vectors import vectorized
from altapy.engine.kernel.discrete.cache import learn_edge
from altapy.engine.kernel.discrete.lane_draws import draw_in_lanes
from altapy.engine.kernel.discrete.starts import reset_network
from altapy.engine.kernel.discrete.visits import edge_at, edge_from, first_edge, table_at, visit_at

FEWEST_IN_BLOCK = 2 * LANES
_LONGEST_CASCADE = 200  # of skipped firings, whose number must fit in a byte
_draw = vectorized(draw_in_lanes)


@inlined
def _keep_stream(lanes: Lanes, lane: int, random: Random) -> None:
    lanes.a[lane], lanes.b[lane], lanes.c[lane], lanes.d[lane] = random.a, random.b, random.c, random.d


@inlined
def _arrive(lanes: Lanes, lane: int, words: Array[int], place: int) -> None:
    visit = visit_at(words, place)
    lanes.handle[lane], lanes.total[lane] = visit.handle, visit.handle_total


@inlined
def _follow(lanes: Lanes, lane: int, words: Array[int], changes: Array[Change]) -> bool:
    edge, index = edge_at(words, lanes.edge[lane]), lanes.next_change[lane]
    if edge.target == 0:
        return False
    changes[index].date, changes[index].effects = lanes.now[lane], edge.effects
    lanes.next_change[lane] = index + (edge.effects != 0)
    _arrive(lanes, lane, words, edge.target)
    return True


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
    outcome, fired = lanes.outcomes[lanes.history[lane]], lanes.fired[lane] - 1
    is_whole &= fired <= lanes.most_firings
    outcome.fired, outcome.end, outcome.end_change = fired if is_whole else -1, end, lanes.next_change[lane]
    lanes.given_up += not is_whole
    machine.cache.credit += machine.cache.gain * fired * is_whole
    return _start(machine, lane)


@outlined
def _learn(machine: Machine, visit: int, edge: int) -> None:
    if edge_at(machine.cache.words, edge).target == 0:
        learn_edge(machine, visit_at(machine.cache.words, visit), edge_at(machine.cache.words, edge))
    if machine.fault:  # an earlier history may yet have a fault of its own
        machine.fault = 0
        reset_network(machine)


@outlined
def _skip_lone_firings(machine: Machine, first: int) -> bool:
    """Give a visit the handle of the end of the cascade that it starts. False if that cannot be learned."""
    words, place, skipped = machine.cache.words, first, 0
    handle = visit_at(words, place).handle
    while handle & 255 == UNSKIPPED and skipped < _LONGEST_CASCADE:
        edge = edge_at(words, first_edge(visit_at(words, place)))
        _learn(machine, place, first_edge(visit_at(words, place)))
        if edge.target == 0:
            return False
        if edge.effects or skipped + (visit_at(words, edge.target).handle >> SKIPPED_AT & 255) >= _LONGEST_CASCADE:
            break
        place, skipped = edge.target, skipped + 1
        handle = visit_at(words, place).handle
    if handle & 255 == UNSKIPPED:
        handle += LONE - UNSKIPPED
    visit = visit_at(words, first)
    visit.handle, visit.handle_total = handle + (skipped << SKIPPED_AT), visit_at(words, place).handle_total
    return True


@outlined
def _draw_alone(machine: Machine, lane: int, date: float) -> None:
    """For a lane whose next draw lies off the ziggurat's core."""
    lanes, random = machine.lanes, machine.random
    visit = visit_at(machine.cache.words, lanes.handle[lane] >> VISIT_AT)
    random.a, random.b, random.c, random.d = lanes.a[lane], lanes.b[lane], lanes.c[lane], lanes.d[lane]
    lanes.now[lane], lanes.hazard_left[lane] = date, exponential(random)
    fraction = uniform(random)
    _keep_stream(lanes, lane, random)
    lanes.draw[lane] = as_bits(fraction * visit.total)
    lanes.edge[lane] = 2 * ((lanes.handle[lane] >> VISIT_AT) + VISIT_WORDS) + int(fraction * visit.parts)


@outlined
def _follow_edges(machine: Machine, moving: int) -> int:
    """In two short loops, of which a processor runs several turns at once. Gives the lanes whose edges are unknown."""
    lanes, words, changes, unknown = machine.lanes, machine.cache.words, machine.lanes.changes, 0
    left = moving
    while left:
        lane = lowest_bit(left)
        left &= left - 1
        lanes.edge[lane] = edge_from(words, table_at(words, 0)[lanes.edge[lane]], lanes.draw[lane])
    while moving:
        lane = lowest_bit(moving)
        moving &= moving - 1
        if not _follow(lanes, lane, words, changes):
            unknown |= 1 << lane
    return unknown


@outlined
def run_block(machine: Machine) -> None:
    lanes, words = machine.lanes, machine.cache.words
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
            now, way_out, place = lanes.now[lane], lanes.handle[lane] & 255, lanes.handle[lane] >> VISIT_AT
            date = now + lanes.hazard_left[lane] / lanes.total[lane]
            if way_out == WAITS and now < date <= lanes.horizon and lanes.fired[lane] <= lanes.most_firings:
                _draw_alone(machine, lane, date)
                continue
            moving ^= 1 << lane
            if way_out == UNSKIPPED and _skip_lone_firings(machine, place):
                lanes.fired[lane] -= 1
                _arrive(lanes, lane, words, place)
            else:
                is_whole = way_out == ENDS or (way_out == WAITS and machine.horizon < date)
                running ^= _finish(machine, lane, is_whole, now if way_out == ENDS else machine.horizon)
        left = _follow_edges(machine, moving)
        while left:
            lane = lowest_bit(left)
            left &= left - 1
            _learn(machine, lanes.handle[lane] >> VISIT_AT, lanes.edge[lane])
            if not _follow(lanes, lane, words, lanes.changes):
                running ^= _finish(machine, lane, False, math.nan)
    # Where the lanes give up often, they are tried ever more seldom.
    lanes.patience = min(2 * lanes.patience + 4, BLOCK) if 4 * lanes.given_up > lanes.started else 0
    lanes.rest = lanes.patience * lanes.started
    lanes.blocks += 1
