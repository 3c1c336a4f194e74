"""The clocks in a state's key, which tell when each constant delay ends."""

import math

from altapy.engine.data.exploration_layout import (
    ALARMS,
    DUE_NOW,
    FIRST_ALARM,
    FREE,
    INVALID,
    NEVER,
    NO_ALARM_LEFT,
    RANDOM_LAW,
    RESUMED,
    STOPPED,
    SUSPENDED,
    UNDATED,
    Exploration,
)
from altapy.engine.data.layout import DIRAC
from altapy.engine.kernel.common.primitives import as_real, compiled, inlined, shift_right
from altapy.engine.kernel.common.rules import evaluate


@inlined
def clock(exploration: Exploration, number: int) -> int:
    return shift_right(exploration.key[number >> 2], 16 * (number & 3)) & 0xFFFF


@inlined
def set_clock(exploration: Exploration, number: int, value: int) -> None:
    exploration.key[number >> 2] ^= (clock(exploration, number) ^ value) << 16 * (number & 3)


@compiled
def _started(exploration: Exploration, index: int) -> int:
    """The clock of a timer that starts in the network's state."""
    network, timer = exploration.network, exploration.timers[index]
    if timer.law != DIRAC:
        return RANDOM_LAW
    delay = as_real(evaluate(network, exploration.arguments[timer.first_argument], network.values))
    if not delay > 0:
        return DUE_NOW if delay == 0 else INVALID
    if delay > exploration.horizon or delay == math.inf:
        return NEVER
    if clock(exploration, 0) == 0:
        return UNDATED
    for alarm in range(ALARMS):
        place = index * ALARMS + alarm
        if exploration.alarms[place] == FREE or exploration.alarms[place] == delay:
            exploration.alarms[place] = delay
            return FIRST_ALARM + alarm
    return NO_ALARM_LEFT


@compiled
def follow_guards(exploration: Exploration) -> None:
    """Start and stop the clocks, to match the network's state."""
    for index in range(exploration.timer_count):
        timer, value = exploration.timers[index], clock(exploration, index + 1)
        if exploration.network.values[timer.weight_slot] == 0:
            value = SUSPENDED if timer.memory and value != STOPPED else STOPPED
        elif value == STOPPED:
            value = _started(exploration, index)
        elif value == SUSPENDED:
            value = RESUMED
        set_clock(exploration, index + 1, value)
