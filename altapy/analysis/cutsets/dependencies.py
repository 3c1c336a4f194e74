"""The roles of a module's variables: its clocks, its physical parts, and its switches."""

import dataclasses
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence

from altapy.gts.dependencies import Cones
from altapy.gts.expressions import Expr, Op
from altapy.gts.model import Event, FlowGroup, Law, Transition
from altapy.gts.modules import Module, UnionFind, targets


class Dependencies(Cones):
    def clocks(self, module: Module, seen_by_top: Collection[str]) -> set[str]:
        """The variables that only keep a calendar: fixed delays write them, whatever the other variables are."""
        clocks = set(module.variables).difference(seen_by_top)
        while clocks:
            others, before = set(module.variables) - clocks, len(clocks)
            for transition in module.transitions:
                for each in transition.action:
                    if each.target in clocks:
                        read = self.read_by([dataclasses.replace(transition, action=(each,))]).states
                        if not _is_scheduled(transition.event) or not others.isdisjoint(read):
                            clocks.remove(each.target)
            if len(clocks) == before:
                break
        return clocks

    def parts(self, module: Module) -> list[list[str]] | None:
        """The module's physical components, or None if a transition reads one that it does not change.

        Variables of one instance make one component. Those of the main block do where a transition writes both.
        """
        same = UnionFind()
        instances = _by_instance(module.variables)
        instances.pop("", None)
        for names in instances.values():
            same.union(*names)
        for transition in module.transitions:
            same.union(*_by_instance(targets(transition)).get("", ()))
        changing = set(module.variables)
        for transition in module.transitions:
            changed = {same[name] for name in targets(transition)}
            for name in self.read_by([transition]).states:
                if name in changing and same[name] not in changed:
                    return None
        parts = defaultdict(list)
        for name in module.variables:
            parts[same[name]].append(name)
        return list(parts.values())

    def switches(self, module: Module, is_immediate: Callable[[Transition], bool]) -> list[Transition]:
        """The immediate transitions that only react: the module's other transitions don't see what they do."""
        others = [each for each in module.transitions if not is_immediate(each)]
        switches = [each for each in module.transitions if is_immediate(each)]
        seen: set[str | FlowGroup] = set()
        while others:
            self.read_by(others, seen)
            seen.update(name for each in others for name in targets(each))
            others = [each for each in switches if not seen.isdisjoint(targets(each))]
            switches = [each for each in switches if seen.isdisjoint(targets(each))]
        return switches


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
