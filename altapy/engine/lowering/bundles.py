"""Joining neighbouring nodes that mostly wake together into one function: a call costs more than a guard."""

from collections.abc import Sequence
from dataclasses import dataclass

from altapy.engine.layout import LOOP, SUMMAND
from altapy.engine.lowering.graph import Node
from altapy.engine.lowering.terms import Term

_CALL_COST = 60  # in operations
_ALONE = frozenset({LOOP, SUMMAND})  # the kernel finishes their work, so no reader can share their call
_MOST_NODES, _LARGEST = 16, 160


@dataclass(slots=True)
class Bundle:
    nodes: list[Node]
    inputs: set[int]
    size: int

    @property
    def term(self) -> Term:
        """It stores each node's value, and gives a bit for each that changed."""
        if self.nodes[0].role == LOOP:
            return self.nodes[0].term
        shape = " ".join(f"store:x:1 {node.term.shape}" for node in self.nodes)
        operands = tuple(operand for node in self.nodes for operand in (*node.term.operands, node.slot))
        return Term("x", f"changes:x:{len(self.nodes)} {shape}", operands)


def _cost(inputs: set[int], size: int) -> int:
    """Of waking once for each input."""
    return max(len(inputs), 1) * (_CALL_COST + size)


def bundled(nodes: Sequence[Node]) -> list[Bundle]:
    """The order stays as it is, and with it the order of the random draws."""
    bundles: list[Bundle] = []
    for node in nodes:
        inputs, size = set(node.term.reads), node.term.size
        last = bundles[-1] if bundles and _ALONE.isdisjoint((node.role, bundles[-1].nodes[0].role)) else None
        if last and len(last.nodes) < _MOST_NODES and last.size + size <= _LARGEST:
            joint = last.inputs | inputs.difference(member.slot for member in last.nodes)
            if _cost(joint, last.size + size) <= _cost(last.inputs, last.size) + _cost(inputs, size):
                last.nodes.append(node)
                last.inputs, last.size = joint, last.size + size
                continue
        bundles.append(Bundle([node], inputs, size))
    return bundles
