"""The dates of transitions that are neither exponential nor immediate: a binary heap, and a tree of those due now."""

import math

from altapy.engine.clock import ROUNDING, SAME_DATE, SHARE_OF_SPAN, add_delay
from altapy.engine.data.layout import BAD_DELAY, DIRAC, DUE, EXPONENTIAL_LAW, IDLE, Machine, Schedule
from altapy.engine.data.records import Array
from altapy.engine.kernel.common.dates import observed_date
from altapy.engine.kernel.common.primitives import as_real, compiled, inlined, outlined
from altapy.engine.kernel.common.random import exponential
from altapy.engine.kernel.common.rules import evaluate
from altapy.engine.kernel.common.trees import set_weight
from altapy.engine.kernel.discrete.delays import draw_delay
from altapy.engine.kernel.discrete.streams import own_stream

_add_delay = inlined(add_delay)


@inlined
def _put(schedule: Schedule, place: int, date: float, timer: int) -> None:
    alarm = schedule.heap[place]
    alarm.date, alarm.timer = date, timer
    schedule.places[timer] = place


@inlined
def _rise(schedule: Schedule, place: int, date: float, timer: int) -> None:
    while place:
        parent = schedule.heap[(place - 1) >> 1]
        if parent.date <= date:
            break
        _put(schedule, place, parent.date, parent.timer)
        place = (place - 1) >> 1
    _put(schedule, place, date, timer)


@compiled
def _remove(schedule: Schedule, place: int) -> None:
    heap = schedule.heap
    schedule.places[heap[place].timer] = IDLE
    size = schedule.heap_size - 1
    schedule.heap_size = size
    if place == size:
        return
    date, timer = heap[size].date, heap[size].timer
    while 2 * place + 1 < size:
        # The last alarm still stands at `size`, so the right child can always be read.
        child = 2 * place + 1 + (heap[2 * place + 2].date < heap[2 * place + 1].date)
        if heap[child].date >= date:
            break
        _put(schedule, place, heap[child].date, heap[child].timer)
        place = child
    _rise(schedule, place, date, timer)


@inlined
def next_alarm(schedule: Schedule) -> float:
    return schedule.heap[0].date if schedule.heap_size else math.inf


@inlined
def clear_timers(schedule: Schedule) -> None:
    """Nothing is due when a history ends, so the tree is already empty."""
    schedule.heap_size, schedule.rung_date, schedule.rung_residual = 0, 0.0, 0.0
    for index in range(schedule.timer_count):
        schedule.places[index] = IDLE
        schedule.remaining[index] = -1.0
    for index in range(schedule.timer_count if schedule.is_paired else 0):
        schedule.streams[index].draws, schedule.streams[index].race_left = 0, 0.0


@inlined
def _residual_now(machine: Machine) -> float:
    return machine.schedule.rung_residual if machine.now == machine.schedule.rung_date else 0.0


@inlined
def _set_date(machine: Machine, index: int, date: float, weight: int) -> None:
    schedule = machine.schedule
    if date == machine.now:
        schedule.places[index] = DUE
        set_weight(schedule.due, index, weight)
    else:
        schedule.heap_size += 1
        _rise(schedule, schedule.heap_size - 1, date, index)


@compiled
def _start(machine: Machine, index: int, values: Array[int]) -> None:
    schedule = machine.schedule
    timer, delay = schedule.timers[index], schedule.remaining[index]
    if delay >= 0:
        schedule.remaining[index] = -1.0
    else:
        count = timer.end_argument - timer.first_argument
        for offset in range(count):
            argument = schedule.arguments[timer.first_argument + offset]
            schedule.argument_values[offset] = as_real(evaluate(machine.network, argument, values))
        delay = schedule.argument_values[0]
        if timer.law != DIRAC:
            random = own_stream(machine, index) if schedule.is_paired else machine.random
            delay = draw_delay(random, timer.law, schedule.argument_values, count)
        if not delay >= 0:
            machine.fault, machine.fault_index = BAD_DELAY, timer.transition
            return
    date, residual, is_decimal = _add_delay(machine.now, _residual_now(machine), delay)
    if timer.law == DIRAC and not is_decimal and machine.now == schedule.rung_date and date < math.inf:
        observed = observed_date(machine.recorder, date, min(ROUNDING * date, SHARE_OF_SPAN * delay))
        date, residual = observed, residual + (date - observed)
    schedule.residuals[index] = residual
    _set_date(machine, index, date, values[timer.weight_slot])


@outlined
def _follow_rate(machine: Machine, index: int, weight: int) -> None:
    """An exponential timer, which only a paired study has, fires when the integral of its rate reaches its draw."""
    schedule, rate = machine.schedule, as_real(weight)
    stream, place, left = schedule.streams[index], schedule.places[index], schedule.remaining[index]
    if place == DUE:
        consume(schedule, index)
        left = 0.0
    elif place != IDLE:
        left = (schedule.heap[place].date - machine.now) * stream.rate
        _remove(schedule, place)
    if rate > 0 and left < 0:
        left = exponential(own_stream(machine, index))
    schedule.remaining[index] = left
    if rate > 0 and left / rate < math.inf:
        stream.rate, schedule.remaining[index] = rate, -1.0
        _set_date(machine, index, machine.now + left / rate, weight)


@compiled
def follow_guard(machine: Machine, index: int, values: Array[int]) -> None:
    """Start, stop or reweigh a timer, to match its transition's weight."""
    schedule = machine.schedule
    timer, place = schedule.timers[index], schedule.places[index]
    weight = values[timer.weight_slot]
    if timer.law == EXPONENTIAL_LAW:
        _follow_rate(machine, index, weight)
        return
    if place == IDLE:
        if weight:
            _start(machine, index, values)
        return
    if weight == 0 and timer.memory:
        lost = schedule.residuals[index] - _residual_now(machine)
        schedule.remaining[index] = 0.0 if place == DUE else max(schedule.heap[place].date - machine.now + lost, 0.0)
    if place == DUE:
        set_weight(schedule.due, index, weight)
        schedule.places[index] = DUE if weight else IDLE
    elif weight == 0:
        _remove(schedule, place)


@compiled
def ring_alarms(schedule: Schedule, now: float, values: Array[int]) -> None:
    """Move the timers whose date has come to the tree of those due."""
    schedule.rung_date, schedule.rung_residual = now, schedule.residuals[schedule.heap[0].timer]
    while next_alarm(schedule) <= now * SAME_DATE:
        index = schedule.heap[0].timer
        _remove(schedule, 0)
        schedule.places[index] = DUE
        set_weight(schedule.due, index, values[schedule.timers[index].weight_slot])


@inlined
def consume(schedule: Schedule, index: int) -> None:
    """The timer's transition fires."""
    schedule.places[index] = IDLE
    set_weight(schedule.due, index, 0)


@inlined
def take_lone_alarm(schedule: Schedule) -> int:
    """Ring and consume the next timer, and give it, unless another ties with it: then give -1."""
    heap, tie = schedule.heap, schedule.heap[0].date * SAME_DATE
    if (schedule.heap_size > 1 and heap[1].date <= tie) or (schedule.heap_size > 2 and heap[2].date <= tie):
        return -1
    index = heap[0].timer
    schedule.rung_date, schedule.rung_residual = heap[0].date, schedule.residuals[index]
    _remove(schedule, 0)
    return index
