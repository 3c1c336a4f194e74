"""Transitions as operations on sets of states, which explore all the orders of their firings at once."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from oxidd.bcdd import BCDDFunction
from oxidd.util import BooleanOperator

from altapy.analysis.cutsets.cascades import PRIORITY
from altapy.analysis.cutsets.components import Component, Outcome
from altapy.analysis.cutsets.flows import Flows
from altapy.analysis.cutsets.space import Space, TooManyNodes, union
from altapy.gts.evaluate import evaluate
from altapy.gts.expressions import BOOLEAN, TRUE, Domain, Expr, Op, Value, variables_read
from altapy.gts.model import Transition
from altapy.gts.modules import targets


class Step(NamedTuple):
    """One effect of a transition."""

    when: BCDDFunction
    bits: BCDDFunction  # the conjunction of those that it sets
    after: BCDDFunction  # their values

    def image(self, states: BCDDFunction) -> BCDDFunction:
        return states.apply_exists(BooleanOperator.AND, self.when, self.bits) & self.after

    def preimage(self, states: BCDDFunction) -> BCDDFunction:
        return states.apply_exists(BooleanOperator.AND, self.after, self.bits) & self.when


class Effort:
    """A limit on work that is the same on every machine: the nodes that are made, and some for each step."""

    def __init__(self, nodes: float) -> None:
        self._left, self._before = nodes, math.inf

    def spend(self, space: Space) -> None:
        nodes = space.manager.approx_num_inner_nodes()
        self._left -= max(nodes - self._before, 0) + 2
        self._before = nodes
        space.check()
        if self._left < 0:
            raise TooManyNodes


def closure(
    space: Space,
    states: BCDDFunction,
    steps: Sequence[Step],
    effort: Effort,
    *,
    within: BCDDFunction | None = None,
    backwards: bool = False,
) -> BCDDFunction:
    """The states that the steps lead to from these, or from which they lead to these."""
    follow, idle, turn = Step.preimage if backwards else Step.image, 0, 0
    while idle < len(steps):
        new = follow(steps[turn % len(steps)], states)
        grown = states | (new if within is None else new & within)
        idle, turn, states = idle + 1 if grown == states else 0, turn + 1, grown
        effort.spend(space)
    return states


def holders(transitions: Iterable[Transition], initial: Mapping[str, Value]) -> dict[str, Component] | None:
    """For each variable that is assigned, a component without events that has a state per value.

    None if some number is computed from variables, so that its values are not known beforehand.
    """
    values: dict[str, dict[Value, None]] = {}
    for transition in transitions:
        for each in transition.action:
            if (given := _possible_values(each.value, initial)) is None:
                return None
            values.setdefault(each.target, {initial[each.target]: None}).update(dict.fromkeys(given))
    return {
        name: Component(
            [{}, *({name: value} for value in list(known)[1:])],
            [Outcome(0, ())],
            frozenset(),
            lambda dates: np.ones((1, len(dates))),
        )
        for name, known in values.items()
        if len(known) > 1
    }


def unopposed(
    space: Space, guards: Mapping[Transition, BCDDFunction], weights: Mapping[Transition, float]
) -> dict[Transition, BCDDFunction]:
    """Where no immediate transition has priority over each. Those without a constant weight are never held back."""
    greatest = defaultdict[BCDDFunction, float](float)
    for each, weight in weights.items():
        greatest[guards[each]] = max(greatest[guards[each]], weight)
    ranks = {each: weight and greatest[guards[each]] for each, weight in weights.items()}
    free = {
        rank: ~union(space, (guards[each] for each, weight in weights.items() if 0 < weight >= rank * PRIORITY))
        for rank in set(ranks.values())
    }
    return {each: free[ranks[each]] if each in ranks else space.true for each in guards}


def steps_of(transition: Transition, flows: Flows, components: Mapping[str, Component]) -> list[Step]:
    """`components` are the `holders`. States in which the action has no value join the flows' faulty ones."""
    space = flows.space
    guard = flows.when(transition.guard)
    steps = [Step(guard, space.true, space.true)]
    for name in filter(components.__contains__, targets(transition)):
        component, untouched = components[name], guard
        cases = [space.false] * len(component.states)
        for each in transition.action:
            if each.target == name:
                active = guard & flows.cases(each.condition or TRUE).get(True, space.false)
                untouched &= ~active
                for value, when in flows.cases(each.value).items():
                    state = component.states.index({name: value}) if {name: value} in component.states else 0
                    cases[state] |= active & when
        covered = untouched
        for when in cases:
            flows.faulty |= covered & when
            covered |= when
        flows.faulty |= guard & ~covered
        effects = [
            Step(when, space.bits(component), after) for when, after in zip(cases, space.states(component), strict=True)
        ]
        steps = [
            Step(both, step.bits & effect.bits, step.after & effect.after)
            for step in steps
            for effect in (*effects, Step(untouched, space.true, space.true))
            if (both := step.when & effect.when) != space.false
        ]
        space.check(len(steps))
    return steps


def _possible_values(expression: Expr, initial: Mapping[str, Value]) -> list[Value] | None:
    values: list[Value] = []
    pending, seen = [expression], {expression}
    for node in pending:
        if not variables_read(node):
            values.append(evaluate(node, initial))
        elif node.op is Op.IF:
            pending += [branch for branch in (*node.args[1::2], node.args[-1]) if branch not in seen]
            seen.update(pending)
        elif node.type is BOOLEAN or isinstance(node.type, Domain):
            values += node.type.symbols if isinstance(node.type, Domain) else (False, True)
        else:
            return None
    return values
