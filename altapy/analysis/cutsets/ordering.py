"""The top event's diagram, under the best of a few orders of the components.

No one order suits trees and meshed networks alike, so each is tried on a small budget before any gets a larger one.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import islice

from altapy.analysis.cutsets.components import Component
from altapy.analysis.cutsets.flows import Flows
from altapy.analysis.cutsets.space import Space, TooManyNodes, union
from altapy.gts.dependencies import Cones
from altapy.gts.expressions import Expr, Op, Value, postorder
from altapy.gts.model import FlowGroup, Transition, expressions_of
from altapy.gts.modules import targets

_FIRST_BUDGET = 500_000
_GROWTH = 8
# Each node of the result is gone through in Python, so it repays making many in the search for a better order.
_WORTH, _SMALL, _PER_GROUP, _MOST_SPENT = 12, 5000, 300, 7_000_000

Vertex = Expr | str  # an operation, or a variable by its name


def build_flows(
    components: Sequence[Component],
    cones: Cones,
    normal: Mapping[str, Value],
    resets: Mapping[str, Value],
    top: Expr,
    max_nodes: int,
    switches: Mapping[Transition, Sequence[str]] = {},
    others: Sequence[Transition] = (),
    most_orders: int | None = None,
) -> Flows:
    """`switches` are immediate transitions to explore, with the draws that they need.

    The flows also serve the `others`. Raises MemoryError if no order fits; with `most_orders`, if none fits at once.
    """
    read = [part for each in (*switches, *others) for part in (each.guard, *expressions_of(each.action))]
    groups = cones.cone([top, *read]).flow_groups
    circuit = _Circuit(components, [top, *read], groups)
    is_explored = bool(switches or others)
    orders = circuit.orders_with(switches, cones) if switches else circuit.orders()
    orders, budget = islice(orders, most_orders), min(_FIRST_BUDGET, max_nodes)
    progress: dict[tuple[Component, ...], int] = {}  # how many groups each order has got through

    def attempt(order: tuple[Component, ...], budget: int, collects: bool, most: int) -> tuple[int, Flows]:
        def counted() -> Iterator[FlowGroup]:
            for progress[order], group in enumerate(groups):
                yield group

        progress[order] = 0
        space = Space(order, budget, collects)
        space.give_up_at(most)
        flows = Flows(space, normal, resets, counted(), lenient=is_explored)
        function = flows.when(top) & ~union(space, (flows.when(each.guard) for each in switches))
        space.check()
        return function.node_count(), flows

    best: tuple[int, Flows] | None = None
    collects = circuit.is_looped  # solving a loop leaves much garbage. Otherwise collecting it is the last resort
    while best is None:
        spent, most = 0, budget
        for order in sorted(progress, key=lambda each: -progress[each]) or (o for o in orders if o not in progress):
            if best and (is_explored or collects or spent > min(_WORTH * (best[0] - _SMALL), _MOST_SPENT)):
                break
            if best and order in circuit.last_resorts:
                continue
            try:
                found = attempt(order, budget, collects, most)
            except MemoryError:
                spent += budget * bool(best)
                continue
            if best is None or found[0] < best[0]:
                best, most = found, min(most, found[1].space.manager.approx_num_inner_nodes() + _SMALL)
            spent += most + _PER_GROUP * len(groups)
            del found
        if best is None and (most_orders or (collects and budget == max_nodes)):
            raise TooManyNodes
        budget, collects = min(budget * _GROWTH, max_nodes), collects or budget == max_nodes
    if is_explored:  # which takes far more nodes than the flows do
        return Flows(Space(best[1].space.components, max_nodes), normal, resets, groups, lenient=True)
    best[1].space.collects = True
    best[1].space.give_up_at(best[1].space.max_nodes)
    return best[1]


class _Circuit:
    def __init__(self, components: Sequence[Component], roots: list[Expr], groups: list[FlowGroup]) -> None:
        self._components, self.is_looped = components, any(group.looped for group in groups)
        self._sources: dict[Vertex, list[Vertex]] = defaultdict(list)  # each vertex after those it reads, loops apart
        self._height: dict[Vertex, int] = defaultdict(int)
        self._leaves: dict[Vertex, int] = {}  # below each vertex, were nothing shared
        self._seen: set[Expr] = set()
        self.last_resorts: list[tuple[Component, ...]] = []  # orders that are mostly far worse, and slow to give up
        for assignment in (each for group in groups for each in group.assignments):
            read = self._record(expressions_of([assignment]))
            self._sources[assignment.target] += read
            self._height[assignment.target] = max(self._height[each] for each in (assignment.target, *read))
            self._leaves[assignment.target] = sum(self._leaves.get(each, 1) for each in read)
        self._roots = self._record(roots)
        self._owners: dict[Vertex, list[Component]] = defaultdict(list)
        for component in components:
            for name in dict.fromkeys(name for changes in component.states for name in changes):
                self._owners[name].append(component)

    def orders(self) -> Iterator[tuple[Component, ...]]:
        readers, leaves = Counter(each for sources in self._sources.values() for each in sources), self._leaves

        def by(key: Callable[[Vertex], tuple]) -> tuple[Component, ...]:
            return self._depth_first(lambda sources: sorted(sources, key=key))

        def is_shared(vertex: Vertex) -> bool:
            return leaves.get(vertex, 1) > 1 or readers[vertex] > 1

        if self.is_looped:
            yield self._wide()
        # An operation's own variables come first, where they add few nodes to what is below.
        yield by(lambda each: (is_shared(each), -readers[each], -leaves.get(each, 1)))
        yield by(lambda each: (leaves.get(each, 1) == 1, -readers[each]))
        yield self._plain()
        yield by(lambda each: (leaves.get(each, 1),))
        yield by(lambda each: (is_shared(each), -leaves.get(each, 1)))
        self.last_resorts = [self._deep()[::-1], self._wide(), tuple(self._components)]
        yield from self.last_resorts

    def orders_with(
        self, switches: Mapping[Transition, Sequence[str]], cones: Cones
    ) -> Iterator[tuple[Component, ...]]:
        """Each switch goes below what it watches, and takes with it what is combined with it alone."""
        watched = defaultdict[str, set[str]](set)
        for transition in switches:
            for name in targets(transition):
                watched[name].update(cones.read_by([transition]).states)
        companions = self._companions(watched)
        for transition, draws in switches.items():
            companions[transition.action[0].target] += draws
        for order in self._deep(), self._plain(), self._wide()[::-1], tuple(self._components):
            places = {component: place for place, component in enumerate(order)}
            keys = {component: (place, 0) for component, place in places.items()}
            for rank, (name, inputs) in enumerate(watched.items(), 1):
                below = [places[each] for read in inputs - watched.keys() for each in self._owners[read]]
                last = max([*below, *(places[each] for each in self._owners[name])], default=0)
                for each in (name, *companions[name]):
                    keys.update(dict.fromkeys(self._owners[each], (last, rank)))
            yield tuple(sorted(order, key=keys.__getitem__))
        yield from self.orders()

    def _companions(self, switches: Iterable[str]) -> dict[str, list[str]]:
        """The variables that meet one switch only, at the first operations in which they meet any."""
        below = defaultdict[Vertex, frozenset[str]](frozenset, {name: frozenset([name]) for name in switches})
        vertices = list(self._sources)
        for vertex in vertices:
            below[vertex] = below[vertex].union(*(below[source] for source in self._sources[vertex]))
        met = defaultdict[Vertex, frozenset[str]](frozenset)
        for vertex in reversed(vertices):
            for source in self._sources[vertex]:
                met[source] |= below[vertex] or met[vertex]
        companions = defaultdict[str, list[str]](list)
        for name in list(self._owners):
            if isinstance(name, str) and not below[name] and len(met[name]) == 1:
                companions[min(met[name])].append(name)
        return companions

    def _record(self, expressions: list[Expr]) -> list[Vertex]:
        for node in postorder(expressions, self._seen):
            if node.args:
                self._sources[node] = operands = [_vertex(operand) for operand in node.args]
                self._leaves[node] = sum(self._leaves.get(operand, 1) for operand in operands)
                self._height[node] = 1 + max(self._height[operand] for operand in operands)
        return [_vertex(expression) for expression in expressions]

    def _deep(self) -> tuple[Component, ...]:
        return self._depth_first(lambda sources: sorted(sources, key=lambda each: -self._height[each]))

    def _plain(self) -> tuple[Component, ...]:
        return self._depth_first(lambda sources: sources)

    def _depth_first(self, ranked: Callable[[list[Vertex]], list[Vertex]]) -> tuple[Component, ...]:
        seen: dict[Vertex, None] = {}
        stack = self._roots[::-1]
        while stack:
            if (vertex := stack.pop()) not in seen:
                seen[vertex] = None
                stack += reversed(ranked(self._sources.get(vertex, [])))
        return self._met_along(seen)

    def _wide(self) -> tuple[Component, ...]:
        seen, queue = set(self._roots), list(self._roots)
        for vertex in queue:
            sources = self._sources.get(vertex, ())
            queue += (source for source in dict.fromkeys(sources) if source not in seen)
            seen.update(sources)
        return self._met_along(queue)

    def _met_along(self, vertices: Iterable[Vertex]) -> tuple[Component, ...]:
        met = [component for vertex in vertices for component in self._owners.get(vertex, ())]
        return tuple(dict.fromkeys([*met, *self._components]))


def _vertex(node: Expr) -> Vertex:
    return node.value if node.op is Op.VARIABLE else node
