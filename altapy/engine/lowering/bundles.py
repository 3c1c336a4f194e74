"""Joining neighbouring nodes that mostly wake together into one function: a call costs more than a guard."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import compress
from typing import NamedTuple

from altapy.engine.data.layout import EXPONENTIAL, IMMEDIATE, LOOP, SUMMAND
from altapy.engine.lowering.graph import Node
from altapy.engine.lowering.terms import Term

_CALL_COST = 60  # in operations
_HOPELESS = 4 * _CALL_COST  # a bundle that is this much dearer than the best will not gain by growing
_ALONE = frozenset({LOOP, SUMMAND})  # the kernel finishes their work, so no reader can share their call
_MOST_NODES, _LARGEST = 16, 160


class Group(NamedTuple):
    """Weights of one bundle that are the leaves of one subtree, and so share the climb from there."""

    tree: str  # the network's field
    depth: int
    positions: list[int]  # in the bundle
    first_leaf: int
    gate: tuple[int, int] | None  # the depth of the gate above them, and the first of its slots


class Bundle:
    def __init__(self, nodes: Sequence[Node]) -> None:
        self.nodes = nodes
        own = {node.slot for node in nodes}
        self.inputs = list({slot: None for node in nodes for slot in node.term.reads if slot not in own})
        self.groups: list[Group] = []

    @property
    def term(self) -> Term:
        """`bundle:INPUTS`, a statement and a shape for each node, then each `group:TREE:DEPTH:GATE:MEMBERS`.

        Inputs and nodes are numbered, so that each value is loaded at most once.
        """
        if self.nodes[0].role == LOOP:
            return self.nodes[0].term
        numbers = {slot: number for number, slot in enumerate(self.inputs)}
        shapes, operands = [f"bundle:{len(self.inputs)}"], self.inputs.copy()
        for term, slot, role, _ in self.nodes:
            template, is_constant = _template(term.shape)
            statement = (
                "node" if role not in (EXPONENTIAL, IMMEDIATE) else "checked_weight" if term.fallible else "weight"
            )
            shapes += [statement, template.format(*[numbers[read] for read in term.reads])]
            operands += [*compress(term.operands, is_constant), slot]
            numbers[slot] = len(numbers)
        for group in self.groups:
            members = ":".join(str(len(self.inputs) + position) for position in group.positions)
            shapes.append(f"group:{group.tree}:{group.depth}:{group.gate[0] if group.gate else -1}:{members}")
            operands += [group.first_leaf, group.gate[1]] if group.gate else [group.first_leaf]
        return Term("x", " ".join(shapes), tuple(operands))


@lru_cache(4096)
def _template(shape: str) -> tuple[str, list[bool]]:
    """The shape with a blank for the number of each value that it reads, and which of its operands are constants."""
    leaves = re.findall(r"\b(slot|checked|fixed|small):", shape)
    return re.sub(r"\b(slot|checked):", r"\1{}:", shape), [leaf in ("fixed", "small") for leaf in leaves]


def bundled(nodes: Sequence[Node]) -> list[Bundle]:
    """The cheapest cuts, if all inputs change equally often. Like instances get like bundles, which branches learn.

    The order stays as it is, and with it the order of the random draws.
    """
    costs, starts = [0.0], [0]  # of the best way to cut the first so many nodes, and where its last bundle starts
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
