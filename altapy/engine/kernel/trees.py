"""Drawing a transition in proportion to its weight. Sums are recomputed, never adjusted, so no rounding builds up."""

from altapy.engine.kernel.primitives import as_bits, as_real, inlined
from altapy.engine.layout import Tree


@inlined
def set_weight(tree: Tree, leaf: int, bits: int) -> None:
    sums, place, total = tree.sums, tree.leaves + leaf, as_real(bits)
    change = int(bits != 0) - int(as_bits(sums[place]) != 0)
    tree.enabled += change
    tree.parity ^= leaf & -(change & 1)
    sums[place] = total
    while place > 1:
        total += sums[place ^ 1]
        place >>= 1
        sums[place] = total


@inlined
def pick(tree: Tree, draw: float) -> int:
    """The transition for a draw from 0 to the total, which is positive. `cache.py` mirrors this to the last bit."""
    sums, place, base = tree.sums, 1, 0.0
    while place < tree.leaves:
        split = base + sums[2 * place]
        go_right = (draw >= split) & (sums[2 * place + 1] > 0)
        base = split if go_right else base
        place = 2 * place + go_right
    return tree.transitions[place - tree.leaves]
