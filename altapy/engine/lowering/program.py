"""A lowered model: the kernel's tables, and the shapes of the code that they call."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from altapy.engine.data import layout
from altapy.engine.data.records import dtype, table
from altapy.engine.lowering.bundles import Bundle, bundled
from altapy.engine.lowering.dynamics import Dynamics
from altapy.engine.lowering.graph import Graph, Node
from altapy.engine.lowering.leaves import place_leaves
from altapy.engine.lowering.terms import NO_TERM, Term

Tables = dict[str, NDArray[Any]]


@dataclass
class Program:
    """A rule's `shape` counts from 1 in `shapes`. Tables are named as the kernel's fields."""

    shapes: list[str]
    values: NDArray[np.int64]  # the states come first, in the model's order
    network: Tables
    first_lazy: int
    schedule: Tables
    argument_slots: NDArray[np.int32]  # the changing slots that the timers' arguments read
    dynamics: Dynamics | None
    exponentials: NDArray[np.int32]  # the transition of each leaf
    immediates: NDArray[np.int32]
    observable_slots: list[int]
    pinned_slots: list[int]
    pinned_varies: list[bool]


class Assembler:
    """Turns terms into rules, once the graph's nodes are final."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.shapes: dict[str, int] = {}
        self.operands: list[int] = []
        eager, lazy = map(bundled, graph.live_nodes())
        self._bundles, self.first_lazy = eager + lazy, len(eager)
        self._readers, self._first_readers = _readers(self._bundles, len(graph.values))
        self.exponentials = place_leaves(eager, graph.gate_of, layout.EXPONENTIAL, "rates")
        self.immediates = place_leaves(eager, graph.gate_of, layout.IMMEDIATE, "immediates")

    def node_tables(self) -> Tables:
        first_nodes = accumulate((len(bundle.nodes) for bundle in self._bundles), initial=0)
        bundles = [
            (*self._code(bundle.term), first, self._heeded(bundle))
            for bundle, first in zip(self._bundles, first_nodes, strict=False)
        ]
        nodes = (node._replace(term=NO_TERM) for bundle in self._bundles for node in bundle.nodes)
        gates = [(gate.role == layout.IMMEDIATE, gate.place, gate.counts) for gate in self.graph.gates]
        return {
            "gates": np.array(gates, dtype(layout.Gate)),
            "bundles": np.array(bundles, dtype(layout.Bundle)),
            "nodes": self.rules(nodes),
            "readers": self._readers,
        }

    def _heeded(self, bundle: Bundle) -> int:
        first = self._first_readers
        return sum(
            1 << position
            for position, node in enumerate(bundle.nodes)
            if node.role != layout.PART or first[node.slot] < first[node.slot + 1]
        )

    def rules(self, rows: Iterable[Node]) -> NDArray[Any]:
        """A row whose slot is -1 stores nothing."""
        first = self._first_readers
        records = []
        for node in rows:
            readers = (first[node.output], first[node.output + 1]) if node.slot >= 0 else (0, 0)
            records.append((*self._code(node.term), node.slot, *readers, node.role, 0, node.number))
        return np.array(records, dtype(layout.Rule))

    def _code(self, term: Term) -> tuple[int, int]:
        if not term.shape:
            return 0, 0
        if term.slot is not None:
            return 0, term.slot
        if term.constant is not None:
            return 0, self.graph.constant_slot(term.operands[0])
        self.operands += term.operands
        return self.shapes.setdefault(term.shape, len(self.shapes) + 1), len(self.operands) - len(term.operands)


def _readers(bundles: Sequence[Bundle], slot_count: int) -> tuple[NDArray[Any], list[int]]:
    """For each slot, the bundles that read it, as masks over the words of the kernel's bit set."""
    slots = np.fromiter(chain.from_iterable(bundle.inputs for bundle in bundles), np.int64)
    numbers = np.repeat(np.arange(len(bundles)), np.fromiter((len(bundle.inputs) for bundle in bundles), np.int64))
    words = len(bundles) // 64 + 1
    keys, rows = np.unique(slots * words + numbers // 64, return_inverse=True)
    masks = np.zeros(len(keys), np.int64)
    np.bitwise_or.at(masks, rows, np.int64(1) << numbers % 64)
    first_readers = np.searchsorted(keys, np.arange(slot_count + 1) * words).tolist()
    return table(layout.Readers, word=keys % words, mask=masks), first_readers


def note_first_reads(network: Tables) -> None:
    """Tell each transition of the first bundle that it wakes through the variable that is most its own.

    What many transitions write, such as a crew's count, is in the processor's caches anyway.
    """
    transitions, writes = network["transitions"], network["writes"]
    owners = np.repeat(np.arange(len(transitions)), transitions["end_write"] - transitions["first_write"])
    is_computed = writes["shape"] > 0
    np.maximum.at(transitions["action_operands"], owners[is_computed], writes["operands"][is_computed])
    is_read = writes["first_reader"] < writes["end_reader"]
    writes, owners = writes[is_read], owners[is_read]
    order = np.lexsort((np.bincount(writes["slot"])[writes["slot"]], owners))
    waking, starts = np.unique(owners[order], return_index=True)
    first = writes[order[starts]]
    readers = network["readers"][first["first_reader"]]
    masks = readers["mask"].astype(np.uint64)
    bundles = 64 * readers["word"] + np.bitwise_count((masks - 1) & ~masks)  # the lowest bit's number
    transitions["next_reader"][waking], transitions["next_bundle"][waking] = first["first_reader"], bundles
    transitions["next_operands"][waking] = network["bundles"]["operands"][bundles]
    transitions["next_node"][waking] = nodes = network["bundles"]["first_node"][bundles]
    transitions["next_slot"][waking] = network["nodes"]["slot"][nodes]
