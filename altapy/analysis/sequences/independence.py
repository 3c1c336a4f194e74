"""Which of the transitions due at one date must be tried first, so that independent ones are not interleaved.

A stubborn set holds a due transition, all that conflict with a due member, and for each other member those of which
one must fire before it can. Trying only its due members still finds every way in which the instant can end.
"""

from collections.abc import Iterable
from functools import cache

from altapy.analysis.sequences.roles import Roles
from altapy.analysis.sequences.states import States, conjuncts, members
from altapy.errors import EvaluationError
from altapy.gts.expressions import Expr, Op, postorder
from altapy.gts.model import expressions_of

_SEEDS_TRIED = 4


def _union(masks: Iterable[int]) -> int:
    total = 0
    for mask in masks:
        total |= mask
    return total


class Independence:
    """What an expression reads is kept as the mask of the transitions that can change it."""

    def __init__(self, states: States, roles: Roles) -> None:
        self._states, self._roles, self._transitions = states, roles, states.model.transitions
        self._writers: dict[str, int] = {}
        for index, transition in enumerate(self._transitions):
            for assignment in transition.action:
                if assignment.target in states.relevant:
                    self._writers[assignment.target] = self._writers.get(assignment.target, 0) | 1 << index
        self._changers: dict[Expr, int] = {}
        self._seen: set[Expr] = set()
        for group in states.model.flow_groups:
            roots = expressions_of(group.assignments)
            if group.looped:  # its own flows are not known yet, so nothing can be kept
                read = (node.value for node in postorder(roots) if node.op is Op.VARIABLE)
                changers = _union(self._writers.get(name, 0) for name in read)
            else:
                changers = self._changing(roots)
            self._writers.update(dict.fromkeys(group.flows, changers))
        self.disablers = [self._changing([each.guard]) for each in self._transitions]
        self._weights = [states.fixed(each.event.expectation) for each in self._transitions]
        self._candidates = roles.immediate | roles.timed
        self._affected_by = {index: self._affecting(index) for index in members(self._candidates)}
        self._timing = {
            index: self.disablers[index] | self._changing(filter(None, (*event.arguments, event.forget)))
            for index in members(roles.timed)
            for event in [self._transitions[index].event]
        }
        self._conflicts = cache(self._conflicting)
        self._enablers = cache(self._ways_to_enable)

    def stubborn(self, state: int, ready: int, due: int) -> int:
        """The members to try among `ready`, which are the `due` transitions with a positive expectation."""
        possible = due | self._roles.immediate | self._roles.varying | self._roles.memory  # at this date
        best, untried = ready, ready
        for _ in range(_SEEDS_TRIED):
            chosen = pending = untried & -untried
            while pending and chosen & ready != ready:
                index = pending.bit_length() - 1
                pending ^= 1 << index
                if due >> index & 1:
                    more = self._conflicts(index)
                elif self._states.enabled[state] >> index & 1:
                    more = self._timing[index]
                else:
                    more = self._needed(state, index, possible & ~chosen)
                pending |= more & possible & ~chosen
                chosen |= pending
            best = min(best, chosen & ready, key=int.bit_count)
            untried &= ~chosen
            if best.bit_count() <= 2 or not untried:
                break
        return best

    def _needed(self, state: int, transition: int, outside: int) -> int:
        """Transitions of which one must fire before this one is enabled; as few as can be from `outside`."""
        best = self.disablers[transition]
        for conjunct, changers in self._enablers(transition):
            if (changers & outside).bit_count() < (best & outside).bit_count():
                try:
                    if not self._states.function(conjunct)(self._states.at(state).values):
                        best = changers
                except EvaluationError:  # it is read only where an earlier conjunct holds
                    continue
        return best

    def _ways_to_enable(self, transition: int) -> list[tuple[Expr, int]]:
        return [(each, self._changing([each])) for each in conjuncts(self._transitions[transition].guard)]

    def _changing(self, roots: Iterable[Expr]) -> int:
        changers, roots = self._changers, list(roots)
        for node in postorder(roots, self._seen):
            is_variable = node.op is Op.VARIABLE
            changers[node] = (
                self._writers.get(node.value, 0) if is_variable else _union(map(changers.__getitem__, node.args))
            )
        return _union(changers[root] for root in roots)

    def _touching(self, index: int) -> int:
        """The transitions that change what this one reads or writes."""
        transition = self._transitions[index]
        action = [each for each in transition.action if each.target in self._states.relevant]
        read = [transition.guard, transition.event.expectation, *transition.event.arguments, *expressions_of(action)]
        return self._changing(read) | _union(self._writers[each.target] for each in action)

    def _affecting(self, index: int) -> int:
        """Those too that decide whether a likelier rival is due, since that makes it a failure."""
        touching = self._touching(index)
        if (self._roles.counted | self._roles.free) >> index & 1:
            return touching
        weight = self._weights[index]
        for rival in members(self.disablers[index] & self._candidates & ~(1 << index)):
            other = self._weights[rival]
            if weight is None or other is None or other > weight:
                touching |= self._touching(rival)
        return touching

    def _conflicting(self, index: int) -> int:
        bit = 1 << index
        affected = _union(1 << other for other, affecting in self._affected_by.items() if affecting & bit)
        # The order of two changes to a guard decides whether its timer starts again.
        same_timer = _union(changers for changers in self._timing.values() if changers & bit)
        return self._affected_by[index] | affected | same_timer
