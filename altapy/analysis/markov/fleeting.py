"""Warns of an indicator on a value that mostly lasts no time, by counting exactly the firings that lead to it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from altapy.analysis.markov.result import Solution
from altapy.analysis.markov.solve import solve
from altapy.analysis.simulate.surprises import fleeting_warning, watching_one_state
from altapy.engine.interpreter.states import Interpreter
from altapy.errors import AltapyError
from altapy.gts.dependencies import Cones
from altapy.gts.expressions import BOOLEAN, FALSE, TRUE, Domain, Expr, Op, Value, constant
from altapy.gts.indicators import Indicator, Kind, event_count
from altapy.gts.model import FlatModel, Law, Transition

_ENTRY = "\nentry"  # a mock event; no true name holds a line feed
_MOST_STATES, _MOST_PARTS = 20_000, 4  # each check solves the model again


def with_fleeting_warnings(solution: Solution) -> Solution:
    return replace(solution, warnings=(*solution.warnings, *_warnings(solution)))


def _warnings(solution: Solution) -> Iterator[str]:
    model, chosen = solution.flat, [each.indicator for each in solution.estimates]
    if not solution.immediate_states or solution.states > _MOST_STATES:
        return
    parts = {(part.observer, part.value): part for part in reversed(watching_one_state(model, chosen).values())}
    for part in list(parts.values())[:_MOST_PARTS]:
        with suppress(AltapyError):  # the check must not withhold the figures
            if marked := _with_entries(model, part.watched):
                asked = [event_count(_ENTRY, [_ENTRY]), Indicator(Kind.OCCURRENCES, "", part.subject, part.value)]
                found = solve(marked, float(solution.time[-1]), indicators=asked, max_states=_MOST_STATES, prune=True)
                entries, stays = (float(each.mean[-1]) for each in found.estimates)
                if entries > 3 * stays:
                    yield fleeting_warning(part, entries - stays, stays)


def _with_entries(model: FlatModel, condition: Expr) -> FlatModel | None:
    """A copy in which a mock event fires when the condition becomes true. None if no constant delay can end it."""
    cone = Cones(model).cone([condition])
    (name,) = cone.states
    type = model.states[name].type
    options: tuple[Value, ...] = type.symbols if isinstance(type, Domain) else (False, True) * (type is BOOLEAN)
    writers = {each for each in model.transitions if any(own.target == name for own in each.action)}
    if not any(each.event.law is Law.DIRAC for each in writers):
        return None
    interpreter = Interpreter(replace(model, flow_groups=tuple(cone.flow_groups)))
    watched = [value for value in options if interpreter.complete({name: value}).evaluate(condition)]

    def is_watched(value: Expr) -> Expr:
        return Expr(Op.OR, BOOLEAN, (*(Expr(Op.EQ, BOOLEAN, (value, constant(each, type))) for each in watched), FALSE))

    def marked(transition: Transition) -> Transition:
        own = [each for each in transition.action if each.target == name]
        leads = (Expr(Op.AND, BOOLEAN, (each.condition or TRUE, is_watched(each.value))) for each in own)
        enters = Expr(Op.AND, BOOLEAN, (Expr(Op.NOT, BOOLEAN, (condition,)), Expr(Op.OR, BOOLEAN, (*leads, FALSE))))
        return replace(transition, parts=(*transition.parts, (_ENTRY, enters)))

    transitions = tuple(marked(each) if each in writers else each for each in model.transitions)
    return replace(model, transitions=transitions) if watched else None
