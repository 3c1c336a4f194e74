"""Leaving out the part of a model on which no indicator depends.

A transition that writes no relevant variable disables no relevant one, and changes neither its clock nor its odds
against the other relevant ones. So the rest of the model keeps its law.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from altapy.gts.expressions import INTEGER, REAL, Expr, Op, postorder
from altapy.gts.model import FlatModel, Transition, expressions_of


def without_counters(model: FlatModel, watched: Sequence[Expr]) -> FlatModel:
    """Every transition stays. The model itself, unless it updates a number that decides nothing."""
    if model.is_hybrid or not watched:
        return model
    names, _ = _relevant(model, [*watched, *(part for each in model.transitions for part in _conditions(each))])
    ignored = {each.target for transition in model.transitions for each in transition.action} - names
    if not any(model.states[name].type in (INTEGER, REAL) for name in ignored):
        return model
    return _restricted(model, names, model.transitions, reads_time=False)


def pruned(model: FlatModel, watched: Sequence[Expr]) -> FlatModel:
    names, reads_time = _relevant(model, watched)
    transitions = [each for each in model.transitions if any(part.target in names for part in each.action)]
    return _restricted(model, names, transitions, reads_time=reads_time)


def _conditions(transition: Transition) -> list[Expr]:
    return [transition.guard, transition.event.expectation, *transition.event.arguments]


def _relevant(model: FlatModel, roots: Sequence[Expr]) -> tuple[set[str], bool]:
    """The variables on which the roots depend, and whether they depend on `time`."""
    sources = defaultdict[str, list[Expr]](list)
    for transition in model.transitions:
        for each in transition.action:
            sources[each.target] += expressions_of([each]) + _conditions(transition)
    for each in (*model.derivatives, *(each for group in model.flow_groups for each in group.assignments)):
        sources[each.target] += expressions_of([each])
    names: set[str] = set()
    seen: set[Expr] = set()
    while roots:
        found = {node.value for node in postorder(roots, seen) if node.op is Op.VARIABLE} - names
        names |= found
        roots = [part for name in found for part in sources[name]]
    return names, any(node.op is Op.TIME for node in seen)


def _restricted(model: FlatModel, names: set[str], transitions: Sequence[Transition], *, reads_time: bool) -> FlatModel:
    return replace(
        model,
        states={name: each for name, each in model.states.items() if name in names},
        flows={name: each for name, each in model.flows.items() if name in names},
        flow_groups=tuple(group for group in model.flow_groups if group.flows[0] in names),
        events={each.event.name: each.event for each in transitions},
        transitions=tuple(
            replace(each, action=tuple(part for part in each.action if part.target in names)) for each in transitions
        ),
        observers={},
        derivatives=tuple(each for each in model.derivatives if each.target in names),
        continuous=model.continuous & names,
        reads_time=reads_time,
    )
