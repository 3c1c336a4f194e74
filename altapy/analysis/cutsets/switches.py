"""Switches, monitors and latches: immediate transitions that react to the components and don't disturb them.

The components stay independent, so it is enough to know which positions of the switches go with which of their states.
Where all those positions agree on the top event, it is a function of the components, as in a fault tree. Elsewhere the
order of the failures matters, and the top event lies between two such functions.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import reduce
from operator import and_
from typing import NamedTuple

from oxidd.bcdd import BCDDFunction
from oxidd.util import BooleanOperator

from altapy.analysis.cutsets.components import Component, drawn_once
from altapy.analysis.cutsets.flows import Flows
from altapy.analysis.cutsets.reachability import Effort, Step, closure, holders, steps_of, unopposed
from altapy.analysis.cutsets.space import Space, union
from altapy.gts.alike import Alike
from altapy.gts.dependencies import Cones
from altapy.gts.evaluate import evaluate
from altapy.gts.expressions import Expr, Value, variables_read
from altapy.gts.model import Transition

_EFFORT_FOR_ALL, _EFFORT_FOR_AN_ORDER, _EFFORT_AS_ASKED = 600_000, 2_000_000, 40_000_000
_MOST_ORDERS = 8


class Unsuited(Exception):
    """The switches can't be told apart from the components."""


class Bounds(NamedTuple):
    possible: BCDDFunction  # the top event holds after some order of the failures
    certain: BCDDFunction  # after any
    restless: BCDDFunction  # the switches can't come to rest
    depth: int | None  # how many failures were followed. After more, any position that can last is taken as possible


class Switches:
    """Transitions that share a guard are a draw, such as a success or a failure on demand. It is made beforehand."""

    def __init__(
        self, transitions: Sequence[Transition], cones: Cones, initial: Mapping[str, Value], sound: Mapping[str, Value]
    ) -> None:
        if (found := holders(transitions, initial)) is None:
            raise Unsuited
        self.transitions, self._holders, self.watched = transitions, found, set(cones.read_by(transitions).states)
        self.normal: dict[str, Value] = {}
        self.has_priorities = False
        self._weights: dict[Transition, float] = {}  # those that are constant
        self._draws: dict[Component, list[Transition]] = {}
        self.draws: dict[Transition, list[str]] = {each: [] for each in transitions}  # the variable of its draw
        alike, rivals = Alike(), defaultdict(list)
        for transition in transitions:
            rivals[alike.number(transition.guard)].append(transition)
            if not variables_read(transition.event.expectation):
                self._weights[transition] = float(evaluate(transition.event.expectation, initial))
        for group in rivals.values():
            if len(group := [each for each in group if self._weights.get(each, 1) != 0]) > 1:
                self._add_draw(group, sound)
        self.components = [*found.values(), *self._draws]

    def _add_draw(self, group: list[Transition], sound: Mapping[str, Value]) -> None:
        names = {each.event.name for each in group}
        if len(names) < len(group) or not all(self._weights.get(each, -1) > 0 for each in group):
            raise Unsuited
        variable, total = f"draw of {min(names)}", sum(self._weights[each] for each in group)
        group.sort(key=lambda each: (each.event.name != sound.get(variable), -self._weights[each]))
        events = [each.event.name for each in group]
        chances = [self._weights[each] / total for each in group]
        self._draws[drawn_once([{}, *({variable: name} for name in events[1:])], events, chances)] = group
        self.normal[variable] = events[0]
        self.draws.update((each, [variable]) for each in group)

    def _steps(self, flows: Flows) -> list[Step]:
        space = flows.space
        guards = {each: flows.when(each.guard) for each in self.transitions}
        allowed = unopposed(space, guards, self._weights)
        self.has_priorities = any(self._weights.get(each) and not when.valid() for each, when in allowed.items())
        for draw, group in self._draws.items():
            for each, drawn in zip(group, space.states(draw), strict=True):
                allowed[each] &= drawn
        steps = {
            each: [step._replace(when=step.when & allowed[each]) for step in steps_of(each, flows, self._holders)]
            for each in self.transitions
        }
        every = [step for own in steps.values() for step in own]
        for group in self._draws.values():  # a second demand would need a draw of its own
            armed = guards[group[0]].exists(self._bits(space, positions=False))
            ends = [step.image(space.true) for each in group for step in steps[each]]
            if (armed & union(space, [*ends, *(step.image(~armed) for step in every)])).satisfiable():
                raise Unsuited
        return every

    def _bits(self, space: Space, positions: bool) -> BCDDFunction:
        own = set(self._holders.values())
        return reduce(
            and_, (space.bits(each) for each in reversed(space.components) if (each in own) == positions), space.true
        )

    def watches(self, component: Component) -> bool:
        return bool(component.firings) and any(not self.watched.isdisjoint(changes) for changes in component.states)

    def bounds(self, flows: Flows, top: Expr, max_order: int | None) -> Bounds:
        space, holds = flows.space, flows.when(top)
        watched, positions = list(filter(self.watches, space.components)), self._bits(space, positions=True)
        self.reactions = reactions = self._steps(flows)
        real = reduce(
            and_, (union(space, (space.states(c)[o.state] for o in c.outcomes)) for c in reversed(watched)), space.true
        )
        self.lasting = lasting = real & ~union(space, (step.when for step in reactions))

        def between(states: BCDDFunction, depth: int | None) -> Bounds:
            possible = states.apply_exists(BooleanOperator.AND, holds, positions)
            avoidable = states.apply_exists(BooleanOperator.AND, ~holds, positions)
            return Bounds(possible, possible & ~avoidable, real & ~(possible | avoidable), depth)

        loose = lasting & ~flows.faulty
        if not flows.faulty.satisfiable() and (found := between(loose, None)).possible == found.certain:
            return found
        failures: list[Step] = []
        reactions = list(reactions)
        start = reduce(
            and_, (space.states(each)[each.initial] for each in [*watched, *self._holders.values()]), space.true
        )
        for each in watched:
            states = space.states(each)
            for before, after, is_random in each.firings:
                (failures if is_random else reactions).append(Step(states[before], space.bits(each), states[after]))

        def explored(region: BCDDFunction, effort: Effort) -> BCDDFunction:
            reached, stirred = space.false, start
            while True:
                flows.check(stirred := closure(space, stirred, reactions, effort, within=region), top)
                if reached == (reached := reached | stirred & lasting):
                    flows.check(reached, top)
                    return reached
                before, stirred = reached, space.false
                for step in failures:
                    following = step.image(reached) & region & ~reached
                    reached, stirred = reached | following & lasting, stirred | following
                    effort.spend(space)
                reached = before

        try:
            return between(explored(space.true, Effort(_EFFORT_FOR_ALL)), None)
        except MemoryError:
            space.recover()
        deepest, effort = None, Effort(_EFFORT_FOR_AN_ORDER if max_order is None else _EFFORT_AS_ASKED)
        for depth in range(1, _MOST_ORDERS) if max_order is None else [max_order]:
            try:
                region = _at_most(space, watched, depth)
                deepest = explored(region, effort) | loose & ~region, depth
            except MemoryError:
                if deepest is None:
                    raise
                space.recover()
                break
        assert deepest is not None
        return between(*deepest)


def _at_most(space: Space, components: Sequence[Component], order: int) -> BCDDFunction:
    """The states that have at most so many events, with all those that lead to them."""
    within = [space.true] * (min(order, sum(len(each.events) for each in components)) + 1)  # by the events to spare
    for component in reversed(components):
        counts = [len(within)] * len(component.states)
        for state, events in component.outcomes:
            counts[state] = min(counts[state], len(events))
        while lower := [(a, counts[b]) for a, b, _ in component.firings if counts[b] < counts[a]]:
            for state, count in lower:
                counts[state] = min(counts[state], count)
        cases = list(zip(space.states(component), counts, strict=True))
        within = [
            union(space, (when & within[room - count] for when, count in cases if count <= room))
            for room in range(len(within))
        ]
    return within[-1]
