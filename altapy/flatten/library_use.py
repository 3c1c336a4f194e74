"""Warnings about library classes that are set up in a way that was surely not meant."""

from collections.abc import Iterator

from altapy.flatten.scopes import VALUE, Element, Scope
from altapy.gts.expressions import Op, postorder
from altapy.gts.model import FlatModel, Law, Work
from altapy.syntax.diagnostics import Diagnostics
from altapy.syntax.tree import Kind


def warn_of_library_use(elements: list[Element], diagnostics: Diagnostics) -> None:
    for element in elements:
        if element.overrides and element.slot.context.in_library:
            _warn_of_idle_override(element, element.slot.member.name.text, diagnostics)


def library_works(model: FlatModel, elements: list[Element]) -> tuple[Work, ...]:
    """The repairs and services that must end. Every policy and crew pattern has `startWork`."""
    starts = (each for each in elements if each.slot.context.in_library and each.slot.member.name.text == "startWork")
    return tuple(work for start in starts for work in _works(start, model))


def _member(scope: Scope, name: str) -> Element | None:
    found = (scope.members or {}).get(name)
    return found if isinstance(found, Element) else None


def _is_the_librarys(element: Element | None, attribute: str) -> bool:
    found = element.attribute(attribute) if element else None
    return found is not None and found[2].in_library


def _warn_of_idle_override(element: Element, name: str, diagnostics: Diagnostics) -> None:
    override = (element.overrides or {}).get("delay" if element.kind is Kind.EVENT else VALUE)
    if override is None or override.context.in_library:
        return
    if element.hidden and _is_the_librarys(element, "hidden"):
        cause = f"this delay plays no role, since '{name}' fires only within a synchronization"
        cause += "; for a repairer's travel time, extend Dispatched" if name in ("startWork", "attend", "take") else ""
    elif name == "failureRate" and not element.is_read and _is_the_librarys(_member(element.scope, "failure"), "delay"):
        cause = "'failureRate' plays no role in a component that wears out; set 'scale' and 'shape'"
    elif (
        name == "failure" and (age := _member(element.scope, "age")) and age.slot.context.in_library and not age.is_read
    ):
        cause = "this delay replaces the hazard of ImperfectRepair, so 'repairEffect' plays no role"
        cause += "; write exponential(h), with a hazard rate h that reads 'age'"
    else:
        return
    diagnostics.warn("idle-override", cause, override.setting.path.position, element.scope.name)


def _works(start: Element, model: FlatModel) -> Iterator[Work]:
    scope = start.scope
    failed = _member(scope, "_afterFailure")  # a common cause reads it
    can_fail = _member(scope, "failure") is not None or (failed is not None and failed.is_read)
    for work, rate in (("repair", "repairRate"), ("service", "serviceRate")):
        event = model.events.get(element.name) if (element := _member(scope, work)) else None
        if event is None or event.law is not Law.EXPONENTIAL:
            continue
        if any(node.op in (Op.VARIABLE, Op.TIME) for node in postorder(event.arguments)):
            continue
        # Without a crew, a rate that the user set to 0 harms nothing else, and is meant.
        is_suspect = start.hidden or _is_the_librarys(_member(scope, rate), VALUE)
        if is_suspect and (can_fail or work == "service") and (template := scope.template):
            effect = "holds its repairer for good" if start.hidden else "never ends, and no visit renews the component"
            cause = f"'{rate}' is 0, so a {work} {effect}; set '{rate}' or '{work}.delay'"
            is_own = template.body is not None and not template.bodies[template.body].in_library
            position = template.position if is_own or scope.slot is None else scope.slot.member.name.position
            yield Work(event.arguments[0], cause, scope.name, position)
