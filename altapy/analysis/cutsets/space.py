"""Sets of states of the whole model, as binary decision diagrams over the components' states."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import repeat
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray
from oxidd.bcdd import BCDDFunction, BCDDManager

from altapy.analysis.common.diagrams import new_manager
from altapy.analysis.cutsets.components import Component
from altapy.analysis.cutsets.exported import exported_levels
from altapy.analysis.cutsets.worker import stop_if_abandoned
from altapy.errors import LimitError

MAX_NODES = 4_000_000
MAX_VARIABLES = 100_000
_MAX_CASES = 4096
_EXPORTED = 5000  # nodes, from which a diagram is read from a file
_MAX_COLLECTIONS = 12  # of garbage, which bounds the nodes made in all

Item = TypeVar("Item")


class TooManyNodes(MemoryError):
    """oxidd raises a MemoryError too when it is full, so one handler serves both."""


class Node(NamedTuple):
    """A test of one component, with an earlier node for each of its states. Node 0 is false and node 1 is true."""

    level: int
    children: tuple[int, ...]


def balanced(join: Callable[[Item, Item], Item], items: Sequence[Item]) -> Item:
    """Fold in pairs, which keeps the operands small whatever the order of the variables."""
    while len(items) > 1:
        items = [join(*items[at : at + 2]) if at + 1 < len(items) else items[at] for at in range(0, len(items), 2)]
    return items[0]


def union(store: "Store", functions: Iterable[BCDDFunction]) -> BCDDFunction:
    return balanced(BCDDFunction.__or__, [store.false, *functions])


class Store:
    """A manager of diagrams, with a limit on the nodes in use."""

    def __init__(self, variables: int, max_nodes: int, collects: bool = True) -> None:
        if variables > MAX_VARIABLES:
            raise LimitError(f"the top event depends on {variables:,} basic events; the limit is {MAX_VARIABLES:,}")
        self.max_nodes, self.collects = max_nodes, collects  # without collections, the limit is on the nodes made
        self._collect_at, self._collections = max_nodes, 0
        self.manager = new_manager(
            BCDDManager, 2 * max_nodes + 2 * variables + 1000, min(max_nodes // 2 + 1, 128 * variables**2 + 1)
        )
        self.manager.add_vars(variables)
        self.false, self.true = self.manager.false(), self.manager.true()

    def give_up_at(self, nodes: int) -> None:
        """Or collect the garbage, if it does."""
        self._collect_at = nodes

    def recover_if_full(self) -> None:
        """For a long series of small questions, which is no sign of a diagram that is too large."""
        stop_if_abandoned()
        if self.manager.approx_num_inner_nodes() > self.max_nodes * 0.8:
            self.recover()

    def recover(self) -> None:
        """Make room again, after giving up some work that passed the limit."""
        self.manager.gc()
        self._collect_at, self._collections = self.max_nodes, 0

    def check(self, cases: int = 0) -> None:
        """`cases` is the number of diagrams in a list that is growing."""
        stop_if_abandoned()
        if cases > _MAX_CASES:
            raise TooManyNodes
        if self.manager.approx_num_inner_nodes() > self._collect_at:
            if not self.collects:
                raise TooManyNodes
            self.manager.gc()
            used = self.manager.num_inner_nodes()
            self._collections += 1
            if used > self.max_nodes or self._collections > _MAX_COLLECTIONS:
                raise TooManyNodes
            self._collect_at = max(self.max_nodes, used + self.max_nodes // 4)


class Space(Store):
    """The first component is at the top. Each one's state is a number in binary; spare codes stand for state 0."""

    def __init__(self, components: Sequence[Component], max_nodes: int, collects: bool = True) -> None:
        widths = [(len(component.states) - 1).bit_length() for component in components]
        super().__init__(sum(widths), max_nodes, collects)
        self.components = components
        self._levels = [level for level, width in enumerate(widths) for _ in range(width)]  # by variable
        self._bits: list[range] = []
        self._states: dict[Component, list[BCDDFunction]] = {}
        self._cubes: dict[Component, BCDDFunction] = {}
        for component, width in zip(components, widths, strict=True):
            first = self._bits[-1].stop if self._bits else 0
            self._bits.append(range(first, first + width))
            codes = [self.true]
            for variable in reversed(self._bits[-1]):
                bit = self.manager.var(variable)
                codes = [code & value for value in (~bit, bit) for code in codes]
            self._cubes[component] = codes[-1]
            for spare in codes[len(component.states) :]:
                codes[0] |= spare
            self._states[component] = codes[: len(component.states)]
        self.nodes = [Node(len(components), ()), Node(len(components), ())]
        self._levels_below: dict[int, dict[int, NDArray[np.int64]]] = {}
        self._functions = [self.false, self.true]  # of the first nodes
        self._is_binary = set(widths) == {1}
        self._indices = {self.false: 0, self.true: 1}

    def states(self, component: Component) -> list[BCDDFunction]:
        """When the component is in each of its states."""
        return self._states[component]

    def bits(self, component: Component) -> BCDDFunction:
        """The conjunction of its variables, over which to quantify."""
        return self._cubes[component]

    def node(self, function: BCDDFunction) -> int:
        """The function's index in `nodes`, to which it is added with all that lies below it."""
        if self._is_binary and len(self.nodes) == 2 and function.node_count() >= _EXPORTED:
            with suppress(OSError):
                self._load(function)
        if function in self._indices:
            return self._indices[function]
        self.function(len(self.nodes) - 1)
        indices, nodes, stack = self._indices, self.nodes, [function]
        waiting: list[tuple[int, Sequence[BCDDFunction]]] = []  # the level and cases of each function on the stack
        while stack:
            top = stack[-1]
            if len(waiting) < len(stack):
                if top in indices:
                    stack.pop()
                    continue
                level = self._levels[top.node_var() or 0]
                waiting.append((level, self._cases(top, level)))
            level, cases = waiting[-1]
            children = tuple(map(indices.get, cases))
            if None in children:
                stack.append(cases[children.index(None)])
                continue
            indices[top] = count = len(nodes)
            nodes.append(Node(level, children))  # type: ignore[arg-type]
            self._functions.append(stack.pop())
            waiting.pop()
            if not count % 1024:
                stop_if_abandoned()
        return indices[function]

    def _load(self, function: BCDDFunction) -> None:
        levels = exported_levels(function)
        for level, (_, low, high) in levels.items():
            self.nodes += map(Node._make, zip(repeat(level), zip(low.tolist(), high.tolist(), strict=True)))
        self._indices[function] = root = len(self.nodes) - 1
        self._levels_below[root] = levels

    def function(self, index: int) -> BCDDFunction:
        """That of a node. Those of a diagram that was read from a file are found again when they are needed."""
        functions = self._functions
        while len(functions) <= index:
            level, (low, high) = self.nodes[len(functions)]
            found = self._cubes[self.components[level]].ite(functions[high], functions[low])
            self._indices[found] = len(functions)
            functions.append(found)
        return functions[index]

    def levels(self, root: int) -> dict[int, NDArray[np.int64]]:
        """The nodes up to a root, from the bottom level up: a row of them, then a row of children for each state."""
        if root not in self._levels_below:
            members = defaultdict[int, list[int]](list)
            for index, (level, children) in enumerate(self.nodes[2 : root + 1], 2):
                members[level] += (index, *children)
            self._levels_below[root] = {
                level: np.array(members[level]).reshape(-1, len(self.components[level].states) + 1).T
                for level in sorted(members, reverse=True)
            }
        return self._levels_below[root]

    def _cases(self, function: BCDDFunction, level: int) -> list[BCDDFunction]:
        if len(self._bits[level]) == 1 and (halves := function.cofactors()):
            return [halves[1], halves[0]]
        cases = [function]
        for variable in self._bits[level]:
            cases = [half for case in cases for half in _halves(case, variable)]
        return cases[: len(self.components[level].states)]

    def implies(self, first: int, second: int) -> bool:
        if first == second or first == 0 or second == 1:
            return True
        self.check()
        return self.function(first).imp(self.function(second)).valid()

    def example(self, function: BCDDFunction) -> dict[Component, int]:
        """The components that are not normal, and their states, in one case where the function holds."""
        found, index = {}, self.node(function)
        while index > 1:
            level, children = self.nodes[index]
            state, index = next((state, child) for state, child in enumerate(children) if child)
            if state:
                found[self.components[level]] = state
        return found


def _halves(function: BCDDFunction, variable: int) -> tuple[BCDDFunction, BCDDFunction]:
    """The function where the variable is false, and where it is true. No variable above it is left."""
    cofactors = function.cofactors() if function.node_var() == variable else None
    return (function, function) if cofactors is None else cofactors[::-1]
