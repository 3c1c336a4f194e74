"""The cached states: finding one by its key, adding one, and drawing among its edges."""

import math

from altapy.engine.data.cache_layout import (
    DRAWS,
    EDGE_WORDS,
    ENDS,
    FAULTY,
    SHIFT_AT,
    UNSKIPPED,
    VISIT_AT,
    VISIT_WORDS,
    WAITS,
    Cache,
    Edge,
    Visit,
)
from altapy.engine.data.layout import Machine, Tree
from altapy.engine.data.records import Array, Int32
from altapy.engine.kernel.common.primitives import as_bits, compiled, copy, inlined, lowest_bit, shifted, viewer
from altapy.engine.kernel.common.random import mix

visit_at, edge_at, table_at = viewer(Visit), viewer(Edge), viewer(Array[Int32])
_PLACE = 2**32 - 1  # the lower half of a bucket
_FINELY_GUIDED = 16  # up to so many edges get two parts of the guide each


@inlined
def drawn_edge(visit: Visit, words: Array[int], fraction: float, draw: float) -> int:
    """The draw is at least this fraction of the total. The guide spares most draws a branch that none can predict."""
    return edge_from(words, table_at(visit, VISIT_WORDS)[int(fraction * visit.parts)], as_bits(draw))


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


@compiled
def _list_leaves(tree: Tree, leaves: Array[Int32], bases: Array[float]) -> int:
    """The transitions that `trees.pick` can reach, each with the very sum that it compares draws to before it."""
    sums, place, base, count, depth = tree.sums, 1, 0.0, 0, 0
    while True:
        while place < tree.leaves:
            place *= 2
            if not sums[place] > 0:
                place += 1
            elif sums[place + 1] > 0:
                # The right branches wait on a stack, which grows down from the lists' starts.
                depth -= 1
                leaves[depth], bases[depth] = place + 1, base + sums[place]
        leaves[count], bases[count] = tree.transitions[place - tree.leaves], base
        count += 1
        if depth == 0:
            return count
        place, base = leaves[depth], bases[depth]
        depth += 1


@inlined
def _way_out(machine: Machine, total: float) -> int:
    immediates = machine.network.immediates.enabled
    if immediates == 0:
        return ENDS if machine.until_slot >= 0 and machine.network.values[machine.until_slot] else WAITS
    return UNSKIPPED if immediates == 1 else DRAWS if 0 < total < math.inf else FAULTY


@compiled
def _add_visit(machine: Machine, key_words: int) -> int:
    cache, network = machine.cache, machine.network
    tree = network.immediates if network.immediates.enabled else network.rates
    words, place, leaves, bases = cache.words, cache.used, shifted(cache.leaves, 64), shifted(cache.bases, 64)
    count, total = 0, abs(tree.sums[1])
    if network.immediates.enabled == 1:
        count, leaves[0] = 1, tree.transitions[tree.leaf_sum]
    elif total > 0:
        count = _list_leaves(tree, leaves, bases)
    parts = 2
    while parts < count + min(count, _FINELY_GUIDED):
        parts *= 2
    visit, edge = visit_at(words, place), place + VISIT_WORDS + (parts >> 1)
    visit.total, visit.parts, visit.immediates = total, parts, network.immediates.enabled
    visit.first_edge, visit.timed_edges, visit.handle_total = edge, 0, total
    visit.handle = place << VISIT_AT | 64 - lowest_bit(parts) << SHIFT_AT | _way_out(machine, total)
    visit.key, visit.key_words = edge + EDGE_WORDS * count, key_words
    copy(shifted(words, visit.key), cache.key.words, key_words)
    cache.used = visit.key + key_words
    threshold = math.inf
    for index in range(count - 1, -1, -1):
        write_edge(words, edge + EDGE_WORDS * index, leaves[index])
        edge_at(words, edge + EDGE_WORDS * index).threshold = threshold
        threshold = min(threshold, bases[index])
    width = 1 / parts
    for part in range(parts):
        while edge + EDGE_WORDS < visit.key and part * width * total >= edge_at(words, edge).threshold:
            edge += EDGE_WORDS
        table_at(visit, VISIT_WORDS)[part] = edge
    cache.visit_count += 1
    return place


@inlined
def _has_key(cache: Cache, visit: Visit, length: int) -> bool:
    word = 0
    while word < length and cache.words[visit.key + word] == cache.key.words[word]:
        word += 1
    return word == length and visit.key_words == length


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
        if place & ~_PLACE == 0 and _has_key(cache, visit_at(cache.words, place), length):
            return place
        bucket = (bucket + 1) & cache.bucket_mask
    place = _add_visit(machine, length)
    cache.buckets[bucket] = digest & ~_PLACE | place
    return place
