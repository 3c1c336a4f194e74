"""Lowering a whole model. Parameters become data, so other values for them need no new machine code."""

import hashlib
import math
from collections import Counter
from collections.abc import Sequence
from functools import partial

import numpy as np

from altapy.engine.data import layout
from altapy.engine.data.encoding import Encoding
from altapy.engine.data.layout import EXPONENTIAL, FLOW, FORGET, HAZARD, IMMEDIATE, OBSERVABLE, TIMED
from altapy.engine.data.records import dtype
from altapy.engine.lowering.balances import with_exact_balances
from altapy.engine.lowering.biases import Biases
from altapy.engine.lowering.dynamics import DynamicsLowering, watched_smooth
from altapy.engine.lowering.expressions import TIME, Translator
from altapy.engine.lowering.flows import lower_flows, offer
from altapy.engine.lowering.gates import shared_conjuncts
from altapy.engine.lowering.graph import Graph, Node
from altapy.engine.lowering.periods import Periods
from altapy.engine.lowering.program import Assembler, Program, note_first_reads
from altapy.engine.lowering.terms import NO_TERM, Term, combine, kind_of, read
from altapy.gts.evaluate import evaluate, parameter_values
from altapy.gts.expressions import BOOLEAN, Expr, Op
from altapy.gts.indicators import Indicator, counted
from altapy.gts.model import Event, FlatModel, Law, Transition

_LAW_CODES = {law: code for code, law in enumerate(Law)}


class Lowering:
    """Lowers the flows and transitions at once. Ask for what else is needed, then `finish`."""

    def __init__(self, model: FlatModel, *, paired: bool = False, gated: bool = False) -> None:
        """`paired` makes timers of the exponential and immediate transitions too, each with a stream of its own.

        `gated` takes shared conjuncts out of the weights, which must then be read with `kernel/common/gates.py`.
        """
        self._paired, self._namesakes = paired, Counter[str]()
        model = with_exact_balances(model) if model.derivatives else model
        self.model, self.graph = model, Graph(Encoding(model))
        graph, parameters = self.graph, parameter_values(model)
        self.variables = {
            name: read(graph.new_slot(graph.bits(evaluate(state.default, parameters))), kind_of(state.type))
            for name, state in model.states.items()
        }
        if model.is_hybrid:
            self.variables[TIME] = read(graph.new_slot(), "r")
        self._state_count = len(self.variables)
        self.translate = Translator(graph, parameters, self.variables)
        biases = Biases(model, graph) if model.is_hybrid else None
        self.translate.biases = {} if biases is None else biases
        self._loops = lower_flows(model, self.translate, self.variables)
        self.smooth = None if biases is None else watched_smooth(model, self.translate, biases)
        self._periods = Periods(model) if self.smooth else None
        self._hazards: list[int] = []
        self._transitions: list[tuple[int, ...]] = []
        self._timers: list[tuple[int, ...]] = []
        self._writes: list[Node] = []
        self._arguments: list[Node] = []
        self._shared = shared_conjuncts(model, self.translate) if gated and not model.is_hybrid else None
        for transition in model.transitions:
            self._add_transition(transition)
        self._observables: dict[tuple[str, tuple[int, ...]], int] = {}
        self._observable_slots: list[int] = []
        self._counts: list[tuple[int, Node]] = []  # each with its transition

    def varies(self, expression: Expr) -> bool:
        """Whether it changes continuously."""
        return self.smooth is not None and self.smooth.varies(expression)

    def slot_of(self, expression: Expr) -> int:
        return self.graph.slot_of(self.translate(expression))

    def observable(self, expression: Expr) -> int:
        """The number of an observable that reports the expression's changes."""
        if self.smooth:
            self.smooth.watch([expression])
        term = self.translate(expression)
        key = (term.shape, term.operands)
        if key not in self._observables:
            self._observables[key] = len(self._observables)
            self._observable_slots.append(self.graph.add_node(term, OBSERVABLE, self._observables[key]))
        return self._observables[key]

    def counter(self, events: frozenset[str]) -> int:
        """The number of an observable that counts the events' firings. It is no part of the state."""
        number = self._observables["count", (len(self._observables),)] = len(self._observables)
        self._observable_slots.append(self.graph.constant_slot(0))
        for index, transition in enumerate(self.model.transitions):
            if amount := counted(transition, events):
                self._counts.append((index, self._on_demand(self.translate(amount), number=number)))
        return number

    def _stream_key(self, event: Event) -> int:
        """From the event's name and the transition's rank among that event's."""
        self._namesakes[event.name] += 1
        name = f"{self._namesakes[event.name]} {event.name}".encode(errors="replace")
        return int.from_bytes(hashlib.blake2b(name, digest_size=8).digest(), signed=True)

    def _role(self, event: Event) -> int:
        if event.law is Law.EXPONENTIAL:
            return HAZARD if self.varies(event.arguments[0]) else TIMED if self._paired else EXPONENTIAL
        if self._paired:
            return TIMED
        return IMMEDIATE if event.law is Law.DIRAC and self.translate(event.arguments[0]).constant == 0 else TIMED

    def _weight(self, expression: Expr) -> Term:
        term = self.translate(expression)
        if term.constant is not None and 0 <= float(term.constant) < math.inf:
            return self.graph.constant(term.constant or -0.0, "r")
        return combine("weight", "r", [self.translate.operand(term)], fallible=True)

    def _add_weight(self, transition: Transition, role: int) -> tuple[int, int]:
        """Its slot, and that of its gate or 0."""
        event, number, translate = transition.event, len(self._transitions), self.translate
        source = event.arguments[0] if event.law is Law.EXPONENTIAL else event.expectation
        if self._shared and (slots := self._shared.gated_weight(number, role, partial(self._weight, source))):
            return slots
        branches = [translate(transition.guard), self._weight(source), self.graph.constant(0.0, "r")]
        term = translate.apply(Op.IF, "r", branches)
        return self.graph.add_node(term, role, len(self._timers) if role == TIMED else number), 0

    def _add_transition(self, transition: Transition) -> None:
        event, graph, translate = transition.event, self.graph, self.translate
        role, number, timer = self._role(event), len(self._transitions), len(self._timers)
        if role == HAZARD:
            self._hazards.append(number)
            weight_slot, gate_slot = graph.slot_of(graph.stored(translate(transition.guard), FLOW)), 0
        else:
            weight_slot, gate_slot = self._add_weight(transition, role)
        if role == TIMED:
            first = len(self._arguments)
            arguments = map(self._periods.delay, event.arguments) if self._periods else event.arguments
            self._arguments += [self._on_demand(translate(argument)) for argument in arguments]
            law, key = _LAW_CODES[event.law], self._stream_key(event) if self._paired else 0
            self._timers.append((number, weight_slot, law, event.memory, first, len(self._arguments), key))
            if event.forget:
                forgets = Expr(Op.AND, BOOLEAN, (Expr(Op.NOT, BOOLEAN, (transition.guard,)), event.forget))
                graph.add_node(translate(forgets), FORGET, timer)
        first = len(self._writes)
        for assignment in map(self._periods.steadied, transition.action) if self._periods else transition.action:
            target = self.variables[assignment.target]
            self._writes.append(self._on_demand(offer(translate, assignment), target.operands[0], target.kind == "r"))
        may_conflict = len({assignment.target for assignment in transition.action}) < len(transition.action)
        self._transitions.append(
            (first, len(self._writes), may_conflict, role, timer, weight_slot, *[0] * 8, gate_slot, 0)
        )

    def _on_demand(self, term: Term, slot: int = -1, number: int = 0) -> Node:
        self.graph.needed.update(term.reads)
        return Node(term, slot, 0, number)

    def finish(self, pinned: Sequence[Expr] = (), readings: Sequence[Indicator] = ()) -> Program:
        """`pinned` expressions each get a slot that holds their value. `readings` are indicators of what varies."""
        dynamics = None
        if self.smooth:
            shown = [expression for expression in pinned if self.varies(expression)]
            dynamics = DynamicsLowering(self.model, self.translate, self.smooth).lower(self._hazards, readings, shown)
        pinned_slots = [self.graph.slot_of(self.translate(expression), is_shown=True) for expression in pinned]
        loops, assembler = self._loops, Assembler(self.graph)
        rules = assembler.rules
        self._counts.sort(key=lambda count: count[0])
        network = {
            **assembler.node_tables(),
            "states": rules(Node(NO_TERM, slot, 0) for slot in range(self._state_count)),
            "writes": rules(self._writes),
            "counts": rules(node for _, node in self._counts),
            "transitions": np.array(self._transitions, dtype(layout.Transition)),
            "loops": np.array(loops.loops, dtype(layout.Loop)),
            "loop_flows": np.array(loops.loop_flows, dtype(layout.LoopFlow)),
            "loop_results": rules(Node(NO_TERM, slot, 0) for slot in loops.results),
            "offers": rules(Node(term, -1, 0, flow) for term, flow in loops.offers),
            "dependents": np.array(loops.dependents, np.int32),
        }
        note_first_reads(network)
        starts = np.searchsorted([index for index, _ in self._counts], np.arange(len(self._transitions) + 1))
        network["transitions"]["first_count"], network["transitions"]["end_count"] = starts[:-1], starts[1:]
        schedule = {"timers": np.array(self._timers, dtype(layout.Timer)), "arguments": rules(self._arguments)}
        if dynamics:
            dynamics.tables["states"] = network["states"][dynamics.state_slots]
            dynamics.tables["biases"] = rules(dynamics.bias_nodes)
        network["operands"] = np.array(assembler.operands, np.int32)
        return Program(
            shapes=list(assembler.shapes),
            values=np.array(self.graph.values, np.int64),
            network=network,
            first_lazy=assembler.first_lazy,
            schedule=schedule,
            argument_slots=np.array(sorted({slot for node in self._arguments for slot in node.term.reads}), np.int32),
            dynamics=dynamics,
            exponentials=np.array(assembler.exponentials, np.int32),
            immediates=np.array(assembler.immediates, np.int32),
            observable_slots=self._observable_slots,
            pinned_slots=pinned_slots,
            pinned_varies=[self.varies(expression) for expression in pinned],
        )
