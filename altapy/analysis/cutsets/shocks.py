"""Common causes without repair: variables that fail once and for all, at the first of several independent shocks.

A transition is a shock when it stays enabled until it has nothing left to fail. Its delay then runs from date 0
whatever the others do, so it is a component of its own, with any law, and a group of any size needs no joint states.
"""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from altapy.analysis.cutsets.components import Component, Course, Floats, Outcome
from altapy.analysis.cutsets.dependencies import Dependencies
from altapy.analysis.cutsets.flows import Flows
from altapy.analysis.cutsets.laws import IMMEDIATE, NEVER, Delay
from altapy.analysis.cutsets.space import Space
from altapy.engine.interpreter.states import Interpreter, State
from altapy.errors import EvaluationError
from altapy.gts.demands import constant_probability
from altapy.gts.expressions import Value
from altapy.gts.model import Law, Transition
from altapy.gts.modules import Module, targets

_FAILURE = frozenset({(0, 1)})


def as_shocks(
    cluster: Module,
    names: Sequence[str],
    dependencies: Dependencies,
    interpreter: Interpreter,
    initial: Mapping[str, Value],
    max_nodes: int,
) -> list[Component] | None:
    """A component for each transition, or None unless they all are shocks."""
    failed: dict[str, Value] = {}
    shocks: dict[Transition, Component] = {}
    state = State(initial)
    try:
        for transition, name in zip(cluster.transitions, names, strict=True):
            event = transition.event
            if any(dependencies.cone([*event.arguments, *(each.value for each in transition.action)])):
                return None
            if (delay := Delay.of(event.law, interpreter.delay_arguments(state, event))) == NEVER:
                continue
            for each in transition.action:
                value = state.evaluate(each.value)
                if value == initial[each.target] or failed.setdefault(each.target, value) != value:
                    return None
            if delay == IMMEDIATE:
                return None
            changes = {target: failed[target] for target in targets(transition)}
            shocks[transition] = Component(
                [{}, changes],
                [Outcome(0, ()), Outcome(1, (name,))],
                _FAILURE,
                partial(_tails, delay),
                course=None if constant_probability(event) else partial(_course, delay),
                rates={1: delay.arguments[0]} if delay.law is Law.EXPONENTIAL else None,
                firings=[(0, 1, not delay.has_jumps)],
            )
        components = list(shocks.values())
        if len(shocks) <= 1:
            enabled = not cluster.flow_groups and all(_acts(transition, interpreter, state) for transition in shocks)
            return components if enabled else None
        flows = Flows(Space(components, max_nodes), initial, interpreter.resets, cluster.flow_groups)
        return components if all(_never_waits(flows, failed, *shock) for shock in shocks.items()) else None
    except EvaluationError:
        return None  # the state may be out of reach: exploring the states will tell


def _course(delay: Delay, time: float) -> Course:
    return Course(
        {date: _FAILURE for date in delay.corners if 0 < date <= time},
        _FAILURE,
        effort=0.05 if delay.law is Law.EXPONENTIAL else 2,
    )


def _tails(delay: Delay, dates: tuple[float, ...]) -> Floats:
    if delay.law is Law.EXPONENTIAL:
        with np.errstate(over="ignore"):
            exponents = -delay.arguments[0] * np.array(dates)
        return np.array([np.exp(exponents), -np.expm1(exponents)])
    return np.array([delay.tails(date)[::-1] for date in dates]).reshape(-1, 2).T


def _acts(transition: Transition, interpreter: Interpreter, state: State) -> bool:
    """The usual case of a lone failure, which needs no diagram."""
    enabled = bool(state.evaluate(transition.guard))
    return enabled and len(interpreter.effect(state, transition)) == len(targets(transition))


def _never_waits(flows: Flows, failed: Mapping[str, Value], transition: Transition, shock: Component) -> bool:
    """Until the shock strikes, it would fail each of its variables that has not failed yet."""
    space = flows.space
    guard = flows.when(transition.guard)
    acts = dict.fromkeys(targets(transition), space.false)
    for each in transition.action:
        acts[each.target] |= space.true if each.condition is None else flows.when(each.condition)
    return all(
        (space.states(shock)[1] | flows.variable(name)[failed[name]] | guard & when).valid()
        for name, when in acts.items()
    )
