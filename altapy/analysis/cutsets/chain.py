"""A component's outcomes: its automaton, with each state split by the events that led there.

Each variable has a trail of the values that it took and of the events that gave them. When it comes back to a value on
its trail, the rest of the trail is erased: that is a repair. An outcome's events are those left on the trails.
A clock, such as the flag that a first test sets for good, leaves no trail: its event would be in effect for ever.
"""

from collections.abc import Callable, Mapping, Sequence
from operator import eq
from typing import NamedTuple

import numpy as np

from altapy.analysis.cutsets.automaton import MAX_STATES, Automaton, Firing, Landing, Values, unsupported
from altapy.analysis.cutsets.components import Component, Floats, Outcome
from altapy.gts.expressions import Value
from altapy.gts.model import Law

Trail = tuple[tuple[Value, tuple[str, ...]], ...]
Trails = tuple[Trail, ...]


class Branch(NamedTuple):
    outcome: int
    chance: float
    kept: frozenset[int]  # the transitions that keep their dates
    direct: bool  # no immediate transition fires on the way


class Move(NamedTuple):
    firing: Firing
    branches: tuple[Branch, ...]


class Chain:
    """`names` has the basic event's name for each transition of the cluster. `sound` may name the normal start."""

    def __init__(self, automaton: Automaton, names: Sequence[str], sound: Mapping[str, Value]) -> None:
        self._automaton, self._names = automaton, names
        self.transitions = automaton.cluster.transitions
        self._trails: list[Trails] = []
        self._indices: dict[Trails, int] = {}
        self._merged: dict[Trails, int] = {}  # the component's outcomes, which leave the clocks out
        self._homes: list[int] = []  # each outcome's place among those
        self._repairable = self._tangled = False
        self._worsenings: set[tuple[int, int]] = set()
        self.start = self._begin(sound)
        self.moves: list[tuple[Move, ...]] = []
        for index, trails in enumerate(self._trails):
            self.moves.append(
                tuple(
                    Move(firing, tuple(self._branch(index, firing, *landing) for landing in landings.items()))
                    for firing, landings in automaton.moves[_values(trails)]
                )
            )

    def component(self, probabilities: Callable[[tuple[float, ...]], Floats]) -> Component:
        states = {values: index for index, values in enumerate(dict.fromkeys(map(_values, self._merged)))}
        outcomes = [Outcome(states[_values(trails)], _events(trails)) for trails in self._merged]
        state_of = [outcomes[home].state for home in self._homes]

        def merged(dates: tuple[float, ...]) -> Floats:
            totals = np.zeros((len(outcomes), len(dates)))
            np.add.at(totals, self._homes, probabilities(dates))
            return totals

        return Component(
            [
                {
                    name: value
                    for (name, normal), value in zip(self.normal.items(), values, strict=True)
                    if value != normal
                }
                for values in states
            ],
            outcomes,
            frozenset((state_of[before], state_of[after]) for before, after in self._worsenings),
            merged,
            self._repairable,
            self._tangled,
            self._normal_choices,
            tuple(dict.fromkeys(state_of[outcome] for outcome in self.start)),
        )

    def _begin(self, sound: Mapping[str, Value]) -> dict[int, float]:
        """Of the ways to start, the sound one is normal, or else the likeliest. The others are failures on demand."""
        landings, variables = self._automaton.start, self._automaton.cluster.variables
        totals: dict[Values, float] = {}
        for landing, chance in landings.items():
            totals[landing.values] = totals.get(landing.values, 0.0) + chance
        normal = max(totals, key=lambda values: (sum(map(eq, map(sound.get, variables), values)), totals[values]))
        self.normal = dict(zip(variables, normal, strict=True))
        usual = [choice for landing in landings if landing.values == normal for choice in landing.choices]
        self._normal_choices = tuple(dict.fromkeys(self._names[choice] for choice in usual)) if len(totals) > 1 else ()
        self._index(tuple(((value, ()),) for value in normal))
        start: dict[int, float] = {}
        for landing, chance in landings.items():
            unusual = [choice for choice in landing.choices if choice not in usual] or landing.choices
            if not unusual and landing.values != normal:
                first = max(self.transitions, key=lambda each: each.event.law is Law.DIRAC)
                raise unsupported(first, "and others fire at date 0 in an order that matters")
            outcome = self._follow(0, unusual, landing.values)
            start[outcome] = start.get(outcome, 0.0) + chance
        return start

    def _branch(self, origin: int, firing: Firing, landing: Landing, chance: float) -> Branch:
        outcome = self._follow(origin, (firing.transition, *landing.choices), landing.values)
        return Branch(outcome, chance, landing.kept, landing.direct)

    def _follow(self, origin: int, fired: Sequence[int], values: Values) -> int:
        before = self._trails[origin]
        names = [self._names[transition] for transition in fired]
        after = tuple(
            ((value, ()),) if is_clock else _extended(trail, value, names)
            for trail, value, is_clock in zip(before, values, self._automaton.is_clock, strict=True)
        )
        growth = [len(new) - len(old) for old, new in zip(before, after, strict=True) if len(old) != len(new)]
        index = self._index(after)
        self._tangled |= len(growth) > 1 or len(names) > 1
        if growth and min(growth) < 0:
            self._repairable = True
        elif growth:
            self._worsenings.add((origin, index))
        return index

    def _index(self, trails: Trails) -> int:
        if trails not in self._indices:
            sides = zip(trails, (self._trails or [trails])[0], self._automaton.is_clock, strict=True)
            timeless = tuple(normal if is_clock else trail for trail, normal, is_clock in sides)
            self._homes.append(self._merged.setdefault(timeless, len(self._merged)))
            if len(self._merged) > MAX_STATES or len(self._trails) >= self._automaton.most_states:
                raise self._automaton.too_large()
            self._indices[trails] = len(self._trails)
            self._trails.append(trails)
        return self._indices[trails]


def _values(trails: Trails) -> Values:
    return tuple(trail[-1][0] for trail in trails)


def _events(trails: Trails) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for trail in trails for _, names in trail for name in names))


def _extended(trail: Trail, value: Value, names: list[str]) -> Trail:
    for index, (earlier, _) in enumerate(trail):
        if earlier == value:
            return trail[: index + 1]
    used, numbered = set(_events((trail,))), []
    for name in names:
        label, count = name, 1
        while label in used:  # an event that occurs again is another basic event
            count += 1
            label = f"{name}#{count}"
        used.add(label)
        numbered.append(label)
    return (*trail, (value, tuple(numbered)))
