"""The top event as a decision diagram over independent components, by the first method that suits the model."""

from collections.abc import Callable
from contextlib import suppress

from altapy.analysis.cutsets.automaton import TooManyStates
from altapy.analysis.cutsets.cascades import TooManyOrders
from altapy.analysis.cutsets.decompose import Apart, Choices, Decomposition
from altapy.analysis.cutsets.minimal import is_coherent, likely_failures, sound_starts
from altapy.analysis.cutsets.ordering import build_flows
from altapy.analysis.cutsets.polarity import never_falls
from altapy.analysis.cutsets.space import union
from altapy.analysis.cutsets.switches import Unsuited
from altapy.analysis.cutsets.worker import Result, on_deep_stack
from altapy.errors import LimitError
from altapy.gts.expressions import Expr
from altapy.gts.model import FlatModel


class Diagram:
    """`root` gives the cut sets. The top event lies between `lower` and `upper`, and is exact where they are one."""

    def __init__(self, system: Decomposition, top: Expr, max_nodes: int, max_order: int | None) -> None:
        self.top, self.system, switches = top, system, system.switches.draws if system.switches else {}
        resets = system.interpreter.resets
        self.flows = build_flows(
            system.components, system.dependencies, system.normal, resets, top, max_nodes, switches
        )
        self.space = space = self.flows.space
        self.depth = system.depth  # the order up to which the cut sets are known
        possible = certain = self.flows.when(top)
        restless = space.false
        if system.switches:
            possible, certain, restless, depth = system.switches.bounds(self.flows, top, max_order)
            if depth is not None and possible != certain:
                self.depth = min(depth, self.depth or depth)
        beyond = union(space, (space.states(each)[each.beyond] for each in system.joint if each.beyond is not None))
        self.root = space.node(possible & ~beyond)
        self.lower, self.upper = space.node(certain & ~beyond), space.node(possible | beyond | restless)
        self.restless: list[str] = []  # failures after which the switches never come to rest
        for component, state in space.example(restless).items() if restless.satisfiable() else ():
            self.restless += next((each.events for each in component.outcomes if each.state == state), ())

    def is_coherent(self) -> bool:
        system = self.system
        if not system.switches and not system.joint:
            groups = system.dependencies.cone([self.top]).flow_groups
            if never_falls(self.top, groups, system.components, system.normal):
                return True
        return is_coherent(self.space, self.root)

    @property
    def normal_choices(self) -> set[str]:
        return {name for component in self.space.components for name in component.normal_choices}


class Study:
    def __init__(self, model: FlatModel, name: str, top: Expr, max_nodes: int, max_order: int | None) -> None:
        self.model, self.name, self.top, self.max_nodes, self._max_order = model, name, top, max_nodes, max_order
        self.diagram = first = self.bounded(lambda: self._diagram(Choices()))
        choices = self.bounded(
            lambda: Choices(
                sound_starts(first.space, first.root, first.system.normal), likely_failures(first.space, first.root)
            )
        )
        if any(choices):
            self.diagram = self.bounded(lambda: self._diagram(choices))
        self.likely_failures = [*(first.normal_choices - self.diagram.normal_choices), *choices.failures]

    def bounded(self, work: Callable[[], Result], advice: str = "") -> Result:
        try:
            return on_deep_stack(work)
        except MemoryError:
            limit = f"a decision diagram of '{self.name}' passes the limit of {self.max_nodes:,} nodes"
            raise LimitError(f"{limit}; {advice}raise --max-nodes, or use simulate") from None

    def _diagram(self, choices: Choices) -> Diagram:
        """Switches are taken apart where that is exact. Otherwise a chain is, as long as the module is small."""

        def decomposed(apart: Apart) -> Decomposition:
            return Decomposition(self.model, self.top, self.max_nodes, self._max_order, choices, apart)

        found = None
        for apart in Apart.ALL, Apart.LARGE:
            with suppress(Unsuited):
                try:
                    system = decomposed(apart)
                except (TooManyStates, TooManyOrders):
                    break
                if found is None or _switches(system) != _switches(found.system):
                    try:
                        found = Diagram(system, self.top, self.max_nodes, self._max_order)
                    except MemoryError:
                        if not system.switches:
                            raise
                        continue
                if not found.system.switches or found.lower == found.upper:
                    return found
        # After a repair, a latch remembers failures that the components' states don't show.
        switches = found.system.switches if found else None
        if found and switches and not any(c.repairable and switches.watches(c) for c in found.space.components):
            return found
        return Diagram(decomposed(Apart.NONE), self.top, self.max_nodes, self._max_order)


def _switches(system: Decomposition) -> int:
    return len(system.switches.transitions) if system.switches else 0
