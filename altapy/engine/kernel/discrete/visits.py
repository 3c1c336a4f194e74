"""The cached states: finding one by its key, adding one, and drawing among its edges."""

import math

from altapy.engine.data.cache_layout import (
    DRAWS,
    EDGE_WORDS,
    ENDS,
    FAULTY,
    GAP,
    SHIFT_AT,
    TREE_DEPTH,
    UNSKIPPED,
    VISIT_AT,
    VISIT_WORDS,
    WAITS,
    Edge,
    Visit,
)
from altapy.engine.data.layout import Machine, Tree
from altapy.engine.data.records import Array, Int32
from altapy.engine.kernel.common.primitives import as_bits, compiled, copy, inlined, lowest_bit, shifted, viewer
from altapy.engine.kernel.common.random import mix

visit_at, edge_at, table_at = viewer(Visit), viewer(Edge), viewer(Array[Int32])
_words_at = viewer(Array[int])
_LIKELY = 1 / 8  # the share of the total from which a transition has an edge at once
_PLACE = 2**32 - 1  # the lower half of a bucket
_FINELY_GUIDED = 16  # up to so many edges get two parts of the guide each


@inlined
def drawn_edge(visit: Visit, words: Array[int], fraction: float, draw: float) -> int:
    """The draw is at least this fraction of the total. The guide spares most draws a branch that none can predict."""
    part = int(fraction * 2.0**32) * visit.parts >> 32  # with little left to do once the visit has come from memory
    return edge_from(words, table_at(words, visit.guide)[part], as_bits(draw))


@inlined
def edge_from(words: Array[int], edge: int, draw: int) -> int:
    """The first from this one on whose threshold, its first word, is above the draw. Their bits compare as they do."""
    edge += EDGE_WORDS * (draw >= words[edge])
    while draw >= words[edge]:
        edge += EDGE_WORDS
    return edge


@inlined
def write_edge(words: Array[int], place: int, transition: int) -> None:
    edge = edge_at(words, place)
    edge.threshold, edge.transition, edge.target = math.inf, transition, 0


@inlined
def first_edge(visit: Visit) -> int:
    return visit.guide + (visit.parts >> 1)


@inlined
def key_of(visit: Visit) -> Array[int]:
    return _words_at(visit, -visit.key_words)


@inlined
def _list_leaves(tree: Tree, least: float, leaves: Array[Int32], bases: Array[float]) -> int:
    """The transitions that `trees.pick` can reach, each with the very sum that it compares draws to before it.

    Neighbours that weigh less than `least` make one GAP.
    """
    sums, place, base, count, depth = tree.sums, 1, 0.0, 0, 0
    while True:
        while place < tree.leaves and sums[place] >= least:
            place *= 2
            if not sums[place] > 0:
                place += 1
            elif sums[place + 1] > 0:
                # The right branches wait on a stack, which grows down from the lists' starts.
                depth -= 1
                leaves[depth], bases[depth] = place + 1, base + sums[place]
        transition = tree.transitions[place - tree.leaves] if sums[place] >= least else GAP
        if transition == GAP and count and leaves[count - 1] == GAP:
            count -= 1
            base = min(base, bases[count])
        leaves[count], bases[count] = transition, base
        count += 1
        if depth == 0:
            return count
        place, base = leaves[depth], bases[depth]
        depth += 1


@compiled
def add_edges(machine: Machine, visit: Visit, least: float) -> None:
    """Give the visit of the network's state a new guide and new edges."""
    cache, network = machine.cache, machine.network
    tree = network.immediates if visit.immediates else network.rates
    words, leaves, bases = cache.words, shifted(cache.leaves, TREE_DEPTH), shifted(cache.bases, TREE_DEPTH)
    count, parts = 0, 2
    if visit.immediates == 1:
        count, leaves[0] = 1, tree.transitions[tree.leaf_sum]
    elif visit.total > 0:
        count = _list_leaves(tree, least, leaves, bases)
    while parts < count + min(count, _FINELY_GUIDED):
        parts *= 2
    visit.guide, visit.parts = cache.used, parts
    edge, threshold, width = first_edge(visit), math.inf, 1 / parts
    cache.used = visit.end_edge = edge + EDGE_WORDS * count
    for index in range(count - 1, -1, -1):
        write_edge(words, edge + EDGE_WORDS * index, leaves[index])
        edge_at(words, edge + EDGE_WORDS * index).threshold = threshold
        threshold = min(threshold, bases[index])
    for part in range(parts):
        while edge + EDGE_WORDS < cache.used and part * width * visit.total >= edge_at(words, edge).threshold:
            edge += EDGE_WORDS
        table_at(words, visit.guide)[part] = edge


@inlined
def _way_out(machine: Machine, total: float) -> int:
    immediates = machine.network.immediates.enabled
    if immediates == 0:
        return ENDS if machine.until_slot >= 0 and machine.network.values[machine.until_slot] else WAITS
    return UNSKIPPED if immediates == 1 else DRAWS if 0 < total < math.inf else FAULTY


@inlined
def _add_visit(machine: Machine, key_words: int) -> int:
    cache, network = machine.cache, machine.network
    place, immediates = cache.used + key_words, network.immediates.enabled
    visit, total = visit_at(cache.words, place), abs((network.immediates if immediates else network.rates).sums[1])
    visit.total, visit.immediates, visit.timed_edges, visit.key_words = total, immediates, 0, key_words
    copy(key_of(visit), cache.key.words, key_words)
    cache.used = place + VISIT_WORDS
    cache.visit_count += 1
    # Most states are left by a timer or a repair, and never by one of their many failures. Lanes know no gaps.
    add_edges(machine, visit, total * _LIKELY if machine.schedule.timer_count and not immediates else 0.0)
    visit.handle = place << VISIT_AT | 64 - lowest_bit(visit.parts) << SHIFT_AT | _way_out(machine, total)
    visit.handle_total = total
    return place


@inlined
def _has_key(visit: Visit, words: Array[int], length: int) -> bool:
    word = 0
    while word < visit.key_words == length and key_of(visit)[word] == words[word]:
        word += 1
    return word == length == visit.key_words


@compiled
def find_visit(machine: Machine) -> int:
    """That of the network's state, which the key must follow. It is added if it is new."""
    cache, key = machine.cache, machine.cache.key
    length, digest = key.word_count, 0
    while length and key.words[length - 1] == 0:
        length -= 1
    for word in range(length):
        digest = mix(digest ^ key.words[word] ^ word)
    bucket = digest & cache.bucket_mask
    while cache.buckets[bucket]:
        place = cache.buckets[bucket] ^ (digest & ~_PLACE)
        if place & ~_PLACE == 0 and _has_key(visit_at(cache.words, place), key.words, length):
            return place
        bucket = (bucket + 1) & cache.bucket_mask
    place = _add_visit(machine, length)
    cache.buckets[bucket] = digest & ~_PLACE | place
    return place
