"""Evaluating one compiled expression, and waking the nodes that read a slot."""

from altapy.engine.data.layout import Network, Rule
from altapy.engine.data.records import Array
from altapy.engine.kernel.common.primitives import call_with, inlined, shifted


@inlined
def evaluate(network: Network, rule: Rule, values: Array[int]) -> int:
    if rule.shape == 0:
        return values[rule.operands]
    return call_with(network.code[0], (values, shifted(network.operands, rule.operands), network, rule.shape))


@inlined
def wake_readers(network: Network, rule: Rule) -> None:
    for index in range(rule.first_reader, rule.end_reader):
        readers = network.readers[index]
        word = readers.word
        network.stale[word] |= readers.mask
        network.stale_words[word >> 6] |= 1 << (word & 63)


@inlined
def store(network: Network, rule: Rule, value: int) -> None:
    """A slot that keeps its value wakes nothing."""
    if network.values[rule.slot] != value:
        network.values[rule.slot] = value
        wake_readers(network, rule)
