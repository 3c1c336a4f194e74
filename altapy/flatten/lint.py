"""Warnings about what is legal, but is probably left unfinished."""

from altapy.flatten.behaviour import Behaviour, Call
from altapy.flatten.scopes import Element
from altapy.syntax.diagnostics import Diagnostics
from altapy.syntax.tree import Kind


def warn_of_loose_ends(elements: list[Element], behaviour: Behaviour, diagnostics: Diagnostics) -> None:
    labels = {rule.event for rule in behaviour.rules}
    synchronized = {part.event for rule in behaviour.rules for part in rule.parts if isinstance(part, Call)}
    for element in elements:
        if element.kind is not Kind.EVENT:
            if not element.is_flow or not element.is_read or element.is_assigned:
                continue
            cause = "flow '{}' is read but never assigned, so it keeps its reset value"
        elif element.is_hook:
            continue
        elif element not in labels:
            cause = "event '{}' has no transition, so it never fires"
        elif element.hidden and element not in synchronized:
            cause = "event '{}' is hidden and nothing synchronizes it, so it never fires"
        elif not element.hidden and element.attribute("delay") is None:
            cause = "event '{}' has no delay, so it takes constant(1.0)"
        else:
            continue
        name = element.slot.member.name
        diagnostics.warn(cause.format(name.text), name.position, element.scope.name)
