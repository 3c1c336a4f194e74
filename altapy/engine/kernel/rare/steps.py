"""One step of a trial: choosing among the due transitions, letting time pass, or firing."""

import math

from altapy.engine.data.layout import (
    BAD_STATE,
    DIRAC,
    ENDLESS_FIRING,
    FIRINGS_AT_ONE_DATE,
    RECENT,
    STOPPED,
    TIMED,
    TOO_MANY_EVENTS,
)
from altapy.engine.data.rare_layout import FEWEST_TOSSES, Splitter
from altapy.engine.kernel.common.network import fire, propagate
from altapy.engine.kernel.common.primitives import call_with, compiled, inlined
from altapy.engine.kernel.common.random import exponential, uniform
from altapy.engine.kernel.common.trees import pick
from altapy.engine.kernel.discrete.steps import NOTHING, choose_due
from altapy.engine.kernel.discrete.timers import next_alarm, ring_alarms
from altapy.engine.kernel.rare.ages import follow_effects, follow_timer, longest_wait, next_wait_step, weight_of
from altapy.engine.kernel.rare.forcing import (
    chance_of,
    force_choice,
    force_firing,
    is_unlikely,
    odds_of,
    slowdown,
    weigh_choices,
)
from altapy.engine.kernel.rare.paths import note_firing
from altapy.engine.kernel.rare.scores import pass_time

_FIRINGS_PER_STEP = 4  # of the integrator


@inlined
def choose(splitter: Splitter, immediates: int, timers: int) -> int:
    machine, trial, choice = splitter.machine, splitter.trial, NOTHING
    due = immediates + timers
    total = machine.network.immediates.sums[1] + machine.schedule.due.sums[1]
    splitter.choice_count = 0
    if due > 1 and splitter.has_choices:
        weigh_choices(splitter, due, total)
    if splitter.choice_count and not trial.has_forced_choice:
        choice = force_choice(splitter)
    trial.has_forced_choice = 0
    if choice == NOTHING:
        choice = choose_due(machine, immediates, timers, False)
    if choice < 0:
        return NOTHING
    chance, share = chance_of(splitter, choice, total), 0.0
    for place in range(splitter.choice_count):
        share += splitter.choice_shares[place] * (splitter.choices[place] == choice)
    if share:
        trial.odds *= 1 + share / chance
    elif splitter.choice_count:
        trial.choices_passed += 1
    if due > 1 and not share and splitter.biases[choice].is_toss:
        trial.tosses += 1
        trial.has_tossed = trial.tosses >= FEWEST_TOSSES
    if machine.network.transitions[choice].role == TIMED or is_unlikely(splitter, choice, chance, due):
        note_firing(splitter, choice)
    return choice


@inlined
def _wait(splitter: Splitter, stop: float) -> int:
    machine = splitter.machine
    rate = abs(machine.network.rates.sums[1])
    if rate == math.inf:
        machine.fault = BAD_STATE
        return NOTHING
    date = machine.now + machine.hazard_left / rate
    if date < stop:
        machine.now, machine.hazard_left = date, exponential(machine.random)
        return pick(machine.network.rates, uniform(machine.random) * rate)
    machine.now, machine.hazard_left = stop, max(machine.hazard_left - rate * (stop - machine.now), 0.0)
    return NOTHING


@compiled
def _flow(splitter: Splitter, stop: float) -> int:
    machine = splitter.machine
    network, steps = machine.network, machine.steps
    if stop <= machine.now:
        return NOTHING
    machine.next_stop = stop
    outcome = call_with(machine.advance, (machine, machine.continuum, STOPPED))
    splitter.work += _FIRINGS_PER_STEP * (machine.steps - steps)
    if stop > machine.now or stop == next_alarm(machine.schedule):
        splitter.plain_work += _FIRINGS_PER_STEP * (machine.steps - steps) * weight_of(splitter.trial)
    machine.fault = machine.fault or propagate(network)
    if machine.fault:
        return NOTHING
    follow_effects(splitter)
    return outcome if outcome >= 0 and network.values[network.transitions[outcome].weight_slot] else NOTHING


@inlined
def advance(splitter: Splitter) -> int:
    """Until a transition fires or is forced, a timer rings, a threshold is crossed or a period ends."""
    machine, trial = splitter.machine, splitter.trial
    schedule, start, forcing = machine.schedule, machine.now, trial.forcing / slowdown(splitter)
    forced_date = start + exponential(machine.random) / forcing if forcing > 0 else math.inf
    stop = min(next_alarm(schedule), forced_date, splitter.periods[trial.period].end, machine.horizon)
    stop = min(stop, next_wait_step(splitter))
    if machine.advance and trial.checking > 0:
        stop = min(stop, start + slowdown(splitter) / trial.checking)
    choice = _flow(splitter, stop) if machine.advance else _wait(splitter, stop)
    if machine.fault:
        return NOTHING
    period = trial.period
    pass_time(splitter, start, machine.now)
    trial.is_settled = not machine.advance and trial.period == period and longest_wait(splitter) == trial.waited
    trial.is_by_chance, trial.stops_in_stay = 1, trial.stops_in_stay + 1
    if machine.now > machine.last_date:
        machine.last_date, machine.fired_earlier = machine.now, machine.fired
    if next_alarm(schedule) <= machine.now:
        timer = schedule.timers[schedule.heap[0].timer]
        trial.odds *= odds_of(splitter, timer.transition, forcing)
        trial.is_by_chance = timer.law != DIRAC
        ring_alarms(schedule, machine.now, machine.network.values)
    elif choice != NOTHING:
        trial.odds *= odds_of(splitter, choice, forcing)
    elif machine.now == forced_date:
        choice = force_firing(splitter, forcing)
    if choice != NOTHING:
        note_firing(splitter, choice)
    return choice


@inlined
def take(splitter: Splitter, number: int) -> None:
    machine, trial = splitter.machine, splitter.trial
    transition, weight = machine.network.transitions[number], weight_of(trial)
    machine.fault = fire(machine.network, transition)
    if machine.fault:
        machine.fault_index = number
        return
    follow_effects(splitter)
    if transition.role == TIMED:
        splitter.outcomes[transition.timer].rung += weight
        follow_timer(splitter, transition.timer)
    trial.is_settled = trial.stops_in_stay = 0
    splitter.plain_firings += weight
    machine.fired += 1
    machine.recent[machine.recent_count & (RECENT - 1)] = number
    machine.recent_count += 1
    if machine.fired - machine.fired_earlier > FIRINGS_AT_ONE_DATE:
        machine.fault = ENDLESS_FIRING
    elif machine.fired + machine.steps > machine.max_events:
        machine.fault = TOO_MANY_EVENTS
