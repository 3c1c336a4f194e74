"""Variables with neither `init` nor `reset`, as other tools export ports: they are flows if assertions assign them."""

from altapy.flatten.scopes import Element
from altapy.gts.expressions import BOOLEAN, INTEGER, Domain, Expr, Op, Type, constant
from altapy.gts.model import Assignment, FlowGroup
from altapy.syntax.diagnostics import Diagnostics


def implicit_reset(type: Type) -> Expr:
    if isinstance(type, Domain):
        return constant(type.symbols[0], type)
    return constant(False if type is BOOLEAN else 0 if type is INTEGER else 0.0, type)


def needs_attribute(variable: Element) -> str:
    return f"variable '{variable.local_name}' needs an attribute: (init = ...) for a state, (reset = ...) for a flow"


def check_bare_flows(elements: list[Element], groups: tuple[FlowGroup, ...], diagnostics: Diagnostics) -> None:
    """An unwired port is harmless while nothing reads it."""
    bare = [each for each in elements if each.is_bare]
    wired = {each.slot.member for each in bare if each.is_assigned}
    group_of = {flow: group for group in groups for flow in group.flows} if bare else {}
    for flow in bare:
        position, type = flow.slot.member.name.position, flow.slot.type
        if not flow.is_assigned:
            if flow.is_read or flow.slot.member not in wired:
                diagnostics.error(needs_attribute(flow), position, flow.scope.name)
        elif type and (group_of[flow.name].looped or not _cover_all_cases(group_of[flow.name].assignments)):
            value = "false" if type is BOOLEAN else implicit_reset(type).value
            cause = f"flow '{flow.local_name}' has no reset value, so it is {value}"
            diagnostics.warn(
                "implicit-reset", f"{cause} where nothing feeds it; add (reset = ...)", position, flow.scope.name
            )


def _cover_all_cases(assignments: tuple[Assignment, ...]) -> bool:
    """Whether the conditions are all the branches of nested `if … else` instructions."""
    branches: set[tuple[Expr | None, Expr, bool]] = set()
    for condition in (covered := [each.condition for each in assignments]):
        if condition is None:
            return True
        outer, test = condition.args if condition.op is Op.AND and condition.position is None else (None, condition)
        is_else = test.op is Op.NOT and test.position is None
        test = test.args[0] if is_else else test
        branches.add((outer, test, is_else))
        if (outer, test, not is_else) in branches:
            covered.append(outer)
    return False
