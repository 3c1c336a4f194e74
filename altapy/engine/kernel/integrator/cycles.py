"""Repeating a passage from one threshold to the next, when a cycle enters a cached mode with the same values again.

Only the date differs, so the passage is worked out anew whenever its end may tie with another date. It is kept for one
history, and leaves all that a passage in full would: so it changes no digit.
"""

from altapy.engine.data.hybrid_layout import Continuum
from altapy.engine.data.layout import Machine
from altapy.engine.kernel.common.primitives import as_bits, inlined, outlined, wrapping_add, wrapping_multiply
from altapy.engine.kernel.integrator.curves import TINY
from altapy.engine.kernel.integrator.mode_cache import cross
from altapy.engine.kernel.integrator.thresholds import count_step
from altapy.engine.kernel.integrator.ties import may_tie
from altapy.engine.kernel.integrator.zeno import note_crossing

_ODD = 0x2545F4914F6CDD1D


@inlined
def starts_alike(machine: Machine, continuum: Continuum) -> bool:
    """Whether the mode's last passage started from these values too."""
    if not (machine.is_in_mode and continuum.may_cycle) or continuum.is_biased:
        return False
    mode, start = continuum.mode, 0
    for index in range(continuum.state_count - 1):
        start = wrapping_add(wrapping_multiply(start ^ start >> 32, _ODD), as_bits(continuum.y[index]))
    if start == mode.start:
        return True
    mode.start, mode.passage_history = start, 0
    return False


@inlined
def _latest(machine: Machine) -> float:
    now, rate = machine.now, machine.network.rates.sums[1]
    fires = rate * (machine.next_stop - now) > machine.hazard_left
    return min(now + machine.hazard_left / rate, machine.next_stop) if fires else machine.next_stop


@outlined
def keep_passage(machine: Machine, continuum: Continuum, start_date: float, latest: float, digest: int) -> None:
    """At the end of one in closed form, if a single component's threshold has ended it on a date of its own."""
    mode, aimed, last = continuum.mode, 0, continuum.components[0]
    for index in range(continuum.state_count):
        if continuum.components[index].watch >= 0:
            aimed, last = aimed + 1, continuum.components[index]
    if aimed != 1 or continuum.is_biased or continuum.sides[2 * continuum.watch_count] != 0:
        return
    root_span = last.threshold.span
    is_plain = last.threshold.start == last.start != last.threshold.root and root_span > 0
    is_own_date = last.target_date == machine.now == start_date + continuum.elapsed
    if not (is_plain and is_own_date) or may_tie(continuum, start_date + root_span, latest):
        return
    mode.passage_history, mode.crossed, mode.end_digest = machine.history + 1, last.watch, digest
    mode.span, mode.root_span = continuum.elapsed, root_span
    for place in range(mode.threshold_count):
        threshold = mode.thresholds[place]
        watch = continuum.watches[threshold.watch]
        threshold.depth, threshold.scale = abs(watch.gap), watch.scale
    for index in range(continuum.state_count):
        mode.equations[index].end = continuum.y[index]
    for index in range(continuum.watch_count):
        mode.end_gaps[index] = continuum.watches[index].stop_gap


@inlined
def repeat_passage(machine: Machine, continuum: Continuum) -> bool:
    """False, with nothing changed, when it can't be."""
    mode, now, latest = continuum.mode, machine.now, _latest(machine)
    date = now + mode.span
    if mode.passage_history != machine.history + 1 or not now < date < latest:
        return False
    if may_tie(continuum, now + mode.root_span, latest):
        return False
    count_step(machine)
    for place in range(mode.threshold_count):
        threshold = mode.thresholds[place]
        watch = continuum.watches[threshold.watch]
        watch.depth, watch.scale = max(watch.depth, threshold.depth), threshold.scale
    if not machine.fault:
        note_crossing(machine, continuum, mode.crossed, date)
    used = machine.network.rates.sums[1] * mode.span
    machine.hazard_left = max(machine.hazard_left - used, TINY)
    last = continuum.state_count - 1
    for index in range(last):
        continuum.y[index] = continuum.components[index].stop = mode.equations[index].end
    machine.now = continuum.y[last] = continuum.components[last].stop = date
    for index in range(continuum.watch_count):
        continuum.watches[index].stop_gap = mode.end_gaps[index]
    if not machine.fault:
        continuum.sides[2 * continuum.watch_count] = 0.0
        cross(machine, continuum, mode.end_digest)
    continuum.knows_sides = 0
    return True
