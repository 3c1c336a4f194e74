"""The importance of the running trial's state: the highest that any view gives it, so that none is starved."""

import math

from altapy.engine.data.layout import FAULT
from altapy.engine.data.rare_layout import (
    BORN,
    FIRST_MODEL_GAUGE,
    LOAD,
    NO_GAUGE,
    PERIOD,
    STATE,
    TIME_TO_DATE,
    WAITED,
    Splitter,
    Stay,
    View,
)
from altapy.engine.kernel.common.primitives import as_real, compiled, inlined, wrapping_add, wrapping_multiply
from altapy.engine.kernel.common.random import mix
from altapy.engine.kernel.rare.ages import latest_birth, longest_wait, weight_of

_LARGEST_READING = 1e15
_FIRST_FACTOR, _SECOND_FACTOR, _TOSS_FACTOR = 0x2545F4914F6CDD1D, 0x5851F42D4C957F2D, 0x14057B7EF767814F
# A change of importance within these ratios is not worth its retrials.
_LEAST_RISE, _LEAST_FALL = 1.5, 0.6
_MOST_HASTE = 2.0
_TOSS_STEPS = 32  # runs of tosses are told apart up to this length, and beyond it in even ratios


@inlined
def _bucket(splitter: Splitter, key: int) -> int:
    """The one that holds the key's cell, or else an empty one."""
    bucket = key & splitter.bucket_mask
    while splitter.buckets[bucket] and splitter.cells[splitter.buckets[bucket] - 1].key != key:
        bucket = (bucket + 1) & splitter.bucket_mask
    return bucket


@compiled
def index_cells(splitter: Splitter) -> None:
    for number in range(splitter.indexed_cells, splitter.cell_count):
        splitter.buckets[_bucket(splitter, splitter.cells[number].key)] = number + 1
    splitter.indexed_cells = splitter.cell_count


@inlined
def _read_gauges(splitter: Splitter) -> None:
    gauges, network = splitter.gauges, splitter.machine.network
    period, values, state = splitter.periods[splitter.trial.period], network.values, 0
    for slot in range(network.state_count):
        state = wrapping_add(state, wrapping_multiply(values[slot], splitter.state_keys[slot]))
    gauges[PERIOD].reading, gauges[TIME_TO_DATE].reading = period.number, period.time_to_date
    gauges[WAITED].reading = splitter.trial.waited = longest_wait(splitter)
    gauges[STATE].reading, gauges[BORN].reading = state, latest_birth(splitter)
    for index in range(FIRST_MODEL_GAUGE, splitter.gauge_count):
        gauge = gauges[index]
        gauge.reading = bits = values[gauge.slot]
        value = as_real(bits) if gauge.is_real else float(bits)
        if bits != FAULT and abs(value * gauge.scale) < _LARGEST_READING:
            gauge.reading = math.ceil(value * gauge.scale)
            gauge.lowest, gauge.highest = min(gauge.lowest, value), max(gauge.highest, value)


@compiled
def _enter(splitter: Splitter, view: int, stay: Stay) -> None:
    """A cell without a rating keeps the importance of the one before it, in the views that explore.

    The sets of failed parts are too many to rate them all, but one more failure seldom makes a state matter less.
    """
    bucket, explores, trial = _bucket(splitter, stay.key), splitter.views[view].explores, splitter.trial
    room = splitter.cell_capacity if explores else 0 if trial.tosses else splitter.cell_capacity * 3 // 4
    if splitter.is_pilot and splitter.buckets[bucket] == 0 and splitter.cell_count < room:
        splitter.cells[splitter.cell_count].key, splitter.cells[splitter.cell_count].view = stay.key, view
        splitter.buckets[bucket] = splitter.indexed_cells = splitter.cell_count = splitter.cell_count + 1
    was_rated = stay.cell >= 0 and splitter.cells[stay.cell].importance > 0
    stay.cell, load = splitter.buckets[bucket] - 1, splitter.gauges[LOAD].reading
    if view < splitter.view_count - 1 or load <= stay.load:
        stay.importance, stay.forcing, stay.checking, stay.load = stay.importance * explores, 0.0, 0.0, load
    if stay.cell < 0:
        return
    cell = splitter.cells[stay.cell]
    if splitter.is_pilot:
        cell.entries, cell.flux = cell.entries + 1, cell.flux + weight_of(trial)
    if cell.checking > 0:  # a rate inherited from a brief stay would fill a long one with vain attempts
        pace = cell.checking * max(stay.importance / cell.importance, 1.0)
        stay.forcing = min(stay.forcing, _MOST_HASTE * splitter.forced_per_stay * pace)
        stay.checking = min(stay.checking, _MOST_HASTE * pace)
    if cell.importance > (0.0 if explores else stay.importance):
        stay.importance, stay.checking, stay.load = cell.importance, cell.checking, load
        stay.forcing = max(stay.forcing, cell.forcing)
    elif explores and was_rated and splitter.is_pilot and weight_of(trial) > splitter.least_weight:
        stay.importance = trial.importance * trial.odds  # one retrial goes on, to learn about it


@compiled
def _run_of_tosses(tosses: int, view: View) -> int:
    """States between tosses have cells of their own. A ladder adds the run's length, which may be its only progress."""
    if view.second != NO_GAUGE or not view.explores:
        return 1
    return tosses if tosses <= _TOSS_STEPS else int(_TOSS_STEPS * (1 + math.log(tosses / _TOSS_STEPS)))


@inlined
def locate(splitter: Splitter) -> float:
    """Find the trial's cells, set its rate of forced firings, and return its new importance."""
    _read_gauges(splitter)
    trial, gauges, importance, forcing, checking = splitter.trial, splitter.gauges, 1.0, 0.0, 0.0
    for index in range(splitter.view_count):
        view, stay = splitter.views[index], splitter.stays[index]
        key = wrapping_add(wrapping_multiply(gauges[view.first].reading, _FIRST_FACTOR), gauges[view.second].reading)
        key = wrapping_add(wrapping_multiply(key, _SECOND_FACTOR), gauges[view.third].reading)
        if trial.tosses:
            key = wrapping_add(key, wrapping_multiply(_run_of_tosses(trial.tosses, view), _TOSS_FACTOR))
        key = mix(wrapping_add(key << 8, 2 * index + 2 + trial.in_target))
        if key != stay.key:
            stay.key, trial.stops_in_stay = key, 0
            _enter(splitter, index, stay)
        importance, forcing = max(importance, stay.importance), max(forcing, stay.forcing)
        checking = max(checking, stay.checking)
    if importance < _LEAST_RISE:
        importance = 1.0
    elif _LEAST_FALL * trial.importance < importance < _LEAST_RISE * trial.importance:
        importance = trial.importance
    trial.forcing, trial.checking = forcing / importance, checking / importance
    return importance
