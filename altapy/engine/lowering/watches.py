"""The table of watches: the comparisons of continuous values at which time may have to stop."""

import math
from typing import Any

from numpy.typing import NDArray

from altapy.engine.data.hybrid_layout import Watch
from altapy.engine.data.records import table
from altapy.engine.lowering.expressions import TIME, Translator
from altapy.engine.lowering.relevance import any_of, relevance
from altapy.engine.lowering.smooth import Smooth, Threshold
from altapy.errors import Position
from altapy.gts.expressions import FALSE, TRUE, Op

_KINKS = frozenset({Op.MIN, Op.MAX, Op.ABS})


def _numbers(smooth: Smooth, threshold: Threshold, operator: str) -> list[int]:
    steps = (smooth.steps[index] for index in smooth.cone([threshold.left, threshold.right]))
    return [step.number for step in steps if step.operator == operator]


def watch_places(smooth: Smooth) -> list[tuple[list[str], Position | None]]:
    """For each, the states that it reads and where it is written."""
    names = ["time" if name == TIME else name for name in smooth.states]
    return [
        ([names[number] for number in _numbers(smooth, threshold, "component")], origins[0].position)
        for threshold, origins in smooth.thresholds.items()
    ]


def watch_table(smooth: Smooth, translate: Translator) -> NDArray[Any]:
    thresholds = smooth.thresholds
    needs = dict.fromkeys(smooth.passive, FALSE)
    needs |= relevance(smooth.roots, {origin for origins in thresholds.values() for origin in origins})
    conditions = (any_of([needs.get(origin, TRUE) for origin in origins]) for origins in thresholds.values())
    matters = [translate.graph.slot_of(translate(condition)) for condition in conditions]
    choices = [_numbers(smooth, threshold, "select") for threshold in thresholds]
    choosing = {slot for numbers in choices for number in numbers for slot in smooth.terms[number].reads}
    for node in reversed(translate.graph.nodes):
        if node.output in choosing:
            choosing.update(node.term.reads)
    switches = {threshold for threshold, slot, _ in smooth.bias_slots if slot in choosing}
    return table(
        Watch,
        is_strict=[threshold.is_strict for threshold in thresholds],
        true_above=[0.0 if threshold.is_strict else -math.ulp(0.0) for threshold in thresholds],
        takes_bias=[threshold.takes_bias for threshold in thresholds],
        is_kink=[all(origin.op in _KINKS for origin in origins) for origins in thresholds.values()],
        reads=[sum({1 << number % 63 for number in _numbers(smooth, each, "component")}) for each in thresholds],
        has_pieces=[bool(numbers) for numbers in choices],
        is_switch=[threshold in switches or not threshold.takes_bias for threshold in thresholds],
        matters=matters,
    )
