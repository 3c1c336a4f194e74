"""Firing a transition, and bringing flows, guards and observables up to date. The work follows what changed."""

from altapy.engine.data.layout import (
    BAD_ACTION,
    BAD_STATE,
    COUNTED,
    FAULT,
    FLOW,
    GATE,
    OFF,
    PART,
    SUMMAND,
    Network,
    Rule,
    Transition,
)
from altapy.engine.data.records import Array
from altapy.engine.kernel.common.gates import follow_gate
from altapy.engine.kernel.common.loops import solve_loop
from altapy.engine.kernel.common.primitives import (
    as_real,
    call_with,
    fetch_ahead,
    inlined,
    lowest_bit,
    outlined,
    shifted,
)
from altapy.engine.kernel.common.rules import evaluate, store, wake_readers

_SLOTS_NEAR = 500  # a model's tables stay in the processor's nearest caches up to about this size


@inlined
def _pass_on(network: Network, node: Rule) -> bool:
    """Act on a node's new value. False when it has no valid one; a PART keeps its fault for whoever reads it.

    Rates and immediate transitions' weights come here only with a fault: their bundle's code enters them in the trees.
    """
    role = node.role
    if role == PART:
        wake_readers(network, node)
        return True
    value = network.values[node.slot]
    if value == FAULT and role != GATE:  # its members have the fault, if their guards would meet it
        return False
    if role == FLOW:
        wake_readers(network, node)
    elif role == GATE:
        follow_gate(network, network.gates[node.index], value == 1)
    elif role == SUMMAND:
        # The next slot holds what it last added, and its readers are the sum's.
        network.values[node.index] += value - network.values[node.slot + 1]
        network.values[node.slot + 1] = value
        wake_readers(network, node)
    else:
        effect = network.effects[network.effect_count]
        effect.role, effect.index, effect.value = role, node.index, value
        network.effect_count += 1
    return True


@inlined
def _propagate(network: Network) -> int:
    """Evaluate the stale nodes in order and add to the effects. Returns a fault's code, or 0."""
    stale, stale_words = network.stale, network.stale_words
    for group in range(network.stale_groups):
        while stale_words[group]:
            word = group * 64 + lowest_bit(stale_words[group])
            while stale[word]:
                bits = stale[word]
                number = word * 64 + lowest_bit(bits)
                if number >= network.first_lazy and network.immediates.enabled:
                    return 0
                stale[word] = bits & (bits - 1)
                bundle = network.bundles[number]
                if bundle.shape == 0:
                    solve_loop(network, network.loops[network.nodes[bundle.first_node].index])
                    continue
                network.calls += 1
                operands = shifted(network.operands, bundle.operands)
                changes = call_with(network.code[0], (network.values, operands, network, bundle.shape)) & bundle.heeded
                while changes:
                    if not _pass_on(network, network.nodes[bundle.first_node + lowest_bit(changes)]):
                        return BAD_STATE
                    changes &= changes - 1
            stale_words[group] &= ~(1 << (word & 63))
    return 0


@outlined
def propagate(network: Network) -> int:
    """For the callers that are off the hot path."""
    network.effect_count = 0
    return _propagate(network)


@outlined
def restore(network: Network, snapshot: Array[int]) -> None:
    """Go back to a valid state. Only what differs is evaluated."""
    values = network.values
    for slot in range(network.state_count):
        if values[slot] != snapshot[slot]:
            store(network, network.states[slot], snapshot[slot])
    propagate(network)


@outlined
def propagate_all(network: Network) -> int:
    for bundle in range(network.bundle_count):
        network.stale[bundle >> 6] |= 1 << (bundle & 63)
        network.stale_words[bundle >> 12] |= 1 << (bundle >> 6 & 63)
    return propagate(network)


@outlined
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


@outlined
def _count(network: Network, transition: Transition) -> None:
    """Before the action, since the state before it says which `?` parts take part."""
    for index in range(transition.first_count, transition.end_count):
        value = evaluate(network, network.counts[index], network.values)
        if value and value != FAULT:
            effect = network.effects[network.effect_count]
            effect.role, effect.index, effect.value = COUNTED, network.counts[index].index, value
            network.effect_count += 1


@inlined
def fire(network: Network, transition: Transition) -> int:
    """Returns a fault's code, or 0. A faulty action changes nothing."""
    network.effect_count = 0
    if transition.first_count < transition.end_count:
        _count(network, transition)
    return _act(network, transition) or _propagate(network)


@inlined
def _act(network: Network, transition: Transition) -> int:
    if network.slot_count > _SLOTS_NEAR:
        fetch_ahead(network.operands, transition.action_operands)
        fetch_ahead(network.writes, transition.end_write - 1)
        fetch_ahead(network.nodes, transition.next_node)
        fetch_ahead(network.operands, transition.next_operands + 16)
        fetch_ahead(network.readers, transition.next_reader)
        fetch_ahead(network.bundles, transition.next_bundle)
        fetch_ahead(network.operands, transition.next_operands)
        fetch_ahead(network.values, transition.next_slot)
    first, end = transition.first_write, transition.end_write
    if end == first + 1:
        value = evaluate(network, network.writes[first], network.values)
        if value == FAULT:
            return BAD_ACTION
        if value != OFF:
            store(network, network.writes[first], value)
        return 0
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
    return 0
