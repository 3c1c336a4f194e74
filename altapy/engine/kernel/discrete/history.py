"""Running a batch of histories."""

from altapy.engine.data.layout import (
    BEGIN_CACHED,
    CROSSING,
    END,
    ENDLESS_FIRING,
    FIRINGS_AT_ONE_DATE,
    INTERRUPTED,
    RECENT,
    TOO_MANY_EVENTS,
    Machine,
)
from altapy.engine.kernel.common.network import propagate
from altapy.engine.kernel.common.primitives import call_with, compiled, fetch_ahead, inlined, outlined, read_shared
from altapy.engine.kernel.common.random import exponential, start_stream
from altapy.engine.kernel.discrete.cache import earn, enter, is_full, is_worth_entering, load
from altapy.engine.kernel.discrete.cells import summarize
from altapy.engine.kernel.discrete.lanes import FEWEST_IN_BLOCK, run_block
from altapy.engine.kernel.discrete.log import log_step
from altapy.engine.kernel.discrete.starts import find_initial_state, rewind
from altapy.engine.kernel.discrete.steps import (
    FINISHED,
    NOTHING,
    apply_cached_effects,
    apply_effects,
    choose_due,
    flow,
    take,
    wait,
)
from altapy.engine.kernel.discrete.survey import end_survey, survey_firing, survey_state
from altapy.engine.kernel.discrete.tallies import close_history, commit
from altapy.engine.kernel.discrete.timers import clear_timers
from altapy.engine.kernel.discrete.visits import visit_at

_FIRINGS_BETWEEN_CHECKS = 1024


@inlined
def _begin(machine: Machine) -> None:
    cache = machine.cache
    machine.is_cached = 0
    if cache.initial and not (is_full(cache) and is_worth_entering(cache)):
        machine.is_cached, machine.visit = 1, visit_at(cache.words, cache.initial)
        for index in range(cache.argument_slot_count):
            cache.values[cache.argument_slots[index]] = machine.initial_values[cache.argument_slots[index]]
    else:
        rewind(machine)
        cache.is_keyed = 0
        if is_worth_entering(cache):
            cache.initial = enter(machine)
    cache.credited = 0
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
        call_with(machine.advance, (machine, machine.continuum, BEGIN_CACHED))
        apply_effects(machine, machine.network.effects, machine.network.effect_count, True)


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
        earn(machine)
        if not (machine.is_cached or machine.fault) and is_worth_entering(machine.cache):
            network = machine.network
            network.first_lazy = network.bundle_count
            propagate(network)
            apply_effects(machine, network.effects, network.effect_count, False)
            enter(machine)


@inlined
def _run(machine: Machine, is_cached: bool, has_timers: bool) -> bool:
    """Until the history ends, or else leaves or enters the cache, which gives False."""
    recorder = machine.recorder
    while not machine.fault:
        if is_cached != (machine.is_cached != 0):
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
def _run_through_network(machine: Machine) -> bool:
    network = machine.network
    network.first_lazy = network.bundle_count if machine.log_capacity or machine.is_surveyed else machine.first_lazy
    has_ended = _run(machine, False, True)
    if machine.is_surveyed:
        end_survey(machine)
    network.first_lazy = network.bundle_count
    return has_ended


@outlined
def _run_in_cache(machine: Machine) -> bool:
    return _run(machine, True, True) if machine.schedule.timer_count else _run(machine, True, False)


@inlined
def _tally_lane(machine: Machine) -> bool:
    """Tell the recorder what a lane logged of the history, running a block if one is due. False if no lane ran it."""
    lanes, cache, recorder = machine.lanes, machine.cache, machine.recorder
    if machine.history >= lanes.first_history + lanes.started or lanes.flushes != cache.flushes:
        lanes.rest -= 1
        if lanes.rest >= 0 or machine.end_history - machine.history < FEWEST_IN_BLOCK or cache.initial == 0:
            return False
        run_block(machine)
    outcome, now = lanes.outcomes[machine.history - lanes.first_history], 0.0
    if outcome.fired < 0:
        return False
    ahead = lanes.outcomes[min(machine.history - lanes.first_history + 2, lanes.started - 1)]
    fetch_ahead(lanes.changes, ahead.first_change)
    fetch_ahead(lanes.changes, ahead.first_change + 4)
    apply_effects(machine, machine.initial_effects, machine.initial_effect_count, False)
    for index in range(outcome.first_change, outcome.end_change):
        change = lanes.changes[index]
        if change.date > now and recorder.pending_count:
            commit(recorder, now)
        now = change.date
        apply_cached_effects(machine, change.effects, False)
    if recorder.pending_count:
        commit(recorder, now)
    machine.now, machine.fired = outcome.end, outcome.fired
    return True


@compiled
def run_batch(machine: Machine) -> int:
    """Run the histories from `history` to before `end_history`. After a fault the machine is of no further use."""
    runs = machine.end_history - machine.history
    if not machine.is_ready:
        find_initial_state(machine)
    machine.lanes.started = machine.lanes.first_history = 0
    while not machine.fault and machine.history < machine.end_history:
        if not _tally_lane(machine):
            _begin(machine)
            while not (_run_in_cache(machine) if machine.is_cached else _run_through_network(machine)):
                pass
            earn(machine)
        if machine.advance and (machine.is_in_mode or not machine.fault):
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
        load(machine, machine.visit)
    return machine.fault
