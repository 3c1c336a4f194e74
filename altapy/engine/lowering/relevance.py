"""When a comparison of continuous values can change anything. At other times its threshold need not stop time.

In `heating and theta >= 210`, crossing 210 matters only while `heating` holds.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence

from altapy.gts.expressions import BOOLEAN, TRUE, Expr, Op, postorder


def _both(a: Expr, b: Expr) -> Expr:
    return b if a is TRUE else a if b is TRUE else Expr(Op.AND, BOOLEAN, (a, b))


def _negated(condition: Expr) -> Expr:
    return Expr(Op.NOT, BOOLEAN, (condition,))


def any_of(conditions: Sequence[Expr]) -> Expr:
    conditions = list(dict.fromkeys(conditions))
    return (
        TRUE if TRUE in conditions else conditions[0] if len(conditions) == 1 else Expr(Op.OR, BOOLEAN, (*conditions,))
    )


def relevance(roots: Sequence[Expr], comparisons: Collection[Expr]) -> dict[Expr, Expr]:
    """For each of the comparisons under the roots, a condition without which no root depends on it."""
    holders: dict[Expr, None] = {}
    for node in postorder(roots):
        if node in comparisons or any(arg in holders for arg in node.args):
            holders[node] = None
    reasons: dict[Expr, list[Expr]] = defaultdict(list, {root: [TRUE] for root in roots})
    needs: dict[Expr, Expr] = {}
    for node in reversed(holders):
        needs[node] = reached = any_of(reasons[node])
        args = node.args
        if node.op is Op.IF:
            for condition, value in zip(args[::2], args[1::2], strict=False):
                reasons[condition].append(reached)
                reasons[value].append(_both(reached, condition))
                reached = _both(reached, _negated(condition))
            reasons[args[-1]].append(reached)
        elif node.op is Op.AND or node.op is Op.OR:
            # Two comparisons must not excuse each other, so one is excused only by those before it.
            for arg in sorted(args, key=holders.__contains__):
                reasons[arg].append(reached)
                reached = _both(reached, arg if node.op is Op.AND else _negated(arg))
        else:
            for arg in args:
                reasons[arg].append(reached)
    return needs
