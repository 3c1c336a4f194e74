"""The top event's diagram, under the best of a few orders of the components.

No one order suits trees and meshed networks alike, so each is tried on a small budget before any gets a larger one.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence

from altapy.analysis.cutsets.components import Component
from altapy.analysis.cutsets.decompose import Decomposition
from altapy.analysis.cutsets.flows import Flows
from altapy.analysis.cutsets.space import Space, TooManyNodes
from altapy.gts.expressions import Expr, Op, postorder
from altapy.gts.model import FlowGroup, expressions_of

_FIRST_BUDGET = 250_000
_GROWTH = 4

Vertex = Expr | str  # an operation, or a variable by its name


def build_flows(system: Decomposition, top: Expr, max_nodes: int) -> Flows:
    """Raises MemoryError when no order fits."""
    groups = system.dependencies.cone([top]).flow_groups
    orders = list(dict.fromkeys(_orders(system.components, top, groups)))
    budget = min(_FIRST_BUDGET, max_nodes)
    while True:
        for order in orders:
            try:
                flows = Flows(Space(order, budget), system.normal, system.interpreter.resets, groups)
                flows.when(top)
            except MemoryError:
                continue
            return flows
        if budget == max_nodes:
            raise TooManyNodes
        budget = min(budget * _GROWTH, max_nodes)


def _orders(components: Sequence[Component], top: Expr, groups: list[FlowGroup]) -> Iterator[tuple[Component, ...]]:
    sources: dict[Vertex, list[Vertex]] = defaultdict(list)
    height: dict[Vertex, int] = defaultdict(int)
    seen: set[Expr] = set()

    def record(expressions: list[Expr]) -> list[Vertex]:
        for node in postorder(expressions, seen):
            if node.args:
                sources[node] = [_vertex(operand) for operand in node.args]
                height[node] = 1 + max(height[operand] for operand in sources[node])
        return [_vertex(expression) for expression in expressions]

    for group in groups:
        for assignment in group.assignments:
            sources[assignment.target] += (read := record(expressions_of([assignment])))
            height[assignment.target] = max(height[assignment.target], *(height[vertex] for vertex in read))
    (root,) = record([top])
    owners: dict[Vertex, list[Component]] = defaultdict(list)
    for component in components:
        for name in dict.fromkeys(name for changes in component.states for name in changes):
            owners[name].append(component)

    def met_along(vertices: Iterable[Vertex]) -> tuple[Component, ...]:
        return tuple(dict.fromkeys(component for vertex in vertices for component in owners.get(vertex, ())))

    # Upside down, so that what is evaluated last sits on top and adds few nodes to what is below.
    deep = met_along(_depth_first(root, lambda vertex: sorted(sources[vertex], key=lambda v: -height[v])))[::-1]
    wide = met_along(_breadth_first(root, sources))
    yield from (wide, deep) if any(group.looped for group in groups) else (deep, wide)
    yield met_along(_depth_first(root, sources.__getitem__))
    yield tuple(components)


def _vertex(node: Expr) -> Vertex:
    return node.value if node.op is Op.VARIABLE else node


def _depth_first(root: Vertex, sources: Callable[[Vertex], list[Vertex]]) -> Iterator[Vertex]:
    seen, stack = set(), [root]
    while stack:
        if (vertex := stack.pop()) not in seen:
            seen.add(vertex)
            stack += reversed(sources(vertex))
            yield vertex


def _breadth_first(root: Vertex, sources: dict[Vertex, list[Vertex]]) -> list[Vertex]:
    seen, queue = {root}, [root]
    for vertex in queue:
        queue += (source for source in dict.fromkeys(sources[vertex]) if source not in seen)
        seen.update(sources[vertex])
    return queue
