"""The slots, and the nodes that compute them, while a model is being lowered."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from altapy.engine.data.encoding import Encoding
from altapy.engine.data.layout import FLOW, OBSERVABLE, PART, SUMMAND
from altapy.engine.lowering.terms import Term, read
from altapy.gts.expressions import Value


class Node(NamedTuple):
    term: Term
    slot: int
    role: int
    number: int = 0  # of the loop, observable, transition, timer, gate or sum that the role concerns

    @property
    def output(self) -> int:
        """The slot whose readers it wakes."""
        return self.number if self.role == SUMMAND else self.slot


@dataclass(eq=False)
class Gate:
    """Of `lowering/gates.py`."""

    role: int  # of its transitions
    slot: int
    counts: int
    place: int = 0


class Graph:
    def __init__(self, encoding: Encoding) -> None:
        self.bits = encoding.bits
        self.values: list[int] = []  # each slot's bits before anything is computed
        self.nodes: list[Node] = []
        self.gates: list[Gate] = []
        self.gate_of: dict[int, Gate] = {}  # by the slot of a weight
        self.needed: set[int] = set()  # slots that something other than a node reads
        self.shown: set[int] = set()  # slots that only a trace reads
        self._constant_slots: dict[int, int] = {}
        self._constants: dict[tuple[str, int], Term] = {}
        self._shared: dict[tuple[str, tuple[int, ...], int], Term] = {}

    def new_slot(self, bits: int = 0) -> int:
        self.values.append(bits)
        return len(self.values) - 1

    def constant_slot(self, bits: int) -> int:
        if bits not in self._constant_slots:
            self._constant_slots[bits] = self.new_slot(bits)
        return self._constant_slots[bits]

    def raw_constant(self, bits: int, kind: str) -> Term:
        slot = self.constant_slot(bits)
        return Term(kind, f"fixed:{kind}:0", (slot,), slot=slot)

    def constant(self, value: Value, kind: str) -> Term:
        bits = self.bits(float(value) if kind == "r" else value)
        key = ("symbol" if isinstance(value, str) else kind, bits)
        if key not in self._constants:
            is_small = kind != "r" and abs(bits) < 2**31
            term = Term(kind, f"small:{kind}:0", (bits,)) if is_small else self.raw_constant(bits, kind)
            term.constant, term.bound = value, abs(value if isinstance(value, float) else bits)
            self._constants[key] = term
        return self._constants[key]

    def add_node(self, term: Term, role: int, number: int = 0) -> int:
        self.nodes.append(Node(term, self.new_slot(), role, number))
        return self.nodes[-1].slot

    def stored(self, term: Term, role: int = PART) -> Term:
        """A term that reads this one's value from a slot. A FLOW's fault stops the run; a PART's waits for a reader."""
        if term.size == 1 and not (term.fallible and (role == FLOW or term.slot is None)):
            return term
        role = role if term.fallible else PART
        key = (term.shape, term.operands, role)
        if key not in self._shared:
            slot = self.add_node(term, role)
            self._shared[key] = read(slot, term.kind, fallible=term.fallible and role == PART, bound=term.bound)
        return self._shared[key]

    def running_sum(self, terms: Sequence[Term]) -> Term:
        """A slot to which each of these Integers adds its changes. None may fail, and the sum must not overflow."""
        key = (" ".join(term.shape for term in terms), tuple(each for term in terms for each in term.operands), SUMMAND)
        if key not in self._shared:
            total = self.new_slot()
            for term in terms:
                self.add_node(term, SUMMAND, total)
                self.new_slot()
            self._shared[key] = read(total, "i", bound=sum(term.bound for term in terms))
        return self._shared[key]

    def slot_of(self, term: Term, *, is_shown: bool = False) -> int:
        """A slot that always holds the term's value, or FAULT.

        One that `is_shown` is lazy. That leaves the other nodes' bundles and leaves, and so the digits, as they are.
        """
        term = self.stored(term)
        slot = self.constant_slot(term.operands[0]) if term.slot is None else term.slot
        (self.shown if is_shown else self.needed).add(slot)
        return slot

    def live_nodes(self) -> tuple[list[Node], list[Node]]:
        """Those that every state needs, and the lazy ones: they can't fail, and only lasting values need them."""
        needed, observed = set(self.needed), set(self.shown)
        eager, lazy = [], []
        for node in reversed(self.nodes):
            is_optional = node.role in (PART, SUMMAND)
            if node.output in needed or not (is_optional or (node.role == OBSERVABLE and not node.term.fallible)):
                eager.append(node)
                needed.update(node.term.reads)
            elif node.output in observed or not is_optional:
                lazy.append(node)
                observed.update(node.term.reads)
        return eager[::-1], lazy[::-1]
