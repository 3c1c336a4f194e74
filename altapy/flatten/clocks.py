"""Finds the periodic events whose clock starts again because they are written as several transitions."""

from collections import defaultdict

from altapy.gts.dependencies import Cones
from altapy.gts.exclusion import exclude_each_other
from altapy.gts.expressions import variables_read
from altapy.gts.model import Event, FlatModel, Law, Transition
from altapy.syntax.diagnostics import Diagnostics

_MOST_COMPARED = 16  # transitions of one event


def ages(event: Event) -> bool:
    """Whether it matters for how long a transition has been enabled."""
    return event.law is not Law.EXPONENTIAL and not event.is_immediate


def warn_of_restarted_clocks(model: FlatModel, diagnostics: Diagnostics) -> None:
    """As in `test: ko -> ko := false; test: not ko -> skip;`, where a failure puts the next test off."""
    by_event = defaultdict[Event, list[Transition]](list)
    for transition in model.transitions:
        if ages(transition.event):
            by_event[transition.event].append(transition)
    split = {event: own for event, own in by_event.items() if 1 < len(own) <= _MOST_COMPARED}
    if not split:
        return
    cones, writers = Cones(model), defaultdict[str, set[Event]](set)
    for transition in model.transitions:
        for assignment in transition.action:
            writers[assignment.target].add(transition.event)
    for event, own in split.items():
        guards = [each.guard for each in own]
        if set(variables_read(*event.arguments)) & set(variables_read(*guards)) or not exclude_each_other(guards):
            continue
        deciding = set(cones.cone(guards).states)
        repeats = any(deciding.isdisjoint(each.target for each in transition.action) for transition in own)
        if repeats and own[1].position and any(writers[name] - {event} for name in deciding):
            instance, _, name = event.name.rpartition(".")
            cause = f"each transition of '{name}' has its own clock, so the delay starts again when another event"
            cause += " changes which guard holds; for one clock, write one transition with an 'if' in its action"
            diagnostics.warn("restarted-clock", cause, own[1].position, instance)
