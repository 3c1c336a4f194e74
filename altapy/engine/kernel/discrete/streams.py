"""A random stream per transition, for paired studies: a transition's k-th draw is the same in every variant.

Such a study makes a timer of every transition whose rate does not vary continuously.
"""

import math

from altapy.engine.data.layout import Machine, Random
from altapy.engine.kernel.common.primitives import compiled, outlined, wrapping_add
from altapy.engine.kernel.common.random import exponential, mix, start_stream
from altapy.engine.kernel.common.trees import next_leaf

LARGEST_RACE = 256  # a race takes time for each runner, so more than these share the history's stream


@compiled
def own_stream(machine: Machine, timer: int) -> Random:
    """Set for the timer's next delay or race."""
    stream = machine.schedule.streams[timer]
    stream.draws += 1
    seed = machine.seed ^ mix(wrapping_add(machine.schedule.timers[timer].key, stream.draws))
    start_stream(machine.own_random, seed, machine.history)
    return machine.own_random


@outlined
def race(machine: Machine) -> int:
    """One of the due transitions, in proportion to its weight: the first whose own exponential clock runs out.

    The losers keep what is left of their draws, so a choice comes out alike whatever else is due with it.
    """
    due, streams = machine.schedule.due, machine.schedule.streams
    winner, least = -1, math.inf
    timer = next_leaf(due, 0)
    while timer >= 0:
        if streams[timer].race_left <= 0:
            streams[timer].race_left = exponential(own_stream(machine, timer))
        span = streams[timer].race_left * (due.sums[1] / due.sums[due.leaves + timer])
        if winner < 0 or span < least:
            winner, least = timer, span
        timer = next_leaf(due, timer + 1)
    timer = next_leaf(due, 0)
    while timer >= 0:
        streams[timer].race_left -= least * (due.sums[due.leaves + timer] / due.sums[1])
        timer = next_leaf(due, timer + 1)
    streams[winner].race_left = 0.0
    return due.transitions[winner]
