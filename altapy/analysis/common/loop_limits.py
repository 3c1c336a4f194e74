"""Finds the thresholds that lie on the limit of an iterated loop, which the iteration misses by its last bits."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from altapy.engine.interpreter.states import Interpreter, State
from altapy.errors import EvaluationError
from altapy.gts.dependencies import Cones
from altapy.gts.evaluate import apply
from altapy.gts.expressions import COMPARISONS, REAL, Expr, Op, postorder
from altapy.gts.loops import ROUNDING
from altapy.gts.model import FlatModel, FlowGroup, expressions_of

_MOST_ASSIGNMENTS, _MOST_STATES = 40, 12  # the plain interpreter iterates slowly


def _has_gain(group: FlowGroup) -> bool:
    nodes = postorder(expressions_of(group.assignments)) if group.looped else ()
    return any(node.op in (Op.MUL, Op.DIVIDE) and node.type is REAL for node in nodes)


def missed_limits(model: FlatModel, tests: Sequence[Expr]) -> Iterator[tuple[Expr, float, float]]:
    """In the first few states. Each comparison comes with the value that misleads it, and the one meant."""
    loops = {group for group in model.flow_groups if _has_gain(group) and model.continuous.isdisjoint(group.flows)}
    if not loops or sum(len(each.assignments) for each in loops) > _MOST_ASSIGNMENTS:
        return
    cones = Cones(model)
    tests = [each for each in tests if each.op in COMPARISONS and not loops.isdisjoint(cones.cone([each]).flow_groups)]
    for state in _first_states(model, set(cones.cone(tests).states)) if tests else ():
        for test in tests:
            with suppress(EvaluationError):
                sides = [float(state.evaluate(each)) for each in test.args]
                if math.isclose(*sides, rel_tol=10 * ROUNDING) and apply(test, [*sides]) != apply(test, [0.0, 0.0]):
                    meant = float(f"{sides[0]:.11g}")
                    yield test, max(sides, key=lambda side: abs(side - meant)), meant


def _first_states(model: FlatModel, read: set[str]) -> Iterator[State]:
    """From the initial state, by the transitions that change these variables."""
    writers = tuple(each for each in model.transitions if any(own.target in read for own in each.action))
    interpreter = Interpreter(replace(model, transitions=writers))
    with suppress(EvaluationError):
        found = [(state := interpreter.initial(), {name: state.values[name] for name in model.states})]
        for state, values in found:
            yield state
            for transition in interpreter.enabled(state) if len(found) < _MOST_STATES else ():
                after = values | interpreter.effect(state, transition)
                if len(found) < _MOST_STATES and all(after != known for _, known in found):
                    found.append((interpreter.complete(after), after))
