"""Turns `alternativeTo` into plain transitions: one outcome is drawn at once, and only that one's delay runs."""

from collections import defaultdict
from dataclasses import replace

from altapy.flatten.paths import Paths
from altapy.flatten.scopes import Element, Site
from altapy.gts.expressions import BOOLEAN, INTEGER, REAL, Expr, Op, constant
from altapy.gts.model import Assignment, Event, FlatModel, Law, Transition, Variable
from altapy.syntax import tree
from altapy.syntax.diagnostics import Diagnostics
from altapy.syntax.tree import Form, Kind

_AT_ONCE, _ONE = (constant(0.0, REAL),), constant(1.0, REAL)


def with_alternatives(
    model: FlatModel, events: dict[Element, Event], paths: Paths, diagnostics: Diagnostics
) -> FlatModel:
    """Outcomes that are all immediate stay as they are, since their expectations already decide between them."""
    groups: dict[Element, list[Element]] = {}
    for element in events:
        if first := _first_outcome(element, paths, diagnostics):
            groups.setdefault(first, [first]).append(element)
    visible = [[events[each] for each in group if not each.hidden] for group in groups.values()]
    delayed = [group for group in visible if len(group) > 1 and not all(each.is_immediate for each in group)]
    if not delayed:
        return model
    by_event = defaultdict[Event, list[Transition]](list)
    for transition in model.transitions:
        by_event[transition.event].append(transition)
    states, flat_events = dict(model.states), dict(model.events)
    for group in delayed:
        drawn = Variable(f"{group[0].name}._drawn", INTEGER, constant(0, INTEGER), group[0].position)
        transitions = _drawn_first({event: by_event.pop(event) for event in group if event in by_event}, drawn)
        made = {each.event.name: each.event for each in transitions}
        for name in {drawn.name, *made} - {each.name for each in group}:
            if any(name in taken for taken in (states, flat_events, model.flows, model.parameters, model.observers)):
                diagnostics.error(f"'alternativeTo' needs the name '{name}', which is taken", drawn.position)
        states[drawn.name] = drawn
        flat_events |= made
        by_event[group[0]] = transitions
    changed = {event for group in delayed for event in group}
    kept = [each for each in model.transitions if each.event not in changed]
    added = [each for group in delayed for each in by_event[group[0]]]
    return replace(model, states=states, events=flat_events, transitions=(*kept, *added))


def _first_outcome(element: Element, paths: Paths, diagnostics: Diagnostics) -> Element | None:
    if not (attribute := element.attribute("alternativeTo")):
        return None
    node, scope, context = attribute
    if node.op in (Form.REFERENCE, Form.ELEMENT):
        path = paths.arrays.unroller.path(tree.path_of(node), Site(scope, context))
        found = paths.require(scope, path, "event") if path else None
        if found is None:
            return None
        if isinstance(found, Element) and found.kind is Kind.EVENT and not found.attribute("alternativeTo"):
            return found
    diagnostics.error("'alternativeTo' must name an event that is itself an alternative to none", node.position)
    return None


def _drawn_first(outcomes: dict[Event, list[Transition]], drawn: Variable) -> list[Transition]:
    """`drawn` is the number of the outcome whose delay runs, or 0. The draw lapses when that outcome is disabled."""

    def holds(number: int, *conditions: Expr) -> Expr:
        is_drawn = Expr(Op.EQ, BOOLEAN, (Expr(Op.VARIABLE, INTEGER, (), drawn.name), constant(number, INTEGER)))
        return Expr(Op.AND, BOOLEAN, (is_drawn, *conditions))

    def becomes(number: int) -> tuple[Assignment]:
        return (Assignment(drawn.name, constant(number, INTEGER), None, drawn.position),)

    transitions = []
    for number, (event, own) in enumerate(outcomes.items(), 1):
        if event.is_immediate:
            transitions += [replace(each, guard=holds(0, each.guard)) for each in own]
            continue
        enabled = own[0].guard if len(own) == 1 else Expr(Op.OR, BOOLEAN, tuple(each.guard for each in own))
        draw = Event(f"{event.name}._draw", Law.DIRAC, _AT_ONCE, event.expectation, position=event.position)
        lapse = Event(f"{event.name}._lapse", Law.DIRAC, _AT_ONCE, _ONE, position=event.position)
        event = replace(event, expectation=_ONE)
        transitions += [
            Transition(draw, holds(0, enabled), becomes(number), event.position),
            *(replace(t, event=event, guard=holds(number, t.guard), action=t.action + becomes(0)) for t in own),
            Transition(lapse, holds(number, Expr(Op.NOT, BOOLEAN, (enabled,))), becomes(0), event.position),
        ]
    return transitions
