"""The solution of a loop of continuous flows as plain expressions, which the integrator can evaluate anywhere.

The loop's discrete parts are held while time passes, so they already say which way the values go. Where a
value comes back to itself through arithmetic, a fixed number of sweeps stands for the iteration, and each stop checks
that they were enough.
"""

from collections.abc import Collection, Iterator

from altapy.errors import LimitError
from altapy.gts.expressions import BOOLEAN, REAL, TRUE, Expr, Op, constant, postorder
from altapy.gts.model import Assignment, FlatModel, FlowGroup

LARGEST_LOOP = 20_000  # flows times assignments
_MOST_SWEEPS = 500  # after which a gain of 0.95 is within the tolerance
_MOST_KINKED_SWEEPS = 30  # each brings thresholds of its own
_MOST_SWEPT_NODES = 4_000
_TOLERANCE = 1e-9
_KINKS = frozenset({Op.MIN, Op.MAX, Op.ABS, Op.MOD})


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
    if order := feedback_order(model, group):
        swept = _swept(model, order, assignments)
        return {name: Expr(Op.IF, REAL, (known[name], value, swept[name])) for name, value in values.items()}
    return values


def feedback_order(model: FlatModel, group: FlowGroup) -> list[str]:
    """The continuous flows in the order of a sweep; none if no value comes back to itself other than as a copy."""
    if model.continuous.isdisjoint(group.flows):
        return []
    import networkx

    reads: networkx.DiGraph[str] = networkx.DiGraph()
    reads.add_nodes_from(name for name in group.flows if name in model.continuous)
    computed_from: list[tuple[str, str]] = []
    for each in (each for each in group.assignments if each.target in reads):
        nodes = list(real_nodes([each.value]))
        edges = [(each.target, node.value) for node in nodes if node.op is Op.VARIABLE and node.value in reads]
        reads.add_edges_from(edges)
        computed_from += edges if any(node.args and node.op is not Op.IF for node in nodes) else ()
    ring = {name: at for at, names in enumerate(networkx.strongly_connected_components(reads)) for name in names}
    return list(networkx.dfs_postorder_nodes(reads)) if any(ring[a] == ring[b] for a, b in computed_from) else []


def agreement(values: dict[str, Expr]) -> Expr:
    """Whether the unrolled values are those of the flows."""
    flows = [Expr(Op.VARIABLE, REAL, (), name) for name in values]
    scale = Expr(Op.MAX, REAL, (constant(1.0, REAL), *(Expr(Op.ABS, REAL, (flow,)) for flow in flows)))
    margin = Expr(Op.MUL, REAL, (constant(_TOLERANCE, REAL), scale))
    gaps = (Expr(Op.ADD, REAL, (values[flow.value], Expr(Op.NEG, REAL, (flow,)))) for flow in flows)
    return Expr(Op.AND, BOOLEAN, tuple(Expr(Op.LE, BOOLEAN, (Expr(Op.ABS, REAL, (gap,)), margin)) for gap in gaps))


def _swept(model: FlatModel, order: list[str], assignments: list[Assignment]) -> dict[str, Expr]:
    values = {name: model.flows[name].default for name in order}
    known = dict.fromkeys(order, TRUE)
    operators = [node.op for node in real_nodes([each.value for each in assignments]) if node.args]
    only_selects = set(operators) <= {Op.MIN, Op.MAX, Op.IF, Op.TO_REAL}
    wanted = 0 if only_selects else _MOST_SWEEPS if _KINKS.isdisjoint(operators) else _MOST_KINKED_SWEEPS
    # A link only hands a value back, so any other active assignment goes first.
    ranked = sorted(assignments, key=lambda each: each.value.op is Op.VARIABLE and each.value.value in values)
    own = {name: [each for each in ranked if each.target == name] for name in order}
    for _ in range(max(len(order) + 1, min(wanted, _MOST_SWEPT_NODES // len(operators)))):
        for name in order:
            value = model.flows[name].default
            for each in reversed(own[name]):
                offered = _substituted(each.value, values, known)[0]
                value = Expr(Op.IF, REAL, (each.condition, offered, value)) if each.condition else offered
            values[name] = value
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
