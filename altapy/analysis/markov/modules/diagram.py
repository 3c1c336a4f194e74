"""An expression over several modules as a decision diagram: each level asks which class one module is in.

A class is a set of states that give the same values to the expression's parts within that module.
"""

from collections.abc import Callable, Generator, Mapping, Sequence
from functools import partial
from operator import add
from typing import Any

from altapy.analysis.markov.modules.partition import CONSTANT, SEVERAL, Partition
from altapy.engine.interpreter.assertions import settle
from altapy.errors import EvaluationError
from altapy.gts.evaluate import apply, evaluate
from altapy.gts.expressions import COMPARISONS, Expr, Op, postorder, trampoline
from altapy.gts.model import FlowGroup, expressions_of

_MOST_STEPS = 1_000_000
_FAULT, _OFF = object(), object()  # no valid value; what an assignment gives when its condition is false
LEAF = -1  # in place of a level

Nodes = tuple[int, ...]
Rule = Callable[[Nodes], int | None]  # the result, if these nodes are enough to tell it


class NotModular(Exception):
    """The modules' figures can't be combined, or not within the limits."""


def operands(partition: Partition, node: Expr) -> Sequence[Expr]:
    """For a flow, those of its assignments; on a loop, the variables that the loop reads."""
    if node.op is not Op.VARIABLE:
        return node.args
    group = partition.cones.group_of[node.value]
    parts = expressions_of(group.assignments)
    if not group.looped:
        return parts
    read = {each.value: each for each in postorder(parts) if each.op is Op.VARIABLE}
    return [each for name, each in read.items() if name not in group.flows]


def local_parts(partition: Partition, subject: Expr) -> dict[int, list[Expr]]:
    """The largest parts that read one module each, by module, in the order of the text."""
    found: dict[int, list[Expr]] = {}
    pending, seen = [subject], set()
    while pending:
        node = pending.pop()
        if (key := node.value if node.op is Op.VARIABLE and partition.home(node) == SEVERAL else node) not in seen:
            seen.add(key)
            if (home := partition.home(node)) == SEVERAL:
                pending += reversed(operands(partition, node))
            elif home != CONSTANT:
                found.setdefault(home, []).append(node)
    return found


def defined_as(partition: Partition, node: Expr) -> Expr:
    """Through the flows that read several modules and have one plain assignment."""
    while node.op is Op.VARIABLE and partition.home(node) == SEVERAL:
        group = partition.cones.group_of[node.value]
        if group.looped or len(group.assignments) > 1 or group.assignments[0].condition:
            break
        node = group.assignments[0].value
    return node


class Diagram:
    """`columns` has each local part's level, and its value in each class. Higher levels are asked first."""

    def __init__(
        self,
        partition: Partition,
        constants: Mapping[str, Any],
        subject: Expr,
        columns: Mapping[Expr, tuple[int, list]],
    ) -> None:
        self._partition, self._constants, self._columns = partition, constants, columns
        self.levels: list[int] = []
        self.contents: list[Any] = []  # a node's children, or a leaf's value
        self._numbers: dict[Any, int] = {}
        self._results: dict[Any, int] = {}
        self._built: dict[Any, int] = {}
        self.root = trampoline(self._build, subject)
        nodes, seen = [self.root], {self.root}
        for node in nodes:
            nodes += (new := set(self.contents[node]) - seen if self.levels[node] != LEAF else set())
            seen |= new
        self.values = [self.contents[node] for node in nodes if self.levels[node] == LEAF]
        if _FAULT in self.values:
            raise NotModular

    def children(self, nodes: Nodes) -> tuple[int, list[Sequence[int]]]:
        """The highest level among the nodes, and what each of them becomes in each class there."""
        levels, contents = self.levels, self.contents
        top = max(nodes, key=levels.__getitem__)
        level, width = levels[top], len(contents[top])
        return level, [contents[node] if levels[node] == level else (node,) * width for node in nodes]

    def leaf(self, value: Any) -> int:
        return self._node(LEAF, value, (type(value), value))

    def _node(self, level: int, content: Any, key: Any) -> int:
        number = self._numbers.setdefault((level, key), len(self.levels))
        if number == len(self.levels):
            self.levels.append(level)
            self.contents.append(content)
        return number

    def _branch(self, level: int, children: Nodes) -> int:
        return children[0] if len(set(children)) == 1 else self._node(level, children, children)

    def _combine(self, name: Any, rule: Rule, *roots: int) -> int:
        results = self._results

        def visit(nodes: Nodes) -> Generator[Nodes, int, int]:
            result = rule(nodes)
            if result is None:
                level, children = self.children(nodes)
                found = []
                for each in zip(*children, strict=True):
                    known = results.get((name, each))
                    found.append((yield each) if known is None else known)
                result = self._branch(level, tuple(found))
            results[name, nodes] = result
            if len(results) > _MOST_STEPS:
                raise NotModular
            return result

        return trampoline(visit, roots)

    def _apply(self, name: Any, function: Callable[..., Any], *roots: int) -> int:
        """A function that needs all its operands."""

        def rule(nodes: Nodes) -> int | None:
            if any(self.levels[node] != LEAF for node in nodes):
                return None
            values = [self.contents[node] for node in nodes]
            try:
                return self.leaf(_FAULT if _FAULT in values else function(*values))
            except EvaluationError:
                return self.leaf(_FAULT)

        return self._combine(name, rule, *roots)

    def _choose(self, *roots: int) -> int:
        """If the first, then the second, else the third."""
        true, false, fault = self.leaf(True), self.leaf(False), self._numbers.get((LEAF, (object, _FAULT)))

        def rule(nodes: Nodes) -> int | None:
            if nodes[0] in (true, false, fault):
                return nodes[1] if nodes[0] == true else nodes[2] if nodes[0] == false else fault
            if nodes[1] == nodes[2] and fault is None:
                return nodes[1]
            return nodes[0] if nodes[1:] == (true, false) else None

        return self._combine(Op.IF, rule, *roots)

    def _build(self, node: Expr) -> Generator[Expr, int, int]:
        home = self._partition.home(node)
        key = node.value if node.op is Op.VARIABLE and home == SEVERAL else node
        if key in self._built:
            return self._built[key]
        if node in self._columns:
            level, values = self._columns[node]
            result = self._branch(level, tuple(map(self.leaf, values)))
        elif home == CONSTANT:
            try:
                result = self.leaf(evaluate(node, self._constants))
            except EvaluationError:
                result = self.leaf(_FAULT)
        elif vote := self._vote(node):
            inputs = []
            for each in vote[0].args:
                inputs.append((yield each))
            result = self._compare(node, inputs, vote[1])
        else:
            inputs, parts = [], operands(self._partition, node)
            for each in parts:
                inputs.append((yield each))
            is_flow = node.op is Op.VARIABLE
            result = self._flow(node.value, parts, inputs) if is_flow else self._operation(node, inputs)
        self._built[key] = result
        return result

    def _operation(self, node: Expr, inputs: list[int]) -> int:
        op, result = node.op, inputs[0]
        if op is Op.IF:
            result = inputs[-1]
            for index in range(len(inputs) - 3, -1, -2):
                result = self._choose(inputs[index], inputs[index + 1], result)
        elif op in (Op.AND, Op.OR):
            for each in inputs[1:]:
                ends = (each, self.leaf(False)) if op is Op.AND else (self.leaf(True), each)
                result = self._choose(result, *ends)
        elif op is Op.COUNT:
            result = self.leaf(0)
            for each in inputs:
                result = self._apply(op, add, result, each)
        elif len(inputs) == 1:
            result = self._apply((op, node.type), lambda value: apply(node, [value]), result)
        for each in inputs[1:] if op not in (Op.IF, Op.AND, Op.OR, Op.COUNT) else ():
            result = self._apply((op, node.type), lambda *values: apply(node, list(values)), result, each)
        return result

    def _vote(self, node: Expr) -> tuple[Expr, Any] | None:
        """The count and the number, if it compares those."""
        if node.op in COMPARISONS and self._partition.home(node.args[1]) == CONSTANT:
            count = defined_as(self._partition, node.args[0])
            if count.op is Op.COUNT and self._partition.home(count) == SEVERAL:
                return count, evaluate(node.args[1], self._constants)
        return None

    def _compare(self, node: Expr, inputs: list[int], threshold: int) -> int:
        """Compares the number of true inputs with a threshold, from only the partial counts that can decide it."""
        below, equal, above = (self.leaf(apply(node, [threshold + offset, threshold])) for offset in (-1, 0, 1))
        least, most = threshold + (below == equal), threshold + (equal != above)
        at_least: dict[int, int] = {}
        for done, each in enumerate(inputs, 1):
            before, needed = at_least, range(max(least - len(inputs) + done, 1), min(most, done) + 1)
            at_least = {
                count: self._choose(each, *(before.get(n, self.leaf(n <= 0)) for n in (count - 1, count)))
                for count in needed
            }
        reached, passed = (at_least.get(count, self.leaf(count <= 0)) for count in (threshold, threshold + 1))
        result = below if below == equal else self._choose(reached, equal, below)
        return result if equal == above else self._choose(passed, above, result)

    def _flow(self, name: str, parts: Sequence[Expr], inputs: list[int]) -> int:
        group, model = self._partition.cones.group_of[name], self._partition.model
        resets = {flow: evaluate(model.flows[flow].default, self._constants) for flow in group.flows}
        if group.looped:
            solve = partial(_settled, group, resets, self._partition.parameters, [each.value for each in parts])
            place, flows = group.flows.index(name), self._apply(group, solve, *inputs)
            return self._apply((group, place), lambda values: values[place], flows)
        if len(inputs) == 1:
            return inputs[0]
        result, given = self.leaf(_OFF), iter(inputs)
        for each in group.assignments:
            offer = self._choose(next(given), next(given), self.leaf(_OFF)) if each.condition else next(given)
            result = self._apply("offers", _agreed, result, offer)
        return self._apply(group, lambda value: resets[name] if value is _OFF else value, result)


def _agreed(first: Any, second: Any) -> Any:
    return second if first is _OFF else first if second is _OFF or first == second else _FAULT


def _settled(group: FlowGroup, resets: dict, parameters: dict, names: list[str], *inputs: Any) -> tuple:
    values = {**parameters, **dict(zip(names, inputs, strict=True))}
    settle(group, values, resets, 0.0)
    return tuple(values[flow] for flow in group.flows)
