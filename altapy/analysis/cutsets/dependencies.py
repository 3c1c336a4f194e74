"""What a top event depends on, and which of those state variables are tied together."""

import dataclasses
from collections import defaultdict
from collections.abc import Collection, Sequence

from networkx.utils import UnionFind

from altapy.errors import UnsupportedModelError
from altapy.gts.dependencies import Cones
from altapy.gts.expressions import Expr, Op
from altapy.gts.model import Event, Law, Transition
from altapy.gts.modules import Module, targets

OTHER_ANALYSES = "use simulate, solve or sequences for this model"


def dependence_error(transition: Transition, variable: str, changed: str | None = None) -> UnsupportedModelError:
    purpose = f" to change '{changed}'," if changed else ""
    return UnsupportedModelError(
        f"cut sets need independent components, but event '{transition.event.name}' depends on '{variable}', "
        f"the state of another component,{purpose} as with a spare or a shared crew; {OTHER_ANALYSES}",
        transition.position or transition.event.position,
    )


class Dependencies(Cones):
    def clocks(self, cluster: Module, seen_by_top: Collection[str]) -> set[str]:
        """The variables that only keep a calendar: fixed delays write them, whatever the other variables are."""
        clocks = set(cluster.variables).difference(seen_by_top)
        while clocks:
            others, before = set(cluster.variables) - clocks, len(clocks)
            for transition in cluster.transitions:
                for each in transition.action:
                    if each.target in clocks:
                        read = self.read_by([dataclasses.replace(transition, action=(each,))]).states
                        if not _is_scheduled(transition.event) or not others.isdisjoint(read):
                            clocks.remove(each.target)
            if len(clocks) == before:
                break
        return clocks

    def parts(self, cluster: Module) -> list[list[str]]:
        """The cluster's physical components. Refuses a transition that reads a component which it does not change.

        Variables of one instance make one component. Those of the main block do where a transition writes both.
        """
        same = UnionFind(cluster.variables)
        instances = _by_instance(cluster.variables)
        instances.pop("", None)
        for names in instances.values():
            same.union(*names)
        for transition in cluster.transitions:
            same.union(*_by_instance(targets(transition)).get("", ()))
        changing = set(cluster.variables)
        for transition in cluster.transitions:
            changed = {same[name] for name in targets(transition)}
            for name in self.read_by([transition]).states:
                if name in changing and same[name] not in changed:
                    raise dependence_error(transition, name)
        parts = defaultdict(list)
        for name in cluster.variables:
            parts[same[name]].append(name)
        return list(parts.values())


def _is_scheduled(event: Event) -> bool:
    """A choice by expectation may be a failure, and so may an event that is immediate or has the default delay."""

    def is_among(expression: Expr, *values: float) -> bool:
        return expression.op is Op.CONSTANT and expression.value in values

    return event.law is Law.DIRAC and is_among(event.expectation, 1) and not is_among(event.arguments[0], 0, 1)


def _by_instance(names: Sequence[str]) -> dict[str, list[str]]:
    instances = defaultdict(list)
    for name in names:
        instances[name.rpartition(".")[0]].append(name)
    return instances
