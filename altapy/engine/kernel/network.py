"""Firing a transition, and bringing flows, guards and probes up to date. The work follows what changed."""

from altapy.engine.kernel.loops import solve_loop
from altapy.engine.kernel.primitives import as_real, call_formula, compiled, inlined, lowest_bit, shifted
from altapy.engine.kernel.rules import evaluate, store, wake_readers
from altapy.engine.kernel.trees import set_weight
from altapy.engine.layout import (
    BAD_ACTION,
    BAD_STATE,
    EXPONENTIAL,
    FAULT,
    FLOW,
    IMMEDIATE,
    LOOP,
    OFF,
    PART,
    Network,
    Rule,
    Transition,
)


@inlined
def _update(network: Network, node: Rule) -> bool:
    """False when the node has no valid value. A PART keeps its fault for whoever reads it."""
    role = node.role
    if role == LOOP:
        solve_loop(network, network.loops[node.index])
        return True
    value = call_formula(node.function, network.values, shifted(network.operands, node.operands))
    if value == network.values[node.slot]:
        return True
    network.values[node.slot] = value
    if value == FAULT and role != PART:
        return False
    if role <= FLOW:
        wake_readers(network, node)
    elif role == EXPONENTIAL:
        set_weight(network.rates, node.index, value)
    elif role == IMMEDIATE:
        set_weight(network.immediates, node.index, value)
    else:
        effect = network.effects[network.effect_count]
        effect.role, effect.index, effect.value = role, node.index, value
        network.effect_count += 1
    return True


@compiled
def propagate(network: Network) -> int:
    """Evaluate the stale nodes in order and list the effects. Returns a fault's code, or 0."""
    network.effect_count = 0
    stale, stale_words = network.stale, network.stale_words
    for group in range(network.stale_groups):
        while stale_words[group]:
            word = group * 64 + lowest_bit(stale_words[group])
            while stale[word]:
                bits = stale[word]
                stale[word] = bits & (bits - 1)
                if not _update(network, network.nodes[word * 64 + lowest_bit(bits)]):
                    return BAD_STATE
            stale_words[group] &= ~(1 << (word & 63))
    return 0


@compiled
def propagate_all(network: Network) -> int:
    for node in range(network.node_count):
        network.stale[node >> 6] |= 1 << (node & 63)
        network.stale_words[node >> 12] |= 1 << (node >> 6 & 63)
    return propagate(network)


@compiled
def _has_conflict(network: Network, transition: Transition) -> bool:
    """Whether the action gives one variable two values. A write's `index` says if it is a Real, where 0.0 is -0.0."""
    for index in range(transition.first_write, transition.end_write):
        network.claims[network.writes[index].slot] = OFF
    for index in range(transition.first_write, transition.end_write):
        write, value = network.writes[index], network.written[index - transition.first_write]
        claim = network.claims[write.slot]
        if claim == OFF:
            network.claims[write.slot] = value
        elif value != OFF and value != claim and not (write.index and as_real(value) == as_real(claim)):
            return True
    return False


@inlined
def fire(network: Network, transition: Transition) -> int:
    """Returns a fault's code, or 0. A faulty action changes nothing."""
    first, end = transition.first_write, transition.end_write
    for index in range(first, end):
        value = evaluate(network, network.writes[index], network.values)
        if value == FAULT:
            return BAD_ACTION
        network.written[index - first] = value
    if transition.may_conflict and _has_conflict(network, transition):
        return BAD_ACTION
    for index in range(first, end):
        if network.written[index - first] != OFF:
            store(network, network.writes[index], network.written[index - first])
    return propagate(network)
