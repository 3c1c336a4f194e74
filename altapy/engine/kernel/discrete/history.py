"""Running a batch of histories."""

from altapy.engine.data.layout import (
    BEGIN,
    CROSSING,
    END,
    ENDLESS_FIRING,
    FIRINGS_AT_ONE_DATE,
    INTERRUPTED,
    RECENT,
    TOO_MANY_EVENTS,
    Machine,
)
from altapy.engine.kernel.common.network import propagate_all, restore
from altapy.engine.kernel.common.primitives import call_with, compiled, copy, inlined, outlined, read_shared
from altapy.engine.kernel.common.random import exponential, start_stream
from altapy.engine.kernel.discrete.cache import current_values, find_visit
from altapy.engine.kernel.discrete.cells import summarize
from altapy.engine.kernel.discrete.log import log_step
from altapy.engine.kernel.discrete.steps import FINISHED, NOTHING, apply_effects, choose_due, flow, take, wait
from altapy.engine.kernel.discrete.survey import end_survey, survey_firing, survey_state
from altapy.engine.kernel.discrete.tallies import close_history, commit
from altapy.engine.kernel.discrete.timers import clear_timers

_FIRINGS_BETWEEN_CHECKS = 1024
_SLOTS_COPIED_PER_FIRING = 200  # in the time that undoing one takes


@outlined
def _find_initial_state(machine: Machine) -> None:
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
    if machine.cache.capacity:
        find_visit(machine)
    machine.is_ready = 1


@inlined
def _rewind(machine: Machine) -> None:
    """After a short history of a large model, undoing its changes costs less than a copy."""
    network = machine.network
    if machine.fired * _SLOTS_COPIED_PER_FIRING < network.slot_count and not machine.advance:
        restore(network, machine.initial_values)
        return
    copy(network.values, machine.initial_values, network.slot_count)
    copy(network.rates.sums, machine.initial_rates, 2 * network.rates.leaves)
    copy(network.immediates.sums, machine.initial_immediates, 2 * network.immediates.leaves)
    network.immediates.enabled, network.immediates.leaf_sum = machine.initial_enabled, machine.initial_leaf_sum


@inlined
def _begin(machine: Machine) -> None:
    machine.is_cached, machine.visit = machine.cache.visit_count > 0, machine.cache.visits[0]
    if not machine.is_cached:
        _rewind(machine)
    start_stream(machine.random, machine.seed, machine.history)
    machine.now, machine.steps, machine.recent_count = 0.0, 0, 0
    machine.fired, machine.last_date, machine.fired_earlier = 0, 0.0, 0
    is_watched = machine.log_capacity or machine.advance or machine.max_events < 2 * _FIRINGS_BETWEEN_CHECKS
    machine.next_check = 0 if is_watched or machine.is_surveyed else _FIRINGS_BETWEEN_CHECKS
    machine.hazard_left = exponential(machine.random)
    clear_timers(machine.schedule)
    if machine.log_capacity:
        log_step(machine, CROSSING)
    apply_effects(machine, machine.initial_effects, machine.initial_effect_count, True)
    if machine.advance:
        call_with(machine.advance, (machine, machine.continuum, BEGIN))


@outlined
def _inspect(machine: Machine, transition: int) -> None:
    """The checks that need not follow every firing. Near a limit they do, to learn which events are in the loop."""
    fired, at_this_date = machine.fired, machine.fired - machine.fired_earlier
    machine.recent[machine.recent_count & (RECENT - 1)] = transition
    machine.recent_count += 1
    if machine.log_capacity:
        log_step(machine, transition)
    if machine.is_surveyed:
        survey_firing(machine, transition)
    if machine.fault:
        return
    if at_this_date > FIRINGS_AT_ONE_DATE:
        machine.fault = ENDLESS_FIRING
    elif fired + machine.steps > machine.max_events:
        machine.fault = TOO_MANY_EVENTS
    elif read_shared(machine.stop):
        machine.fault = INTERRUPTED
    if not (machine.log_capacity or machine.advance or machine.is_surveyed):
        room = min(FIRINGS_AT_ONE_DATE - at_this_date, machine.max_events - fired) - RECENT
        machine.next_check = fired + min(_FIRINGS_BETWEEN_CHECKS, room)


@inlined
def _run(machine: Machine, is_cached: bool, has_timers: bool) -> bool:
    """Until the history ends, or else leaves the cache, which gives False."""
    recorder = machine.recorder
    while not machine.fault:
        if is_cached and not machine.is_cached:
            return False
        if not is_cached and machine.is_surveyed:
            survey_state(machine)
        immediates = machine.visit.immediates if is_cached else machine.network.immediates.enabled
        timers = machine.schedule.due.enabled if has_timers else 0
        if immediates + timers:
            choice = choose_due(machine, immediates, timers, is_cached)
        else:
            if recorder.pending_count:
                commit(recorder, machine.now)
                if machine.until_observable >= 0 and recorder.observables[machine.until_observable].seen:
                    break
            choice = flow(machine) if not is_cached and machine.advance else wait(machine, is_cached, has_timers)
            if machine.now > machine.last_date:
                machine.last_date, machine.fired_earlier = machine.now, machine.fired
        if choice == FINISHED:
            break
        if choice != NOTHING:
            transition = take(machine, choice, is_cached, has_timers)
            machine.fired += 1
            if machine.fired >= machine.next_check:
                _inspect(machine, transition)
    return True


@outlined
def _run_through_network(machine: Machine) -> None:
    network = machine.network
    network.first_lazy = network.bundle_count if machine.log_capacity or machine.is_surveyed else machine.first_lazy
    _run(machine, False, True)
    if machine.is_surveyed:
        end_survey(machine)
    network.first_lazy = network.bundle_count


@outlined
def _run_in_cache(machine: Machine) -> bool:
    return _run(machine, True, True) if machine.schedule.timer_count else _run(machine, True, False)


@compiled
def run_batch(machine: Machine) -> int:
    """Run the histories from `history` to before `end_history`. After a fault the machine is of no further use."""
    runs = machine.end_history - machine.history
    if not machine.is_ready:
        _find_initial_state(machine)
    while not machine.fault and machine.history < machine.end_history:
        _begin(machine)
        if not (machine.is_cached and _run_in_cache(machine)):
            _run_through_network(machine)
        if machine.advance and not machine.fault:
            call_with(machine.advance, (machine, machine.continuum, END))
        if machine.fault:
            break
        close_history(machine.recorder, machine.now)
        machine.firings += machine.fired
        machine.extra_work += machine.steps
        machine.fewest_firings = min(machine.fewest_firings, machine.fired)
        machine.most_firings = max(machine.most_firings, machine.fired)
        machine.history += 1
        if read_shared(machine.stop):
            machine.fault = INTERRUPTED
    if not machine.fault:
        summarize(machine.recorder, runs)
    elif machine.is_cached:
        copy(machine.network.values, current_values(machine), machine.network.state_count)
    return machine.fault
