"""The flows in all states at once. This follows `altapy.engine.interpreter.assertions` step by step, on diagrams."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Mapping
from typing import NoReturn

from oxidd.bcdd import BCDDFunction

from altapy.analysis.cutsets.space import Space, balanced
from altapy.analysis.cutsets.symbolic import Cases, Evaluator
from altapy.engine.interpreter.assertions import settle
from altapy.errors import EvaluationError
from altapy.gts.evaluate import evaluate
from altapy.gts.expressions import TRUE, Expr, Value, constant, variables_read
from altapy.gts.loops import ROUNDING, is_near, most_rounds, overflows
from altapy.gts.model import Assignment, FlowGroup, expressions_of


def _near(space: Space, values: Cases, held: Cases) -> BCDDFunction:
    """The states in which the two differ by rounding at most."""
    ordered, same = sorted(each for each in held if isinstance(each, float)), [space.false]
    for value, when in values.items():
        close = [value]
        if isinstance(value, float):
            margin = 2 * ROUNDING * abs(value) if math.isfinite(value) else 0.0
            close = [*ordered[bisect_left(ordered, value - margin) : bisect_right(ordered, value + margin)]]
        same += [when & held[each] for each in close if each in held and is_near(value, each)]
    return balanced(BCDDFunction.__or__, same)


def _agreeing(space: Space, first: Mapping[str, Cases], second: Mapping[str, Cases]) -> BCDDFunction:
    """The states in which each flow has the same value in both."""
    agreeing = space.true
    for flow, cases in first.items():
        same = (when & second[flow][value] for value, when in cases.items() if value in second[flow])
        agreeing &= balanced(BCDDFunction.__or__, [space.false, *same])
    return agreeing


class Flows:
    """Raises EvaluationError if the components can reach a state in which a flow has no valid value.

    Where not all the states can be reached, `lenient` gathers those in `faulty`, for a later call of `check`.
    """

    def __init__(
        self,
        space: Space,
        normal: Mapping[str, Value],
        resets: Mapping[str, Value],
        groups: Iterable[FlowGroup],
        *,
        lenient: bool = False,
    ) -> None:
        self.faulty, self._lenient = space.false, lenient
        self.space, self._normal, self._resets = space, normal, resets
        self._cases = known = defaultdict[str, Cases](dict)
        # No method: a cycle of references would keep the diagrams, and their threads, until Python's next collection.
        self.variable: Callable[[str], Cases] = lambda name: (
            known[name] if name in known else {normal[name]: space.true}
        )
        self._evaluator = Evaluator(space, self.variable)
        for component in space.components:
            for changes, when in zip(component.states, space.states(component), strict=True):
                for name, value in changes.items():
                    self._evaluator.add(self._cases[name], value, when)
        for name, cases in self._cases.items():
            cases[normal[name]] = ~self._evaluator.union(cases.values())
        self._groups: list[FlowGroup] = []
        for group in groups:
            self._groups.append(group)
            self._settle(group)

    def reset(self, flow: Expr) -> Expr:
        return constant(self._resets[flow.value], flow.type)

    def cases(self, expression: Expr) -> Cases:
        return self._evaluator.cases(expression)

    def when(self, condition: Expr) -> BCDDFunction:
        """The states in which the condition holds. It must have a value in all."""
        cases = self.cases(condition)
        self._require(self._evaluator.union(cases.values()), condition)
        return cases.get(True, self.space.false)

    def check(self, reached: BCDDFunction, expression: Expr) -> None:
        if (faulty := self.faulty & reached).satisfiable():
            self._explain(faulty, expression)

    def _settle(self, group: FlowGroup) -> None:
        evaluator = self._evaluator
        if group.looped:
            self._solve_loop(group)
        else:
            (flow,), cases = group.flows, self._cases[group.flows[0]]
            for assignment in group.assignments:
                self._assign(assignment, evaluator, ~evaluator.union(cases.values()))
            evaluator.add(cases, self._resets[flow], ~evaluator.union(cases.values()))
        for assignment in group.assignments:
            satisfied = self._satisfied(assignment, evaluator)
            if group.looped and not satisfied.valid():
                satisfied |= _near(self.space, evaluator.cases(assignment.value), self._cases[assignment.target])
            self._require(satisfied)

    def _satisfied(self, assignment: Assignment, evaluator: Evaluator) -> BCDDFunction:
        held, false = self._cases[assignment.target], self.space.false
        equal = (when & held.get(value, false) for value, when in evaluator.cases(assignment.value).items())
        return evaluator.union(equal) | evaluator.cases(assignment.condition or TRUE).get(False, false)

    def _assign(self, assignment: Assignment, evaluator: Evaluator, unknown: BCDDFunction) -> bool:
        """Apply the assignment where its flow is unknown, and say whether that changed anything."""
        false, changed = self.space.false, False
        active = unknown & evaluator.cases(assignment.condition or TRUE).get(True, false)
        if active != false:
            for value, when in evaluator.cases(assignment.value).items():
                evaluator.add(self._cases[assignment.target], value, new := active & when)
                changed |= new != false
        return changed

    def _solve_loop(self, group: FlowGroup) -> None:
        space, union = self.space, self._evaluator.union
        readers: dict[str, list[Assignment]] = defaultdict(list)
        for assignment in group.assignments:
            for name in variables_read(*expressions_of([assignment])):
                readers[name].append(assignment)
        self._cases.update({flow: {} for flow in group.flows})
        unknown = dict.fromkeys(group.flows, space.true)
        changed = list(group.flows)
        queue, queued = deque(group.assignments), set(group.assignments)
        while changed:
            while queue:
                assignment = queue.popleft()
                queued.remove(assignment)
                flow = assignment.target
                if self._assign(assignment, Evaluator(space, self.variable, in_loop=True), unknown[flow]):
                    unknown[flow] = ~union(self._cases[flow].values())
                    queue += (reader for reader in readers[flow] if reader not in queued)
                    queued.update(readers[flow])
            idle, evaluator = dict(unknown), Evaluator(space, self.variable, in_loop=True)
            for assignment in group.assignments:
                idle[assignment.target] &= evaluator.cases(assignment.condition or TRUE).get(False, space.false)
            changed = [flow for flow, when in idle.items() if when != space.false]
            for flow in changed:
                evaluator.add(self._cases[flow], self._resets[flow], idle[flow])
                unknown[flow] &= ~idle[flow]
            queue += dict.fromkeys(reader for flow in changed for reader in readers[flow])
            queued.update(queue)
        for flow, when in unknown.items():
            self._evaluator.add(self._cases[flow], self._resets[flow], when)
        if (left_open := union(unknown.values())) != space.false:
            evaluator = Evaluator(space, self.variable, in_loop=True)
            self._iterate(group, left_open & union(~self._satisfied(each, evaluator) for each in group.assignments))

    def _iterate(self, group: FlowGroup, restless: BCDDFunction) -> None:
        """In these states, give the flows the values that no round changes, where there are such."""
        space, false, add, union = self.space, self.space.false, self._evaluator.add, self._evaluator.union
        current: dict[str, Cases] = {flow: {self._resets[flow]: restless} for flow in group.flows}
        settled: dict[str, Cases] = {flow: {} for flow in group.flows}
        checkpoint = current
        for number in range(1, most_rounds(group) + 1):
            if restless == false:
                break
            following = self._round(group, current, restless)
            still = restless & _agreeing(space, current, following)
            lost = [near := restless & _agreeing(space, checkpoint, following)]  # Brent's way to see a cycle
            for flow in group.flows if near != false else ():
                near &= _near(space, following[flow], current[flow])
            still |= near
            for flow, cases in following.items():
                for value, when in current[flow].items():
                    add(settled[flow], value, when & still)
                for value, when in cases.items():
                    if value in (math.inf, -math.inf):
                        lost += [when & also for before, also in current[flow].items() if overflows(before, value)]
            restless &= ~still & ~union(lost)
            current = following
            checkpoint = current if number.bit_count() == 1 else checkpoint
        for flow, cases in settled.items():
            if cases:
                others = ~union(cases.values())
                for value, when in self._cases[flow].items():
                    add(cases, value, when & others)
                self._cases[flow] = cases

    def _round(self, group: FlowGroup, current: Mapping[str, Cases], where: BCDDFunction) -> dict[str, Cases]:
        evaluator = Evaluator(self.space, lambda name: current.get(name) or self.variable(name), in_loop=True)
        following: dict[str, Cases] = {flow: {} for flow in group.flows}
        at_reset = dict.fromkeys(group.flows, where)
        for each in group.assignments:
            active = at_reset[each.target] & evaluator.cases(each.condition or TRUE).get(True, self.space.false)
            for value, when in evaluator.cases(each.value).items():
                if value != self._resets[each.target]:
                    evaluator.add(following[each.target], value, active & when)
                    at_reset[each.target] &= ~(active & when)
        for flow, when in at_reset.items():
            evaluator.add(following[flow], self._resets[flow], when)
        return following

    def _require(self, valid: BCDDFunction, expression: Expr = TRUE) -> None:
        if self._lenient:
            self.faulty |= ~valid
        elif not valid.valid():
            self._explain(~valid, expression)

    def _explain(self, faulty: BCDDFunction, expression: Expr) -> NoReturn:
        """The plain interpreter words the fault, in one of the states that have it."""
        values = dict(self._normal)
        events: list[str] = []
        for component, state in self.space.example(faulty).items():
            values.update(component.states[state])
            events += next((outcome.events for outcome in component.outcomes if outcome.state == state), ())
        when = f"after {', '.join(sorted(events))}" if events else "before any failure"
        try:
            for group in self._groups:
                settle(group, values, self._resets, 0.0)
            evaluate(expression, values)
        except EvaluationError as error:
            raise EvaluationError(f"{error.cause} ({when})", error.position) from None
        raise EvaluationError(f"the assertions have no valid solution {when}")
