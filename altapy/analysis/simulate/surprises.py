"""Warnings of what is right by the rules and surely not meant, which only running the model shows."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from altapy.analysis.common.indicators import indicator_label
from altapy.engine.data.study import Batch
from altapy.engine.runtime.faults import listing
from altapy.errors import EvaluationError
from altapy.gts.dependencies import Cones
from altapy.gts.evaluate import evaluate, parameter_values
from altapy.gts.expressions import BOOLEAN, REAL, Expr, Op, constant
from altapy.gts.indicators import Indicator, event_count
from altapy.gts.model import Event, FlatModel, Law
from altapy.warning_names import named

_WEIGHTLESS = "\nweight 0"  # a mock event; no true name holds a line feed
_FEWEST_PASSES = 5
_MOST_WARNINGS = 4


def with_weightless_count(model: FlatModel) -> tuple[FlatModel, list[Indicator]]:
    """If an expectation can be 0, a copy of the model and an indicator that counts such firings in it."""
    values, transitions, is_marked = parameter_values(model), list(model.transitions), False
    for index, each in enumerate(transitions):
        weight, condition = each.event.expectation, None
        if each.event.law is Law.EXPONENTIAL or (weight.op is Op.CONSTANT and weight.value):
            continue
        try:
            if evaluate(weight, values) != 0:
                continue
        except (KeyError, EvaluationError):  # it follows the state
            if model.is_hybrid:  # where an equality would be a threshold
                continue
            condition = Expr(Op.EQ, BOOLEAN, (weight, constant(0.0, REAL)))
        transitions[index], is_marked = replace(each, parts=(*each.parts, (_WEIGHTLESS, condition))), True
    if not is_marked:
        return model, []
    return replace(model, transitions=tuple(transitions)), [event_count(_WEIGHTLESS, [_WEIGHTLESS])]


def weightless_warning(marked: FlatModel, firings: float, survey: Batch | None) -> str:
    """For a model of `with_weightless_count`, in which the count is so much per history."""
    suspects: dict[int, Event] = {
        index: each.event for index, each in enumerate(marked.transitions) if _WEIGHTLESS in dict(each.parts)
    }
    fired = survey.findings.transitions["firings"] if survey and survey.findings else None
    events = [event for index, event in suspects.items() if fired is not None and fired[index]] or [*suspects.values()]
    names = {event.name for event in events}
    place = f"{events[0].position}: " if events[0].position else ""
    return named(
        "zero-weight",
        f"{place}{'one of ' * (len(names) > 1)}{listing(event.name for event in events)} fired with an expectation "
        f"of 0, for want of a rival, {firings:.3g} times per history; an expectation only decides between events "
        "that are due together, so enable its rival too, or put the condition in its guard",
    )


def watching_one_state(model: FlatModel, indicators: Sequence[Indicator]) -> dict[int, Indicator]:
    """By number among all the parts. Logic over several states is meant to ignore the steps of a reconfiguration."""
    cones, parts = Cones(model), [part for indicator in indicators for part in indicator.parts]
    return {
        number: part
        for number, part in enumerate(parts[:100])
        if part.value is not None and len(cones.cone([part.subject]).states) == 1
    }


def fleeting_warnings(parts: dict[int, Indicator], survey: Batch | None) -> Iterator[str]:
    passes = survey.findings.passes if survey and survey.findings else {}
    fleeting: dict[tuple[str, object], str] = {}
    for number, part in parts.items():
        instants, stays = passes.get(number, (0, 0))
        if instants >= max(_FEWEST_PASSES, 2 * stays):
            fleeting.setdefault((part.observer, part.value), fleeting_warning(part, instants, stays))
    yield from list(fleeting.values())[:_MOST_WARNINGS]


def fleeting_warning(part: Indicator, instants: float, stays: float) -> str:
    share = "always" if stays == 0 else f"{100 * instants // (instants + stays):.0f} times in 100"
    return named(
        "fleeting-value",
        f"{indicator_label(part)} misses most occurrences: the value lasts no time ({share}), since an "
        "immediate event ends it, and indicators see only what lasts; use count(EVENT) on the event that "
        "leads to it, or a condition that also holds in the next state",
    )
