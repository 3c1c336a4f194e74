"""A slot for each comparison of continuous values, through which the integrator takes rounding out of its gap."""

from collections.abc import Iterable

from altapy.engine.lowering.graph import Graph
from altapy.gts.expressions import REAL, Expr, Op, postorder
from altapy.gts.model import FlatModel, all_expressions

# Whether each swaps its sides to become `left >= right` or `left > right`, and whether it is strict.
ORDERINGS = {Op.GE: (False, False), Op.GT: (False, True), Op.LE: (True, False), Op.LT: (True, True)}


class Biases(dict[Expr, int]):
    def __init__(self, model: FlatModel, graph: Graph) -> None:
        self._continuous, self._graph = model.continuous, graph
        self._seen: set[Expr] = set()
        self._varying: set[Expr] = set()
        # A loop's comparisons are evaluated in several copies, which must agree.
        looped = (each for group in model.flow_groups if group.looped for each in group.assignments)
        self._in_loops = set(postorder(filter(None, (part for a in looped for part in (a.condition, a.value)))))
        self.allow(all_expressions(model))

    def allow(self, expressions: Iterable[Expr]) -> None:
        """Before they are translated."""
        for node in postorder(expressions, self._seen):
            reads_varying = not self._varying.isdisjoint(node.args)
            is_continuous = node.op is Op.TIME or (node.op is Op.VARIABLE and node.value in self._continuous)
            if is_continuous or (reads_varying and node.type is REAL):
                self._varying.add(node)
            elif reads_varying and node.op in ORDERINGS and node not in self._in_loops:
                self[node] = self._graph.new_slot()
