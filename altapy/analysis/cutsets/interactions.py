"""The outcomes of a module whose parts interact, as with a spare, a switch or a shared crew.

An immediate reaction is no basic event, unless it is a failure on demand. What it changes is put down to the event that
set it off and to those that it needed. They stay in effect after their repair if, say, a latch still holds.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

from altapy.analysis.cutsets.automaton import Automaton, Values
from altapy.analysis.cutsets.cascades import Firing, Landing
from altapy.analysis.cutsets.chain import Branch
from altapy.analysis.cutsets.components import Component, Demand
from altapy.analysis.cutsets.solvers import Solvers
from altapy.analysis.cutsets.trails import Mark, Trails, Unfolding, events_of, extended, values_of
from altapy.gts.expressions import Value
from altapy.gts.model import Law
from altapy.gts.modules import targets


class JointUnfolding(Unfolding):
    """With a `depth`, one last outcome stands for all that follows more failures than that."""

    def __init__(
        self, automaton: Automaton, names: Sequence[str], sound: Mapping[str, Value], depth: int | None
    ) -> None:
        transitions = automaton.module.transitions
        self._depth, self._targets = depth, [set(targets(each)) for each in transitions]
        self._scheduled: set[str] = set()
        self._simplest: dict[tuple[Values, frozenset[str]], Trails] = {}
        self._demands: set[tuple[str, int, int]] = set()
        super().__init__(automaton, names, sound)
        self._tangled = True

    @property
    def is_cut_short(self) -> bool:
        return () in self._trails

    @property
    def has_priorities(self) -> bool:
        return self._automaton.cascades.has_priorities

    def component(self, solvers: Solvers, watched: bool = False) -> Component:
        component = super().component(solvers, watched)
        demands = [Demand(name, self._state_of[good], self._state_of[bad]) for name, good, bad in sorted(self._demands)]
        return replace(component, demands=demands)

    def _history(self, trails: Trails) -> Hashable:
        return frozenset(events_of(trails))

    def _branches(self, origin: int, firing: Firing) -> tuple[Branch, ...]:
        before, name = self._trails[origin], self.names[firing.transition]
        if firing.delay.law is Law.DIRAC:
            self._scheduled.add(name)
        fired = self._extended(before, firing.after, [name])
        if self._is_beyond(fired) and _own(before) <= _own(fired):
            return (Branch(self._index(()), 1.0, frozenset(), True),)
        landings = self._automaton.landings(values_of(before), firing)
        outcomes = {landing: self._settle(origin, fired, name, landing) for landing in landings}
        by_choices = {landing.choices: outcome for landing, outcome in outcomes.items() if self._trails[outcome]}
        for choices, outcome in by_choices.items():
            if choices and choices[1:] in by_choices:
                success = self._automaton.module.transitions[self._automaton.cascades.successes[choices[0]]]
                self._demands.add((success.event.name, by_choices[choices[1:]], outcome))
        chances = defaultdict[tuple[int, frozenset[int], bool], float](float)
        for landing, outcome in outcomes.items():
            chances[outcome, landing.kept if self._trails[outcome] else frozenset(), landing.direct] += landings[
                landing
            ]
        return tuple(Branch(outcome, chance, *rest) for (outcome, *rest), chance in chances.items())  # type: ignore[arg-type]

    def _settle(self, origin: int, fired: Trails, name: str, landing: Landing) -> int:
        before, trails = self._trails[origin], list(fired)
        trigger = tuple(sorted(_own(fired) - _own(before))) or (name,)
        for place, (variable, value) in enumerate(zip(self.normal, landing.values, strict=True)):
            if trails[place][-1].value != value:
                names = [self.names[choice] for choice in landing.choices if variable in self._targets[choice]]
                if self._automaton.is_clock[place]:
                    trails[place] = (Mark(value),)
                else:
                    causes = self._needed((place, value, trigger), {*events_of(fired), *trigger})
                    trails[place] = extended(trails[place], value, names, causes)
        after = tuple(trails)
        # A cause is forgotten where the failures that are left account for the state by themselves.
        simplest = self._simplest.setdefault((landing.values, own := _own(after)), after)
        after = simplest if set(events_of(simplest)).issubset(events_of(after)) else after
        if self._is_beyond(after):
            return self._index(())
        index = self._index(after)
        if not _own(before) <= own or not set(events_of(before)).issubset(events_of(after)):
            self._repairable = True
        elif self.homes[index] != self.homes[origin]:
            self._worsenings.add((origin, index))
        return index

    def _is_beyond(self, trails: Trails) -> bool:
        return self._depth is not None and len(set(events_of(trails)) - self._scheduled) > self._depth


def _own(trails: Trails) -> frozenset[str]:
    return frozenset([name for trail in trails for mark in trail[1:] for name in mark.events])
