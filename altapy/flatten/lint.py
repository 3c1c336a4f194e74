"""Warnings about what is legal, but is probably left unfinished."""

from altapy.flatten.behaviour import Behaviour, Call
from altapy.flatten.scopes import VALUE, Element
from altapy.gts.dependencies import read_parameters
from altapy.gts.doubts import UNREAD_HINT
from altapy.gts.model import FlatModel
from altapy.syntax.diagnostics import Diagnostics
from altapy.syntax.tree import Kind


def warn_of_loose_ends(elements: list[Element], behaviour: Behaviour, diagnostics: Diagnostics) -> None:
    labels = {rule.event for rule in behaviour.rules}
    synchronized = {part.event for rule in behaviour.rules for part in rule.parts if isinstance(part, Call)}
    for element in elements:
        if element.kind is not Kind.EVENT:
            if not element.is_flow or not element.is_read or element.is_assigned:
                continue
            name, cause = "unassigned-flow", "flow '{}' is read but never assigned, so it keeps its reset value"
        elif element.is_hook:
            continue
        elif element not in labels:
            name, cause = "idle-event", "event '{}' has no transition, so it never fires"
        elif element.hidden and element not in synchronized:
            name, cause = "idle-event", "event '{}' is hidden and nothing synchronizes it, so it never fires"
        elif not element.hidden and element.attribute("delay") is None:
            name, cause = "default-delay", "event '{}' has no delay, so it takes constant(1.0)"
        else:
            continue
        diagnostics.warn(name, cause.format(element.local_name), element.slot.member.name.position, element.scope.name)


def warn_of_unread_overrides(model: FlatModel, elements: list[Element], diagnostics: Diagnostics) -> None:
    """Of a library class's parameter, such as the rate of a delay that is replaced."""
    overrides = {each: each.overrides[VALUE] for each in elements if each.overrides and VALUE in each.overrides}
    given = {each: o for each, o in overrides.items() if each.slot.context.in_library and not o.context.in_library}
    read = read_parameters(model) if given else set()
    for parameter, override in given.items():
        position = override.setting.path.position
        is_unread = parameter.name in model.parameters and parameter.name not in read
        if is_unread and not diagnostics.has_warning_at(position, "idle-override"):
            cause = f"nothing reads '{parameter.local_name}', so this value plays no role"
            diagnostics.warn("unread-parameter", f"{cause}; {UNREAD_HINT}", position, parameter.scope.name)
