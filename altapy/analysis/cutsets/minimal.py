"""The family of minimal cut sets, as a zero-suppressed diagram over the basic events.

A set of events is a cut when they are enough to bring the components to some state in which the top event holds. That
is a monotone function of the events whether or not the top event is coherent.
"""

from collections.abc import Callable, Generator, Mapping
from typing import cast

from oxidd.bcdd import BCDDFunction

from altapy.analysis.cutsets.components import Component
from altapy.analysis.cutsets.space import Space, Store, TooManyNodes
from altapy.analysis.cutsets.worker import stop_if_abandoned
from altapy.gts.expressions import Value, trampoline

Triple = tuple[int, int, int]  # an event, then the earlier nodes with it and without it
Bounded = tuple[int, int | None]  # a node, and how many more events a set may have
NOTHING, EMPTY_SET = 0, 1  # the two families that have no node; also false and true among the cuts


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

    def __init__(self, space: Space, root: int, max_order: int | None, max_nodes: int) -> None:
        self.events = [event for component in space.components for event in component.events]
        self.levels = [level for level, component in enumerate(space.components) for _ in component.events]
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

        self.nodes: list[Triple] = [(len(self.events), 0, 0), (len(self.events), 1, 1)]
        self._indices = {store.false: 0, store.true: 1}
        self.root = trampoline(self._copy, trampoline(cuts, (root, max_order)))
        # The events that are in some minimal cut set, or, where that is not known, all those that may be.
        self.relevant = {self.events[event] for event, _, _ in self.nodes[2:]}
        if max_order is not None:
            tested = {node.level for node in space.nodes[2 : root + 1]}
            self.relevant = {event for event, level in zip(self.events, self.levels, strict=True) if level in tested}

    def _copy(self, function: BCDDFunction) -> Generator[BCDDFunction, int, int]:
        if function not in self._indices:
            high, low = cast(tuple[BCDDFunction, BCDDFunction], function.cofactors())
            self.nodes.append((function.node_var() or 0, (yield high), (yield low)))
            self._indices[function] = len(self.nodes) - 1
        return self._indices[function]


class Family:
    """The minimal cut sets of at most `max_order` events. Raises MemoryError after `max_steps`."""

    def __init__(self, cuts: Cuts, max_order: int | None, max_steps: int) -> None:
        self.cuts, self._max_steps = cuts, max_steps
        self.nodes: list[Triple] = cuts.nodes[:2]
        self._indices: dict[Triple, int] = {}
        self._minimal: dict[Bounded, int] = {}
        self._filtered: dict[tuple[int, int], int] = {}
        self.root = trampoline(self._minimize, (cuts.root, max_order))
        del self._indices, self._minimal, self._filtered

    def count(self) -> int:
        counts = [0, 1]
        for _, high, low in self.nodes[2:]:
            counts.append(counts[high] + counts[low])
        return counts[self.root]

    def _node(self, event: int, high: int, low: int) -> int:
        stop_if_abandoned()
        if len(self._minimal) + len(self._filtered) > self._max_steps:
            raise TooManyNodes
        if high == NOTHING:
            return low
        index = self._indices.setdefault(node := (event, high, low), len(self.nodes))
        if index == len(self.nodes):
            self.nodes.append(node)
        return index

    def _minimize(self, key: Bounded) -> Generator[Bounded, int, int]:
        cut, room = key
        if cut <= 1 or room == 0:
            return EMPTY_SET if cut == 1 else NOTHING
        if key not in self._minimal:
            event, high, low = self.cuts.nodes[cut]
            needing = trampoline(self._drop_cuts, ((yield high, room and room - 1), low))
            self._minimal[key] = self._node(event, needing, (yield low, room))
        return self._minimal[key]

    def _drop_cuts(self, key: tuple[int, int]) -> Generator[tuple[int, int], int, int]:
        """The sets of a family that don't satisfy a node of the cuts."""
        family, cut = key
        if family <= 1 or cut <= 1:
            return NOTHING if cut == 1 else family
        if key not in self._filtered:
            event, high, low = self.nodes[family]
            tested, occurred, spared = self.cuts.nodes[cut]
            if tested < event:
                self._filtered[key] = yield family, spared
            else:
                branches = (occurred, spared) if tested == event else (cut, cut)
                self._filtered[key] = self._node(event, (yield high, branches[0]), (yield low, branches[1]))
        return self._filtered[key]
