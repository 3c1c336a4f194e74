"""A quick bound on which last failure could take a state to the top event. It spares most of the search's last level.

In scenario t, transition t may fire, and so may any that is not always a failure, whenever the variable that it
assigns allows it. That gives each state variable a set of values, on which the top event is evaluated.
"""

from collections import defaultdict
from collections.abc import Mapping
from heapq import heappop, heappush

from altapy.analysis.sequences.outcomes import ALWAYS, MOST_VALUES, Outcomes, anything, combined, union, where
from altapy.analysis.sequences.roles import Roles
from altapy.analysis.sequences.states import States, conjuncts
from altapy.errors import EvaluationError
from altapy.gts.evaluate import evaluate
from altapy.gts.expressions import Expr, Op, Value, postorder, variables_read
from altapy.gts.model import FlowGroup, expressions_of


class Lookahead:
    def __init__(self, states: States, roles: Roles, top: Expr) -> None:
        self._states, self._top = states, top
        model = states.model
        # For each variable: the tests that read it alone, the value that it then gets, and in which scenarios.
        self._changes = defaultdict[str, list[tuple[list[Expr], Expr, int]]](list)
        for index, transition in enumerate(model.transitions):
            for each in transition.action:
                tests = [*conjuncts(transition.guard), *(conjuncts(each.condition) if each.condition else ())]
                own = [test for test in tests if variables_read(test) == [each.target]]
                self._changes[each.target].append((own, each.value, roles.counted & 1 << index or ALWAYS))
        needed = set(variables_read(top))
        self._inputs: dict[FlowGroup, list[str]] = {}
        for group in reversed(model.flow_groups):
            if not needed.isdisjoint(group.flows):
                read = variables_read(*expressions_of(group.assignments))
                self._inputs[group] = [name for name in read if name not in group.flows]
                needed.update(read)
        seen: set[Expr] = set()
        self._steps: list[Expr | FlowGroup] = []
        for group in reversed(self._inputs):
            self._steps += [group] if group.looped else [*postorder(expressions_of(group.assignments), seen), group]
        self._steps += postorder([top], seen)
        self._read = [name for name in model.states if name in needed]
        self._ranges: dict[tuple[str, Value], Outcomes] = {}
        self._by_state: dict[int, int] = {}
        self._by_values: dict[tuple[Value, ...], int] = {}
        self._named: dict[str, Outcomes] = {}
        self._known: dict[Expr | None, Outcomes] = {None: {True: ALWAYS}}
        self._loops: list[int] = []  # they read the state's own values, so they are always taken again
        self._readers = defaultdict[Expr | str, list[int]](list)
        for rank, step in enumerate(self._steps):
            if isinstance(step, FlowGroup) and step.looped:
                self._loops.append(rank)
            elif isinstance(step, FlowGroup):
                for expression in expressions_of(step.assignments):
                    self._readers[expression].append(rank)
            else:
                for source in [step.value] if step.op is Op.VARIABLE else step.args:
                    self._readers[source].append(rank)

    def last_failures(self, state: int) -> int:
        """The mask of the failures of which one may be enough. It is ALWAYS if the top may need none of them."""
        if state not in self._by_state:
            values = self._states.at(state).values
            key = tuple(values[name] for name in self._read)
            if key not in self._by_values:
                self._by_values[key] = where(self._top_outcomes(state), True)
            self._by_state[state] = self._by_values[key]
        return self._by_state[state]

    def _range(self, name: str, start: Value) -> Outcomes:
        if (name, start) not in self._ranges:
            try:
                self._ranges[name, start] = self._reachable(name, start)
            except (KeyError, EvaluationError):  # a new value reads other variables, or may have a fault
                self._ranges[name, start] = None
            self._ranges[name, start] = self._ranges[name, start] or anything(self._states.model.states[name].type)
        return self._ranges[name, start]

    def _reachable(self, name: str, start: Value) -> Outcomes:
        found, pending = {start: ALWAYS}, [start]
        while pending:
            value = pending.pop()
            known = {**self._states.interpreter.parameters, name: value}
            for tests, result, scenarios in self._changes[name]:
                if (scenarios := scenarios & found[value]) and all(evaluate(test, known) for test in tests):
                    new = evaluate(result, known)
                    if scenarios & ~found.setdefault(new, 0):
                        found[new] |= scenarios
                        pending.append(new)
            if len(found) > MOST_VALUES:
                return None
        return found

    def _top_outcomes(self, state: int) -> Outcomes:
        """Only the steps that read a change since the last call are taken again."""
        values, named, known = self._states.at(state).values, self._named, self._known
        woken = set(self._loops if self._by_values else range(len(self._steps)))
        for name in self._read:
            if named.get(name, ()) is not (outcomes := self._range(name, values[name])):
                named[name] = outcomes
                woken.update(self._readers[name])
        pending = sorted(woken)  # a heap
        while pending:
            step, changed = self._steps[heappop(pending)], list[Expr | str]()
            if isinstance(step, FlowGroup):
                flows = self._loop(step, named, state) if step.looped else self._flow(step, known)
                changed += [flow for flow, outcomes in flows.items() if named.get(flow, ()) != outcomes]
                named.update(flows)
            elif known.get(step, ()) != (outcomes := self._outcomes(step, values)):
                known[step], changed = outcomes, [step]
            for reader in {reader for each in changed for reader in self._readers[each]} - woken:
                woken.add(reader)
                heappush(pending, reader)
        return known[self._top]

    def _outcomes(self, node: Expr, values: Mapping[str, Value]) -> Outcomes:
        if node.args:
            return combined(node, [self._known[operand] for operand in node.args])
        if node.op is Op.VARIABLE:
            return self._named[node.value]
        return {node.value if node.op is Op.CONSTANT else values[node.value]: ALWAYS}

    def _flow(self, group: FlowGroup, known: dict[Expr | None, Outcomes]) -> dict[str, Outcomes]:
        flow, assignments = group.flows[0], group.assignments
        if len(assignments) == 1 and assignments[0].condition is None:
            return {flow: known[assignments[0].value]}
        options, idle = [], ALWAYS
        for each in assignments:
            options.append((known[each.value], where(known[each.condition], True)))
            idle &= where(known[each.condition], False)
        return {flow: union([*options, ({self._states.interpreter.resets[flow]: ALWAYS}, idle)])}

    def _loop(self, group: FlowGroup, named: dict[str, Outcomes], state: int) -> dict[str, Outcomes]:
        """Its flows keep their values, except where one of its inputs may change."""
        values, flows, changed = self._states.at(state).values, self._states.model.flows, 0
        for name in self._inputs[group]:
            for value, scenarios in (named[name] or {None: ALWAYS}).items():
                changed |= scenarios if value != values[name] else 0
        return {
            flow: union([({values[flow]: ALWAYS}, ALWAYS), (anything(flows[flow].type), changed)])
            for flow in group.flows
        }
