"""The flow graph for Graphviz: an arrow from each variable to the flows, derivatives and observers that read it."""

from collections.abc import Iterable

from altapy.gts.expressions import Expr, Op
from altapy.gts.model import FlatModel
from altapy.report.graphs import quoted


def _read(roots: Iterable[Expr | None], observers: dict[Expr, str], own: str = "") -> list[str]:
    """The variables and observers that the expressions read directly."""
    names: dict[str, None] = {}
    pending, seen = [root for root in roots if root][::-1], set()
    while pending:
        node = pending.pop()
        if node not in seen:
            seen.add(node)
            if node.op is Op.VARIABLE:
                names[node.value] = None
            elif observers.get(node, own) != own:
                names[observers[node]] = None
            else:
                pending += reversed(node.args)
    return list(names)


def dot_text(model: FlatModel) -> str:
    """States are boxes, flows ellipses and observers hexagons. A dashed arrow feeds a derivative."""
    lines = [f"digraph {quoted(model.name)} {{", "  rankdir=LR;"]
    for shape, names in (("box", model.states), ("ellipse", model.flows), ("hexagon", model.observers)):
        lines += [f"  {quoted(name)} [shape={shape}, label={quoted(name)}];" for name in names]
    observers = {each.value: name for name, each in reversed(list(model.observers.items())) if each.value.args}
    roots: dict[str, list[Expr | None]] = {name: [each.value] for name, each in model.observers.items()}
    for assignment in (*(each for group in model.flow_groups for each in group.assignments), *model.derivatives):
        roots.setdefault(assignment.target, []).extend([assignment.condition, assignment.value])
    for reader, expressions in roots.items():
        style = " [style=dashed]" if reader in model.states else ""
        lines += [f"  {quoted(name)} -> {quoted(reader)}{style};" for name in _read(expressions, observers, reader)]
    return "\n".join([*lines, "}\n"])
