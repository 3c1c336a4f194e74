"""What a value depends on: at one instant, through the flows, and over time, through the transitions too."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from altapy.gts.expressions import REAL, Expr, Op, postorder, variables_read
from altapy.gts.model import FlatModel, FlowGroup, Transition, all_expressions, expressions_of


class Cone(NamedTuple):
    """What some expressions read, directly or through flows."""

    states: list[str]
    flow_groups: list[FlowGroup]  # each after those it reads


class Cones:
    def __init__(self, model: FlatModel) -> None:
        self.model = model
        self.group_of = {flow: group for group in model.flow_groups for flow in group.flows}
        self._rank = {group: rank for rank, group in enumerate(model.flow_groups)}
        self._reads: dict[FlowGroup, list[str]] = {}

    def cone(self, expressions: Iterable[Expr], seen: set[str | FlowGroup] | None = None) -> Cone:
        """What is in `seen` is left out, and what is found joins it."""
        seen = set() if seen is None else seen
        cone, pending = Cone([], []), variables_read(*expressions)
        for name in pending:
            group = self.group_of.get(name)
            if (group or name) in seen:
                continue
            seen.add(group or name)
            if group is None:
                cone.states.append(name)
                continue
            if group not in self._reads:
                self._reads[group] = variables_read(*expressions_of(group.assignments))
            cone.flow_groups.append(group)
            pending += self._reads[group]
        cone.flow_groups.sort(key=self._rank.__getitem__)
        return cone

    def read_by(self, transitions: Iterable[Transition], seen: set[str | FlowGroup] | None = None) -> Cone:
        return self.cone(
            (e for each in transitions for e in (*conditions_of(each), *expressions_of(each.action))), seen
        )


def varying_reals(model: FlatModel) -> set[Expr]:
    """The nodes of the model's expressions that change as time passes."""
    varying = set[Expr]()
    for node in postorder(all_expressions(model)):
        is_continuous = node.op is Op.TIME or (node.op is Op.VARIABLE and node.value in model.continuous)
        if is_continuous or (node.type is REAL and not varying.isdisjoint(node.args)):
            varying.add(node)
    return varying


class Influences(NamedTuple):
    """All that can bear on some expressions in the course of a history."""

    variables: set[str]
    transitions: list[Transition]  # in the model's order, with their assignments to those variables only
    reads_time: bool


def conditions_of(transition: Transition) -> list[Expr]:
    """What decides whether and when it fires."""
    return [transition.guard, *transition.event.expressions]


def influences(model: FlatModel, roots: Iterable[Expr]) -> Influences:
    sources = defaultdict[str, list[Expr]](list)
    for transition in model.transitions:
        for each in transition.action:
            sources[each.target] += expressions_of([each]) + conditions_of(transition)
    for each in (*model.derivatives, *(each for group in model.flow_groups for each in group.assignments)):
        sources[each.target] += expressions_of([each])
    names: set[str] = set()
    seen: set[Expr] = set()
    while found := {node.value for node in postorder(roots, seen) if node.op is Op.VARIABLE} - names:
        names |= found
        roots = [part for name in found for part in sources[name]]
    transitions = [cut for each in model.transitions if (cut := acting_on(names, each)).action]
    return Influences(names, transitions, any(node.op is Op.TIME for node in seen))


def deciding_variables(model: FlatModel, roots: Iterable[Expr]) -> set[str]:
    """Those on which the roots or any firing depends. A mere counter is none."""
    return influences(model, [*roots, *(part for each in model.transitions for part in conditions_of(each))]).variables


def acting_on(variables: set[str], transition: Transition) -> Transition:
    """The transition without its assignments to other variables."""
    return replace(transition, action=tuple(each for each in transition.action if each.target in variables))


def read_parameters(model: FlatModel, asked: Iterable[str] = ()) -> set[str]:
    """Those that can change a history, an observer or those `asked` about, directly or through others."""
    fired = {each.event.name: each.event for each in model.transitions}
    roots = [*all_expressions(replace(model, events=fired))]
    roots += (each.default for variables in (model.states, model.flows) for each in variables.values())
    roots += (Expr(Op.PARAMETER, model.parameters[name].type, (), name) for name in asked)
    names, seen = set(model.shaping), set[Expr]()
    while found := {node.value for node in postorder(roots, seen) if node.op is Op.PARAMETER} - names:
        names |= found
        roots = [model.parameters[name].value for name in found]
    return names
