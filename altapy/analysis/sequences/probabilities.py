"""The probability of each sequence: that its failures bring the top event, in that order, by the mission time.

As for a cut set, the other components are taken not to fail. What is left is a small chain: the sequence's events,
their rivals and repairs, and all that is immediate or no failure. It serves all the orders of the same events.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from functools import cache
from itertools import groupby
from typing import Any, NamedTuple

from altapy.analysis.cutsets.cascades import Cascades, Firing, Landing, with_due
from altapy.analysis.cutsets.chain import Branch, Chain, Move
from altapy.analysis.cutsets.laws import NEVER, Delay
from altapy.analysis.cutsets.solvers import Solvers
from altapy.analysis.sequences.moves import Moves
from altapy.analysis.sequences.states import members
from altapy.errors import AltapyError, LimitError, UnsupportedModelError
from altapy.gts.dependencies import Cones
from altapy.gts.expressions import Expr, variables_read
from altapy.gts.model import Law
from altapy.gts.modules import modules, targets

_MOST_OUTCOMES, _MOST_IDLE_STATES, _MOST_DUE = 3000, 100, 4

Events = tuple[str, ...]


class _Past(NamedTuple):
    """The failures that account for a state. Another failure mode, or a common cause, may lead to the same one."""

    word: Events  # those of the sequence, in order
    others: int  # a mask of transitions


class _Incomplete(Exception):
    """Delays that end together have led to an outcome that the chain lacked."""


class _Cascades(Cascades):
    """A choice is a failure on demand, by the rule of the search."""

    def __init__(self, enabled: Callable[[Any], list[Firing]], moves: Moves, demands: Collection[str]) -> None:
        forced = {
            each.event.name for i, each in enumerate(moves.states.model.transitions) if moves.roles.counted >> i & 1
        }
        super().__init__(enabled, moves.states.model.transitions, forced, priorities=True)
        self._forced, self._demands = forced, demands

    def counts(self, firing: Firing, drawn: Iterable[Firing]) -> bool:
        name = self._transitions[firing.transition].event.name
        return name in self._forced or (name in self._demands and super().counts(firing, drawn))


class Quantifier:
    def __init__(self, moves: Moves, top: Expr, sequences: Sequence[Events]) -> None:
        self._moves, self._states, self._roles = moves, moves.states, moves.roles
        self._transitions, cones = moves.states.model.transitions, Cones(moves.states.model)
        self._names = [each.event.name for each in self._transitions]
        self._masks, self._writers = defaultdict[str, int](int), defaultdict[str, int](int)
        for index, each in enumerate(self._transitions):
            self._masks[each.event.name] |= 1 << index
            for name in set(targets(each)) & self._states.relevant:
                self._writers[name] |= 1 << index
        self._dated = {each.event.name for each in self._transitions if each.event.law is Law.DIRAC}
        self._aging = sum(1 << i for i, each in enumerate(self._transitions) if each.event.law is not Law.EXPONENTIAL)
        self._demands = {name for each in sequences for name in each} | {name for name, _ in moves.demands}
        self._counts = self._roles.counted | sum(self._masks[name] for name in self._demands)
        self._fixed: dict[int, tuple[Delay, float]] = {}
        self._forced: dict[int, int] = {}  # the firing to follow, where all orders end alike
        self._known: dict[tuple[int, int], Firing | None] = {}
        self._seen = set(cones.cone([top]).states)
        masks = [self._writing(module.variables) for module in modules(cones, [top])]
        self._modules = [(mask, self._is_idle(mask)) for mask in masks]
        self._sequences = sequences
        self.obstacle: AltapyError | None = None  # the first

    def probabilities(self, time: float) -> list[float]:
        """NaN where the delays leave no exact method."""
        found: dict[Events, dict[Events, float] | None] = {}
        for events in dict.fromkeys(tuple(sorted(each)) for each in self._sequences):
            try:
                found[events] = self._totals(Counter(events), time)
            except (UnsupportedModelError, LimitError) as error:
                found[events], self.obstacle = None, self.obstacle or error
        return [
            math.nan if (totals := found[tuple(sorted(each))]) is None else totals[self._spelling(each)]  # type: ignore[assignment]
            for each in self._sequences
        ]

    def _reduced(self, state: int) -> list[Firing]:
        """Those that the cascades need: the immediate ones that may go first, and the clocks that are running."""
        enabled = self._states.enabled[state] & self._allowed & self._aging
        due = enabled & self._roles.immediate
        if due.bit_count() > _MOST_DUE and state not in self._forced:
            self._force(state)
        return self._firings(state, enabled & ~due | self._forced.get(state, due))

    def _clocked(self, state: int) -> list[Firing]:
        return self._firings(state, self._states.enabled[state] & self._allowed & self._aging)

    def _force(self, state: int) -> None:
        """Where all the orders end alike, one is followed. So it is where they differ only by one draw."""
        overview = self._moves.overview
        ways = overview.ways(state) if overview and not overview.disturbed & self._aging else None
        if not overview or not ways:
            return
        draws = [[index for index in way if self._moves.rivals(index)] for way in ways]
        drawn = {each[0] for each in draws if len(each) == 1}
        if any(draws) or ways[1:]:
            group = self._moves.rivals(min(drawn)) | 1 << min(drawn) if len(drawn) == len(ways) else 0
            if group != sum(1 << index for index in drawn) or not overview.is_decided_by(state, group):
                return
        if any(self._counts >> index & 1 and index not in drawn for way in ways for index in way):
            return
        for index in ways[0]:
            self._forced[state] = group if index in drawn else 1 << index
            if index in drawn:
                break
            state = self._states.successor(state, index)

    def _firings(self, state: int, mask: int) -> list[Firing]:
        for index in members(mask):
            if (state, index) not in self._known:
                delay, weight = self._fixed.get(index) or self._chances(state, index)
                self._known[state, index] = (
                    None if delay == NEVER else Firing(index, delay, weight, self._states.successor(state, index))
                )
        return [firing for index in members(mask) if (firing := self._known[state, index])]

    def _chances(self, state: int, index: int) -> tuple[Delay, float]:
        event, interpreter, values = self._transitions[index].event, self._states.interpreter, self._states.at(state)
        chances = (
            Delay.of(event.law, interpreter.delay_arguments(values, event)),
            interpreter.expectation(values, event),
        )
        if not variables_read(*event.arguments, event.expectation):
            self._fixed[index] = chances
        return chances

    def _writing(self, names: Iterable[str]) -> int:
        mask = 0
        for name in names:
            mask |= self._writers[name]
        return mask

    def _is_idle(self, module: int) -> bool:
        """Whether the top event sees nothing of it until something fails in it, as with tests that find nothing."""
        states, pending = self._states, [0]
        start = (
            [states.at(0).values[name] for name in self._seen]
            if states.enabled[0] & module & ~self._roles.counted
            else []
        )
        for state in pending:
            for index in members(states.enabled[state] & module & ~self._roles.counted):
                if (after := states.successor(state, index)) not in pending:
                    values = states.at(after).values
                    if len(pending) > _MOST_IDLE_STATES or [values[name] for name in self._seen] != start:
                        return False
                    pending.append(after)
        return True

    def _spelling(self, events: Events) -> Events:
        """Failures on demand at one date have no order."""
        runs = groupby(events, self._dated.__contains__)
        return tuple(name for is_dated, run in runs for name in (sorted(run) if is_dated else run))

    def _totals(self, events: Counter[str], time: float) -> dict[Events, float]:
        """The probability of the top event, by the failures that are in effect when it comes."""
        own = sum(self._masks[name] for name in events)
        related = self._writing(name for index in members(own) for name in targets(self._transitions[index]))
        active = sum(mask for mask, is_idle in self._modules if mask & own or not is_idle)
        self._allowed = active & (own | related | ~self._roles.counted | self._roles.immediate)
        cascades = _Cascades(self._reduced, self._moves, self._demands)
        tied = _Cascades(with_due(self._clocked), self._moves, self._demands)
        nodes: list[tuple[int, _Past]] = []
        numbers = defaultdict[int, dict[_Past, int]](dict)

        def number(state: int, past: _Past, fired: Sequence[int]) -> int:
            word, others = past
            for index in fired:
                if (name := self._names[index]) in events:
                    word += (name,) * (word.count(name) < events[name])
                elif self._counts >> index & 1:
                    others |= 1 << index
            # A repair leads to a state that fewer of the same failures have reached already.
            simpler = (each for each in numbers[state] if _is_among(each.word, word) and not each.others & ~others)
            past = min(simpler, key=lambda each: len(each.word), default=_Past(word, others))
            if numbers[state].setdefault(past, len(nodes)) == len(nodes):
                nodes.append((state, past))
            if len(nodes) > _MOST_OUTCOMES:
                raise LimitError(f"the chain of a sequence passes the limit of {_MOST_OUTCOMES:,} states; use simulate")
            return numbers[state][past]

        def branch(state: int, past: _Past, fired: Sequence[int], end: Landing, chance: float) -> Branch:
            return Branch(number(state, past, (*fired, *end.choices)), chance, end.kept, end.direct)

        @cache
        def ties(origin: int, due: frozenset[int]) -> list[Branch]:
            state, past = nodes[origin]
            branches = [branch(end.values[0], past, (), end, chance) for end, chance in tied.ends((state, due)).items()]
            if len(nodes) > len(moves):
                raise _Incomplete
            return branches

        def moves_from(state: int, past: _Past) -> Iterable[Move]:
            firings = self._firings(state, self._states.enabled[state] & self._allowed)
            for firing in firings:
                ends = cascades.after(firing, firings).items()
                yield Move(firing, tuple(branch(end.values, past, [firing.transition], end, p) for end, p in ends))

        start, moves = defaultdict[int, float](float), list[tuple[Move, ...]]()
        for landing, chance in cascades.ends(0).items():
            start[number(landing.values, _Past((), 0), landing.choices)] += chance
        chances = None
        while chances is None:
            while len(moves) < len(nodes):
                state, past = nodes[len(moves)]
                moves.append(() if self._states.is_top(state) else tuple(moves_from(state, past)))
            with suppress(_Incomplete):
                chain = Chain(self._transitions, start, moves, ties, memory={}, stops=True)
                chances = Solvers().probabilities(chain, (time,))[:, 0].tolist()
        totals = defaultdict[Events, float](float)
        for (state, past), chance in zip(nodes, chances, strict=True):
            if self._states.is_top(state):
                totals[self._spelling(past.word)] += chance
        return totals


def _is_among(short: Events, long: Events) -> bool:
    rest = iter(long)
    return all(name in rest for name in short)
