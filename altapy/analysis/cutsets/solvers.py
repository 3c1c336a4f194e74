"""The choice of the method that gives a chain's probabilities, or the refusal that names the event in the way."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from types import ModuleType

import numpy as np

from altapy.analysis.cutsets import fixed_repairs, hazards, markov, races
from altapy.analysis.cutsets.cascades import unsupported
from altapy.analysis.cutsets.chain import Chain
from altapy.analysis.cutsets.components import Course, Floats, Pair
from altapy.gts.model import Law


class Solvers:
    """Like chains, as those of the instances of a class, are solved once."""

    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}
        self._known: dict[int, tuple[Chain, int]] = {}  # by identity
        self._methods: dict[int, ModuleType] = {}
        self._latest: dict[int, tuple[tuple[float, ...], Floats]] = {}
        self._breaks: dict[tuple[int, float], dict[float, set[Pair]]] = {}

    def method(self, chain: Chain) -> ModuleType:
        if (number := self._number(chain)) not in self._methods:
            self._methods[number] = _method(chain)
        return self._methods[number]

    def probabilities(self, chain: Chain, dates: tuple[float, ...]) -> Floats:
        """A row per outcome, a column per date."""
        number = self._number(chain)
        if number not in self._latest or self._latest[number][0] != dates:
            self._latest[number] = dates, self.method(chain).probabilities(chain, dates)
        return self._latest[number][1]

    def course(self, chain: Chain, state_of: Sequence[int], time: float) -> Course:
        method, key = self.method(chain), (self._number(chain), time)
        effort = 0.0
        if key not in self._breaks:
            effort = method.effort(chain, time)
            self._breaks[key] = method.breaks(chain, time)
        rates = defaultdict[Pair, dict[int, float]](lambda: defaultdict(float))
        others = set()
        for origin, moves in enumerate(chain.moves):
            for firing, branches in moves:
                for branch in branches:
                    if (pair := (state_of[origin], state_of[branch.outcome]))[0] == pair[1]:
                        continue
                    if firing.delay.law is Law.EXPONENTIAL and method not in (races, hazards):
                        rates[pair][origin] += firing.delay.arguments[0] * branch.chance
                    elif method is not markov:
                        others.add(pair)

        def frequencies(dates: tuple[float, ...]) -> dict[Pair, Floats]:
            chances = self.probabilities(chain, dates)
            return {pair: np.array([*each.values()]) @ chances[list(each)] for pair, each in rates.items()}

        breaks = {
            date: {(state_of[a], state_of[b]) for a, b in jumps if state_of[a] != state_of[b]}
            for date, jumps in self._breaks[key].items()
        }
        return Course(breaks, others, list(rates), frequencies, effort)

    def _number(self, chain: Chain) -> int:
        if id(chain) not in self._known:
            moves = tuple(tuple((firing[:3], branches) for firing, branches in each) for each in chain.moves)
            key = (
                tuple(chain.start.items()),
                moves,
                tuple(each.event.memory for each in chain.transitions),
                chain.weights,
            )
            self._known[id(chain)] = chain, self._numbers.setdefault(key, len(self._numbers))
        return self._known[id(chain)][1]


def _method(chain: Chain) -> ModuleType:
    _refuse_suspended_delays(chain)
    obstacle = markov.obstacle(chain)
    if obstacle is None:
        return markov
    if fixed_repairs.applies(chain):
        return fixed_repairs
    if (obstacle := races.obstacle(chain, obstacle)) is None:
        return races
    if hazards.applies(chain):
        return hazards
    raise obstacle


def _refuse_suspended_delays(chain: Chain) -> None:
    graph = None
    for moves in chain.moves:
        for waiting, _ in moves:
            transition = chain.transitions[waiting.transition]
            if transition.event.memory and waiting.delay.law is not Law.EXPONENTIAL:
                import networkx as nx

                graph = graph or races.graph_of(chain)
                others = (branch for move in moves if move.firing is not waiting for branch in move.branches)
                for start in {branch.outcome for branch in others if waiting.transition not in branch.kept}:
                    later = (move for outcome in nx.dfs_preorder_nodes(graph, start) for move in chain.moves[outcome])
                    if any(move.firing.transition == waiting.transition for move in later):
                        raise unsupported(transition, "can be suspended and then resume its delay (policy = memory)")
