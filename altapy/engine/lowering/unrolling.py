"""The solution of a loop of continuous flows as plain expressions, which the integrator can evaluate anywhere.

The loop's discrete parts are held while time passes, so they already say which way the values go.
"""

from collections.abc import Collection, Iterator

from altapy.errors import LimitError
from altapy.gts.expressions import BOOLEAN, REAL, TRUE, Expr, Op, postorder
from altapy.gts.model import FlatModel, FlowGroup

LARGEST_LOOP = 20_000  # flows times assignments


def real_nodes(roots: Collection[Expr]) -> Iterator[Expr]:
    """The nodes that are reached through Reals alone."""
    return postorder(roots, {node for node in postorder(roots) if node.type is not REAL})


def unrolled(model: FlatModel, group: FlowGroup) -> dict[str, Expr]:
    values = {name: model.flows[name].default for name in group.flows if name in model.continuous}
    assignments = [assignment for assignment in group.assignments if assignment.target in values]
    if len(values) * len(assignments) > LARGEST_LOOP:
        cause = f"this loop of continuous flows passes the limit of {LARGEST_LOOP:,} for flows times assignments"
        raise LimitError(cause, assignments[0].position)
    known = {}
    for name in values:
        conditions = tuple(assignment.condition or TRUE for assignment in assignments if assignment.target == name)
        known[name] = Expr(Op.NOT, BOOLEAN, (Expr(Op.OR, BOOLEAN, conditions),))
    for _ in range(len(values)):
        for assignment in assignments:
            name = assignment.target
            value, is_known = _substituted(assignment.value, values, known)
            applies = Expr(Op.AND, BOOLEAN, (assignment.condition or TRUE, is_known))
            values[name] = Expr(Op.IF, REAL, (known[name], values[name], applies, value, values[name]))
            known[name] = Expr(Op.OR, BOOLEAN, (known[name], applies))
    return values


def _substituted(expression: Expr, values: dict[str, Expr], known: dict[str, Expr]) -> tuple[Expr, Expr]:
    """A Real expression with the loop's flows replaced by their values so far, and whether those suffice."""
    results: dict[Expr, tuple[Expr, Expr]] = {}
    for node in real_nodes([expression]):
        if node.op is Op.VARIABLE and node.value in values:
            results[node] = values[node.value], known[node.value]
        elif any(arg in results for arg in node.args):
            args, knowns = zip(*(results.get(arg, (arg, TRUE)) for arg in node.args), strict=True)
            if node.op is Op.IF:
                branches = tuple(
                    is_known if arg.type is REAL else arg for arg, is_known in zip(args, knowns, strict=True)
                )
                is_known = Expr(Op.IF, BOOLEAN, branches)
            else:
                is_known = Expr(Op.AND, BOOLEAN, knowns)
            results[node] = Expr(node.op, REAL, args, position=node.position), is_known
    return results.get(expression, (expression, TRUE))
