"""The AltaRica model that is equivalent to a structured system, and stays right when repairs are added to it."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from altapy.analysis.structural.diagrams import Diagrams, Node, TooLarge
from altapy.analysis.structural.graph import Graph, Property, build_graph
from altapy.formats.structured_system.conditions import fold
from altapy.formats.structured_system.system import StructuredSystem

_MAX_FORMULA_NODES = 2_000  # beyond that, the model searches for the matching instead of stating when there is one
_KEYWORDS = re.compile(
    "and|as|assertion|block|case|class|clones|default|der|domain|else|embeds|end|event|extends|false|hide|if|import"
    "|include|package|main|not|observer|operator|or|owner|parameter|skip|switch|then|time|transition|true|virtual"
    "|boolean|integer|real|symbol",
    re.IGNORECASE,
)
_HEADER = """\
// The {property} of a structured linear system, whose reliability is has-value({observer}).
// Add repairs and crews to Component, or in a block that extends System: the logic reads only `working`.
// With repairs, has-value({observer}) is the availability, and had-value(lost) the unreliability.

class Component
  parameter Real rate = 0.0;
  Boolean working (init = true);
  event failure (delay = exponential(rate));
  transition
    failure: working -> working := false;
end

class System
"""


def altarica_text(
    system: StructuredSystem, *, property: Property = "controllability", secure: Iterable[str] = ()
) -> str:
    """A model with a `Component` for each component, and the observers `controllable` (or `observable`) and `lost`."""
    return _Writer(build_graph(system, property, secure)).text()


class _Term(NamedTuple):
    text: str
    is_disjunction: bool = False


def _both(left: _Term, right: _Term) -> _Term:
    return _Term(" and ".join(f"({term.text})" if term.is_disjunction else term.text for term in (left, right)))


def _either(left: _Term, right: _Term) -> _Term:
    return _Term(f"{left.text} or {right.text}", is_disjunction=True)


def _any(terms: Iterable[str]) -> str:
    return " or ".join(terms) or "false"


class _Writer:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.observer = "controllable" if graph.property == "controllability" else "observable"
        self.taken = {self.observer, "lost"}
        self.lines: list[str] = []
        # Names that are valid as they stand are served first, so that they never change.
        self.instances = {name: self.fresh(name) for name in sorted(graph.rates, key=lambda name: "." in name)}
        self.present = {name: _Term(f"{instance}.working") for name, instance in self.instances.items()}

    def text(self) -> str:
        graph = self.graph
        for name in filter(graph.rates.__contains__, graph.names):
            note = "  // secured" if name in graph.secured else ""
            self.lines.append(f"  Component {self.instances[name]} (rate = {_real(graph.rates[name])});{note}")
        self.write_conditions()
        connected, matched = self.write_paths(), self.write_matching()
        self.lines += [
            "",
            f"  observer Boolean {self.observer} = {connected} and {matched};",
            f"  observer Boolean lost = not ({connected} and {matched});",
            "end\n",
        ]
        return _HEADER.format(property=graph.property, observer=self.observer) + "\n".join(self.lines)

    def fresh(self, wish: str) -> str:
        """An unused AltaRica name that is as close as possible to the wish."""
        name = wish.replace(".", "_")
        while name in self.taken or _KEYWORDS.fullmatch(name):
            name += "_"
        self.taken.add(name)
        return name if name.isascii() and name.isidentifier() else f"'{name}'"

    def write_flows(self, comment: str, flows: dict[str, str]) -> None:
        self.lines += ["", f"  // {comment}", *(f"  Boolean {name} (reset = false);" for name in flows)]
        self.lines += ["  assertion", *(f"    {name} := {value};" for name, value in flows.items())]

    def write_conditions(self) -> None:
        flows = {}
        for parameter, condition in self.graph.lost_when.items():
            flow = self.fresh(parameter)
            flows[flow] = fold(condition, self.present, _either, _both).text  # presence is the dual of loss
            self.present[parameter] = _Term(flow)
        if flows:
            self.write_flows("Parameters that rest on components: true while they are not lost.", flows)

    def write_paths(self) -> str:
        graph, connected = self.graph, self.fresh("connected")
        reached = [self.fresh(f"x{state + 1}_connected") for state in range(graph.states)]
        flows = {}
        for state, indices in enumerate(graph.entering):
            flows[reached[state]] = _any(
                self.present[parameter].text + (f" and {reached[driver]}" if driver < graph.states else "")
                for _, driver, parameter in (graph.edges[index] for index in indices)
                if driver != state
            )
        path = "from an input" if graph.property == "controllability" else "to an output"
        self.write_flows(f"Every state needs a path {path}.", {**flows, connected: " and ".join(reached)})
        return connected

    def write_matching(self) -> str:
        matched = self.fresh("matched")
        matrix = "[A B]" if self.graph.property == "controllability" else "[A; C]"
        comment = f"{matrix} needs full generic rank: a matching that covers every state."
        if -1 in self.graph.matching:
            self.write_flows(comment, {matched: "false"})
            return matched
        try:
            diagrams = Diagrams(self.graph, self.graph.rates, max_nodes=100 * _MAX_FORMULA_NODES)
            nodes, (root,) = diagrams.nodes([diagrams.matched()], _MAX_FORMULA_NODES)
        except (TooLarge, MemoryError):
            self.write_search(comment, matched)
        else:
            self.write_formula(comment, matched, nodes, root)
        return matched

    def write_formula(self, comment: str, matched: str, nodes: list[Node], root: int) -> None:
        names, flows = ["false", "true"], {}
        for component, failed, working in nodes[2:]:
            names.append(self.fresh(f"case{len(names) - 1}"))
            value = self.present[component].text + (f" and {names[working]}" if working > 1 else "")
            # A failure never helps, so what holds without the component holds with it.
            flows[names[-1]] = value + (f" or {names[failed]}" if failed else "")
        self.write_flows(comment, {**flows, matched: names[root]})

    def write_search(self, comment: str, matched: str) -> None:
        """Immediate events mend a stored matching along augmenting paths. The text is about linear in the system."""
        graph, edges = self.graph, self.graph.edges
        partner = [self.fresh(f"x{state + 1}_partner") for state in range(graph.states)]
        movable = [self.fresh(f"x{state + 1}_movable") for state in range(graph.states)]
        drivers = [driver for driver in range(graph.drivers) if graph.leaving[driver]]
        tried, spare = ({d: self.fresh(f"partner{d + 1}_{role}") for d in drivers} for role in ("tried", "spare"))
        stale, mending, marked, complete, rematch = map(
            self.fresh, ("stale", "mending", "marked", "complete", "rematch")
        )
        present = [self.present[edge.parameter].text for edge in edges]
        used = [f"{partner[edge.state]} == {edge.driver + 1}" for edge in edges]

        flows = {}
        for state, indices in enumerate(graph.entering):
            flows[movable[state]] = _any(f"{present[i]} and {spare[edges[i].driver]}" for i in indices)
        for driver in drivers:
            yields = (f"(not {used[i]} or {movable[edges[i].state]})" for i in graph.leaving[driver])
            flows[spare[driver]] = " and ".join([f"not {tried[driver]}", *yields])
        flows[stale] = _any(f"{used[i]} and not {present[i]}" for i in range(len(edges)))
        flows[mending] = _any(f"{partner[state]} == 0 and {movable[state]}" for state in range(graph.states))
        flows[marked] = _any(tried.values())
        flows[complete] = " and ".join(f"{name} != 0" for name in partner)
        self.write_flows(f"{comment} Immediate events keep a largest one.", flows)

        self.lines += [f"  Boolean {matched} (init = true);"]
        self.lines += [f"  Integer {partner[edges[i].state]} (init = {edges[i].driver + 1});" for i in graph.matching]
        self.lines += [f"  Boolean {name} (init = false);" for name in tried.values()]
        self.lines += [f"  event {rematch} (delay = Dirac(0));", "  transition"]
        for index, (state, driver, _) in enumerate(edges):
            rivals = (i for i in graph.leaving[driver] if i != index)
            evictions = "".join(f" if {used[i]} then {partner[edges[i].state]} := 0;" for i in rivals)
            self.lines += [
                f"    {rematch}: {used[index]} and not {present[index]} -> {partner[state]} := 0;",
                f"    {rematch}: {partner[state]} == 0 and {present[index]} and {spare[driver]} ->",
                f"      {{ {partner[state]} := {driver + 1}; {tried[driver]} := true;{evictions} }}",
            ]
        forget = " ".join(f"{name} := false;" for name in tried.values())
        at_rest = f"not ({stale} or {mending} or {marked})"
        self.lines += [
            f"    {rematch}: {marked} and not {mending} -> {{ {forget} }}",
            f"    {rematch}: {at_rest} and {matched} != {complete} -> {matched} := {complete};",
        ]


def _real(number: float) -> str:
    text = repr(number)
    return text if "." in text else text.replace("e", ".0e")
