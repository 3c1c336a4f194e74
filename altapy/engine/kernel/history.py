"""Running a batch of histories.

All exponential transitions share one draw: the next of them fires when the integral of their total rate reaches it.
"""

import math

from altapy.engine.kernel.cache import NO_ROOM, current_values, find_visit, learn_edge
from altapy.engine.kernel.cells import summarize
from altapy.engine.kernel.network import fire, propagate, propagate_all
from altapy.engine.kernel.primitives import call_with, compiled, copy, inlined, read_shared, shifted
from altapy.engine.kernel.random import exponential, start_stream, uniform
from altapy.engine.kernel.tallies import close_history, commit, note_probe
from altapy.engine.kernel.timers import clear_timers, consume, follow_guard, next_alarm, ring_alarms
from altapy.engine.kernel.trees import pick
from altapy.engine.layout import (
    BEGIN,
    CROSSING,
    DEADLOCK,
    END,
    ENDLESS_FIRING,
    FIRINGS_AT_ONE_DATE,
    INTERRUPTED,
    LOG_FULL,
    NO_EXPECTATION,
    PROBE,
    RECENT,
    STEP_MARK,
    STOPPED,
    TIMED,
    TOO_MANY_EVENTS,
    Effect,
    Machine,
)
from altapy.engine.records import Array

_FIRINGS_BETWEEN_CHECKS = 1024
# What a choice gives when it is not a transition (or, in the cache, an edge).
_NOTHING, _FINISHED = -1, -2


@compiled
def _log_step(machine: Machine, transition: int) -> None:
    if machine.log_size + machine.network.slot_count + 1 > machine.log_capacity:
        machine.fault = LOG_FULL
        return
    entry, values = machine.log[machine.log_size], current_values(machine)
    entry.date, entry.slot, entry.value = machine.now, STEP_MARK, transition
    machine.log_size += 1
    for slot in range(0 if machine.fault else machine.network.slot_count):
        if values[slot] != machine.logged_values[slot]:
            machine.logged_values[slot] = values[slot]
            entry = machine.log[machine.log_size]
            entry.slot, entry.value = slot, values[slot]
            machine.log_size += 1


@inlined
def _apply_effects(machine: Machine, effects: Array[Effect], count: int) -> None:
    for index in range(count):
        effect = effects[index]
        if effect.role == PROBE:
            note_probe(machine.ledger, effect.index, effect.value)
        else:
            follow_guard(machine, effect.index, current_values(machine))


@compiled
def _find_initial_state(machine: Machine) -> None:
    network = machine.network
    machine.fault = propagate_all(network)
    if machine.fault:
        return
    copy(machine.initial_values, network.values, network.slot_count)
    copy(machine.initial_rates, network.rates.sums, 2 * network.rates.leaves)
    copy(machine.initial_immediates, network.immediates.sums, 2 * network.immediates.leaves)
    machine.initial_enabled, machine.initial_parity = network.immediates.enabled, network.immediates.parity
    copy(machine.initial_effects, network.effects, network.effect_count)
    machine.initial_effect_count = network.effect_count
    if machine.cache.capacity:
        find_visit(machine)
    machine.is_ready = 1


@inlined
def _begin(machine: Machine) -> None:
    start_stream(machine.random, machine.seed, machine.history)
    machine.now, machine.steps, machine.recent_count = 0.0, 0, 0
    machine.hazard_left = exponential(machine.random)
    machine.is_cached, machine.visit = machine.cache.visit_count > 0, machine.cache.visits[0]
    if not machine.is_cached:
        network = machine.network
        copy(network.values, machine.initial_values, network.slot_count)
        copy(network.rates.sums, machine.initial_rates, 2 * network.rates.leaves)
        copy(network.immediates.sums, machine.initial_immediates, 2 * network.immediates.leaves)
        network.immediates.enabled, network.immediates.parity = machine.initial_enabled, machine.initial_parity
    clear_timers(machine.schedule)
    if machine.log_capacity:
        _log_step(machine, CROSSING)
    _apply_effects(machine, machine.initial_effects, machine.initial_effect_count)
    if machine.advance:
        call_with(machine.advance, (machine, machine.continuum, BEGIN))


@inlined
def _drawn_edge(machine: Machine, draw: float) -> int:
    edges, index = machine.cache.edges, machine.visit.first_edge
    while draw >= edges[index].threshold:
        index += 1
    return index


@compiled
def _take_timer(machine: Machine, transition: int) -> int:
    consume(machine.schedule, machine.network.transitions[transition].index)
    if not machine.is_cached:
        return transition
    index = machine.visit.first_timed
    while machine.cache.edges[index].transition != transition:
        index += 1
    return index


@inlined
def _choose_due(machine: Machine, immediates: int) -> int:
    """Among the immediate transitions and the timers due now. A lone one takes no draw."""
    due, tree = machine.schedule.due, machine.network.immediates
    if immediates + due.enabled == 1:
        if due.enabled:
            return _take_timer(machine, due.transitions[due.parity])
        return machine.visit.first_edge if machine.is_cached else tree.transitions[tree.parity]
    weight = 0.0 if immediates == 0 else machine.visit.total if machine.is_cached else tree.sums[1]
    if not 0 < weight + due.sums[1] < math.inf:
        machine.fault = NO_EXPECTATION
        return _FINISHED
    draw = uniform(machine.random) * (weight + due.sums[1])
    if draw >= weight and due.sums[1] > 0:
        return _take_timer(machine, pick(due, draw - weight))
    return _drawn_edge(machine, draw) if machine.is_cached else pick(tree, draw)


@inlined
def _wait(machine: Machine) -> int:
    """Let time pass in a discrete model, until an exponential transition fires or a timer rings."""
    rate = machine.visit.total if machine.is_cached else machine.network.rates.sums[1]
    date = machine.now + machine.hazard_left / rate if rate > 0 else math.inf
    alarm = next_alarm(machine.schedule)
    if date < alarm and date <= machine.horizon:
        machine.now, machine.hazard_left = date, exponential(machine.random)
        draw = uniform(machine.random) * rate
        return _drawn_edge(machine, draw) if machine.is_cached else pick(machine.network.rates, draw)
    if alarm > machine.horizon or alarm == math.inf:
        if machine.horizon == math.inf:
            machine.fault = DEADLOCK
        else:
            machine.now = machine.horizon
        return _FINISHED
    machine.hazard_left = max(machine.hazard_left - rate * (alarm - machine.now), 0.0)
    machine.now = alarm
    ring_alarms(machine.schedule, alarm, current_values(machine))
    return _NOTHING


@compiled
def _flow(machine: Machine) -> int:
    """Let time pass in a hybrid model, until a transition fires, a timer rings or a threshold is crossed."""
    network = machine.network
    alarm = next_alarm(machine.schedule)
    machine.next_stop = min(alarm, machine.horizon)
    outcome = call_with(machine.advance, (machine, machine.continuum, STOPPED))
    if machine.fault:
        return _FINISHED
    machine.fault = propagate(network)
    if machine.log_capacity:
        _log_step(machine, CROSSING)
    if machine.fault:
        return _FINISHED
    _apply_effects(machine, network.effects, network.effect_count)
    if next_alarm(machine.schedule) <= machine.now:
        ring_alarms(machine.schedule, machine.now, network.values)
    if outcome >= 0 and network.values[network.transitions[outcome].weight_slot]:
        return outcome
    return _NOTHING


@inlined
def _take(machine: Machine, choice: int) -> int:
    """Fire the choice, and return its transition."""
    network, transition = machine.network, choice
    if machine.is_cached:
        edge = machine.cache.edges[choice]
        transition = edge.transition
        if edge.target == NO_ROOM:
            learn_edge(machine, edge)
        if machine.is_cached:
            machine.visit = machine.cache.visits[edge.target]
            effects = shifted(machine.cache.effects, edge.first_effect)
            _apply_effects(machine, effects, edge.end_effect - edge.first_effect)
            return transition
    else:
        machine.fault = fire(network, network.transitions[transition])
    if machine.fault:
        machine.fault_index = transition
    else:
        _apply_effects(machine, network.effects, network.effect_count)
    return transition


@compiled
def _inspect(machine: Machine, transition: int, firings: int, at_this_date: int) -> int:
    """The checks that need not follow every firing. Returns the count of firings at which to check again."""
    machine.recent[machine.recent_count % RECENT] = transition
    machine.recent_count += 1
    if machine.log_capacity:
        _log_step(machine, transition)
    if machine.fault:
        return firings
    if at_this_date > FIRINGS_AT_ONE_DATE:
        machine.fault = ENDLESS_FIRING
    elif firings + machine.steps > machine.max_events:
        machine.fault = ENDLESS_FIRING if at_this_date > max(firings // 2, RECENT) else TOO_MANY_EVENTS
    elif read_shared(machine.stop):
        machine.fault = INTERRUPTED
    if machine.log_capacity or machine.advance:
        return firings + 1
    room = min(FIRINGS_AT_ONE_DATE - at_this_date, machine.max_events - firings) - RECENT
    return firings + max(1, min(_FIRINGS_BETWEEN_CHECKS, room))


@inlined
def _run_history(machine: Machine) -> int:
    """Returns the number of firings."""
    ledger, network = machine.ledger, machine.network
    _begin(machine)
    firings = earlier_firings = 0
    last_date = 0.0
    is_watched = machine.log_capacity or machine.advance or machine.max_events < 2 * _FIRINGS_BETWEEN_CHECKS
    next_check = 0 if is_watched else _FIRINGS_BETWEEN_CHECKS
    while not machine.fault:
        immediates = machine.visit.immediates if machine.is_cached else network.immediates.enabled
        if immediates + machine.schedule.due.enabled:
            choice = _choose_due(machine, immediates)
        else:
            if ledger.pending_count:
                commit(ledger, machine.now)
                if machine.until_probe >= 0 and ledger.probes[machine.until_probe].seen:
                    break
            if not machine.advance:
                choice = _wait(machine)
            else:
                choice = _flow(machine) if machine.now < machine.horizon else _FINISHED
        if choice == _FINISHED:
            break
        if choice == _NOTHING:
            continue
        transition = _take(machine, choice)
        if machine.schedule.timer_count and network.transitions[transition].role == TIMED and not machine.fault:
            follow_guard(machine, network.transitions[transition].index, current_values(machine))
        earlier_firings = firings if machine.now > last_date else earlier_firings
        last_date = machine.now
        firings += 1
        if firings >= next_check:
            next_check = _inspect(machine, transition, firings, firings - earlier_firings)
    return firings


@compiled
def run_batch(machine: Machine) -> int:
    """Run the histories from `history` to before `end_history`. After a fault the machine is of no further use."""
    runs = machine.end_history - machine.history
    if not machine.is_ready:
        _find_initial_state(machine)
    while not machine.fault and machine.history < machine.end_history:
        firings = _run_history(machine)
        if machine.advance and not machine.fault:
            call_with(machine.advance, (machine, machine.continuum, END))
        if machine.fault:
            break
        close_history(machine.ledger, machine.now)
        machine.firings += firings
        machine.extra_work += machine.steps
        machine.fewest_firings = min(machine.fewest_firings, firings)
        machine.most_firings = max(machine.most_firings, firings)
        machine.history += 1
        if read_shared(machine.stop):
            machine.fault = INTERRUPTED
    if not machine.fault:
        summarize(machine.ledger, runs)
    elif machine.is_cached:
        copy(machine.network.values, current_values(machine), machine.network.state_count)
    return machine.fault
