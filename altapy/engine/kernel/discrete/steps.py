"""One step of a history: choosing what comes next, and firing it.

All exponential transitions share one draw: the next of them fires when the integral of their total rate reaches it.
The arguments `is_cached` and `has_timers` are constants where these functions are inlined, so each case gets its own
lean loop. In the cache a choice is an edge, and otherwise a transition.
"""

import math
import sys

from altapy.engine.data.cache_layout import GAP, Visit
from altapy.engine.data.layout import (
    BAD_STATE,
    CROSSING,
    DEADLOCK,
    FIRING,
    FORGET,
    NO_EXPECTATION,
    OBSERVABLE,
    SLOT,
    STOPPED,
    TIMED,
    Effect,
    Machine,
    Tree,
)
from altapy.engine.data.records import Array
from altapy.engine.kernel.common.network import fire, propagate
from altapy.engine.kernel.common.primitives import call_with, compiled, fetch_ahead, inlined
from altapy.engine.kernel.common.random import exponential, uniform, uniform_if
from altapy.engine.kernel.common.trees import pick
from altapy.engine.kernel.discrete.cache import current_values, earn, effects_at, fill_gaps, learn_edge, timed_edge
from altapy.engine.kernel.discrete.log import log_step
from altapy.engine.kernel.discrete.streams import LARGEST_RACE, race
from altapy.engine.kernel.discrete.tallies import note_count, note_observable
from altapy.engine.kernel.discrete.timers import consume, follow_guard, next_alarm, ring_alarms, take_lone_alarm
from altapy.engine.kernel.discrete.visits import drawn_edge, edge_at, visit_at

NOTHING, FINISHED = -1, -2  # in place of a choice
_LARGEST_REAL = sys.float_info.max


@inlined
def apply_effects(machine: Machine, effects: Array[Effect], count: int, has_timers: bool) -> None:
    for index in range(count):
        effect = effects[index]
        if effect.role == OBSERVABLE:
            note_observable(machine.recorder, effect.index, effect.value)
        elif has_timers and effect.role == TIMED:
            if machine.is_cached:
                machine.cache.values[machine.schedule.timers[effect.index].weight_slot] = effect.value
            follow_guard(machine, effect.index, current_values(machine))
        elif has_timers and effect.role == FORGET:
            if effect.value:
                machine.schedule.remaining[effect.index] = -1.0
        elif has_timers and effect.role == SLOT:
            machine.cache.values[effect.index] = effect.value
        else:
            note_count(machine.recorder, effect.index, effect.value)


@inlined
def apply_cached_effects(machine: Machine, effects: int, has_timers: bool) -> None:
    apply_effects(machine, effects_at(machine.cache.words, effects & 0xFFFF_FFFF), effects >> 32, has_timers)


@inlined
def _drawn(machine: Machine, tree: Tree, fraction: float, total: float, is_cached: bool) -> int:
    draw = fraction * total
    if not is_cached:
        return pick(tree, draw)
    edge = drawn_edge(machine.visit, machine.cache.words, fraction, draw)
    return fill_gaps(machine, fraction, draw) if edge_at(machine.cache.words, edge).transition == GAP else edge


@compiled
def _take_timer(machine: Machine, transition: int) -> int:
    timer = machine.network.transitions[transition].timer
    consume(machine.schedule, timer)
    return timed_edge(machine, timer) if machine.is_cached else transition


@inlined
def _is_choice_valid(visit: Visit) -> bool:
    return (visit.immediates == 1) | (visit.total > 0) & (visit.total < math.inf)


@inlined
def choose_due(machine: Machine, immediates: int, timers: int, is_cached: bool) -> int:
    """Among so many immediate transitions and timers that are due now. A lone one takes no draw."""
    due, tree = machine.schedule.due, machine.network.immediates
    if is_cached and timers == 0 and _is_choice_valid(machine.visit):
        fraction = uniform_if(machine.random, immediates > 1)  # a lone edge takes any number
        return drawn_edge(machine.visit, machine.cache.words, fraction, fraction * machine.visit.total)
    if immediates + timers == 1:
        if timers:
            return _take_timer(machine, due.transitions[due.leaf_sum])
        return tree.transitions[tree.leaf_sum]
    weight = 0.0 if immediates == 0 else machine.visit.total if is_cached else tree.sums[1]
    total = weight + due.sums[1] if timers else weight
    if not 0 < total <= _LARGEST_REAL:
        machine.fault = NO_EXPECTATION
        return FINISHED
    if timers and machine.schedule.is_paired and timers <= LARGEST_RACE:
        return _take_timer(machine, race(machine))
    fraction = uniform(machine.random)
    if timers and fraction * total >= weight and due.sums[1] > 0:
        return _take_timer(machine, pick(due, fraction * total - weight))
    return _drawn(machine, tree, fraction, total, is_cached)


@inlined
def wait(machine: Machine, is_cached: bool, has_timers: bool) -> int:
    """Let time pass in a discrete model, until an exponential transition fires or a timer rings."""
    rate = machine.visit.total if is_cached else machine.network.rates.sums[1]
    if rate == math.inf:
        machine.fault = BAD_STATE
        return FINISHED
    date = machine.now + machine.hazard_left / abs(rate)  # a total of -0.0 must not turn time back
    alarm = next_alarm(machine.schedule) if has_timers else math.inf
    if date < alarm and date <= machine.horizon:
        machine.now, machine.hazard_left = date, exponential(machine.random)
        return _drawn(machine, machine.network.rates, uniform(machine.random), rate, is_cached)
    if alarm > machine.horizon or alarm == math.inf:
        if machine.horizon == math.inf:
            machine.fault = DEADLOCK
        else:
            machine.now = machine.horizon
        return FINISHED
    machine.hazard_left = max(machine.hazard_left - rate * (alarm - machine.now), 0.0)
    machine.now = alarm
    if is_cached:
        timer = take_lone_alarm(machine.schedule)
        if timer >= 0:
            return timed_edge(machine, timer)
    ring_alarms(machine.schedule, alarm, current_values(machine))
    return NOTHING


@inlined
def flow(machine: Machine) -> int:
    """Let time pass in a hybrid model, until a transition fires, a timer rings or a threshold is crossed."""
    network = machine.network
    if machine.now >= machine.horizon:
        return FINISHED
    machine.next_stop = min(next_alarm(machine.schedule), machine.horizon)
    was_in_mode = machine.is_in_mode
    outcome = call_with(machine.advance, (machine, machine.continuum, STOPPED))
    if machine.fault:
        return FINISHED
    if not was_in_mode:
        machine.fault = propagate(network)
    if machine.log_capacity:
        log_step(machine, CROSSING)
    if machine.fault:
        return FINISHED
    apply_effects(machine, network.effects, network.effect_count, True)
    if next_alarm(machine.schedule) <= machine.now:
        ring_alarms(machine.schedule, machine.now, network.values)
    if outcome >= 0 and network.values[network.transitions[outcome].weight_slot]:
        return outcome
    return NOTHING


@inlined
def take(machine: Machine, choice: int, is_cached: bool, has_timers: bool) -> int:
    """Fire the choice, and return its transition."""
    network, transition = machine.network, choice
    if is_cached:
        words = machine.cache.words
        edge = edge_at(words, choice)
        transition = edge.transition
        if edge.target == 0:
            earn(machine)
            learn_edge(machine, machine.visit, edge)
        if edge.target:
            # A large cache is slow memory, so ask for the visit's first edges along with it.
            fetch_ahead(words, edge.target + 8)
            fetch_ahead(words, edge.target + 16)
            fetch_ahead(words, edge.target)
            machine.visit = visit_at(words, edge.target)
            apply_cached_effects(machine, edge.effects, has_timers)
            return transition
        machine.is_cached = 0
    elif machine.is_in_mode:
        call_with(machine.advance, (machine, machine.continuum, FIRING + transition))
    else:
        machine.fault = fire(network, network.transitions[transition])
    if machine.fault:
        machine.fault_index = transition
        return transition
    apply_effects(machine, network.effects, network.effect_count, has_timers)
    if has_timers and network.transitions[transition].role == TIMED:
        follow_guard(machine, network.transitions[transition].timer, network.values)
    return transition
