"""Listing the reachable states of a Markov model, and the firings between them."""

import math

from altapy.engine.data.exploration_layout import (
    DUE_NOW,
    END_OF_DATE,
    FINISHED,
    FIRST_ALARM,
    IMMEDIATE_STATE,
    LASTING,
    NO_OBSERVABLE,
    NO_TRANSITION,
    NOT_MARKOV,
    PAUSED,
    STOPPED,
    UNDATED,
    Exploration,
)
from altapy.engine.data.layout import EXPONENTIAL, FAULT, IMMEDIATE, NO_EXPECTATION, TIMED, Transition
from altapy.engine.data.records import Array
from altapy.engine.kernel.common.network import fire, propagate, propagate_all
from altapy.engine.kernel.common.primitives import (
    as_bits,
    as_real,
    compiled,
    copy,
    inlined,
    lowest_bit,
    shift_right,
    shifted,
    wrapping_multiply,
)
from altapy.engine.kernel.common.random import mix
from altapy.engine.kernel.common.rules import evaluate, store
from altapy.engine.kernel.explorer.clocks import clock, follow_guards, set_clock


@inlined
def _folded(value: int) -> int:
    """The sign goes to the lowest bit, so that a small negative number has few bits too."""
    return value << 1 ^ value >> 63


@inlined
def _unfolded(bits: int) -> int:
    return shift_right(bits, 1) ^ -(bits & 1)


@compiled
def _load(exploration: Exploration, state: int) -> int:
    """Bring the network to a stored state. Returns a fault's code, or 0."""
    network, key, held = exploration.network, exploration.key, exploration.held
    stored = shifted(exploration.keys, state * exploration.words)
    for word in range(exploration.words):
        changes = key[word] ^ stored[word] if word >= exploration.clock_words else 0
        key[word] = stored[word]
        while changes:
            owner = exploration.owners[64 * word + lowest_bit(changes)]
            changes &= changes - 1
            held[owner >> 6] ^= 1 << (owner & 63)
            store(network, network.states[owner >> 6], _unfolded(held[owner >> 6]))
    return propagate(network)


@inlined
def _follow_action(exploration: Exploration, transition: Transition) -> None:
    """Bring the key to the state that the transition has just led to."""
    network = exploration.network
    for index in range(transition.first_write, transition.end_write):
        variable = network.writes[index].slot
        changes = exploration.held[variable] ^ _folded(network.values[variable])
        exploration.held[variable] ^= changes
        while changes:
            owner = 64 * variable + lowest_bit(changes)
            changes &= changes - 1
            if exploration.places[owner] == 0:
                exploration.owners[exploration.place_count] = owner
                exploration.place_count += 1
                exploration.places[owner] = exploration.place_count
            place = exploration.places[owner] - 1
            exploration.key[place >> 6] ^= 1 << (place & 63)


@inlined
def _bucket_of(exploration: Exploration, key: Array[int]) -> int:
    """The bucket that holds the key, or would. A word of zeros adds nothing to the digest, so keys may widen."""
    words, digest = exploration.words, 0
    for word in range(words):
        digest ^= mix(wrapping_multiply(mix(key[word]), 2 * word + 1))
    bucket = digest & exploration.bucket_mask
    while exploration.buckets[bucket]:
        stored, word = shifted(exploration.keys, (exploration.buckets[bucket] - 1) * words), 0
        while word < words and stored[word] == key[word]:
            word += 1
        if word == words:
            break
        bucket = (bucket + 1) & exploration.bucket_mask
    return bucket


@inlined
def _number_of_state(exploration: Exploration, arrival: int) -> int:
    """The network's state is added if it is new."""
    bucket = _bucket_of(exploration, exploration.key)
    if exploration.buckets[bucket] == 0:
        state = exploration.state_count
        copy(shifted(exploration.keys, state * exploration.words), exploration.key, exploration.words)
        exploration.parents[state], exploration.arrivals[state] = exploration.expanded, arrival
        exploration.buckets[bucket] = exploration.state_count = exploration.indexed = state + 1
    return exploration.buckets[bucket] - 1


@inlined
def _is_due(exploration: Exploration, transition: Transition) -> bool:
    """For an enabled transition."""
    return transition.role == IMMEDIATE or (
        transition.role == TIMED and clock(exploration, transition.timer + 1) == DUE_NOW
    )


@compiled
def _list_choices(exploration: Exploration) -> int:
    """Write the state's kind, transitions and weights. Returns their count, or minus a fault's code."""
    network, due, total = exploration.network, 0, 0.0
    for index in range(exploration.transition_count):
        transition = network.transitions[index]
        bits = network.values[transition.weight_slot]
        if bits and _is_due(exploration, transition):
            due += 1
            total += as_real(bits)
    if (
        due == 0
        and exploration.stop != NO_OBSERVABLE
        and network.values[exploration.observable_slots[exploration.stop]]
    ):
        exploration.kinds[exploration.expanded] = LASTING
        return 0
    for index in range(exploration.timer_count):
        value = clock(exploration, index + 1)
        if UNDATED < value < FIRST_ALARM or (value == UNDATED and due == 0):
            exploration.fault_transition = exploration.timers[index].transition
            return -NOT_MARKOV
    if due > 1 and not 0 < total < math.inf:
        return -NO_EXPECTATION
    if due == 0 and exploration.timer_count and clock(exploration, 0):
        exploration.kinds[exploration.expanded] = END_OF_DATE
        return 0
    exploration.kinds[exploration.expanded] = IMMEDIATE_STATE if due else LASTING
    count = 0
    for index in range(exploration.transition_count):
        transition = network.transitions[index]
        bits = network.values[transition.weight_slot]
        can_fire = _is_due(exploration, transition) if due else transition.role == EXPONENTIAL
        if bits and can_fire and (due == 1 or as_real(bits) > 0):
            weight = 1.0 if due == 1 else as_real(bits) / total if due else as_real(bits)
            exploration.choices[count] = index
            exploration.weights[exploration.edge_count + count] = weight
            count += 1
    return count


@inlined
def _count_firing(exploration: Exploration, transition: Transition, weight: float) -> None:
    network = exploration.network
    for index in range(transition.first_count, transition.end_count):
        amount = evaluate(network, network.counts[index], network.values)
        if amount != FAULT:
            place = exploration.expanded * exploration.observable_count + network.counts[index].index
            exploration.observables[place] = as_bits(as_real(exploration.observables[place]) + amount * weight)


@compiled
def _expand(exploration: Exploration) -> int:
    """Fire all that can fire in the next state. Returns 0, or why the state is not done."""
    network, state = exploration.network, exploration.expanded
    exploration.fault_transition = NO_TRANSITION
    _load(exploration, state)
    for observable in range(exploration.observable_count):
        exploration.observables[state * exploration.observable_count + observable] = network.values[
            exploration.observable_slots[observable]
        ]
    count = _list_choices(exploration)
    if count < 0:
        return -count
    for choice in range(count):
        index = exploration.choices[choice]
        transition = network.transitions[index]
        if choice:
            _load(exploration, state)
        _count_firing(exploration, transition, exploration.weights[exploration.edge_count + choice])
        fault = fire(network, transition)
        if fault:
            exploration.fault_transition = index
            return fault
        _follow_action(exploration, transition)
        if exploration.timer_count:
            if transition.role == TIMED:
                set_clock(exploration, transition.timer + 1, STOPPED)
            follow_guards(exploration)
        if exploration.place_count > 64 * exploration.words:
            return PAUSED
        exploration.targets[exploration.edge_count + choice] = _number_of_state(exploration, index)
    if exploration.kinds[state] == END_OF_DATE:
        set_clock(exploration, 0, 0)
        exploration.targets[exploration.edge_count] = _number_of_state(exploration, NO_TRANSITION)
        exploration.weights[exploration.edge_count] = 1.0
        count = 1
    exploration.edge_count += count
    exploration.end_edges[state] = exploration.edge_count
    exploration.expanded += 1
    exploration.firings_left -= count + 1
    return 0


@compiled
def explore(exploration: Exploration) -> int:
    """Expand states until none is left, a fault is met, or Python must take over: for room, or just for a moment."""
    network = exploration.network
    if exploration.state_count == 0:
        fault = propagate_all(network)
        if fault:
            return fault
        for variable in range(network.state_count):
            exploration.held[variable] = _folded(network.values[variable])
        if exploration.timer_count:
            set_clock(exploration, 0, 1)
            follow_guards(exploration)
            copy(exploration.keys, exploration.key, exploration.words)
        exploration.state_count = 1
    for state in range(exploration.indexed, exploration.state_count):
        exploration.buckets[_bucket_of(exploration, shifted(exploration.keys, state * exploration.words))] = state + 1
    exploration.indexed = exploration.state_count
    while exploration.expanded < exploration.state_count:
        if (
            exploration.firings_left <= 0
            or exploration.state_count + exploration.transition_count > exploration.state_capacity
            or exploration.edge_count + exploration.transition_count > exploration.edge_capacity
        ):
            return PAUSED
        outcome = _expand(exploration)
        if outcome:
            return outcome
    return FINISHED
