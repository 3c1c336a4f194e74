"""Orders the flows: the strongly connected components of what reads what, each after those that it reads."""

from collections.abc import Iterable, Mapping

from altapy.gts.expressions import Expr, Op, postorder
from altapy.gts.model import Assignment, FlowGroup, Variable


def flow_groups(flows: Mapping[str, Variable], assertions: list[Assignment]) -> tuple[FlowGroup, ...]:
    names = list(flows)
    numbers = {name: number for number, name in enumerate(names)}
    edges = _dependencies(numbers, assertions)
    components = _ordered_components(len(names), edges)
    on_own_loop = {source for source, reader in edges if source == reader}
    place = {vertex: index for index, component in enumerate(components) for vertex in component}
    assignments: list[list[Assignment]] = [[] for _ in components]
    for assignment in assertions:
        assignments[place[numbers[assignment.target]]].append(assignment)
    groups = []
    for component, own in zip(components, assignments, strict=True):
        if members := tuple(names[vertex] for vertex in component if vertex >= 0):
            groups.append(FlowGroup(members, tuple(own), len(component) > 1 or component[0] in on_own_loop))
    return tuple(groups)


def _dependencies(numbers: Mapping[str, int], assertions: list[Assignment]) -> list[tuple[int, int]]:
    """The edges (read, reader). Flows are the vertices from 0 up.

    A sub-expression that joins several flows is a vertex too, below 0. So the graph stays linear in size when
    many assignments share a condition.
    """
    edges: list[tuple[int, int]] = []
    vertices: dict[Expr, int] = {}  # of the nodes that read a flow
    seen: set[Expr] = set()
    for assignment in assertions:
        roots = [assignment.value, assignment.condition] if assignment.condition else [assignment.value]
        reader = numbers[assignment.target]
        for node in postorder(roots, seen):
            if node.op is Op.VARIABLE:
                if node.value in numbers:
                    vertices[node] = numbers[node.value]
            elif read := {vertices[operand] for operand in node.args if operand in vertices}:
                if len(read) == 1:
                    vertices[node] = read.pop()
                else:
                    vertices[node] = joint = -1 - len(edges)
                    edges += [(vertex, joint) for vertex in read]
        edges += [(vertices[root], reader) for root in roots if root in vertices]
    return edges


def _ordered_components(flows: int, edges: Iterable[tuple[int, int]]) -> list[list[int]]:
    """Where the dependencies leave a choice, the flow declared first comes first."""
    if _follow_declarations(edges):
        return [[flow] for flow in range(flows)]
    import networkx

    graph: networkx.DiGraph[int] = networkx.DiGraph()
    graph.add_nodes_from(range(flows))
    graph.add_edges_from(edges)
    condensed = networkx.condensation(graph)
    members = {index: sorted(vertices) for index, vertices in condensed.nodes(data="members")}
    order = networkx.lexicographical_topological_sort(condensed, key=lambda index: members[index][-1])
    return [members[index] for index in order]


def _follow_declarations(edges: Iterable[tuple[int, int]]) -> bool:
    """Whether each flow reads earlier ones only. There is then nothing to sort, and no need to import networkx."""
    latest: dict[int, int] = {}  # the last flow that each joint reads
    for source, reader in edges:
        flow = latest.get(source, source)
        if reader < 0:
            latest[reader] = max(latest.get(reader, 0), flow)
        elif flow >= reader:
            return False
    return True
