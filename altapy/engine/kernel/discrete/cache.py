"""A bounded cache of visited states and of the firings between them, which skips actions, flows and guards.

It only remembers what the network would give, draws included, so what it holds never changes a digit. Learning a firing
costs more than firing it, so learning is paid from a credit that the firings earn. Without credit or room a history
goes on through the network, and comes back later. A full cache is emptied.
"""

from altapy.engine.data.cache_layout import EDGE_WORDS, EFFECT_WORDS, Cache, Edge, Visit
from altapy.engine.data.layout import SLOT, TIMED, Effect, Machine
from altapy.engine.data.records import Array
from altapy.engine.kernel.common.network import fire, propagate
from altapy.engine.kernel.common.primitives import compiled, copy, inlined, outlined, shifted, viewer
from altapy.engine.kernel.common.trees import pick
from altapy.engine.kernel.discrete.keys import follow_variable, load_key
from altapy.engine.kernel.discrete.visits import (
    add_edges,
    drawn_edge,
    edge_at,
    find_visit,
    first_edge,
    key_of,
    table_at,
    visit_at,
    write_edge,
)

effects_at = viewer(Array[Effect])

# In about nanoseconds. A cached firing earns part of what it saves, and any other a share that nobody will notice.
_CALL_GAIN, _LEAST_GAIN, _UNCACHED_GAIN = 10, 10, 2
_CALL_COST, _MISS_COST, _WORD_COST = 25, 200, 8
_CREDIT_TO_COME_BACK = 100_000


@inlined
def current_values(machine: Machine) -> Array[int]:
    """For the timers."""
    return machine.cache.values if machine.is_cached else machine.network.values


@inlined
def earn(machine: Machine) -> None:
    cache = machine.cache
    cache.credit += (machine.fired - cache.credited) * (cache.gain if machine.is_cached else _UNCACHED_GAIN)
    cache.credited = machine.fired


@inlined
def is_full(cache: Cache) -> bool:
    return cache.used > cache.capacity or 2 * cache.visit_count > cache.bucket_mask


@inlined
def is_worth_entering(cache: Cache) -> bool:
    return cache.capacity > 0 and cache.credit > _CREDIT_TO_COME_BACK


@compiled
def _follow_network(machine: Machine) -> None:
    for variable in range(machine.network.state_count):
        follow_variable(machine.cache.key, machine.network, variable)
    machine.cache.credit -= machine.network.state_count
    machine.cache.is_keyed = 1


@outlined
def enter(machine: Machine) -> int:
    """Bring the history into the cache, at the network's state, in which nothing may be stale. Returns the visit."""
    cache = machine.cache
    if is_full(cache):
        for bucket in range(cache.bucket_mask + 1):
            cache.buckets[bucket] = 0
        cache.used, cache.visit_count, cache.initial = 1, 0, 0
        cache.flushes += 1
    _follow_network(machine)
    used, place = cache.used, find_visit(machine)
    cache.credit -= _WORD_COST * (cache.used - used) + machine.network.slot_count // 4
    copy(cache.values, machine.network.values, machine.network.slot_count)
    machine.is_cached, machine.visit = 1, visit_at(cache.words, place)
    return place


@outlined
def load(machine: Machine, visit: Visit) -> None:
    """Bring the network to a visit."""
    cache = machine.cache
    if not cache.is_keyed:
        _follow_network(machine)
    load_key(cache.key, machine.network, key_of(visit), visit.key_words)
    calls = machine.network.calls
    propagate(machine.network)
    cache.credit -= _CALL_COST * (machine.network.calls - calls)


@outlined
def fill_gaps(machine: Machine, fraction: float, draw: float) -> int:
    """The edge for a draw that fell in a gap. The visit gets all its edges, and keeps those that it has learned."""
    cache, visit, words, used = machine.cache, machine.visit, machine.cache.words, machine.cache.used
    load(machine, visit)
    if is_full(cache):
        write_edge(words, used, pick(machine.network.rates, draw))
        return used  # this edge is not kept
    first, end = first_edge(visit), visit.end_edge
    add_edges(machine, visit, 0.0)
    cache.credit -= _WORD_COST * (cache.used - used)
    place = first_edge(visit)
    for old in range(first, end, EDGE_WORDS):
        if edge_at(words, old).target:
            while edge_at(words, place).transition != edge_at(words, old).transition:
                place += EDGE_WORDS
            copy(shifted(words, place + 1), shifted(words, old + 1), EDGE_WORDS - 1)  # all but the threshold
    return drawn_edge(visit, words, fraction, draw)


@outlined
def _add_timed_edge(machine: Machine, timer: int) -> int:
    cache, visit, count = machine.cache, machine.visit, machine.schedule.timer_count
    if is_full(cache):
        place = cache.used  # this edge is not kept
    else:
        if visit.timed_edges == 0:
            visit.timed_edges = cache.used
            cache.used += (count + 1) >> 1
            cache.credit -= count
            for index in range(count):
                table_at(cache.words, visit.timed_edges)[index] = 0
        place = table_at(cache.words, visit.timed_edges)[timer] = cache.used
        cache.used += EDGE_WORDS
    write_edge(cache.words, place, machine.schedule.timers[timer].transition)
    return place


@inlined
def timed_edge(machine: Machine, timer: int) -> int:
    table = machine.visit.timed_edges
    place = table_at(machine.cache.words, table)[timer] if table else 0
    return place or _add_timed_edge(machine, timer)


@inlined
def _write_effect(effect: Effect, role: int, index: int, value: int) -> None:
    effect.role, effect.index, effect.value = role, index, value


@outlined
def learn_edge(machine: Machine, visit: Visit, edge: Edge) -> None:
    """Fire an edge through the network, and give it its target, unless there is a fault, or no room or credit."""
    cache, network = machine.cache, machine.network
    transition = network.transitions[edge.transition]
    credit = cache.credit
    load(machine, visit)
    cache.calls -= network.calls
    machine.fault = fire(network, transition)
    cache.calls += network.calls
    cache.misses += 1
    cache.gain = _LEAST_GAIN + int(_CALL_GAIN * cache.calls / cache.misses)
    if machine.fault or credit < 0 or is_full(cache):
        cache.is_keyed, cache.credit = 0, credit  # the history would have needed the network anyway
        return
    for index in range(transition.first_write, transition.end_write):
        follow_variable(cache.key, network, network.writes[index].slot)
    used, effects, count = cache.used, effects_at(cache.words, cache.used), 0
    for index in range(cache.argument_slot_count):
        slot = cache.argument_slots[index]
        if cache.values[slot] != network.values[slot]:
            _write_effect(effects[count], SLOT, slot, network.values[slot])
            count += 1
    timer = transition.timer if transition.role == TIMED else -1
    for index in range(network.effect_count):
        effect = network.effects[index]
        _write_effect(effects[count], effect.role, effect.index, effect.value)
        count += not (effect.role == TIMED and effect.index == timer and effect.value == 0)  # it has stopped already
    if timer >= 0 and network.values[transition.weight_slot]:  # it starts again
        _write_effect(effects[count], TIMED, timer, network.values[transition.weight_slot])
        count += 1
    cache.used += EFFECT_WORDS * count
    edge.effects, edge.target = count << 32 | used if count else 0, find_visit(machine)
    cache.credit -= _MISS_COST + cache.argument_slot_count + _WORD_COST * (cache.used - used)
