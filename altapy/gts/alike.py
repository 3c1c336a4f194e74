"""Which expressions are alike: those that are written the same get one number."""

from collections.abc import Iterable, Mapping

from altapy.gts.expressions import Expr, Op, Value, postorder
from altapy.gts.model import FlowGroup


class Alike:
    """A flow of `groups` that has one plain definition gets the number of that definition.

    One of the `parameters` gets the number of its value.
    """

    def __init__(self, groups: Iterable[FlowGroup] = (), parameters: Mapping[str, Value] | None = None) -> None:
        self._numbers: dict[Expr, int] = {}
        self._shapes: dict[tuple[object, ...], int] = {}
        self._seen: set[Expr] = set()
        self._parameters = parameters or {}
        for group in groups:
            if len(group.assignments) == 1 and group.assignments[0].condition is None and not group.looped:
                self._shapes[Op.VARIABLE, group.flows[0]] = self.number(group.assignments[0].value)

    def number(self, expression: Expr) -> int:
        for node in postorder([expression], self._seen):
            shape = node.op, node.value, *(self._numbers[operand] for operand in node.args)
            if node.op is Op.PARAMETER and node.value in self._parameters:
                shape = Op.CONSTANT, self._parameters[node.value]
            self._numbers[node] = self._shapes.setdefault(shape, len(self._shapes))
        return self._numbers[expression]
