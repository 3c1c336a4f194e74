"""Exact reliability and contributions, from the property's decision diagram."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from altapy.analysis.structural.diagrams import MAX_COMPONENTS, MAX_NODES, Diagrams, Node, TooLarge
from altapy.analysis.structural.graph import Graph
from altapy.errors import LimitError

Floats = NDArray[np.float64]

_MAX_FINAL_NODES = 500_000
_CELLS = 2**22  # nodes times dates, evaluated at once
_MAX_WORK = 5 * 10**8  # and in all


class Exact(NamedTuple):
    reliability: Floats
    unreliability: Floats  # summed apart, so that a small one keeps its digits
    contributions: dict[str, Floats]


def solve(graph: Graph, dates: Floats) -> Exact:
    """Raises LimitError when the system is too large."""
    components = [name for name, rate in graph.rates.items() if rate > 0]
    derived = [name for name in graph.fallible if name in graph.lost_when]
    try:
        diagrams = Diagrams(graph, components)
        lost = ~diagrams.all_of([diagrams.reached(), diagrams.matched()])
        roots = [lost]
        for name in derived:
            roots += [diagrams.all_of([lost, diagrams.lost[name]]), diagrams.lost[name]]
        nodes, indices = diagrams.nodes(roots, _MAX_FINAL_NODES)
    except (TooLarge, MemoryError):
        limit = f"its decision diagram passes the limit of {MAX_NODES:,} nodes"
        if len(components) > MAX_COMPONENTS:
            limit = f"the limit is {MAX_COMPONENTS}"
        raise LimitError(
            f"the system is too large for an exact result: {len(components)} components can fail, and {limit}; "
            "use Monte Carlo (--runs N) instead"
        ) from None
    if len(nodes) * len(dates) > _MAX_WORK:
        most = _MAX_WORK // len(nodes)
        raise LimitError(f"an exact result for this system is limited to {most:,} dates; ask for fewer")
    levels = _levels(nodes, diagrams.variables)
    step = max(1, _CELLS // len(nodes))
    parts = [_evaluate(graph, levels, len(nodes), indices, dates[at : at + step]) for at in range(0, len(dates), step)]
    rows = np.concatenate(parts, axis=1).clip(0, 1)
    shares = dict(zip([*diagrams.variables, *derived], rows[2:], strict=True))
    return Exact(rows[0], rows[1], {name: shares[name] for name in graph.fallible})


def _levels(nodes: list[Node], variables: list[str]) -> dict[str, NDArray[np.int64]]:
    """For each component from the top down, three rows: its nodes, and their two branches."""
    members: dict[str, list[tuple[int, int, int]]] = {name: [] for name in variables}
    for index, node in enumerate(nodes[2:], 2):
        members[node.component].append((index, node.failed, node.working))
    return {name: np.array(rows, np.int64).reshape(-1, 3).T for name, rows in members.items()}


def _evaluate(graph: Graph, levels: dict[str, NDArray[np.int64]], size: int, roots: list[int], dates: Floats) -> Floats:
    """Rows: reliability, unreliability, each component's contribution, and that of each further pair of roots."""
    with np.errstate(over="ignore"):
        chances = {name: (-np.expm1(-graph.rates[name] * dates), np.exp(-graph.rates[name] * dates)) for name in levels}
    true, false, visited = np.zeros((3, size, len(dates)))
    true[1] = false[0] = visited[roots[0]] = 1
    for name, (level, failed, working) in reversed(levels.items()):
        fails, works = chances[name]
        true[level] = fails * true[failed] + works * true[working]
        false[level] = fails * false[failed] + works * false[working]
    rows = [false[roots[0]], true[roots[0]]]
    for name, (level, failed, working) in levels.items():
        fails, works = chances[name]
        np.add.at(visited, failed, visited[level] * fails)
        np.add.at(visited, working, visited[level] * works)
        birnbaum = (visited[level] * (true[failed] - true[working])).sum(axis=0)
        rows.append(np.where(fails > 0, true[roots[0]] + works * birnbaum, np.nan))
    with np.errstate(invalid="ignore"):
        rows += [true[both] / true[alone] for both, alone in zip(roots[1::2], roots[2::2], strict=True)]
    return np.array(rows)
