"""Expressions over several modules that come apart without a diagram: sums, and alternatives."""

from networkx.utils import UnionFind

from altapy.analysis.markov.modules.diagram import defined_as
from altapy.analysis.markov.modules.partition import CONSTANT, SEVERAL, Partition
from altapy.gts.evaluate import evaluate
from altapy.gts.expressions import BOOLEAN, Expr, Op, Value

_MOST_TERMS = 100_000


def terms_of(partition: Partition, constants: dict[str, Value], number: Expr) -> list[tuple[float, Expr]]:
    """Factors and terms that add up to it. A condition counts as 1 when it holds."""
    terms, pending = list[tuple[float, Expr]](), [(1.0, number)]
    while pending and len(terms) < _MOST_TERMS:
        factor, given = pending.pop()
        node = defined_as(partition, given)
        moving = [each for each in node.args if partition.home(each) != CONSTANT]
        if partition.home(node) != SEVERAL:
            terms.append((factor, node))
        elif node.op in (Op.ADD, Op.COUNT, Op.TO_REAL, Op.NEG):
            pending += [(-factor if node.op is Op.NEG else factor, each) for each in node.args]
        elif len(moving) == 1 and (node.op is Op.MUL or (node.op is Op.DIVIDE and moving[0] is node.args[0])):
            for value in (float(evaluate(each, constants)) for each in node.args if each is not moving[0]):
                factor = factor * value if node.op is Op.MUL else factor / value
            pending.append((factor, moving[0]))
        else:
            terms.append((factor, given))
    return terms + pending


def alternatives(partition: Partition, condition: Expr) -> list[Expr]:
    """Conditions that share no module, and of which one holds whenever this one does."""
    found, pending, seen = [], [(condition, True)], set()
    while pending:
        given, value = pending.pop()
        node = defined_as(partition, given)
        if (node, value) in seen:
            continue
        seen.add((node, value))
        is_wide = partition.home(node) == SEVERAL
        if is_wide and node.op is Op.NOT:
            pending.append((node.args[0], not value))
        elif is_wide and node.op is Op.EQ and node.args[1].op is Op.CONSTANT and node.args[1].type is BOOLEAN:
            pending.append((node.args[0], value == node.args[1].value))
        elif is_wide and node.op is (Op.OR if value else Op.AND):
            pending += [(each, value) for each in node.args]
        else:
            found.append(given if value else Expr(Op.NOT, BOOLEAN, (given,)))
    tied, groups = UnionFind(), dict[int, list[Expr]]()
    modules = [sorted(partition.modules_of(each)) or [CONSTANT] for each in found]
    for own in modules:
        tied.union(*own)
    for each, own in zip(found, modules, strict=True):
        groups.setdefault(tied[own[0]], []).append(each)
    return [Expr(Op.OR, BOOLEAN, tuple(each)) if each[1:] else each[0] for each in groups.values()]
