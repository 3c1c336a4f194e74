"""A bounded cache of modes and of the links between them, which skips actions, flows and guards.

While a history is in the cache, the network shows the present mode's arrays in place of its own, and the continuous
states are in `y` alone. A link is only a guess. It is taken if `y` is on the target's side of every watch, which makes
the target what the network would give. So what the cache holds never changes a digit.
"""

from altapy.engine.data.hybrid_layout import READING, RESETTING, SIDES, Continuum, Link, Mode
from altapy.engine.data.layout import CROSSING, OFF, Machine, Network
from altapy.engine.kernel.common.network import fire, propagate
from altapy.engine.kernel.common.primitives import (
    as_bits,
    as_real,
    compiled,
    copy,
    inlined,
    outlined,
    shift_right,
    shifted,
    wrapping_add,
    wrapping_multiply,
)
from altapy.engine.kernel.common.random import mix
from altapy.engine.kernel.common.rules import evaluate, store
from altapy.engine.kernel.integrator.modes import UNCLASSIFIED
from altapy.engine.kernel.integrator.stops import digest_sides

_ODD = 0x5851F42D4C957F2D
_MOST_GUESSES = 8  # for one mode and cause


@compiled
def store_state(machine: Machine, continuum: Continuum, with_biases: bool) -> None:
    """Give the network `y`, and wake its readers."""
    for index in range(continuum.state_count):
        store(machine.network, continuum.states[index], as_bits(continuum.y[index]))
    for index in range(continuum.bias_count if with_biases else 0):
        rule = continuum.biases[index]
        store(machine.network, rule, as_bits(rule.role * continuum.watches[rule.index].bias + 0.0))


@inlined
def _show(network: Network, mode: Mode) -> None:
    network.values, network.rates.sums, network.immediates.sums = mode.values, mode.rates, mode.immediates
    network.immediates.enabled, network.immediates.leaf_sum = mode.enabled, mode.leaf_sum


@inlined
def _copy_network(network: Network, target: Mode, source: Mode) -> None:
    copy(target.values, source.values, network.slot_count)
    copy(target.rates, source.rates, 2 * network.rates.leaves)
    copy(target.immediates, source.immediates, 2 * network.immediates.leaves)
    target.enabled, target.leaf_sum = source.enabled, source.leaf_sum


@compiled
def leave(machine: Machine, continuum: Continuum, goes_on: bool) -> None:
    """Give the network its own arrays back. If the history goes on, they hold its state, yet to be propagated."""
    cache, network = continuum.cache, machine.network
    if goes_on:
        _copy_network(network, cache.own, continuum.mode)
    _show(network, cache.own)
    network.effects, machine.is_in_mode, continuum.mode, continuum.knows_sides = cache.own_effects, 0, cache.own, 0
    if goes_on:
        store_state(machine, continuum, True)


@inlined
def _has_room(continuum: Continuum) -> bool:
    cache = continuum.cache
    has_places = cache.mode_count < cache.capacity and 2 * cache.link_count < cache.mask
    return has_places and cache.effect_count <= cache.effect_capacity


@compiled
def _find_mode(machine: Machine, continuum: Continuum) -> Mode:
    """Of the network, which must be up to date. It is added if it is new."""
    cache, network = continuum.cache, machine.network
    digest = digest_sides(machine, continuum)
    key = mix(digest)
    first, end = continuum.first_operands[SIDES], continuum.first_operands[SIDES + 1]
    for slot in range(network.state_count):
        key = mix(wrapping_add(key, network.values[slot])) if cache.components[slot] < 0 else key
    for place in range(first, end):  # the sides tell that a `floor` is right, but not what it is
        key = mix(wrapping_add(key, network.values[continuum.operands[place]]))
    bucket = key & cache.mask
    while cache.buckets[bucket]:
        if cache.modes[cache.buckets[bucket] - 1].key == key:
            return cache.modes[cache.buckets[bucket] - 1]
        bucket = (bucket + 1) & cache.mask
    number = cache.mode_count
    mode, cache.mode_count, cache.buckets[bucket] = cache.modes[number], number + 1, number + 1
    mode.key, mode.digest, mode.kind = key, digest, UNCLASSIFIED
    cache.own.enabled, cache.own.leaf_sum = network.immediates.enabled, network.immediates.leaf_sum
    _copy_network(network, mode, cache.own)
    return mode


@inlined
def _enter(machine: Machine, continuum: Continuum, mode: Mode) -> None:
    _show(machine.network, mode)
    machine.is_in_mode, continuum.mode = 1, mode


@inlined
def enter_first_mode(machine: Machine, continuum: Continuum) -> None:
    cache = continuum.cache
    if cache.capacity and not (machine.log_capacity or machine.is_surveyed):
        _enter(machine, continuum, cache.modes[0] if cache.mode_count else _find_mode(machine, continuum))


@inlined
def _link_key(mode: Mode, cause: int) -> int:
    """The cause is twice a transition's number, or twice a digest plus one."""
    return wrapping_multiply(wrapping_add(mode.key, cause), _ODD) or 1


@inlined
def _first_place(continuum: Continuum, key: int) -> int:
    return shift_right(key, 40) & continuum.cache.mask


@outlined
def _learn(machine: Machine, continuum: Continuum, transition: int, key: int) -> None:
    """Go through the network, and add a link unless the key is 0. Without room, the history leaves the cache."""
    cache, network, source = continuum.cache, machine.network, continuum.mode
    first_lazy, network.first_lazy = network.first_lazy, network.bundle_count
    leave(machine, continuum, True)
    machine.fault = propagate(network)
    if transition != CROSSING and not machine.fault:
        machine.fault = fire(network, network.transitions[transition])
        for index in range(continuum.state_count):
            continuum.y[index] = as_real(network.values[continuum.states[index].slot])
    network.first_lazy = first_lazy
    if machine.fault or not _has_room(continuum):
        return
    target = _find_mode(machine, continuum)
    _enter(machine, continuum, target)
    if key == 0 or continuum.sides[2 * continuum.watch_count] != 0:
        return
    place, guesses = _first_place(continuum, key), 0
    while cache.links[place].key:
        place, guesses = (place + 1) & cache.mask, guesses + (cache.links[place].key == key)
    if guesses >= _MOST_GUESSES:
        return
    link = cache.links[place]
    link.key, link.target, link.keeps_sides = key, target, 1
    for operand in range(continuum.first_operands[SIDES], continuum.first_operands[SIDES + 1]):
        link.keeps_sides &= source.values[continuum.operands[operand]] == target.values[continuum.operands[operand]]
    link.effects, link.effect_count = shifted(cache.effects, cache.effect_count), network.effect_count
    copy(link.effects, network.effects, network.effect_count)
    cache.link_count, cache.effect_count = cache.link_count + 1, cache.effect_count + network.effect_count


@inlined
def _take(machine: Machine, continuum: Continuum, link: Link, keeps_state: bool) -> bool:
    """If it is right."""
    network = machine.network
    if not (link.keeps_sides and keeps_state):
        network.values = link.target.values
        if digest_sides(machine, continuum) != link.target.digest:
            return False
    _enter(machine, continuum, link.target)
    network.effects, network.effect_count = link.effects, link.effect_count
    return True


@outlined
def _search(machine: Machine, continuum: Continuum, key: int, keeps_state: bool) -> int:
    """Take a link with this key that is right, and return its place; or else -1."""
    cache, place = continuum.cache, _first_place(continuum, key)
    while cache.links[place].key:
        if cache.links[place].key == key and _take(machine, continuum, cache.links[place], keeps_state):
            return place
        place = (place + 1) & cache.mask
    return -1


@inlined
def _follow(machine: Machine, continuum: Continuum, key: int, keeps_state: bool, is_firing: bool) -> bool:
    mode = continuum.mode
    link = continuum.cache.links[mode.last_firing if is_firing else mode.last_crossing]
    if link.key == key and _take(machine, continuum, link, keeps_state):
        return True
    place = _search(machine, continuum, key, keeps_state)
    if place >= 0 and is_firing:
        mode.last_firing = place
    elif place >= 0:
        mode.last_crossing = place
    return place >= 0


@inlined
def cross(machine: Machine, continuum: Continuum, digest: int) -> None:
    """In place of the network's propagation, once time has passed."""
    continuum.knows_sides = 1
    if digest == continuum.mode.digest and continuum.sides[2 * continuum.watch_count] == 0:
        machine.network.effect_count = 0
        return
    key = _link_key(continuum.mode, digest << 1 | 1)
    if not _follow(machine, continuum, key, True, False):
        _learn(machine, continuum, CROSSING, key)


@compiled
def propagate_state(machine: Machine, continuum: Continuum) -> None:
    """After a change of `y` or of biases, in the cache or not."""
    if machine.is_in_mode:
        cross(machine, continuum, digest_sides(machine, continuum))
    else:
        store_state(machine, continuum, True)
        machine.fault = propagate(machine.network)


@outlined
def _follow_reset(machine: Machine, continuum: Continuum, transition: int, key: int) -> bool:
    network, action = machine.network, machine.network.transitions[transition]
    copy(continuum.trial, continuum.y, continuum.state_count)
    for index in range(action.first_write, action.end_write):
        component = continuum.cache.components[network.writes[index].slot]
        value = evaluate(network, network.writes[index], network.values) if component >= 0 else OFF
        if value != OFF:
            continuum.y[component] = as_real(value)
    if _follow(machine, continuum, key, False, True):
        return True
    copy(continuum.y, continuum.trial, continuum.state_count)
    return False


@inlined
def fire_in_mode(machine: Machine, continuum: Continuum, transition: int) -> None:
    kind = continuum.cache.firing_kinds[transition]
    key = 0 if kind == READING else _link_key(continuum.mode, 2 * transition)
    if kind == RESETTING:
        is_known = _follow_reset(machine, continuum, transition, key)
    else:
        is_known = kind != READING and _follow(machine, continuum, key, True, True)
    if not is_known:
        _learn(machine, continuum, transition, key)
