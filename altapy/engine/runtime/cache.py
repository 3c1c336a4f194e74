"""One worker's state cache and lanes: the records of `data/cache_layout.py`, sized for a plan."""

import contextlib
import mmap
import sys
import weakref
from collections import deque

import numpy as np
from numpy.typing import NDArray

from altapy.engine.data import cache_layout as layout
from altapy.engine.data.records import Instance, dtype
from altapy.engine.lowering.program import Program
from altapy.engine.runtime.plan import Plan, power_of_two
from altapy.engine.runtime.ziggurat import layer_widths

CACHE_BYTES = 24 * 2**20
_FIRST_CREDIT = 5 * 10**6  # 5 ms
_WORDS_PER_BUCKET = 16  # before their number is rounded up

_spare: deque[NDArray[np.int64]] = deque(maxlen=2)  # new pages take some 10 ms, which a study of many short runs feels


def _claim(size: int) -> NDArray[np.int64]:
    if size == CACHE_BYTES:
        with contextlib.suppress(IndexError):
            return _spare.pop()
    memory = np.empty(size // 8, np.int64)
    memory[::512] = 0  # every page at once, so that memory does not grow with the run
    return memory


def new_cache(program: Program, size: int, effect_count: int) -> Instance:
    """Of about this many bytes. `effect_count` is the most that one firing has."""
    states, arguments = len(program.network["states"]), program.argument_slots
    leaves, timers = max(len(program.exponentials), len(program.immediates)), len(program.schedule["timers"])
    visit_words = layout.VISIT_WORDS + (layout.EDGE_WORDS + 2) * (leaves + 2) + states
    firing_words = visit_words + layout.EFFECT_WORDS * (effect_count + len(arguments) + 1) + timers
    buckets = power_of_two(size // 8 // _WORDS_PER_BUCKET + 4)
    capacity = size // 8 - buckets - 2 * firing_words
    if capacity < 2 * firing_words:
        return Instance(layout.Cache)
    key = Instance(layout.Key, held=program.values[:states].copy())
    key.allocate(words=states, places=64 * states, owners=64 * states)
    cache = Instance(layout.Cache, key=key, used=1, capacity=capacity, bucket_mask=buckets - 1, credit=_FIRST_CREDIT)
    cache.set(argument_slots=arguments, argument_slot_count=len(arguments))
    cache.allocate(values=len(program.values), **dict.fromkeys(("leaves", "bases"), layout.TREE_DEPTH + leaves + 1))
    memory = _claim(size)
    memory[:buckets] = 0
    cache.set(buckets=memory[:buckets], words=memory[buckets:])
    if size == CACHE_BYTES:
        weakref.finalize(cache, _spare.append, memory)
    return cache


def new_lanes(plan: Plan, has_cache: bool) -> Instance:
    if not has_cache or len(plan.program.schedule["timers"]):
        return Instance(layout.Lanes, rest=2**62)
    lanes = Instance(
        layout.Lanes,
        layers=layer_widths(),
        horizon=min(plan.dates[-1], sys.float_info.max),
        most_firings=min(plan.settings.max_events, layout.LONGEST_IN_LANE),
    )
    # Short histories fill little of each log. numpy would ask for huge pages, which are all cleared at the first touch.
    logs = mmap.mmap(-1, layout.LANES * layout.LANE_LOG * dtype(layout.Change).itemsize, access=mmap.ACCESS_COPY)
    lanes.set(changes=np.frombuffer(logs, dtype(layout.Change)))
    lanes.allocate(outcomes=layout.BLOCK)
    return lanes
