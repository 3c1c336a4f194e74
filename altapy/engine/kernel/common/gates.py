"""Subtrees of transitions whose guards share a conjunct. While it is false, the subtree counts for nothing."""

from altapy.engine.data.layout import GATE_ENABLED, GATE_IS_OPEN, GATE_LEAF_SUM, Gate, Network, Transition
from altapy.engine.kernel.common.primitives import inlined, outlined, shifted


@inlined
def weight_of(network: Network, transition: Transition) -> int:
    """0 when it is disabled, else the bits of its rate or expectation."""
    is_open = transition.gate_slot == 0 or network.values[transition.gate_slot] == 1
    return network.values[transition.weight_slot] if is_open else 0


@outlined
def follow_gate(network: Network, gate: Gate, is_open: bool) -> None:
    tree = network.immediates if gate.is_immediate else network.rates
    sums, counts, place = tree.sums, shifted(network.values, gate.counts), gate.place
    change = is_open - counts[GATE_IS_OPEN]
    counts[GATE_IS_OPEN] += change
    tree.enabled += change * counts[GATE_ENABLED]
    tree.leaf_sum += change * counts[GATE_LEAF_SUM]
    sums[place] = total = sums[2 * place] + sums[2 * place + 1] if is_open else 0.0
    while place > 1:
        total += sums[place ^ 1]
        place >>= 1
        sums[place] = total
