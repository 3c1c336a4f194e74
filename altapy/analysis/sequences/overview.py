"""The model's transitions on decision diagrams, which answer two questions without going through states one by one:
where a long cascade of immediate firings can end, and which last failure could give the top event.
"""

from contextlib import suppress
from functools import reduce
from operator import and_

from oxidd.bcdd import BCDDFunction

from altapy.analysis.cutsets.ordering import build_flows
from altapy.analysis.cutsets.reachability import Effort, Step, closure, holders, steps_of, unopposed
from altapy.analysis.cutsets.space import union
from altapy.analysis.sequences.outcomes import ALWAYS
from altapy.analysis.sequences.roles import Roles
from altapy.analysis.sequences.states import States, members
from altapy.errors import EvaluationError, LimitError
from altapy.gts.dependencies import Cones, acting_on
from altapy.gts.expressions import Expr
from altapy.gts.modules import targets

_MOST_ORDERS, _MOST_NODES, _EFFORT = 2, 1_000_000, 100_000
_MOST_LOOPED_FLOWS, _MOST_ENDS = 60, 64


def overview_of(states: States, roles: Roles, top: Expr) -> "Overview | None":
    """None where the diagrams would be large, or a number's values are not known beforehand."""
    if sum(len(group.flows) for group in states.model.flow_groups if group.looped) <= _MOST_LOOPED_FLOWS:
        with suppress(MemoryError, LimitError, EvaluationError):
            return Overview(states, roles, top)
    return None


class Overview:
    def __init__(self, states: States, roles: Roles, top: Expr) -> None:
        self._states, model, cones = states, states.model, Cones(states.model)
        transitions = [acting_on(states.relevant, each) for each in model.transitions]
        initial = dict(states.at(0).values)
        if (found := holders(transitions, initial)) is None:
            raise LimitError("a number is computed")
        immediate = {transitions[index]: index for index in members(roles.immediate)}
        switches: dict = {each: [] for each in immediate if each.action}
        resets = states.interpreter.resets
        flows = build_flows(
            [*found.values()], cones, initial, resets, top, _MOST_NODES, switches, transitions, _MOST_ORDERS
        )
        self._space = space = flows.space
        self._values = {
            name: {
                changes.get(name, initial[name]): when
                for changes, when in zip(each.states, space.states(each), strict=True)
            }
            for each in reversed(space.components)
            for name in each.states[1]
        }
        steps = [steps_of(each, flows, found) for each in transitions]
        guards = {each: flows.when(each.guard) for each in immediate}
        weights = {each: states.fixed(each.event.expectation) for each in immediate}
        allowed = unopposed(
            space,
            guards,
            {
                each: w
                for each, w in weights.items()
                if w is not None and not (w and roles.counted >> immediate[each] & 1)
            },
        )
        self._reactions = {
            index: [step._replace(when=step.when & allowed[each]) for step in steps[index]]
            for each, index in immediate.items()
        }
        self._lasting = ~union(space, guards.values())
        # What is not always a failure may leave any value in what it writes.
        loose = {
            name for index, each in enumerate(transitions) if not roles.counted >> index & 1 for name in targets(each)
        }
        goal = flows.when(top) & self._lasting | flows.faulty
        free = reduce(and_, (space.bits(each) for name, each in found.items() if name in loose), space.true)
        self._near = goal.exists(free)
        self._enough = {
            1 << index: union(space, (step.preimage(self._near) for step in steps[index])).exists(free)
            for index in members(roles.counted)
        }
        self._faulty = flows.faulty
        moved = {name for each in immediate for name in targets(each)}
        self.disturbed = sum(  # the delayed transitions whose delays immediate firings can stop or start
            1 << index
            for index, each in enumerate(transitions)
            if each not in immediate and not moved.isdisjoint(cones.read_by([each]).states)
        )

    def _single(self, state: int) -> BCDDFunction:
        values, function = self._states.at(state).values, self._space.true
        for name, cases in self._values.items():
            function &= cases[values[name]]
        return function

    def last_failures(self, state: int) -> int:
        """As `Lookahead.last_failures`."""
        self._space.recover_if_full()
        here, false = self._single(state), self._space.false
        return (
            ALWAYS
            if here & self._near != false
            else sum(bit for bit, when in self._enough.items() if here & when != false)
        )

    def _steps(self, mask: int) -> list[Step]:
        return [step for index, own in self._reactions.items() if mask >> index & 1 for step in own]

    def _reached(self, states: BCDDFunction, without: int = 0) -> BCDDFunction:
        return closure(self._space, states, self._steps(~without), Effort(_EFFORT))

    def is_reached(self, end: int, state: int, without: int) -> bool:
        return (self._reached(self._single(state), without) & self._single(end)).satisfiable()

    def is_decided_by(self, state: int, draw: int) -> bool:
        """Whether exactly one of the draw's transitions fires on every way, and each leads to ends of its own."""
        before = self._reached(self._single(state), draw)
        armed, ends = union(self._space, (step.when for step in self._steps(draw))), before & self._lasting
        if ends.satisfiable():
            return False
        for index in members(draw):
            after = self._reached(union(self._space, (step.image(before) for step in self._steps(1 << index))))
            if (after & (armed | ends)).satisfiable():
                return False
            ends |= after & self._lasting
        return True

    def ways(self, state: int) -> list[list[int]] | None:
        """For each state in which the immediate firings can end, the transitions of a way there."""
        space = self._space
        space.recover_if_full()
        try:
            start, reached, ways = self._single(state), self._reached(self._single(state)), list[list[int]]()
            ends = reached & self._lasting
            while ends.satisfiable() and len(ways) < _MOST_ENDS:
                end = ends
                for cases in self._values.values():
                    end = next(both for when in cases.values() if (both := end & when).satisfiable())
                ends &= ~end
                ways.append(self._first_way(start, end) or self._way(start, end, reached))
        except MemoryError:
            return None
        return None if not ways or ends.satisfiable() or (reached & self._faulty).satisfiable() else ways

    def _first_way(self, here: BCDDFunction, end: BCDDFunction) -> list[int]:
        """Most often, firing each transition in its turn leads there."""
        way = []
        for index, own in [*self._reactions.items()] * 3:
            for step in own:
                if (there := step.image(here)) != self._space.false:
                    here = there
                    way.append(index)
            if (here & end).satisfiable():
                return way
        return []

    def _way(self, here: BCDDFunction, end: BCDDFunction, within: BCDDFunction) -> list[int]:
        steps = [(index, step) for index, own in self._reactions.items() for step in own]
        rings, way = [end], []  # the states that are at most so many firings from the end
        while not (here & rings[-1]).satisfiable():
            rings.append(rings[-1] | within & union(self._space, (step.preimage(rings[-1]) for _, step in steps)))
            self._space.check()
        for ring in reversed(rings[:-1]):
            index, here = next((i, there) for i, step in steps if (there := step.image(here) & ring).satisfiable())
            way.append(index)
        return way
