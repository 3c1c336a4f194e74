"""Coherence that shows in the formulas, which spares a test at each node of the diagram."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from altapy.analysis.cutsets.components import Component
from altapy.gts.expressions import BOOLEAN, Expr, Op, Value, postorder
from altapy.gts.model import FlowGroup

# What a further event may do to a value, as a mask. False is below true.
_RISES, _FALLS, _EITHER = 1, 2, 3
_OPPOSITE = (0, _FALLS, _RISES, _EITHER)


def never_falls(
    top: Expr, groups: Iterable[FlowGroup], components: Iterable[Component], normal: Mapping[str, Value]
) -> bool:
    """True only if no further event can make the condition false. Each group comes after those that it reads."""
    variables, nodes, seen = defaultdict[str, int](int), dict[Expr, int](), set[Expr]()
    for component in components:
        for before, after in ((component.states[a], component.states[b]) for a, b in component.worsenings):
            for name in {*before, *after}:
                if (new := after.get(name, normal[name])) != before.get(name, normal[name]):
                    variables[name] |= _RISES if new is True else _FALLS if new is False else _EITHER

    def trend(expression: Expr) -> int:
        for node in postorder([expression], seen):
            operands = [nodes[each] for each in node.args]
            nodes[node] = variables[node.value] if node.op is Op.VARIABLE else _combined(node, operands)
        return nodes[expression]

    for group in groups:
        is_plain = not group.looped and [each.condition for each in group.assignments] == [None]
        variables.update(dict.fromkeys(group.flows, trend(group.assignments[0].value) if is_plain else _EITHER))
    return top.type is BOOLEAN and not trend(top) & _FALLS


def _combined(node: Expr, operands: list[int]) -> int:
    match node.op:
        case Op.AND | Op.OR | Op.COUNT:
            return sum(mask for mask in (_RISES, _FALLS) if any(each & mask for each in operands))
        case Op.NOT:
            return _OPPOSITE[operands[0]]
        case Op.GE | Op.GT:
            return operands[0] | _OPPOSITE[operands[1]]
        case Op.LE | Op.LT:
            return _OPPOSITE[operands[0]] | operands[1]
    return _EITHER if any(operands) else 0
