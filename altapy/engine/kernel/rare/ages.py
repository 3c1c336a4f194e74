"""The ages of running delays. A retrial draws their ends anew, or all the copies of a trial would be alike."""

import math

from altapy.engine.data.layout import DIRAC, DUE, FORGET, IDLE, TIMED
from altapy.engine.data.rare_layout import WAIT_STEPS, Splitter, Trial
from altapy.engine.kernel.common.primitives import compiled, copy, inlined, shifted
from altapy.engine.kernel.discrete.timers import follow_guard
from altapy.engine.kernel.rare.laws import draw_rest, hazard_rate, typical_delay

_OVERDUE = 64  # a step of an overdue delay counts for this many of a long wait, so that one number holds both
_BIRTH_STEPS = 32
_MOST_FLEETING, _SLIGHT_CHANCE = 16, 0.2


@inlined
def weight_of(trial: Trial) -> float:
    return trial.boost / (trial.importance * trial.odds)


@compiled
def follow_timer(splitter: Splitter, index: int) -> None:
    """`follow_guard`, with the age and the law's arguments noted."""
    machine = splitter.machine
    schedule, age = machine.schedule, splitter.ages[index]
    was_idle, was_suspended = schedule.places[index] == IDLE, schedule.remaining[index] >= 0
    follow_guard(machine, index, machine.network.values)
    if was_idle == (schedule.places[index] == IDLE):
        return
    if was_idle and not was_suspended:
        timer = schedule.timers[index]
        count = timer.end_argument - timer.first_argument
        copy(shifted(splitter.drawn_with, timer.first_argument), schedule.argument_values, count)
        age.mark, age.typical = machine.now, typical_delay(timer.law, schedule.argument_values, count)
        return
    age.mark = machine.now - age.mark
    if not was_idle and age.mark > 0 and splitter.trial.is_by_chance:
        splitter.outcomes[index].cancelled += weight_of(splitter.trial)


@inlined
def follow_effects(splitter: Splitter) -> None:
    network = splitter.machine.network
    for index in range(network.effect_count):
        effect = network.effects[index]
        if effect.role == TIMED:
            follow_timer(splitter, effect.index)
        elif effect.role == FORGET and effect.value:
            splitter.machine.schedule.remaining[effect.index] = -1.0


@compiled
def set_delay(splitter: Splitter, index: int, delay: float) -> None:
    """Make a running timer ring after this delay: it is suspended, and resumes with that much left."""
    machine = splitter.machine
    values, slot = machine.network.values, machine.schedule.timers[index].weight_slot
    weight, values[slot] = values[slot], 0
    follow_guard(machine, index, values)
    values[slot], machine.schedule.remaining[index] = weight, delay
    follow_guard(machine, index, values)


@inlined
def _age(splitter: Splitter, index: int) -> float:
    """Of a timer that runs or is suspended, and else -1."""
    machine, mark = splitter.machine, splitter.ages[index].mark
    if machine.schedule.places[index] != IDLE:
        return machine.now - mark
    return mark if machine.schedule.remaining[index] > 0 else -1.0


@compiled
def timer_hazard(splitter: Splitter, index: int) -> float:
    """Of a timer that runs."""
    timer = splitter.machine.schedule.timers[index]
    if timer.law == DIRAC:
        return 0.0
    arguments, count = shifted(splitter.drawn_with, timer.first_argument), timer.end_argument - timer.first_argument
    return hazard_rate(timer.law, arguments, count, _age(splitter, index))


@compiled
def redraw_delays(splitter: Splitter) -> None:
    machine = splitter.machine
    schedule = machine.schedule
    for index in range(schedule.timer_count):
        timer, age = schedule.timers[index], _age(splitter, index)
        if timer.law == DIRAC or age < 0:
            continue
        arguments, count = shifted(splitter.drawn_with, timer.first_argument), timer.end_argument - timer.first_argument
        rest = draw_rest(machine.random, timer.law, arguments, count, age)
        splitter.work += 1
        if schedule.places[index] == IDLE:
            schedule.remaining[index] = rest
        else:
            set_delay(splitter, index, rest)


@compiled
def is_random_delay_due(splitter: Splitter) -> bool:
    """A retrial would redraw it, though it has run out."""
    schedule = splitter.machine.schedule
    for index in range(schedule.timer_count if schedule.due.enabled else 0):
        if schedule.places[index] == DUE and schedule.timers[index].law != DIRAC:
            return True
    return False


@inlined
def is_fleeting(splitter: Splitter) -> bool:
    """Whether a brief fixed delay will most likely end this state. Copies made here would all do the same."""
    schedule, rate = splitter.machine.schedule, splitter.machine.network.rates.sums[1]
    for place in range(splitter.reaction_count if splitter.trial.fleeting_states < _MOST_FLEETING else 0):
        index = splitter.reactions[place]
        if schedule.places[index] != IDLE and rate * splitter.ages[index].typical < _SLIGHT_CHANCE:
            return True
    return False


@inlined
def _has_long_tail(splitter: Splitter, index: int) -> bool:
    return splitter.biases[splitter.machine.schedule.timers[index].transition].has_long_tail != 0


@inlined
def next_wait_step(splitter: Splitter) -> float:
    """The date just after `longest_wait` next rises."""
    date, machine, step = math.inf, splitter.machine, splitter.trial.waited % _OVERDUE + 1
    for place in range(splitter.long_wait_count if step <= 2 * WAIT_STEPS else 0):
        index = splitter.long_waits[place]
        end = splitter.ages[index].mark + splitter.ages[index].typical * (step + 0.01) / WAIT_STEPS
        if machine.schedule.places[index] != IDLE and end > machine.now:
            date = min(date, end)
    for place in range(machine.schedule.heap_size if splitter.has_long_tails else 0):
        index = machine.schedule.heap[place].timer
        if _has_long_tail(splitter, index):
            age = splitter.ages[index]
            end = age.mark + age.typical * 2 ** (1.501 + splitter.trial.waited // _OVERDUE / 2)
            date = min(date, end) if end > machine.now else date
    return date


@inlined
def longest_wait(splitter: Splitter) -> int:
    """How far the delays that seldom run out have come, in even steps.

    And how overdue those with a long tail are, in factors of √2 from twice their typical size. With such repairs,
    several failures at once mostly come from one very long repair.
    """
    schedule, share, overdue = splitter.machine.schedule, 0.0, 2.0
    for place in range(schedule.heap_size if splitter.has_long_tails else 0):
        index = schedule.heap[place].timer
        if _has_long_tail(splitter, index):
            overdue = max(overdue, min(_age(splitter, index) / splitter.ages[index].typical, 1e9))
    for place in range(splitter.long_wait_count):
        index = splitter.long_waits[place]
        if splitter.ages[index].typical > 0:
            share = max(share, _age(splitter, index) / splitter.ages[index].typical)
    return int(WAIT_STEPS * min(share, 2.0)) + _OVERDUE * int(math.log(overdue / 2) * (2 / math.log(2)))


@inlined
def latest_birth(splitter: Splitter) -> int:
    """When the youngest running life began: in even steps up to the first date, and then in even ratios.

    A chain of spares runs out when each one starts early. The present date cannot tell that of a spare that runs.
    """
    schedule, birth = splitter.machine.schedule, 0.0
    for place in range(schedule.heap_size if splitter.has_lives else 0):
        index = schedule.heap[place].timer
        if splitter.biases[schedule.timers[index].transition].is_life:
            birth = max(birth, splitter.ages[index].mark)
    if birth == 0:
        return 0
    share = birth / splitter.dates[0 if splitter.dates[0] > 0 else 1]
    return int(_BIRTH_STEPS * (share if share < 1 else 1 + math.log(share)))
