"""A bounded cache of visited states and of the firings between them, which skips actions, flows and guards.

It only remembers what the network would give, draws included, so what it holds never changes a digit. When it is
full, a history that leaves the known states goes on through the network.
"""

import math

from altapy.engine.data.layout import Cache, Edge, Machine, Tree, Visit
from altapy.engine.data.records import Array
from altapy.engine.kernel.common.network import fire, restore
from altapy.engine.kernel.common.primitives import compiled, copy, inlined, outlined, shifted, wrapping_add
from altapy.engine.kernel.common.random import mix

NO_ROOM, UNTRIED = -1, -2  # in place of a visit


@inlined
def current_values(machine: Machine) -> Array[int]:
    if machine.is_cached:
        return shifted(machine.cache.snapshots, machine.visit.number * machine.network.slot_count)
    return machine.network.values


@inlined
def _add_edge(cache: Cache, transition: int) -> None:
    edge = cache.edges[cache.edge_count]
    edge.threshold, edge.transition, edge.target = math.inf, transition, UNTRIED
    cache.edge_count += 1


@compiled
def _add_drawn_edges(cache: Cache, tree: Tree) -> None:
    """An edge per leaf that `trees.pick` can reach, with the very thresholds that it compares draws to."""
    first = cache.edge_count
    if not tree.sums[1] > 0:
        if tree.enabled == 1:
            _add_edge(cache, tree.transitions[tree.leaf_sum])
        return
    for leaf in range(tree.leaves):
        if tree.sums[tree.leaves + leaf] > 0:
            place, base, bit = 1, 0.0, tree.leaves >> 1
            while bit:
                place *= 2
                if leaf & bit:
                    base += tree.sums[place]
                    place += 1
                bit >>= 1
            if cache.edge_count > first:
                cache.edges[cache.edge_count - 1].threshold = base
            _add_edge(cache, tree.transitions[leaf])
    for index in range(cache.edge_count - 2, first - 1, -1):
        cache.edges[index].threshold = min(cache.edges[index].threshold, cache.edges[index + 1].threshold)


@compiled
def _guide(cache: Cache, visit: Visit) -> int:
    guide = passed = 0
    most = min(cache.edge_count - visit.first_edge - 1, 15)
    for part in range(16):
        while passed < most and part / 16 * visit.total >= cache.edges[visit.first_edge + passed].threshold:
            passed += 1
        guide |= passed << 4 * part
    return guide


@inlined
def drawn_edge(cache: Cache, visit: Visit, fraction: float, draw: float) -> int:
    """The draw is at least this fraction of the total. The guide spares most draws a branch that none can predict."""
    index = visit.first_edge + (visit.guide >> 4 * int(16 * fraction) & 15)
    index += draw >= cache.edges[index].threshold
    while draw >= cache.edges[index].threshold:
        index += 1
    return index


@compiled
def _add_visit(machine: Machine) -> int:
    cache, network, schedule = machine.cache, machine.network, machine.schedule
    tree = network.immediates if network.immediates.enabled else network.rates
    number = cache.visit_count
    if number == cache.capacity or cache.edge_count + tree.leaves + schedule.timer_count > cache.edge_capacity:
        return NO_ROOM
    cache.visit_count += 1
    copy(shifted(cache.snapshots, number * network.slot_count), network.values, network.slot_count)
    visit = cache.visits[number]
    visit.number, visit.total, visit.immediates = number, tree.sums[1], network.immediates.enabled
    visit.first_edge = cache.edge_count
    _add_drawn_edges(cache, tree)
    visit.guide = _guide(cache, visit) if visit.total > 0 else 0
    visit.first_timed = cache.edge_count
    for index in range(schedule.timer_count):
        if network.values[schedule.timers[index].weight_slot]:
            _add_edge(cache, schedule.timers[index].transition)
    return number


@compiled
def find_visit(machine: Machine) -> int:
    """The number of the network's state, which is added if it is new and there is room."""
    cache, network = machine.cache, machine.network
    digest = 0
    for slot in range(network.state_count):
        digest ^= mix(wrapping_add(network.values[slot], mix(slot + 1)))
    bucket = digest & cache.bucket_mask
    while cache.buckets[bucket]:
        number, slot = cache.buckets[bucket] - 1, 0
        snapshot = shifted(cache.snapshots, number * network.slot_count)
        while slot < network.state_count and snapshot[slot] == network.values[slot]:
            slot += 1
        if slot == network.state_count:
            return number
        bucket = (bucket + 1) & cache.bucket_mask
    number = _add_visit(machine)
    cache.buckets[bucket] = number + 1
    return number


@outlined
def learn_edge(machine: Machine, edge: Edge) -> None:
    """Take an edge that has no target, through the network. Without room for it, the history leaves the cache."""
    cache, network = machine.cache, machine.network
    restore(network, current_values(machine))
    machine.is_cached = 0
    machine.fault = fire(network, network.transitions[edge.transition])
    if machine.fault or edge.target == NO_ROOM:
        return
    has_room = cache.effect_count + network.effect_count <= cache.effect_capacity
    edge.target = find_visit(machine) if has_room else NO_ROOM
    if edge.target != NO_ROOM:
        copy(shifted(cache.effects, cache.effect_count), network.effects, network.effect_count)
        edge.first_effect = cache.effect_count
        cache.effect_count += network.effect_count
        edge.end_effect = cache.effect_count
        machine.is_cached = 1
