"""The graph on which a property is decided. Observability of (A, C) is controllability of their transposes."""

import operator
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import networkx as nx

from altapy.errors import ModelError, UnsupportedModelError, UsageError, did_you_mean
from altapy.formats.structured_system.conditions import Condition, fold, names_in
from altapy.formats.structured_system.system import Entry, StructuredSystem, normal_name

Property = Literal["controllability", "observability"]


class Edge(NamedTuple):
    """While `parameter` lasts, `driver` acts on `state`. Drivers are the states, then the inputs (or the outputs)."""

    state: int
    driver: int
    parameter: str


@dataclass(frozen=True, eq=False)
class Graph:
    property: Property
    states: int
    drivers: int
    edges: tuple[Edge, ...]  # by state
    rates: dict[str, float]  # of the components that the edges rest on; whatever is secured is one of rate 0
    lost_when: dict[str, Condition]  # each after those it reads
    secured: tuple[str, ...]

    @cached_property
    def names(self) -> list[str]:
        """Components and parameters, with a2 before a10."""
        return sorted([*self.rates, *self.lost_when], key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(20), name))

    @cached_property
    def fallible(self) -> list[str]:
        """The components and parameters that can be lost."""
        can_fail = {component: rate > 0 for component, rate in self.rates.items()}
        for parameter, condition in self.lost_when.items():
            can_fail[parameter] = fold(condition, can_fail, operator.and_, operator.or_)
        return [name for name in self.names if can_fail[name]]

    @cached_property
    def leaving(self) -> list[list[int]]:
        """The indices of each driver's edges."""
        return _grouped((edge.driver for edge in self.edges), self.drivers)

    @cached_property
    def entering(self) -> list[list[int]]:
        """The indices of each state's edges."""
        return _grouped((edge.state for edge in self.edges), self.states)

    @cached_property
    def matching(self) -> list[int]:
        """For each state, its edge in a largest matching of the intact graph, or -1. Lasting edges are preferred."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import min_weight_full_bipartite_matching

        # Each state also gets a costly driver of its own, so that a full matching exists.
        fallible, own = set(self.fallible), range(self.states)
        costs = [1 + (edge.parameter in fallible) for edge in self.edges] + [2 * self.states + 1] * self.states
        rows = [edge.state for edge in self.edges] + list(own)
        columns = [edge.driver for edge in self.edges] + [self.drivers + state for state in own]
        chosen = min_weight_full_bipartite_matching(csr_array((costs, (rows, columns))))
        indices = {edge[:2]: index for index, edge in enumerate(self.edges)}
        return [indices.get(pair, -1) for pair in zip(*chosen, strict=True)]

    @cached_property
    def defect(self) -> str | None:
        """Why the intact system lacks the property, if it does."""
        controlled, source = self.property == "controllability", self.states
        paths = nx.DiGraph((min(edge.driver, source), edge.state) for edge in self.edges)
        paths.add_node(source)
        if cut_off := set(range(self.states)) - nx.descendants(paths, source):
            return f"no input reaches {_listed(cut_off)}" if controlled else f"no output sees {_listed(cut_off)}"
        if -1 not in self.matching:
            return None
        owners = {self.edges[index].driver: state for state, index in enumerate(self.matching) if index >= 0}
        rivals = nx.DiGraph((edge.state, owners[edge.driver]) for edge in self.edges if edge.driver in owners)
        crowd = nx.descendants(rivals, self.matching.index(-1)) | {self.matching.index(-1)}
        variables = f"only {len(crowd) - 1} variable{'s' * (len(crowd) > 2)}"
        return f"the {len(crowd)} states {_listed(crowd)} {'are driven by' if controlled else 'act on'} {variables}"


def build_graph(system: StructuredSystem, property: Property, secure: Iterable[str] = ()) -> Graph:
    if property not in ("controllability", "observability"):
        raise UsageError(f"the property is 'controllability' or 'observability', not {property!r}")
    matrix = "B" if property == "controllability" else "C"
    if matrix not in system.shapes:
        raise ModelError(f"{property} needs the matrix {matrix}, which is missing", system.locate(()))
    states = system.shapes["A"][0]
    entries = [entry for entry in system.entries if entry.matrix in ("A", matrix)]
    _check_independent(system, entries)
    edges = []
    for entry in entries:
        state, driver = (entry.row, entry.column) if matrix == "B" else (entry.column, entry.row)
        edges.append(Edge(state, driver if entry.matrix == "A" else states + driver, entry.parameter))

    secured = tuple(dict.fromkeys(map(normal_name, secure.split(",") if isinstance(secure, str) else secure)))
    for name in secured:
        if name not in system.rates and name not in system.lost_when:
            hint = did_you_mean(name, [*system.rates, *system.lost_when])
            raise ModelError(f"can't secure '{name}', which is neither a parameter nor a component{hint}")
    rates = {**system.rates, **dict.fromkeys(secured, 0.0)}
    needed = {edge.parameter for edge in edges}
    for parameter, condition in reversed(list(system.lost_when.items())):
        if parameter in needed and parameter not in rates:
            needed.update(names_in(condition))
    return Graph(
        property,
        states,
        states + system.shapes[matrix][matrix == "B"],
        tuple(sorted(edges)),
        {name: rate for name, rate in rates.items() if name in needed},
        {name: condition for name, condition in system.lost_when.items() if name in needed and name not in rates},
        secured,
    )


def _check_independent(system: StructuredSystem, entries: list[Entry]) -> None:
    first: dict[str, Entry] = {}
    for entry in entries:
        if first.setdefault(entry.parameter, entry) is not entry:
            raise UnsupportedModelError(
                f"parameter '{entry.parameter}' stands in both {first[entry.parameter]} and {entry}, but the "
                "structural criterion holds only for independent entries; if their values are unrelated and they only "
                "fail together, give them different names and the same [lost_when] condition",
                system.locate(entry[:3]),
            )


def _grouped(keys: Iterable[int], count: int) -> list[list[int]]:
    groups: list[list[int]] = [[] for _ in range(count)]
    for index, key in enumerate(keys):
        groups[key].append(index)
    return groups


def _listed(states: set[int]) -> str:
    return ", ".join(f"x{state + 1}" for state in sorted(states)[:10]) + ", ..." * (len(states) > 10)
