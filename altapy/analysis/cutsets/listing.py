"""The minimal cut sets, the likeliest first, in time that follows the number listed and not the number there are."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import count
from typing import NamedTuple

from altapy.analysis.cutsets.components import Floats
from altapy.analysis.cutsets.minimal import EMPTY_SET, NOTHING, Family
from altapy.analysis.cutsets.space import Space

_IMPOSSIBLE = 1e6  # the cost of a probability of 0; that of any other is minus its logarithm
_SPARE = 1000
_SLACK = 1e-9  # for the rounding in sums of costs


class CutSet(NamedTuple):
    events: tuple[str, ...]
    probability: float  # NaN without a mission time


class Share(NamedTuple):
    """One component's events in a cut set."""

    cost: float
    probability: float
    level: int
    events: tuple[str, ...]
    states: dict[int, float]  # the probability of each state with all these events
    rest: int  # the family of what the components below must add


def _cost(probability: float) -> float:
    return -math.log(probability) if probability > 0 else _IMPOSSIBLE


@lru_cache(1024)
def _rounded(probability: float) -> float:
    return 0.0 if math.isnan(probability) else float(f"{probability:.11e}")


def rank(cut: CutSet) -> tuple[float, int, tuple[str, ...]]:
    return -_rounded(cut.probability), len(cut.events), cut.events


class Lister:
    """`outcomes` has each component's probabilities. Without them, the smallest sets come first."""

    def __init__(
        self,
        space: Space,
        root: int,
        family: Family,
        outcomes: Sequence[Floats] | None,
        coherent: bool,
        keeps_shares: bool = False,
    ) -> None:
        self._space, self._root, self._family, self._outcomes = space, root, family, outcomes
        self.shares: dict[tuple[str, ...], list[Share]] = {}  # of each set that was drawn, if they are kept
        self._keeps_shares = keeps_shares
        # Where more events can mean a better state, a set's probability is not the plain product.
        self._doubtful = [c.tangled or (not coherent and len(c.states) > 2) for c in space.components]
        self._has_doubts = any(self._doubtful)
        self._chances: dict[tuple[str, ...], dict[int, float]] = {}
        self._own: dict[int, tuple[list[Share], int]] = {}
        self._options: dict[int, list[tuple[float, Share]]] = {}
        self._best: list[float] = []  # the least cost of a set of each family

    def _find_least_costs(self) -> None:
        self._best = best = [math.inf, 0.0]
        levels, components = self._family.cuts.levels, self._space.components
        lone = {
            event: self._share(level, (name,), NOTHING).cost
            for event, (level, name) in enumerate(zip(levels, self._family.cuts.events, strict=True))
            if len(components[level].outcomes) == 2 and len(components[level].events) == 1
        }
        for event, high, low in self._family.nodes[2:]:
            if event in lone:
                best.append(min(best[low], lone[event] + best[high]))
            else:
                shares, skip = self._shares(len(best))
                best.append(min([best[skip], *(share.cost + best[share.rest] for share in shares)]))

    def likeliest(self, cutoff: float, max_sets: int, max_events: float) -> tuple[list[CutSet], bool]:
        """The sets at or above the cutoff, and whether the limits on their number or total size left some out."""
        if not max_sets and not cutoff:
            return [], self._family.root != NOTHING
        self._find_least_costs()
        # The product only bounds a doubtful set's probability, so a few more are drawn before the choice is made.
        candidates = max_sets + (_SPARE if self._has_doubts else 0)
        found: list[CutSet] = []
        stopped = False
        for drawn, shares in enumerate(self._by_product(_cost(cutoff) + _SLACK if cutoff else math.inf)):
            if stopped := drawn == candidates or max_events <= 0:
                break
            events = tuple(sorted([event for share in shares for event in share.events]))
            probability = math.nan if self._outcomes is None else self._probability(shares)
            max_events -= len(events)
            if self._keeps_shares:
                self.shares[events] = shares
            if not probability < cutoff * (1 - 1e-12):
                found.append(CutSet(events, probability))
        return sorted(found, key=rank)[:max_sets], stopped or len(found) > max_sets

    def _by_product(self, ceiling: float) -> Iterator[list[Share]]:
        """Each entry of the heap stands for a start, and for a node's options from some rank on."""
        root, ticket, known = self._family.root, count(0, -1), self._options
        heap: list[tuple[float, int, float, list[Share], int, int, int]] = [(self._best[root], 0, 0.0, [], 0, root, 0)]
        while root != NOTHING and heap and heap[0][0] <= ceiling:
            _, _, spent, earlier, length, node, rank = heapq.heappop(heap)
            shares = earlier[:length]
            while node != EMPTY_SET:
                options = known.get(node) or self._sorted_options(node)
                if rank + 1 < len(options):
                    bound = spent + options[rank + 1][0]
                    heapq.heappush(heap, (bound, next(ticket), spent, shares, len(shares), node, rank + 1))
                shares.append(share := options[rank][1])
                spent, node, rank = spent + share.cost, share.rest, 0
            yield shares

    def _sorted_options(self, node: int) -> list[tuple[float, Share]]:
        """The ways in which a set of the family can start, with the least cost of such a set."""
        if node not in self._options:
            options, later = [], node
            while later != NOTHING:
                shares, later = self._shares(later)
                options += [(share.cost + self._best[share.rest], share) for share in shares]
            self._options[node] = sorted(options, key=lambda option: option[0])
        return self._options[node]

    def _shares(self, node: int) -> tuple[list[Share], int]:
        """The ways for the node's component to take part, and the family of the sets in which it does not."""
        if node in self._own:
            return self._own[node]
        nodes, cuts = self._family.nodes, self._family.cuts
        level, shares, skip = cuts.levels[nodes[node][0]], [], NOTHING
        paths: list[tuple[int, tuple[str, ...]]] = [(node, ())]
        for rest, events in paths:
            event, high, low = nodes[rest]
            if rest > 1 and cuts.levels[event] == level:
                paths += [(high, (*events, cuts.events[event])), (low, events)]
            elif not events:
                skip = rest
            elif rest != NOTHING:
                shares.append(self._share(level, events, rest))
        self._own[node] = shares, skip
        return shares, skip

    def _share(self, level: int, events: tuple[str, ...], rest: int) -> Share:
        states = self._states_with(level, events)
        probability = min(sum(states.values()), 1.0)
        return Share(
            len(events) if self._outcomes is None else _cost(probability), probability, level, events, states, rest
        )

    def _states_with(self, level: int, events: tuple[str, ...]) -> dict[int, float]:
        if events not in self._chances:
            states = self._chances[events] = defaultdict[int, float](float)
            if self._outcomes is not None:
                chances = self._outcomes[level][:, -1].tolist()
                for outcome, chance in zip(self._space.components[level].outcomes, chances, strict=True):
                    if set(events).issubset(outcome.events):
                        states[outcome.state] += chance
        return self._chances[events]

    def _probability(self, shares: list[Share]) -> float:
        """That of the events being in effect, in states that give the top event with all else normal."""
        if not (self._has_doubts and any(self._doubtful[share.level] and len(share.states) > 1 for share in shares)):
            return math.prod(sorted([share.probability for share in shares]), start=1.0)
        return self.weight(shares, self._root)

    def weight(self, shares: list[Share], root: int) -> float:
        """That of the shares' states in which a node holds, with all else normal."""
        nodes, reached = self._space.nodes, {root: 1.0}
        for share in shares:
            following: dict[int, float] = defaultdict(float)
            for index, weight in reached.items():
                while nodes[index].level < share.level:
                    index = nodes[index].children[0]
                for state, chance in share.states.items():
                    level, children = nodes[index]
                    following[children[state] if level == share.level else index] += weight * chance
            reached = following
        total = 0.0
        for index, weight in reached.items():
            while index > 1:
                index = nodes[index].children[0]
            total += weight * index
        return total
