"""Conjuncts that many guards share, such as "a repairer is free".

Such a conjunct is evaluated once. Where the transitions are drawn from a tree, it also leaves their guards, and opens
or closes their common subtree. So its changes wake nothing, however large the fleet.
"""

from collections import Counter
from collections.abc import Callable, Mapping

from altapy.engine.data.layout import EXPONENTIAL, GATE, GATE_IS_OPEN, IMMEDIATE
from altapy.engine.lowering.expressions import Translator
from altapy.engine.lowering.graph import Gate
from altapy.engine.lowering.terms import Term, combine
from altapy.gts.alike import Alike
from altapy.gts.dependencies import Cones
from altapy.gts.expressions import TRUE, Expr, Op
from altapy.gts.model import FlatModel

FEWEST_SHARING = 16  # guards
_DEEPEST = 4  # flows and conjunctions that are looked into, one within another
_MOST_CONJUNCTS = 32


def _opened(conjunct: Expr, definitions: Mapping[str, Expr]) -> tuple[Expr, ...]:
    inner = conjunct
    while inner.op is Op.VARIABLE and inner.value in definitions:
        inner = definitions[inner.value]
    return inner.args if inner.op is Op.AND else (conjunct,)


def shared_conjuncts(model: FlatModel, translate: Translator) -> "SharedConjuncts | None":
    """None, and at little cost, if too few guards are conjunctions."""
    definitions = {
        group.flows[0]: group.assignments[0].value
        for group in model.flow_groups
        if len(group.assignments) == 1 and group.assignments[0].condition is None and not group.looped
    }
    conjunctions = sum(len(_opened(transition.guard, definitions)) > 1 for transition in model.transitions)
    return SharedConjuncts(model, translate, definitions) if conjunctions >= FEWEST_SHARING else None


class SharedConjuncts:
    def __init__(self, model: FlatModel, translate: Translator, definitions: Mapping[str, Expr]) -> None:
        self._translate, self._number = translate, Alike(model.flow_groups, translate.parameters).number
        self._gates: dict[tuple[int, frozenset[int]], Gate] = {}
        # Each guard's conjuncts in order, by their numbers: one that comes twice is needless.
        self._guards = [{self._number(transition.guard): transition.guard} for transition in model.transitions]
        self._uses = Counter(number for guard in self._guards for number in guard)
        growing = self._guards
        for _ in range(_DEEPEST):
            shared = self._shared()
            growing = [guard for guard in growing if self._open(guard, shared, definitions)]
        shared = self._shared()
        self._shared_in = [frozenset(shared.intersection(guard)) for guard in self._guards]
        self._sharing = Counter(self._shared_in)
        self._busy = self._busy_among(model, shared) if shared else set()

    def _busy_among(self, model: FlatModel, shared: set[int]) -> set[int]:
        """Those that many transitions change, or very many guards read. For the others a gate only costs."""
        cones = Cones(model)
        writers = Counter(assignment.target for transition in model.transitions for assignment in transition.action)
        conjuncts = {number: guard[number] for guard in self._guards for number in shared.intersection(guard)}
        return {
            number
            for number, conjunct in conjuncts.items()
            if self._uses[number] >= 8 * FEWEST_SHARING
            or sum(writers[state] for state in cones.cone([conjunct]).states) >= FEWEST_SHARING
        }

    def _shared(self) -> set[int]:
        always = self._number(TRUE)
        return {number for number, count in self._uses.items() if count >= FEWEST_SHARING and number != always}

    def _open(self, guard: dict[int, Expr], shared: set[int], definitions: Mapping[str, Expr]) -> bool:
        """Put their parts in place of the guard's own conjuncts, and say whether any had some."""
        parts = [
            part for key, each in guard.items() for part in ((each,) if key in shared else _opened(each, definitions))
        ]
        if not len(guard) < len(parts) <= _MOST_CONJUNCTS:
            return False
        self._uses.subtract(guard.keys())
        guard.clear()
        for part in parts:
            guard.setdefault(self._number(part), part)
        self._uses.update(guard.keys())
        return True

    def gated_weight(self, transition: int, role: int, weigh: Callable[[], Term]) -> tuple[int, int] | None:
        """Add the node of its weight but for the shared conjuncts, and give its slot and its gate's. None if unfit."""
        guard, translate, graph = self._guards[transition], self._translate, self._translate.graph
        shared = self._shared_in[transition]
        if shared.isdisjoint(self._busy):
            return None
        common, own, weight = [], [], weigh()
        for number, conjunct in guard.items():
            term = translate(conjunct)
            if number not in shared:
                own.append(term)
                continue
            term.wants_node = True
            common.append(term)
            if term.fallible:  # its fault is the guard's, if the conjuncts before it hold
                own.append(graph.stored(combine("or", "b", [term, graph.constant(True, "b")])))
        # A part that may fail must not be evaluated where a shared conjunct before it would have spared it.
        may_fail = sum(term.fallible for term in [*own, weight])
        is_safe = may_fail == 0 or (may_fail == len(common) == 1 and common[0].fallible)
        if not (is_safe and role in (EXPONENTIAL, IMMEDIATE) and self._sharing[shared] >= FEWEST_SHARING):
            return None
        if (role, shared) not in self._gates:
            slot = graph.add_node(self._all(common), GATE, len(graph.gates))
            self._gates[role, shared] = Gate(role, slot, [graph.new_slot() for _ in range(GATE_IS_OPEN + 1)][0])
            graph.gates.append(self._gates[role, shared])
        term = translate.apply(Op.IF, "r", [self._all(own), weight, graph.constant(0.0, "r")])
        slot = graph.add_node(term, role, transition)
        graph.gate_of[slot] = self._gates[role, shared]
        return slot, graph.gate_of[slot].slot

    def _all(self, terms: list[Term]) -> Term:
        if len(terms) > 1:
            return self._translate.apply(Op.AND, "b", terms)
        return terms[0] if terms else self._translate.graph.constant(True, "b")
