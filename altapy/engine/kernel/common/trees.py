"""Drawing a transition in proportion to its weight. Sums are recomputed, never adjusted, so no rounding builds up."""

from altapy.engine.data.layout import Tree
from altapy.engine.kernel.common.primitives import as_bits, as_real, compiled, inlined, lowest_bit, outlined


@inlined
def set_weight(tree: Tree, leaf: int, bits: int) -> None:
    sums, place, total = tree.sums, tree.leaves + leaf, as_real(bits)
    change = int(bits != 0) - int(as_bits(sums[place]) != 0)
    tree.enabled += change
    tree.leaf_sum += leaf * change
    sums[place] = total
    while place > 1:
        total += sums[place ^ 1]
        sums[place >> 1] = total
        total += sums[place >> 1 ^ 1]
        place >>= 2
        sums[place] = total


@outlined
def _pick_carefully(tree: Tree, draw: float) -> int:
    """Never enters an empty subtree, as a draw within rounding of the total otherwise could."""
    sums, place, base = tree.sums, 1, 0.0
    while place < tree.leaves:
        place *= 2
        if draw >= base + sums[place] and sums[place + 1] > 0:
            base += sums[place]
            place += 1
    return place


@inlined
def pick(tree: Tree, draw: float) -> int:
    """The transition for a draw from 0 to the total, which is positive. `cache.py` mirrors this to the last bit.

    It goes down two levels at a time and without a branch, since the way is random.
    """
    sums, bases, place, base = tree.sums, tree.bases, 1, 0.0
    is_empty = False  # a closed gate is empty, though the leaves below it are not
    while place < tree.leaves:
        second = base + sums[2 * place]
        first, third = base + sums[4 * place], second + sums[4 * place + 2]
        quarter = (draw >= first) + (draw >= second) + (draw >= third)
        bases[0], bases[1], bases[2], bases[3] = base, first, second, third
        base, place = bases[quarter], 4 * place + quarter
        is_empty |= as_bits(sums[place]) <= 0
    if is_empty:
        place = _pick_carefully(tree, draw)
    return tree.transitions[place - tree.leaves]


@compiled
def next_leaf(tree: Tree, leaf: int) -> int:
    """The first from this one on that has a positive weight, or -1. Begin at 0, and go on from after each."""
    if leaf >= tree.leaves:
        return -1
    sums, place = tree.sums, tree.leaves + leaf
    place >>= lowest_bit(place)  # the largest subtree that begins with it, which may be a closed gate
    while not sums[place] > 0:
        while place & 1:
            place >>= 1
        if place == 0:
            return -1
        place += 1
    while place < tree.leaves:
        place = 2 * place + (not sums[2 * place] > 0)
    return place - tree.leaves
