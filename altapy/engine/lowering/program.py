"""A lowered model: the kernel's tables, and the shapes of the code that they call."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from altapy.engine.layout import Readers, Rule
from altapy.engine.lowering.dynamics import Dynamics
from altapy.engine.lowering.graph import Graph, Node
from altapy.engine.lowering.terms import Term
from altapy.engine.records import dtype, table

Tables = dict[str, NDArray[Any]]


@dataclass
class Program:
    """In a table of rules, `function` is 0 or counts from 1 in `shapes`. Tables are named as the kernel's fields."""

    shapes: list[str]
    values: NDArray[np.int64]  # the states come first, in the model's order
    tables: dict[str, Tables]  # of the network, the schedule and the continuum
    dynamics: Dynamics | None
    exponentials: NDArray[np.int32]  # the transition of each leaf
    immediates: NDArray[np.int32]
    probe_slots: list[int]
    pinned_slots: list[int]
    pinned_varies: list[bool]


class Assembler:
    """Turns terms into rules, once the graph's nodes are final."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.nodes = graph.live_nodes()
        self.shapes: dict[str, int] = {}
        self.operands: list[int] = []
        self.readers, self._first_readers = _readers(self.nodes, len(graph.values))

    def rules(self, rows: Iterable[Node], *, always_call: bool = False) -> NDArray[Any]:
        """A row whose slot is -1 stores nothing."""
        first = self._first_readers
        records = []
        for term, slot, role, number in rows:
            readers = (first[slot], first[slot + 1]) if slot >= 0 else (0, 0)
            records.append((*self._code(term, always_call), slot, *readers, role, number))
        return np.array(records, dtype(Rule))

    def _code(self, term: Term, always_call: bool) -> tuple[int, int]:
        if not term.shape:
            return 0, 0
        if not always_call and term.slot is not None:
            return 0, term.slot
        if not always_call and term.constant is not None:
            return 0, self.graph.constant_slot(term.operands[0])
        self.operands += term.operands
        return self.shapes.setdefault(term.shape, len(self.shapes) + 1), len(self.operands) - len(term.operands)


def _readers(nodes: Sequence[Node], slot_count: int) -> tuple[NDArray[Any], list[int]]:
    """For each slot, the nodes that read it, as masks over the words of the kernel's bit set."""
    slots = np.fromiter(chain.from_iterable(node.term.reads for node in nodes), np.int64)
    numbers = np.repeat(np.arange(len(nodes)), np.fromiter((len(node.term.reads) for node in nodes), np.int64))
    words = len(nodes) // 64 + 1
    keys, rows = np.unique(slots * words + numbers // 64, return_inverse=True)
    masks = np.zeros(len(keys), np.int64)
    np.bitwise_or.at(masks, rows, np.int64(1) << numbers % 64)
    first_readers = np.searchsorted(keys, np.arange(slot_count + 1) * words).tolist()
    return table(Readers, word=keys % words, mask=masks), first_readers
