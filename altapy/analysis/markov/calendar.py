"""Following a model's constant delays from date to date, exploring only the states that the dates allow.

A chain's states hold the numbers of alarms and no date, so a period that comes again is not explored again.
"""

import math
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from altapy.analysis.markov.chain import Chain, Jump, Process
from altapy.analysis.markov.immediates import without_immediates
from altapy.analysis.simulate.run import Monitor
from altapy.engine.clock import ROUNDING, SAME_DATE, later
from altapy.engine.data.exploration_layout import IMMEDIATE_STATE, LASTING
from altapy.engine.runtime.exploration_faults import TooManyStates
from altapy.engine.runtime.explorer import DEFAULT_MAX_STATES, Alarm, Keys, StateSpace
from altapy.errors import LimitError
from altapy.gts.expressions import Expr
from altapy.gts.model import FlatModel

MOST_DATES = 500_000
_MOST_IN_A_CYCLE = 20_000  # dates
_MOST_JUMPS = 20_000  # that differ


class _Outcome(NamedTuple):
    jump: Jump
    alarms: dict[Alarm, float | None]  # with its delay, if the jump sets it


def explore(
    model: FlatModel,
    watched: Iterable[Expr],
    counted: Iterable[frozenset[str]],
    dates: Sequence[float] | None,
    max_states: int | None,
    monitor: Monitor,
    stop: Expr | None = None,
) -> Process:
    """Up to the last of the dates; with None, until the calendar ends or repeats. It may end once `stop` holds."""
    horizon, counted = math.inf if dates is None else dates[-1] * (1 + ROUNDING), list(counted)
    space = StateSpace(model, watched, counted, horizon=horizon, stop=stop, announce=monitor.announce)
    explorer = _Explorer(space, counted, max_states, monitor)
    outcome = explorer.outcome(None, np.zeros(1, np.int64), ())
    now, deadlines = 0.0, dict[Alarm, float]()
    reached, jumps = [0.0], [outcome.jump]
    phases: dict[Any, int] = {}
    while True:
        deadlines = {
            alarm: deadlines[alarm] if delay is None else later(now, delay) for alarm, delay in outcome.alarms.items()
        }
        if dates is None and deadlines:
            phase = outcome.jump.after, *(f"{date - now:.10g}" for date in deadlines.values())
            first = phases.setdefault(phase, len(jumps) - 1)
            if max(deadlines.values()) - now < 1e8 * (now - reached[first]):  # a far date only seems to stand still
                return Process(np.array(reached), jumps, explorer.immediate_states, True, first)
        now = min(deadlines.values(), default=math.inf)
        if now == math.inf or now > horizon:
            return Process(np.array(reached), jumps, explorer.immediate_states, space.has_timers)
        due = tuple(alarm for alarm, date in deadlines.items() if date <= now * SAME_DATE)
        if len(jumps) > (_MOST_IN_A_CYCLE if dates is None else MOST_DATES) or len(explorer.outcomes) > _MOST_JUMPS:
            raise _endless(space, due[0], now, dates is None)
        outcome = explorer.ring(now, outcome, due)
        reached.append(max(_observed(now, dates or ()), reached[-1]))
        jumps.append(outcome.jump)


def _observed(date: float, dates: Sequence[float]) -> float:
    """As in a simulation, a date within rounding of one that is asked for is that one."""
    place = bisect_left(dates, date * (1 - ROUNDING))
    return dates[place] if place < len(dates) and dates[place] <= date * (1 + ROUNDING) else date


def _endless(space: StateSpace, alarm: Alarm, now: float, is_long_run: bool) -> LimitError:
    event = space.event_of(alarm)
    if is_long_run:
        cause = f"the long run is out of reach: by date {now:.6g}, '{event.name}' and the other dated events"
        return LimitError(f"{cause} have not repeated; ask for a late date with --time", event.position)
    cause = f"following event '{event.name}' passes the limit of {MOST_DATES:,} dates, or {_MOST_JUMPS:,} that differ"
    return LimitError(f"{cause}, at date {now:.6g}; ask for earlier dates, or use simulate", event.position)


class _Explorer:
    def __init__(
        self, space: StateSpace, counted: list[frozenset[str]], max_states: int | None, monitor: Monitor
    ) -> None:
        self._space, self._counted, self._max_states, self._monitor = space, counted, max_states, monitor
        self._chains: dict[tuple[Any, ...], Chain] = {}  # by their states
        self._keys: dict[Chain, Keys] = {}
        self._stored = self.immediate_states = 0
        self.outcomes: dict[tuple[Chain, tuple[Alarm, ...]], _Outcome] = {}

    def ring(self, date: float, last: _Outcome, due: tuple[Alarm, ...]) -> _Outcome:
        chain = last.jump.after
        if (chain, due) not in self.outcomes:
            starts = self._space.ring(date, self._keys[chain], due, last.alarms.keys() - due)
            self.outcomes[chain, due] = self.outcome(chain, starts, due)
        return self.outcomes[chain, due]

    def outcome(self, before: Chain | None, starts: NDArray[Any], due: tuple[Alarm, ...]) -> _Outcome:
        space = self._space
        space.explore(self._max_states, self._monitor.update)
        kinds = space.kinds
        self.immediate_states += int(np.count_nonzero(kinds == IMMEDIATE_STATE))
        states = np.flatnonzero(kinds == LASTING)
        rates, entry, firings, error = without_immediates(space, kinds == LASTING, starts)
        own, at_date = (dict(zip(self._counted, each.T, strict=True)) for each in np.split(firings, [len(states)]))
        chain, alarms = Chain(rates, space.values(states), own, error), {}
        if space.has_timers:
            keys = space.keys()[states]
            keys = np.ascontiguousarray(keys[:, : max(np.flatnonzero(keys.any(axis=0)), default=0) + 1])
            order = np.lexsort(keys.T)
            chain = self._chains.setdefault((keys.shape, keys[order].tobytes()), chain)
            if chain in self._keys:  # the same states, met in another order
                places = np.empty(len(order), entry.indices.dtype)
                places[order] = np.lexsort(self._keys[chain].T)
                entry.indices, entry.has_sorted_indices = places[entry.indices], False
            else:
                self._keys[chain] = keys
            self._stored += len(states)
            if self._stored > (most := max(self._max_states or 0, DEFAULT_MAX_STATES)):
                cause = f"the periods between dated events have more than {most:,} states in all"
                raise TooManyStates(f"{cause}; raise that limit with --max-states, or use simulate")
            alarms = space.alarms(space.keys()[states])
        return _Outcome(Jump(before, chain, entry, at_date, error, tuple(map(space.event_of, due))), alarms)
