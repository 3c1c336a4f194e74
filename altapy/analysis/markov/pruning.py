"""Leaving out the part of a model on which no indicator depends.

A transition that writes no relevant variable disables no relevant one, and changes neither its clock nor its odds
against the other relevant ones. So the rest of the model keeps its law.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from altapy.gts.dependencies import acting_on, deciding_variables, influences
from altapy.gts.expressions import BOOLEAN, FALSE, INTEGER, REAL, Expr, Op, constant
from altapy.gts.indicators import counted as counted_firings
from altapy.gts.model import Assignment, FlatModel, Transition, Variable


def without_counters(model: FlatModel, watched: Sequence[Expr]) -> FlatModel:
    """Every transition stays. The model itself, unless it updates a number that decides nothing."""
    if model.is_hybrid or not watched:
        return model
    names = deciding_variables(model, watched)
    ignored = {each.target for transition in model.transitions for each in transition.action} - names
    if not any(model.states[name].type in (INTEGER, REAL) for name in ignored):
        return model
    return _restricted(model, names, [acting_on(names, each) for each in model.transitions], reads_time=False)


def pruned(model: FlatModel, watched: Sequence[Expr]) -> FlatModel:
    names, transitions, reads_time = influences(model, watched)
    return _restricted(model, names, transitions, reads_time=reads_time)


def _restricted(model: FlatModel, names: set[str], transitions: Sequence[Transition], *, reads_time: bool) -> FlatModel:
    return replace(
        model,
        states={name: each for name, each in model.states.items() if name in names},
        flows={name: each for name, each in model.flows.items() if name in names},
        flow_groups=tuple(group for group in model.flow_groups if group.flows[0] in names),
        events={each.event.name: each.event for each in transitions},
        transitions=tuple(transitions),
        observers={},
        derivatives=tuple(each for each in model.derivatives if each.target in names),
        continuous=model.continuous & names,
        reads_time=reads_time,
    )


def with_marks(model: FlatModel, counted: Iterable[frozenset[str]]) -> tuple[FlatModel, dict[frozenset[str], Expr]]:
    """Each counted transition writes a mark that stays false, and each set of events gets an expression of its marks.

    What that expression depends on is then what the count depends on.
    """
    states, transitions, subjects = dict(model.states), list(model.transitions), {}
    for events in counted:
        marks = []
        for index, each in enumerate(transitions):
            if amount := counted_firings(each, events):
                name = f"mark {len(states)}"
                states[name] = Variable(name, BOOLEAN, FALSE, each.position)
                marks.append(Expr(Op.VARIABLE, BOOLEAN, (), name))
                value = Expr(Op.AND, BOOLEAN, (marks[-1], Expr(Op.GT, BOOLEAN, (amount, constant(0, INTEGER)))))
                transitions[index] = replace(each, action=(*each.action, Assignment(name, value)))
        subjects[events] = Expr(Op.OR, BOOLEAN, (*marks, FALSE))
    return replace(model, states=states, transitions=tuple(transitions)) if subjects else model, subjects
