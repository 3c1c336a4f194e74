"""Makes a balance that is 0 but for rounding exactly 0, so that 0.3 in and 0.1 + 0.2 out leave a level at rest."""

from dataclasses import replace

from altapy.gts.dependencies import Cones, varying_reals
from altapy.gts.expressions import BOOLEAN, REAL, Expr, Op, constant, postorder
from altapy.gts.model import FlatModel, expressions_of

_LAST_BITS = 2**-50


def with_exact_balances(model: FlatModel) -> FlatModel:
    """Only the derivatives change. They get their own copy of a flow that is such a balance."""
    flows: dict[str, Expr] = {}
    new: dict[Expr, Expr] = {}
    seen, varying = set[Expr](), varying_reals(model)

    def balanced(root: Expr) -> Expr:
        for node in postorder([root], seen):
            operands = tuple(new.get(each, each) for each in node.args) if node.type is REAL else node.args
            if node.op is Op.VARIABLE and node.value in flows:
                new[node] = flows[node.value]
            elif operands != node.args:
                new[node] = replace(node, args=operands)
            if node.op is Op.ADD and node.type is REAL and node not in varying and any(map(_subtracts, operands)):
                new[node] = _zero_if_cancelled(new.get(node, node))
        return new.get(root, root)

    for group in Cones(model).cone(expressions_of(model.derivatives)).flow_groups:
        if len(group.assignments) == 1 and not group.looped and model.continuous.isdisjoint(group.flows):
            (only,) = group.assignments
            if only.condition is None and (value := balanced(only.value)) is not only.value:
                flows[only.target] = value
    return replace(model, derivatives=tuple(replace(each, value=balanced(each.value)) for each in model.derivatives))


def _subtracts(term: Expr) -> bool:
    return term.op is Op.NEG or (term.op is Op.CONSTANT and term.value < 0)


def _zero_if_cancelled(total: Expr) -> Expr:
    size = Expr(Op.MAX, REAL, tuple(Expr(Op.ABS, REAL, (each,)) for each in total.args))
    margin = Expr(Op.MUL, REAL, (constant(_LAST_BITS, REAL), size))
    is_cancelled = Expr(Op.LT, BOOLEAN, (Expr(Op.ABS, REAL, (total,)), margin))
    return Expr(Op.IF, REAL, (is_cancelled, constant(0.0, REAL), total))
