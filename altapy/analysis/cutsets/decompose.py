"""From a flat model to independent components, or to a refusal that names what stands in the way."""

from collections import Counter
from collections.abc import Collection, Mapping
from functools import partial

import networkx as nx

from altapy.analysis.cutsets import fixed_repairs, markov, races
from altapy.analysis.cutsets.automaton import Automaton, unsupported
from altapy.analysis.cutsets.chain import Chain
from altapy.analysis.cutsets.components import Component, Floats
from altapy.analysis.cutsets.dependencies import Dependencies
from altapy.analysis.cutsets.shocks import as_shocks
from altapy.analysis.cutsets.worker import stop_if_abandoned
from altapy.engine.interpreter.assertions import show
from altapy.engine.interpreter.states import Interpreter
from altapy.gts.discrete import refuse_hybrid
from altapy.gts.evaluate import evaluate
from altapy.gts.expressions import Expr, Op, Value
from altapy.gts.model import FlatModel, Law, Transition
from altapy.gts.modules import Module, modules, targets


class Decomposition:
    """The components that the top event depends on, in the order of the model.

    `sound` has values to take as normal, for components that may start in several states.
    """

    def __init__(self, model: FlatModel, top: Expr, max_nodes: int, sound: Mapping[str, Value]) -> None:
        refuse_hybrid(model, "cut sets need a discrete model, so use simulate")
        self.dependencies, self.interpreter = Dependencies(model), Interpreter(model)
        parameters = self.interpreter.parameters
        initial = {**parameters, **{name: evaluate(state.default, parameters) for name, state in model.states.items()}}
        self.normal: dict[str, Value] = dict(initial)  # the parameters, and the states when no event has occurred
        self.components: list[Component] = []
        self._solved: dict[object, Floats] = {}
        scratch = dict(initial)
        clusters = modules(self.dependencies, [top])
        seen_by_top = set(self.dependencies.cone([top]).states)
        homes = Counter(event for cluster in clusters for event in {each.event.name for each in cluster.transitions})
        scattered = {event for event, count in homes.items() if count > 1}
        self._taken: set[str] = set()
        for cluster in clusters:
            stop_if_abandoned()
            counts = Counter(transition.event.name for transition in cluster.transitions)
            names = self._names(cluster, {event for event in counts if counts[event] > 1 or event in scattered})
            found = as_shocks(cluster, names, self.dependencies, self.interpreter, initial, max_nodes)
            if found is None:
                parts, clocks = self.dependencies.parts(cluster), self.dependencies.clocks(cluster, seen_by_top)
                automaton = Automaton(self.interpreter, scratch, cluster, parts, clocks)
                names = self._names(cluster, automaton.rivals() | (scattered & counts.keys()))
                chain = Chain(automaton, names, sound)
                self.normal.update(chain.normal)
                found = [chain.component(partial(self._probabilities, chain))]
            self._taken.update(names)
            self.components += [component for component in found if len(component.states) > 1]

    def _names(self, cluster: Module, ambiguous: Collection[str]) -> list[str]:
        """A transition has its event's name. Where that would not tell two of them apart, its action is added."""
        names: dict[Transition, str] = {}
        for transition in cluster.transitions:
            name = transition.event.name
            if name in ambiguous:
                name = stem = f"{name}[{_action_text(transition)}]"
                count = 1
                while name in self._taken or name in names.values():
                    count += 1
                    name = f"{stem}[{count}]"
            names[transition] = name
        return list(names.values())

    def _probabilities(self, chain: Chain, dates: tuple[float, ...]) -> Floats:
        policies = tuple(transition.event.memory for transition in chain.transitions)
        key = (tuple(chain.start.items()), tuple(chain.moves), policies, dates)  # like instances are solved once
        if key not in self._solved:
            self._solved[key] = _solve(chain, dates)
        return self._solved[key]


def _action_text(transition: Transition) -> str:
    constants: Mapping[str, Value] = {
        each.target: each.value.value for each in transition.action if each.value.op is Op.CONSTANT
    }
    return ",".join(f"{name}={show(constants[name])}" if name in constants else name for name in targets(transition))


def _solve(chain: Chain, dates: tuple[float, ...]) -> Floats:
    graph = races.graph_of(chain)
    _refuse_suspended_delays(chain, graph)
    obstacle = markov.obstacle(chain)
    if obstacle is None:
        return markov.probabilities(chain, dates)
    if fixed_repairs.applies(chain):
        return fixed_repairs.probabilities(chain, dates)
    if nx.is_directed_acyclic_graph(graph):
        obstacle = races.obstacle(chain, graph)
    if obstacle is not None:
        raise obstacle
    return races.probabilities(chain, graph, dates)


def _refuse_suspended_delays(chain: Chain, graph: nx.DiGraph) -> None:
    for moves in chain.moves:
        for waiting, _ in moves:
            transition = chain.transitions[waiting.transition]
            if transition.event.memory and waiting.delay.law is not Law.EXPONENTIAL:
                others = (branch for move in moves if move.firing is not waiting for branch in move.branches)
                for start in {branch.outcome for branch in others if waiting.transition not in branch.kept}:
                    later = (move for outcome in nx.dfs_preorder_nodes(graph, start) for move in chain.moves[outcome])
                    if any(move.firing.transition == waiting.transition for move in later):
                        raise unsupported(transition, "can be suspended and then resume its delay (policy = memory)")
