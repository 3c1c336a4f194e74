"""What the cache of modes must know of a hybrid model: where it reads continuous values other than to compare them."""

from collections import defaultdict
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from altapy.engine.data.hybrid_layout import DISCRETE, READING, RESETTING
from altapy.engine.lowering.derived import may_fail
from altapy.engine.lowering.expressions import Translator
from altapy.engine.lowering.smooth import Smooth
from altapy.gts.model import Assignment, FlatModel, Law, Transition


def firing_kinds(model: FlatModel, smooth: Smooth) -> NDArray[np.int32]:
    states = set(smooth.states)

    def kind(transition: Transition) -> int:
        parts = [part for assignment in transition.action for part in (assignment.condition, assignment.value)]
        if not smooth.is_modal([*parts, *(condition for _, condition in transition.parts)]):
            return READING
        return DISCRETE if states.isdisjoint(assignment.target for assignment in transition.action) else RESETTING

    return np.array([kind(transition) for transition in model.transitions], np.int32)


def is_modal(model: FlatModel, smooth: Smooth) -> bool:
    """Whether the mode gives every delay and expectation, and the solution of every loop."""
    events = [transition.event for transition in model.transitions if transition.event.law is not Law.EXPONENTIAL]
    has_loop = any(group.looped and model.continuous.intersection(group.flows) for group in model.flow_groups)
    return smooth.is_modal(each for event in events for each in (*event.arguments, event.expectation)) and not has_loop


def fault_test(model: FlatModel, smooth: Smooth, translate: Translator) -> int:
    """A step that is 0 unless a continuous flow or side may have no value, or two active assignments may disagree."""
    step, zero = smooth.step, smooth.number(0.0)
    flows = (smooth.variables[name] for name in model.flows if name in smooth.variables)
    sides = (side for threshold in smooth.thresholds for side in (threshold.left, threshold.right))
    tests = [step("mul", zero, value) for value in dict.fromkeys([*flows, *sides]) if may_fail(smooth, value)]
    rivals: dict[str, list[Assignment]] = defaultdict(list)
    for assignment in [*model.derivatives, *(each for group in model.flow_groups for each in group.assignments)]:
        rivals[assignment.target].append(assignment)
    for group in rivals.values():
        if len(group) > 1 and any(smooth.varies(assignment.value) for assignment in group):
            chosen = step("neg", smooth.first_active(group, zero))
            for assignment in group:
                miss = step("add", smooth.of(assignment.value), chosen)
                miss = step("min", miss, step("neg", miss))
                condition = assignment.condition
                tests.append(miss if condition is None else smooth.select(translate(condition), miss, zero))
    return reduce(lambda a, b: step("add", a, b), tests, zero)
