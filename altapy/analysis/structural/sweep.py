"""A sweep over the states that keeps few things open between the states done and the rest, so diagrams stay small."""

import heapq

from altapy.analysis.structural.graph import Graph
from altapy.formats.structured_system.conditions import names_in

# For one state: each set of drivers that earlier states may have taken (as bits), with the edges that it leaves to
# this state, and the set that each leads to. Sets hold only the drivers that a later state could want.
Layer = dict[int, list[tuple[int, int]]]

_MAX_CHOICES = 100_000


def state_order(graph: Graph) -> list[int]:
    """Greedily, the state that opens the fewest drivers and closes the most; the oldest neighbour among equals."""
    touches = [
        {graph.edges[index].driver for index in graph.entering[state]} | {state} for state in range(graph.states)
    ]
    waiting: list[set[int]] = [set() for _ in range(graph.drivers)]
    for state, drivers in enumerate(touches):
        for driver in drivers:
            waiting[driver].add(state)
    opened: dict[int, int] = {}  # and when

    def rank(state: int) -> tuple[int, int, int]:
        growth = sum((len(waiting[driver]) > 1) - (driver in opened) for driver in touches[state])
        return growth, min(opened.get(driver, graph.drivers) for driver in touches[state]), state

    heap = sorted(map(rank, range(graph.states)))
    order: dict[int, None] = {}
    while heap:
        if (state := heapq.heappop(heap)[-1]) in order:
            continue
        order[state] = None
        changed = set()
        for driver in sorted(touches[state]):
            waiting[driver].remove(state)
            if driver not in opened or len(waiting[driver]) == 1:
                changed |= waiting[driver]
            opened.setdefault(driver, len(opened))
        for neighbour in changed:  # ranks only fall, so the newest entry comes out first
            heapq.heappush(heap, rank(neighbour))
    return list(order)


def names_along(graph: Graph, states: list[int]) -> list[str]:
    """The parameters and components, in the order in which the sweep first meets them."""
    stack = [graph.edges[index].parameter for state in states for index in graph.entering[state]][::-1]
    met: dict[str, None] = {}
    while stack:
        if (name := stack.pop()) not in met:
            met[name] = None
            stack += reversed(names_in(graph.lost_when.get(name, ())))
    return list(met)


def assignment_layers(graph: Graph, states: list[int]) -> list[Layer] | None:
    """All the ways to give each state a driver of its own, or None when there are too many."""
    wanted_later = [0]
    for state in reversed(states[1:]):
        wanted_later.append(wanted_later[-1] | sum(1 << graph.edges[index].driver for index in graph.entering[state]))
    layers, sets, count = [], [0], 0
    for state, wanted in zip(states, reversed(wanted_later), strict=True):
        bits = [(index, 1 << graph.edges[index].driver) for index in graph.entering[state]]
        count += len(sets) * len(bits)
        if count > _MAX_CHOICES:
            return None
        layers.append({taken: [(i, (taken | bit) & wanted) for i, bit in bits if not taken & bit] for taken in sets})
        sets = sorted({then for choices in layers[-1].values() for _, then in choices})
    return layers
