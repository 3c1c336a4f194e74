"""Joining neighbouring nodes that mostly wake together into one function: a call costs more than a guard."""

import math
from collections.abc import Sequence

from altapy.engine.layout import LOOP, SUMMAND
from altapy.engine.lowering.graph import Node
from altapy.engine.lowering.terms import Term

_CALL_COST = 60  # in operations
_HOPELESS = 4 * _CALL_COST  # a bundle that is this much dearer than the best will not gain by growing
_ALONE = frozenset({LOOP, SUMMAND})  # the kernel finishes their work, so no reader can share their call
_MOST_NODES, _LARGEST = 16, 160


class Bundle:
    def __init__(self, nodes: Sequence[Node]) -> None:
        self.nodes = nodes
        self.inputs = {slot for node in nodes for slot in node.term.reads} - {node.slot for node in nodes}

    @property
    def term(self) -> Term:
        """It stores each node's value, and gives a bit for each that changed."""
        if self.nodes[0].role == LOOP:
            return self.nodes[0].term
        shape = " ".join(f"store:x:1 {node.term.shape}" for node in self.nodes)
        operands = tuple(operand for node in self.nodes for operand in (*node.term.operands, node.slot))
        return Term("x", f"changes:x:{len(self.nodes)} {shape}", operands)


def bundled(nodes: Sequence[Node]) -> list[Bundle]:
    """The cheapest cuts, if each input wakes its bundle equally often. Instances of a class then get the same bundles.

    The order stays as it is, and with it the order of the random draws.
    """
    costs, starts = [0], [0]  # of the best way to cut the first so many nodes, and where its last bundle starts
    for end in range(1, len(nodes) + 1):
        inputs: set[int] = set()
        size, best, best_start = 0, math.inf, end - 1
        for start in range(end - 1, max(end - _MOST_NODES, 0) - 1, -1):
            term, slot, role, _ = nodes[start]
            size += term.size
            if start < end - 1 and (size > _LARGEST or role in _ALONE or nodes[end - 1].role in _ALONE):
                break
            inputs.discard(slot)
            inputs.update(term.reads)
            cost = costs[start] + (len(inputs) or 1) * (_CALL_COST + size)
            if cost <= best:
                best, best_start = cost, start
            elif cost > _HOPELESS + best:
                break
        costs.append(best)
        starts.append(best_start)
    bundles, end = [], len(nodes)
    while end:
        bundles.append(Bundle(nodes[starts[end] : end]))
        end = starts[end]
    return bundles[::-1]
