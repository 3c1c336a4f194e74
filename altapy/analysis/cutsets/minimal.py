"""The family of minimal cut sets, as a zero-suppressed diagram over the basic events.

A set of events is a cut when they are enough to bring the components to some state in which the top event holds. That
is a monotone function of the events whether or not the top event is coherent.
"""

from collections.abc import Callable, Generator, Mapping
from typing import Any

from oxidd.bcdd import BCDDFunction
from oxidd.zbdd import ZBDDFunction, ZBDDManager

from altapy.analysis.common.diagrams import new_manager
from altapy.analysis.cutsets.components import Component
from altapy.analysis.cutsets.space import Space, Store, TooManyNodes
from altapy.analysis.cutsets.worker import stop_if_abandoned
from altapy.gts.expressions import Value, trampoline

Triple = tuple[int, int, int]  # an event, then the earlier nodes with it and without it
Bounded = tuple[int, int | None]  # a node, and how many more events a set may have
NOTHING, EMPTY_SET = 0, 1  # the two families that have no node; also false and true among the cuts
_BATCH = 256


def is_coherent(space: Space, root: int) -> bool:
    """Whether no further event can make the top event false."""
    return all(
        space.implies(children[before], children[after])
        for level, children in space.nodes[2 : root + 1]
        for before, after in space.components[level].worsenings
    )


def _tests(space: Space, root: int, wanted: Callable[[Component], object]) -> dict[int, list[tuple[int, ...]]]:
    """The children of the nodes of each wanted component, by its level."""
    tests: dict[int, list[tuple[int, ...]]] = {level: [] for level, each in enumerate(space.components) if wanted(each)}
    for level, children in space.nodes[2 : root + 1] if tests else ():
        if level in tests:
            tests[level].append(children)
    return tests


def _is_safer(space: Space, nodes: list[tuple[int, ...]], state: int, other: int) -> bool:
    differing = [(node[state], node[other]) for node in nodes if node[state] != node[other]]
    return bool(differing) and all(space.implies(*pair) for pair in differing)


def sound_starts(space: Space, root: int, normal: Mapping[str, Value]) -> dict[str, Value]:
    """Where a component has a start that is always safer than its normal one, the values that it has there.

    A failure on demand may well be as likely as the success, or more.
    """
    sound: dict[str, Value] = {}
    for level, nodes in _tests(space, root, lambda component: component.starts[1:]).items():
        component, best = space.components[level], 0
        for state in component.starts:
            if state != best and _is_safer(space, nodes, state, best):
                best = state
        if best:
            sound |= {name: normal[name] for changes in component.states for name in changes}
            sound |= component.states[best]
    return sound


def likely_failures(space: Space, root: int) -> set[str]:
    """The same after date 0: the events taken as successes on demand, whose rivals prove safer and never worse."""
    safer, worse = set(), set()
    for level, nodes in _tests(space, root, lambda component: component.demands).items():
        for success, succeeded, failed in space.components[level].demands:
            if _is_safer(space, nodes, failed, succeeded):
                safer.add(success)
            elif any(node[failed] != node[succeeded] for node in nodes):
                worse.add(success)
    return safer - worse


class Cuts:
    """The diagram of all the cuts, minimal or not. Some of those above `max_order` are left out."""

    def __init__(self, space: Space, root: int, max_order: int | None, max_nodes: int, coherent: bool) -> None:
        self.events = [event for component in space.components for event in component.events]
        self.levels = [level for level, component in enumerate(space.components) for _ in component.events]
        self.nodes: list[Triple] = [(len(self.events), 0, 0), (len(self.events), 1, 1)]
        tested = space.levels(root)
        if coherent and all(is_one_event(space.components[level]) for level in tested):
            events = {level: event for event, level in enumerate(self.levels)}
            self.nodes += [(events[level], high, low) for level, (low, high) in space.nodes[2 : root + 1]]
            self.root = root
        else:
            self.root = self._build(space, root, max_order, max_nodes)
        # The events that are in some minimal cut set, or, where that is not known, all those that may be.
        self.relevant = {self.events[event] for event in {node[0] for node in self.nodes[2:]}}
        if max_order is not None:
            self.relevant = {event for event, level in zip(self.events, self.levels, strict=True) if level in tested}

    def _build(self, space: Space, root: int, max_order: int | None, max_nodes: int) -> int:
        store = Store(len(self.events), max_nodes)
        occurred = {event: store.manager.var(index) for index, event in enumerate(self.events)}
        enough = [[store.false] * len(component.states) for component in space.components]
        for component, row in zip(space.components, enough, strict=True):
            for state, events in component.outcomes:
                term = store.true
                for event in reversed(events):
                    term &= occurred[event]
                row[state] |= term
        known: dict[Bounded, BCDDFunction] = {}

        def cuts(key: Bounded) -> Generator[Bounded, BCDDFunction, BCDDFunction]:
            index, room = key
            if index <= 1:
                return store.true if index else store.false
            if key not in known:
                level, children = space.nodes[index]
                cut = yield children[0], room
                for state in range(1, len(children)) if room != 0 else ():
                    cut |= enough[level][state] & (yield children[state], room and room - 1)
                known[key] = cut
                store.check()
                if len(known) > max_nodes:
                    raise TooManyNodes
            return known[key]

        return _copied(trampoline(cuts, (root, max_order)), self.nodes, {store.false: 0, store.true: 1})


class Family:
    """The minimal cut sets of at most `max_order` events. Raises MemoryError past `max_nodes`.

    The cuts are monotone, so a minimal set with an event is one of the branch with it that is none of the other.
    """

    def __init__(self, cuts: Cuts, max_order: int | None, max_nodes: int) -> None:
        self.cuts, count = cuts, len(cuts.events)
        manager = new_manager(ZBDDManager, max_nodes + 2 * count + 1000, min(max_nodes // 2, 16 * len(cuts.nodes)) + 1)
        manager.add_vars(count)
        events, ends = [manager.singleton(event) for event in range(count)], [manager.empty(), manager.base()]
        known: dict[Bounded, ZBDDFunction] = {}

        def bounded(key: tuple[int, int]) -> Generator[tuple[int, int], ZBDDFunction, ZBDDFunction]:
            cut, room = key
            if cut <= 1 or not room:
                return ends[cut == 1]
            if key not in known:
                event, high, low = cuts.nodes[cut]
                having, lacking = (yield high, room - 1), (yield low, room)
                known[key] = events[event].make_node(having - lacking, lacking)
                stop_if_abandoned()
                if len(known) > max_nodes:
                    raise TooManyNodes
            return known[key]

        families = list(ends)
        for start in range(2, len(cuts.nodes), _BATCH) if max_order is None else ():
            stop_if_abandoned()
            for event, high, low in cuts.nodes[start : start + _BATCH]:
                families.append(events[event].make_node(families[high] - families[low], families[low]))
        family = families[cuts.root] if max_order is None else trampoline(bounded, (cuts.root, max_order))
        self.nodes: list[Triple] = cuts.nodes[:2]
        self.root = _copied(family, self.nodes, {ends[0]: NOTHING, ends[1]: EMPTY_SET})

    def count(self) -> int:
        counts = [0, 1]
        for _, high, low in self.nodes[2:]:
            counts.append(counts[high] + counts[low])
        return counts[self.root]


def is_one_event(component: Component) -> bool:
    outcomes = [(state, len(events)) for state, events in component.outcomes]
    return outcomes == [(0, 0), (1, 1)] and len(component.states) == 2 and (0, 1) in component.worsenings


def _copied(root: Any, nodes: list[Triple], indices: dict[Any, int]) -> int:
    """Add a diagram's nodes to the list, each after its branches, and give the root's index."""
    stack = [root]
    while stack:
        if (function := stack[-1]) in indices:
            stack.pop()
            continue
        branches = function.cofactors()
        high, low = indices.get(branches[0]), indices.get(branches[1])
        if high is None or low is None:
            stack += branches
        else:
            indices[stack.pop()] = len(nodes)
            nodes.append((function.node_var(), high, low))
            stop_if_abandoned()
    return indices[root]
