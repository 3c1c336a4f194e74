"""Noting, in a few histories, what could have fired, and which observed values came and went in no time.

A survey runs without the cache, so the other histories pay nothing for it.
"""

from altapy.engine.data.layout import TIMED, Machine, Tree
from altapy.engine.kernel.common.gates import weight_of
from altapy.engine.kernel.common.primitives import as_real, compiled, outlined, shift_right
from altapy.engine.kernel.common.random import mix
from altapy.engine.kernel.common.trees import next_leaf

WINDOW = 64  # transitions looked at per step; in a larger model they take turns


@compiled
def _look_at(machine: Machine, index: int) -> None:
    """Credit the transition with the time since the last look, and note its weight for the next."""
    network, seen = machine.network, machine.survey.transitions[index]
    transition = network.transitions[index]
    if seen.weight:
        span = machine.now - seen.date
        seen.is_due &= span == 0
        seen.time_enabled += span
        seen.hazard += span * as_real(seen.weight)
        seen.age += span
        seen.oldest = max(seen.oldest, seen.age)
    weight = weight_of(network, transition)
    seen.starts += weight != 0 and seen.weight == 0
    seen.date, seen.weight = machine.now, weight
    seen.is_due &= weight != 0
    if not (seen.weight or (transition.role == TIMED and machine.schedule.remaining[transition.timer] >= 0)):
        seen.age = 0.0


@compiled
def _share_odds(machine: Machine, tree: Tree, total: float) -> None:
    leaf = next_leaf(tree, 0)
    while leaf >= 0:
        seen = machine.survey.transitions[tree.transitions[leaf]]
        seen.odds += tree.sums[tree.leaves + leaf] / total
        seen.times_due += not seen.is_due
        seen.is_due = 1
        leaf = next_leaf(tree, leaf + 1)


@compiled
def _look_at_observables(machine: Machine, is_lasting: bool) -> None:
    recorder = machine.recorder
    for place in range(recorder.pending_count):
        index = recorder.pending[place]
        observable, seen = recorder.observables[index], machine.survey.observables[index]
        if observable.latest and not observable.seen:
            seen.is_new = 1
        if seen.is_new and (is_lasting or not observable.latest):
            seen.is_new = 0
            if observable.latest:
                seen.stays += 1
            elif machine.now > 0:  # a model may well take some steps to settle at date 0
                seen.passes += 1


@outlined
def survey_state(machine: Machine) -> None:
    """Before each choice."""
    survey, immediates, due = machine.survey, machine.network.immediates, machine.schedule.due
    count = survey.transition_count
    size = min(count, WINDOW) if survey.steps else count
    first = shift_right(mix(mix(machine.history) ^ survey.steps), 1) % count if size < count else 0
    for index in range(first, first + size):
        _look_at(machine, index - count if index >= count else index)
    survey.steps += 1
    rivals = immediates.enabled + due.enabled
    if 0 < rivals <= WINDOW:
        total = immediates.sums[1] + due.sums[1]
        _share_odds(machine, immediates, total)
        _share_odds(machine, due, total)
    _look_at_observables(machine, rivals == 0)


@outlined
def survey_firing(machine: Machine, transition: int) -> None:
    _look_at(machine, transition)
    seen = machine.survey.transitions[transition]
    seen.firings += 1
    seen.starts += seen.weight != 0
    seen.age, seen.is_due = 0.0, 0


@outlined
def end_survey(machine: Machine) -> None:
    """Of one history."""
    survey = machine.survey
    survey.steps = 0
    for index in range(survey.transition_count):
        _look_at(machine, index)
        seen = survey.transitions[index]
        seen.weight, seen.age, seen.is_due = 0, 0.0, 0
