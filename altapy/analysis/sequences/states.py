"""The discrete states met so far, by number. Sets of transitions are bit masks.

A state is kept as its differences from the initial one. One set of values moves from state to state, and only the
flows and guards that read a change are computed again.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from heapq import heapify, heappop, heappush
from typing import Any

from altapy.engine.interpreter.assertions import settle
from altapy.engine.interpreter.functions import Function, function_of
from altapy.engine.interpreter.states import Interpreter, State
from altapy.gts.dependencies import deciding_variables
from altapy.gts.evaluate import evaluate
from altapy.gts.expressions import Expr, Op, Value, variables_read
from altapy.gts.model import Assignment, FlatModel, FlowGroup, expressions_of

_MOST_REMEMBERED = 20_000  # solutions of one loop


def members(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def conjuncts(guard: Expr) -> list[Expr]:
    found, pending, seen = [], [guard], {guard}
    while pending:
        node = pending.pop()
        if node.op is Op.AND:
            pending += [operand for operand in node.args if operand not in seen]
            seen.update(node.args)
        else:
            found.append(node)
    return found


class States:
    def __init__(self, model: FlatModel, top: Expr) -> None:
        self.model = model
        self.interpreter = Interpreter(model)
        self.relevant = deciding_variables(model, [top])
        self.function: Callable[[Expr], Function] = cache(function_of)
        self._top = top
        self._initial = self.interpreter.initial().values
        self._values = dict(self._initial)
        self._groups = [group for group in model.flow_groups if group.flows[0] in self.relevant]
        self._solvers = [self._solver(group) for group in self._groups]
        self._guards = [self.function(transition.guard) for transition in model.transitions]
        self._actions = [self._compiled(transition.action) for transition in model.transitions]
        self._reading_groups = defaultdict[str, list[int]](list)
        self._reading_guards = defaultdict[str, int](int)
        for index, group in enumerate(self._groups):
            for name in variables_read(*expressions_of(group.assignments)):
                if name not in group.flows:
                    self._reading_groups[name].append(index)
        for index, transition in enumerate(model.transitions):
            for name in variables_read(transition.guard):
                self._reading_guards[name] |= 1 << index
        self.enabled = [sum(1 << index for index, guard in enumerate(self._guards) if guard(self._values))]
        self._differences: list[frozenset[tuple[str, Value]]] = [frozenset()]
        self._numbers = {self._differences[0]: 0}
        self._successors: dict[tuple[int, int], int] = {}
        self._tops: dict[int, bool] = {}
        self._current = 0

    def at(self, state: int) -> State:
        """The values, which hold until another state is visited."""
        if state != self._current:
            self._move(self._differences[state])
            self._current = state
        return State(self._values)

    def fixed(self, expression: Expr) -> Any:
        """The value, or None if it follows the state."""
        return None if variables_read(expression) else evaluate(expression, self._initial)

    def is_top(self, state: int) -> bool:
        if state not in self._tops:
            self._tops[state] = self.function(self._top)(self.at(state).values)
        return self._tops[state]

    def successor(self, state: int, transition: int) -> int:
        if (state, transition) not in self._successors:
            values = self.at(state)
            effect = _assigned(self._actions[transition], self._values)
            if effect is None:
                effect = self.interpreter.effect(values, self.model.transitions[transition])
            merged = dict(self._differences[state]) | effect
            key = frozenset(item for item in merged.items() if item[1] != self._initial[item[0]])
            if key not in self._numbers:
                enabled = self.enabled[state]
                for index in members(stale := self._move(key)):
                    if self._guards[index](self._values):
                        enabled |= 1 << index
                        stale ^= 1 << index
                self._current = self._numbers[key] = len(self._differences)
                self._differences.append(key)
                self.enabled.append(enabled & ~stale)
            self._successors[state, transition] = self._numbers[key]
        return self._successors[state, transition]

    def _move(self, target: frozenset[tuple[str, Value]]) -> int:
        """Take the values there, and return the guards that read a change."""
        values, source = self._values, self._differences[self._current]
        changes = {name: self._initial[name] for name, _ in source - target} | dict(target - source)
        values.update(changes)
        stale, woken = 0, set()
        for name in changes:
            stale |= self._reading_guards[name]
            woken.update(self._reading_groups[name])
        heapify(pending := list(woken))
        while pending:
            for name in self._solvers[heappop(pending)]():
                stale |= self._reading_guards[name]
                for reader in self._reading_groups[name]:
                    if reader not in woken:
                        woken.add(reader)
                        heappush(pending, reader)
        return stale

    def _compiled(self, assignments: Iterable[Assignment]) -> list[tuple[str, Function | None, Function]]:
        return [
            (each.target, self.function(each.condition) if each.condition else None, self.function(each.value))
            for each in assignments
            if each.target in self.relevant
        ]

    def _solver(self, group: FlowGroup) -> Callable[[], Iterable[str]]:
        """A function that brings the group's flows up to date, and returns those that changed."""
        values, resets, flows = self._values, self.interpreter.resets, group.flows
        if group.looped:
            inputs = [name for name in variables_read(*expressions_of(group.assignments)) if name not in flows]
            solutions: dict[tuple[Value, ...], list[Value]] = {}

            def solve_loop() -> list[str]:
                before, key = [values[flow] for flow in flows], tuple(values[name] for name in inputs)
                if key not in solutions:
                    if len(solutions) >= _MOST_REMEMBERED:
                        solutions.clear()
                    settle(group, values, resets, 0.0)
                    solutions[key] = [values[flow] for flow in flows]
                values.update(zip(flows, solutions[key], strict=True))
                return [flow for flow, old in zip(flows, before, strict=True) if values[flow] != old]

            return solve_loop
        flow, assignments = flows[0], self._compiled(group.assignments)
        only = assignments[0][2] if len(assignments) == 1 and assignments[0][1] is None else None

        def solve() -> tuple[str, ...]:
            before = values[flow]
            if only is not None:
                values[flow] = only(values)
            elif (given := _assigned(assignments, values)) is not None:
                values[flow] = given.get(flow, resets[flow])
            else:
                settle(group, values, resets, 0.0)
            return flows if values[flow] != before else ()

        return solve


def _assigned(
    assignments: list[tuple[str, Function | None, Function]], values: dict[str, Value]
) -> dict[str, Value] | None:
    """None where two assignments disagree: the interpreter then words the fault."""
    given: dict[str, Value] = {}
    for target, condition, function in assignments:
        if condition is None or condition(values):
            value = function(values)
            if given.setdefault(target, value) != value:
                return None
    return given
