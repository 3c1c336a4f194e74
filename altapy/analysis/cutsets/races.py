"""The probabilities of a component that is never repaired, with any delay laws.

In each state the enabled transitions race, all from the date of entry. A lone last step has a closed form. Otherwise
the date of a step is integrated out by adaptive quadrature, over its quantiles, where the density is 1.
"""

import math
from collections.abc import Callable
from decimal import Decimal
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from altapy.analysis.cutsets.cascades import shares, unsupported
from altapy.analysis.cutsets.chain import Chain, Move
from altapy.analysis.cutsets.components import Floats, Pair
from altapy.analysis.cutsets.laws import Delay
from altapy.errors import UnsupportedModelError
from altapy.gts.model import Law

if TYPE_CHECKING:
    import networkx

TOLERANCE = 1e-7  # a larger estimate of the relative error is a refusal
MAX_STEPS = 3  # one after the other, with random delays
_MAX_EVALUATIONS = 5_000_000  # for one date
_MAX_DEPTH = 100
_LANDMARKS = ((1e-6, False), (0.5, False), (1e-3, True), (1e-14, True))  # quantiles, so that no narrow peak is missed


def graph_of(chain: Chain) -> "networkx.DiGraph":
    import networkx as nx

    graph = nx.DiGraph()
    graph.add_nodes_from(range(len(chain.moves)))
    for origin, moves in enumerate(chain.moves):
        for firing, branches in moves:
            steps = int(firing.delay.law is not Law.DIRAC)
            graph.add_weighted_edges_from((origin, branch.outcome, steps) for branch in branches)
    return graph


def obstacle(chain: Chain, if_repaired: UnsupportedModelError) -> UnsupportedModelError | None:
    """Why `probabilities` can't solve this chain."""
    import networkx as nx

    if not nx.is_directed_acyclic_graph(graph := graph_of(chain)):
        return if_repaired
    too_long = nx.dag_longest_path_length(graph) > MAX_STEPS or nx.dag_longest_path_length(graph, None) > _MAX_DEPTH
    for moves in chain.moves:
        for firing, branches in moves:
            if firing.delay.law is Law.EXPONENTIAL:
                continue
            transition = chain.transitions[firing.transition]
            if too_long:
                return unsupported(transition, f"is not exponential, in a chain of more than {MAX_STEPS} steps")
            if any(firing.transition in branch.kept for move in moves for branch in move.branches):
                return unsupported(transition, "is not exponential, and keeps its date while its component changes")
            is_last = len(moves) == 1 and not any(chain.moves[branch.outcome] for branch in branches)
            if firing.delay.law is Law.EMPIRICAL and firing.delay.has_jumps and not is_last:
                return unsupported(transition, "has an empirical law with a jump, and is not a lone last step")
    return None


def breaks(chain: Chain, time: float) -> dict[float, set[Pair]]:
    graph = graph_of(chain)
    race = _Race(chain, graph)
    return {mark: set(graph.edges) for origin in chain.start for mark in race.marks_after(origin) if 0 < mark <= time}


def effort(chain: Chain, time: float) -> float:
    """Each step that is integrated out takes some hundred points."""
    import networkx as nx

    steps = nx.dag_longest_path_length(graph_of(chain)) - all(len(moves) <= 1 for moves in chain.moves)
    return 10 * len(chain.moves) * 150.0 ** max(steps, 0)


def probabilities(chain: Chain, dates: tuple[float, ...]) -> Floats:
    race = _Race(chain, graph_of(chain))
    result = np.zeros((len(chain.moves), len(dates)))
    for column, date in enumerate(dates):
        race.evaluations = 0
        for origin, chance in chain.start.items():
            for goal in race.reached[origin]:
                result[goal, column] += chance * race.chance(origin, goal, date, outermost=True)
    return result


class _Race:
    def __init__(self, chain: Chain, graph: "networkx.DiGraph") -> None:
        import networkx as nx

        self._chain, self.evaluations = chain, 0
        self.reached = {origin: {origin, *nx.descendants(graph, origin)} for origin in graph}
        self._marks: dict[int, set[float]] = {}

    def chance(self, origin: int, goal: int, span: float, outermost: bool = False) -> float:
        """That of being at the goal, `span` after entering the origin."""
        moves = self._chain.moves[origin]
        if origin == goal:
            return math.prod(move.firing.delay.tails(span)[1] for move in moves)
        return sum(
            branch.chance * self._by_way_of(move, moves, branch.outcome, goal, span, outermost)
            for move in moves
            for branch in move.branches
            if goal in self.reached[branch.outcome]
        )

    def _by_way_of(
        self, move: Move, moves: tuple[Move, ...], then: int, goal: int, span: float, outermost: bool
    ) -> float:
        delay = move.firing.delay
        if len(moves) == 1 and not self._chain.moves[then]:
            return delay.tails(span)[0]
        tied = [other.firing for other in moves if other is move or (delay.has_jumps and other.firing.delay == delay)]
        rivals = [other.firing.delay for other in moves if other.firing not in tied]
        transition = self._chain.transitions[move.firing.transition]

        def wins_at(date: float) -> float:
            self.evaluations += 1
            if self.evaluations > _MAX_EVALUATIONS:
                raise unsupported(transition, f"needs an integral past the limit of {_MAX_EVALUATIONS:,} points")
            unbeaten = math.prod(rival.tails(date)[1] for rival in rivals)
            # In decimals, so that fixed steps of 0.1 and 0.2 are over at 0.3.
            left = float(Decimal(str(span)) - Decimal(str(date))) if delay.law is Law.DIRAC else span - date
            return unbeaten and unbeaten * self.chance(then, goal, max(left, 0.0))

        if delay.law is Law.DIRAC:
            share = dict(shares(tied, self._chain.transitions)).get(move.firing, 0.0)
            return share * wins_at(delay.arguments[0]) if delay.arguments[0] <= span else 0.0
        marks = {*delay.corners, delay.quantile(0.5), *(span - mark for mark in self.marks_after(then))}
        marks.update(mark for rival in rivals for mark in _marks_of(rival))
        value, error = _integral(wins_at, delay, [0.0, *sorted(mark for mark in marks if 0 < mark < span), span])
        if outermost and error > TOLERANCE * value + 1e-200:
            raise unsupported(transition, f"needs an integral that does not reach a relative error of {TOLERANCE:g}")
        return value

    def marks_after(self, origin: int) -> set[float]:
        """The times after entering an outcome around which the probabilities change quickly, or have a corner."""
        if origin not in self._marks:
            self._marks[origin] = marks = {0.0}
            for firing, branches in self._chain.moves[origin]:
                later = {mark for branch in branches for mark in self.marks_after(branch.outcome)}
                marks.update(_marks_of(firing.delay))
                marks.update(corner + mark for corner in (0.0, *firing.delay.corners) for mark in later)
        return self._marks[origin]


def _marks_of(delay: Delay) -> tuple[float, ...]:
    return delay.corners or tuple(delay.quantile(*landmark) for landmark in _LANDMARKS)


def _integral(function: Callable[[float], float], delay: Delay, dates: list[float]) -> tuple[float, float]:
    """The mean of the function at the end of the delay, over the range of the dates, and an estimate of its error."""
    from scipy.integrate import quad

    def at_level(logarithm: float, upper: bool, start: float, end: float) -> float:
        level = math.exp(logarithm)
        return level and level * function(min(max(delay.quantile(level, upper), start), end))

    value = error = 0.0
    for start, end in pairwise(dates):
        upper = delay.tails((start + end) / 2)[0] > 0.5
        low, high = sorted(delay.tails(date)[upper] for date in (start, end))
        if low < high:
            # In the logarithm of the level, power laws near 0 are smooth.
            bounds = math.log(low) if low > 1e-30 * high else -math.inf, math.log(high)
            piece = quad(at_level, *bounds, (upper, start, end), full_output=True, epsabs=1e-11 * value, epsrel=1e-10)
            value, error = value + piece[0], error + piece[1]
    return value, error
