"""The network's initial state: found once, and gone back to for each history."""

from altapy.engine.data.layout import Machine
from altapy.engine.kernel.common.network import propagate_all, restore
from altapy.engine.kernel.common.primitives import compiled, copy, outlined

_SLOTS_COPIED_PER_FIRING = 200  # in the time that undoing one takes


@outlined
def find_initial_state(machine: Machine) -> None:
    network = machine.network
    machine.fault = propagate_all(network)
    if machine.fault:
        return
    copy(machine.initial_values, network.values, network.slot_count)
    copy(machine.initial_rates, network.rates.sums, 2 * network.rates.leaves)
    copy(machine.initial_immediates, network.immediates.sums, 2 * network.immediates.leaves)
    machine.initial_enabled, machine.initial_leaf_sum = network.immediates.enabled, network.immediates.leaf_sum
    copy(machine.initial_effects, network.effects, network.effect_count)
    machine.initial_effect_count = network.effect_count
    machine.is_ready = 1


@compiled
def reset_network(machine: Machine) -> None:
    """Also after a fault. The nodes that it left stale will find their values as they should be."""
    network = machine.network
    copy(network.values, machine.initial_values, network.slot_count)
    copy(network.rates.sums, machine.initial_rates, 2 * network.rates.leaves)
    copy(network.immediates.sums, machine.initial_immediates, 2 * network.immediates.leaves)
    network.immediates.enabled, network.immediates.leaf_sum = machine.initial_enabled, machine.initial_leaf_sum


@compiled
def rewind(machine: Machine) -> None:
    """After a short history of a large model, undoing its changes costs less than a copy."""
    if machine.fired * _SLOTS_COPIED_PER_FIRING < machine.network.slot_count and not machine.advance:
        restore(machine.network, machine.initial_values)
    else:
        reset_network(machine)
