"""A component's outcomes: its automaton, with each state split by the events that led there.

Each variable has a trail of the values that it took and of the events that gave them. When it comes back to a value on
its trail, the rest of the trail is erased: that is a repair. An outcome's events are those left on the trails.
A clock, such as the flag that a first test sets for good, leaves no trail: its event would be in effect for ever.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from functools import cache
from operator import eq
from typing import NamedTuple

import numpy as np

from altapy.analysis.cutsets.automaton import MAX_STATES, Automaton, Values
from altapy.analysis.cutsets.cascades import Firing, Landing, unsupported
from altapy.analysis.cutsets.chain import Branch, Chain, Move
from altapy.analysis.cutsets.components import Component, Course, Floats, Outcome, Pair
from altapy.analysis.cutsets.solvers import Solvers
from altapy.gts.expressions import Value
from altapy.gts.model import Law


class Mark(NamedTuple):
    value: Value
    events: tuple[str, ...] = ()  # those that gave it
    causes: tuple[str, ...] = ()  # the events to which immediate firings reacted


Trail = tuple[Mark, ...]
Trails = tuple[Trail, ...]


class Unfolding:
    """`names` has the basic event's name for each transition of the module. `sound` may name the normal start."""

    def __init__(self, automaton: Automaton, names: Sequence[str], sound: Mapping[str, Value]) -> None:
        self._automaton, self.names = automaton, names
        self._trails: list[Trails] = []
        self._indices: dict[Hashable, int] = {}
        self._merged: dict[Hashable, int] = {}  # the component's outcomes, which leave the clocks out
        self._outcomes: list[tuple[Values | None, tuple[str, ...]]] = []  # their values and events
        self.homes: list[int] = []  # each outcome's place among those
        self._repairable = self._tangled = False
        self._worsenings: set[Pair] = set()
        self._needs = defaultdict[Hashable, list[tuple[str, ...]]](list)
        self.chain = Chain(automaton.module.transitions, self._begin(sound), [])
        for index, trails in enumerate(self._trails):
            firings = automaton.enabled(values_of(trails)) if trails else ()
            self.chain.moves.append(tuple(Move(firing, self._branches(index, firing)) for firing in firings))
        weights = frozenset((each[0], each.expectation) for found in automaton.firings.values() for each in found)
        self.chain = self.chain._replace(ties=cache(self._tie), weights=weights, memory={})

    def _tie(self, origin: int, due: frozenset[int]) -> list[Branch] | None:
        """Each end is named as when the delays are taken one by one. None if that leads to no such end."""
        outcomes, pending = dict[Values, int](), [(origin, due)]
        for outcome, left in pending:
            if not left:
                outcomes.setdefault(values_of(self._trails[outcome]), outcome)
            for firing, branches in self.chain.moves[outcome]:
                following = [(each.outcome, left & each.kept) for each in branches if firing.transition in left]
                pending += [each for each in following if each not in pending]
        ends = self._automaton.together(values_of(self._trails[origin]), due)
        if any(end.values[0] not in outcomes for end in ends):
            return None
        return [Branch(outcomes[end.values[0]], chance, end.kept, False) for end, chance in ends.items()]

    def component(self, solvers: Solvers, watched: bool = False) -> Component:
        """If switches watch it, it also has the states that last no time."""
        chain, states = self.chain, {values: 0 for values, _ in self._outcomes}
        states |= dict.fromkeys(map(self._timeless, self._automaton.firings), 0) if watched else {}
        states = {values: index for index, values in enumerate(states)}
        outcomes = [Outcome(states[values], events) for values, events in self._outcomes]
        self._state_of = state_of = [outcomes[home].state for home in self.homes]

        def merged(dates: tuple[float, ...]) -> Floats:
            totals = np.zeros((len(outcomes), len(dates)))
            np.add.at(totals, self.homes, solvers.probabilities(chain, dates))
            return totals

        def course(time: float) -> Course:
            return solvers.course(chain, state_of, time)

        firings = {
            (states[self._timeless(values)], states[after], not firing.delay.has_jumps)
            for values, enabled in (self._automaton.firings.items() if watched else ())
            for firing in [each for each in enabled if each.delay.is_immediate and each.expectation] or enabled
            if (after := self._timeless(firing.after)) in states
        }
        return Component(
            [
                {
                    name: value
                    for (name, usual), value in zip(self.normal.items(), values, strict=True)
                    if value != usual
                }
                if values
                else {}
                for values in states
            ],
            outcomes,
            frozenset((state_of[before], state_of[after]) for before, after in self._worsenings),
            merged,
            self._repairable,
            self._tangled,
            self._normal_choices,
            tuple(dict.fromkeys(state_of[outcome] for outcome in chain.start)),
            course if any(chain.moves) else None,
            sorted(each for each in firings if each[0] != each[1]),
            states.get(self._timeless(self._automaton.initial), 0),
            self._rates(),
            beyond=states.get(None),
        )

    def _rates(self) -> dict[int, float] | None:
        first, *others = self.chain.moves
        if any(others) or list(self.chain.start) != [0]:
            return None
        rates = defaultdict[int, float](float)
        for firing, (branch, *more) in first:
            if firing.delay.law is not Law.EXPONENTIAL or more or not branch.direct or not branch.outcome:
                return None
            rates[self._state_of[branch.outcome]] += firing.delay.arguments[0]
        return rates if self._automaton.initial == tuple(self.normal.values()) else None

    def _begin(self, sound: Mapping[str, Value]) -> dict[int, float]:
        """Of the ways to start, the sound one is normal, or else the likeliest. The others are failures on demand."""
        landings, module = self._automaton.start, self._automaton.module
        totals = defaultdict[Values, float](float)
        for landing, chance in landings.items():
            totals[landing.values] += chance
        normal = max(totals, key=lambda each: (sum(map(eq, map(sound.get, module.variables), each)), totals[each]))
        self.normal = dict(zip(module.variables, normal, strict=True))
        usual = [choice for landing in landings if landing.values == normal for choice in landing.choices]
        self._normal_choices = tuple(dict.fromkeys(self.names[choice] for choice in usual)) if len(totals) > 1 else ()
        self._index(tuple((Mark(value),) for value in normal))
        start = defaultdict[int, float](float)
        for landing, chance in landings.items():
            unusual = [choice for choice in landing.choices if choice not in usual] or landing.choices
            if not unusual and landing.values != normal:
                first = max(module.transitions, key=lambda each: each.event.law is Law.DIRAC)
                raise unsupported(first, "and others fire at date 0 in an order that matters")
            start[self._follow(0, unusual, landing.values)] += chance
        return dict(start)

    def _branches(self, origin: int, firing: Firing) -> tuple[Branch, ...]:
        landings = self._automaton.landings(values_of(self._trails[origin]), firing)
        return tuple(
            Branch(self._land(origin, firing, landing), chance, landing.kept, landing.direct)
            for landing, chance in landings.items()
        )

    def _land(self, origin: int, firing: Firing, landing: Landing) -> int:
        reacted = [place for place, value in enumerate(landing.values) if value != firing.after[place]]
        return self._follow(origin, (firing.transition, *landing.choices), landing.values, reacted)

    def _needed(self, reaction: Hashable, in_effect: set[str]) -> tuple[str, ...]:
        """The fewest of these events that have brought the same reaction. The shortest histories are met first."""
        known = self._needs[reaction]
        if (found := next(filter(in_effect.issuperset, known), None)) is None:
            known.append(found := tuple(sorted(in_effect)))
        return found

    def _follow(self, origin: int, fired: Sequence[int], values: Values, reacted: Sequence[int] = ()) -> int:
        before = self._trails[origin]
        after = self._extended(before, values, [self.names[transition] for transition in fired])
        for place in (each for each in reacted if len(after[each]) > len(before[each])):
            others = set(events_of(before)).difference(events_of((before[place],)))
            mark = after[place][-1]._replace(causes=self._needed((place, values[place], fired), others))
            after = (*after[:place], (*before[place], mark), *after[place + 1 :])
        growth = [len(new) - len(old) for old, new in zip(before, after, strict=True) if len(old) != len(new)]
        index = self._index(after)
        self._tangled |= len(growth) > 1 or len(fired) > 1
        if growth and min(growth) < 0:
            self._repairable = True
        elif growth:
            self._worsenings.add((origin, index))
        return index

    def _extended(self, trails: Trails, values: Values, names: Sequence[str]) -> Trails:
        return tuple(
            trail if trail[-1].value == value else (Mark(value),) if is_clock else extended(trail, value, names)
            for trail, value, is_clock in zip(trails, values, self._automaton.is_clock, strict=True)
        )

    def _timeless(self, values: Values) -> Values:
        sides = zip(values, self.normal.values(), self._automaton.is_clock, strict=True)
        return tuple(normal if is_clock else value for value, normal, is_clock in sides)

    def _history(self, trails: Trails) -> Hashable:
        """What tells apart two outcomes that have the same values."""
        return tuple(trail for trail in trails if trail[1:])

    def _index(self, trails: Trails) -> int:
        values, history = values_of(trails), self._history(trails)
        if (values, history) not in self._indices:
            timeless = self._timeless(values) if trails else None
            self.homes.append(home := self._merged.setdefault((timeless, history), len(self._merged)))
            if home == len(self._outcomes):
                self._outcomes.append((timeless, events_of(trails)))
            if len(self._merged) > MAX_STATES or len(self._trails) >= self._automaton.most_states:
                raise self._automaton.too_large()
            self._indices[values, history] = len(self._trails)
            self._trails.append(trails)
        return self._indices[values, history]


def values_of(trails: Trails) -> Values:
    return tuple([trail[-1].value for trail in trails])


def events_of(trails: Trails) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for trail in trails for mark in trail[1:] for name in mark.causes + mark.events))


def extended(trail: Trail, value: Value, names: Sequence[str], causes: tuple[str, ...] = ()) -> Trail:
    for index, mark in enumerate(trail):
        if mark.value == value:
            return trail[: index + 1]
    used, numbered = {name for mark in trail for name in mark.events}, []
    for name in names:
        label, count = name, 1
        while label in used:  # an event that occurs again is another basic event
            count += 1
            label = f"{name}#{count}"
        used.add(label)
        numbered.append(label)
    return (*trail, Mark(value, tuple(numbered), causes))
