"""The property as a binary decision diagram over the components' failures.

The usual searches for paths and for a matching run once, on diagrams in place of Booleans, and so for all failure
states together.
"""

import operator
from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple, cast

from oxidd.bdd import BDDFunction, BDDManager

from altapy.analysis.common.diagrams import new_manager
from altapy.analysis.structural.graph import Graph
from altapy.analysis.structural.sweep import Layer, assignment_layers, names_along, state_order
from altapy.formats.structured_system.conditions import fold

MAX_COMPONENTS = 500
MAX_NODES = 2_000_000  # made in all
_MAX_STEPS = 500_000


class TooLarge(Exception):
    """The diagram would pass a limit. So does MemoryError, which oxidd raises when it is full."""


class Node(NamedTuple):
    """A test of one component. Branches are indices of earlier nodes; 0 is false and 1 is true."""

    component: str
    failed: int
    working: int


class Diagrams:
    """For a graph without defect. Of its components, only `variables` can fail."""

    def __init__(self, graph: Graph, variables: Iterable[str], max_nodes: int = MAX_NODES) -> None:
        self.graph = graph
        wanted = set(variables)
        if len(wanted) > MAX_COMPONENTS:
            raise TooLarge
        self._states = state_order(graph)
        self.variables = [name for name in names_along(graph, self._states) if name in wanted]
        # With room to spare, oxidd never collects garbage, so the count of nodes is the same on every run.
        self._manager = new_manager(BDDManager, 2 * max_nodes, max_nodes // 2)
        self._max_nodes, self._steps = max_nodes, 0
        self._manager.add_vars(len(self.variables))
        self._false, self._true = self._manager.false(), self._manager.true()
        self.lost = dict.fromkeys(graph.rates, self._false)
        self.lost.update({name: self._manager.var(index) for index, name in enumerate(self.variables)})
        for parameter, condition in graph.lost_when.items():
            self.lost[parameter] = fold(condition, self.lost, operator.and_, operator.or_)
        self._present = [~self.lost[edge.parameter] for edge in graph.edges]

    def reached(self) -> BDDFunction:
        """Every state has a path from an input."""
        graph = self.graph
        reached = [self._false] * graph.states + [self._true] * (graph.drivers - graph.states)
        queue = deque(range(graph.states, graph.drivers))
        while queue:
            driver = queue.popleft()
            for index in graph.leaving[driver]:
                state = graph.edges[index].state
                before, reached[state] = reached[state], reached[state] | reached[driver] & self._present[index]
                if reached[state] != before and state not in queue:
                    queue.append(state)
                self._step()
        return self.all_of(reached)

    def matched(self) -> BDDFunction:
        """Every state has a driver of its own."""
        if layers := assignment_layers(self.graph, self._states):
            return self._matched_by_cases(layers)
        return self._matched_by_paths()

    def _matched_by_cases(self, layers: list[Layer]) -> BDDFunction:
        """For narrow graphs, however many components can fail."""
        later = {0: self._true}
        for layer in reversed(layers):
            current = dict.fromkeys(layer, self._false)
            for taken, choices in layer.items():
                for index, then in choices:
                    current[taken] |= self._present[index] & later[then]
                    self._step()
            later = current
        return later[0]

    def _matched_by_paths(self) -> BDDFunction:
        """For few components, however wide the graph is."""
        chosen = [self._false] * len(self.graph.edges)  # when each edge is in the matching
        for index in self.graph.matching:
            chosen[index] = self._present[index]
        bereft = [~self._present[index] for index in self.graph.matching]
        return self.all_of([~when | self._rematch(state, when, chosen) for state, when in enumerate(bereft)])

    def all_of(self, terms: Iterable[BDDFunction]) -> BDDFunction:
        result = self._true
        for term in sorted(terms, key=lambda term: -(term.node_level() or 0)):
            result &= term
            self._step()
        return result

    def nodes(self, roots: Sequence[BDDFunction], limit: int) -> tuple[list[Node], list[int]]:
        """The diagrams as one list that starts with two stand-ins for the constants, and the index of each root."""
        indices = {self._false: 0, self._true: 1}
        nodes = [Node("", 0, 0), Node("", 1, 1)]
        stack = list(roots)
        while stack:
            if (top := stack.pop()) in indices:
                continue
            failed, working = cast(tuple[BDDFunction, BDDFunction], top.cofactors())
            if failed in indices and working in indices:
                indices[top] = len(nodes)
                nodes.append(Node(self.variables[top.node_var() or 0], indices[failed], indices[working]))
                if len(nodes) > limit:
                    raise TooLarge
            else:
                stack += (top, failed, working)
        return nodes, [indices[root] for root in roots]

    def _rematch(self, start: int, when: BDDFunction, chosen: list[BDDFunction]) -> BDDFunction:
        """Look for an augmenting path from a state that lost its driver, apply it, and say when there is one."""
        graph, false = self.graph, self._false
        seen: dict[int, BDDFunction] = defaultdict(lambda: false)  # by driver
        on_path: dict[int, BDDFunction] = defaultdict(lambda: false)
        found, trail, queue = false, [], {start: when}
        while queue:
            state = next(iter(queue))
            when = queue.pop(state)
            for index in graph.entering[state]:
                driver = graph.edges[index].driver
                taken = when & ~found & self._present[index] & ~seen[driver]
                self._step()
                if taken == false:
                    continue
                trail.append((index, taken))
                seen[driver] |= taken
                for rival in graph.leaving[driver]:
                    if (evicted := taken & chosen[rival]) != false:
                        owner = graph.edges[rival].state
                        queue[owner] = queue.get(owner, false) | evicted
                        taken &= ~evicted
                on_path[driver] |= taken
                found |= taken
        for index, taken in reversed(trail):
            state, driver, _ = graph.edges[index]
            if (shifted := taken & on_path[driver]) != false:
                for old in graph.entering[state]:
                    on_path[graph.edges[old].driver] |= chosen[old] & shifted
                    chosen[old] &= ~shifted
                chosen[index] |= shifted
            self._step()
        return found

    def _step(self) -> None:
        self._steps += 1
        if self._steps > _MAX_STEPS or self._manager.num_inner_nodes() > self._max_nodes:
            raise TooLarge
