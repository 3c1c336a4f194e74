"""The cut sets for which the order of the failures matters, and the probability of each order."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from oxidd.bcdd import BCDDFunction

from altapy.analysis.cutsets.chain import Chain, Move
from altapy.analysis.cutsets.components import Component, Floats
from altapy.analysis.cutsets.exponentials import Exponential
from altapy.analysis.cutsets.listing import CutSet, Lister, Share
from altapy.analysis.cutsets.reachability import Effort, Step, closure
from altapy.analysis.cutsets.study import Diagram
from altapy.errors import LimitError, UnsupportedModelError

MOST_SETS = 1000
_MOST_EVENTS = 6  # whose orders are gone through
_MOST_UNFOLDED, _MOST_CASCADES = 20_000, 3000  # outcomes of chains, and reactions of switches, for all the sets

Word = tuple[str, ...]


class Order(NamedTuple):
    """The events of each run come in its order. Different runs may be interleaved in any way."""

    runs: tuple[Word, ...]
    probability: float


class Orders:
    """`found` has the orders that give the top event, for the cut sets in which others don't. It has none for those
    whose orders were too many to quantify. `gained` and `lost` are by how much they tighten the diagram's bounds."""

    def __init__(
        self, diagram: Diagram, lister: Lister, dates: tuple[float, ...], outcomes: Sequence[Floats] | None
    ) -> None:
        self._diagram, self._lister, self._dates, self._outcomes = diagram, lister, dates, outcomes
        self.found: dict[Word, tuple[Order, ...]] = {}
        self.gained, self.lost = np.zeros(len(dates)), np.zeros(len(dates))
        self._words: dict[tuple[Word, bool], dict[Word, dict[int, float]]] = {}
        self._rests: dict[BCDDFunction, BCDDFunction] = {}
        self._unfolded = 0

    def of_all(self, cuts: list[CutSet]) -> list[CutSet]:
        """Past the first thousand, they are only marked if they may rest on the order."""
        for cut in cuts[MOST_SETS:]:
            shares = self._lister.shares[cut.events]
            if self._joint(shares) or not self._is_certain(shares):
                self.found[cut.events] = ()
        return [*map(self._of, cuts[:MOST_SETS]), *cuts[MOST_SETS:]]

    def _joint(self, shares: list[Share]) -> list[Share]:
        components = self._diagram.space.components
        return [each for each in shares if components[each.level] in self._diagram.system.joint and each.events[1:]]

    def _of(self, cut: CutSet) -> CutSet:
        """The cut set, with the probability of the right orders only."""
        shares = self._lister.shares[cut.events]
        if not self._is_certain(shares):
            self.found[cut.events] = orders = self._with_switches(shares)
            return cut._replace(probability=sum(each.probability for each in orders)) if orders else cut
        joint = self._joint(shares)
        if (
            any(len(each.events) > _MOST_EVENTS for each in joint)
            or math.prod(len(self._words_of(each, False)) for each in joint) > MOST_SETS
        ):
            self.found[cut.events] = ()
        elif joint:
            possible = list(self._in_chains(shares, joint, quantified=False))
            if len(possible) < math.prod(math.factorial(len(each.events)) for each in joint):
                if len(possible) == 1 and not any(self._diagram.space.components[s.level].repairable for s in joint):
                    possible = [possible[0]._replace(probability=cut.probability)]
                else:
                    try:
                        possible = list(self._in_chains(shares, joint, quantified=True)) if self._dates else possible
                    except (LimitError, UnsupportedModelError):
                        possible = [each._replace(probability=math.nan) for each in possible]
                self.found[cut.events] = tuple(each if self._dates else Order(each.runs, math.nan) for each in possible)
        return cut

    def _exactly(self, share: Share) -> dict[int, float]:
        outcomes = self._diagram.space.components[share.level].outcomes
        return {state: 1.0 for state, events in outcomes if set(events) == set(share.events)}

    def _is_certain(self, shares: list[Share]) -> bool:
        if self._diagram.lower == self._diagram.root:
            return True
        exact = [each._replace(states=self._exactly(each)) for each in shares]
        return self._lister.weight(exact, self._diagram.lower) == self._lister.weight(exact, self._diagram.root)

    def _in_chains(self, shares: list[Share], joint: list[Share], quantified: bool) -> Iterator[Order]:
        others = [
            each if quantified else each._replace(states=self._exactly(each)) for each in shares if each not in joint
        ]
        options = [self._words_of(each, quantified).items() for each in joint]
        for choice in product(*options):
            chosen = [share._replace(states=states) for share, (_, states) in zip(joint, choice, strict=True)]
            if weight := self._lister.weight(sorted(chosen + others, key=lambda each: each.level), self._diagram.root):
                runs = [word for word, _ in choice] + [(event,) for each in others for event in each.events]
                yield Order(tuple(sorted(runs)), weight)

    def _words_of(self, share: Share, quantified: bool) -> dict[Word, dict[int, float]]:
        """For each order of a module's events, the states in which it ends: all that it can, or their probabilities."""
        if (share.events, quantified) not in self._words:
            component = self._diagram.space.components[share.level]
            unfolding = self._diagram.system.joint[component]
            outcomes = [component.outcomes[home] for home in unfolding.homes]
            allowed = [quantified or set(events).issubset(share.events) for _, events in outcomes]
            chain, nodes = _by_order(
                unfolding.chain, unfolding.names, [each.events for each in outcomes], share.events, allowed
            )
            self._unfolded += len(nodes) * quantified
            if quantified and self._unfolded > _MOST_UNFOLDED:
                raise LimitError("too many orders")
            solvers = self._diagram.system.solvers
            chances = (
                solvers.probabilities(chain, self._dates[-1:])[:, 0].tolist() if quantified else [1.0] * len(nodes)
            )
            words = defaultdict[Word, dict[int, float]](lambda: defaultdict(float))
            for (outcome, word), chance in zip(nodes, chances, strict=True):
                if len(word) == len(share.events):
                    words[word][outcomes[outcome].state] += chance
            self._words[share.events, quantified] = words
        return self._words[share.events, quantified]

    def _with_switches(self, shares: list[Share]) -> tuple[Order, ...]:
        """Each order is played on the diagrams. The components that they watch must fail in one exponential step."""
        space, switches = self._diagram.space, self._diagram.system.switches
        assert switches is not None
        states = {space.components[each.level]: list(self._exactly(each)) for each in shares}
        played = [each for each in states if switches.watches(each)]
        rates = {each: each.rates for each in played if each.rates and states[each][0] in each.rates}
        if len(rates) < len(played) or any(each[1:] for each in states.values()) or len(played) > _MOST_EVENTS:
            return ()
        start = space.true
        for each in reversed(space.components):
            start &= space.states(each)[states[each][0] if each in states and each not in rates else each.initial]
        holds, names = (
            self._diagram.flows.when(self._diagram.top),
            {space.components[s.level]: s.events for s in shares},
        )
        verdicts: dict[tuple[Component, ...], bool] = {}
        paths: list[tuple[tuple[Component, ...], BCDDFunction]] = [((), start)]
        for path, stirred in paths:
            if stirred not in self._rests:
                if len(self._rests) > _MOST_CASCADES:
                    return ()
                self._rests[stirred] = closure(space, stirred, switches.reactions, Effort(math.inf)) & switches.lasting
            rest = self._rests[stirred]
            for each in (each for each in played if each not in path):
                fails = Step(space.true, space.bits(each), space.states(each)[states[each][0]])
                paths.append(((*path, each), fails.image(rest)))
            if len(path) == len(played):
                verdicts[path] = (rest & holds).satisfiable()
                if verdicts[path] == (rest & ~holds).satisfiable():
                    return ()  # it is left to chance, among the immediate firings
        chances = {path: self._chance(path, states) for path in verdicts}
        if self._outcomes is not None:
            rows = dict(zip(space.components, self._outcomes, strict=True))
            alone, along = np.ones(len(self._dates)), 1.0
            for each in (each for each in space.components if each not in rates):
                own = rows[each][[outcome.state == states.get(each, [0])[0] for outcome in each.outcomes]].sum(axis=0)
                alone, along = alone * own, along * (own[-1] if each in states else 1)
            for path, gives_top in verdicts.items():
                (self.gained if gives_top else self.lost)[:] += alone * chances[path]
        loose = [(event,) for each in states if each not in rates for event in names[each]]
        return tuple(
            Order(
                tuple(sorted([tuple(names[each][0] for each in path), *loose])),
                float(along * chances[path][-1]) if self._dates else math.nan,
            )
            for path, gives_top in verdicts.items()
            if gives_top
        )

    def _chance(self, path: Sequence[Component], states: dict[Component, list[int]]) -> Floats:
        """That of each component failing in its mode, in this order, by each date."""
        if not self._dates:
            return np.zeros(0)
        edges, end = [], len(path)
        for step, component in enumerate(path):
            rates = [
                (each is component and state in states[each], rate)
                for each in path[step:]
                for state, rate in (each.rates or {}).items()
            ]
            edges += [(step, step + 1 if is_next else end + 1, rate) for is_next, rate in rates]
        return Exponential(end + 2, edges).after(np.eye(end + 2)[0], np.array(self._dates))[:, end]


def _by_order(
    chain: Chain, names: Sequence[str], events: Sequence[Word], wanted: Collection[str], allowed: Sequence[bool]
) -> tuple[Chain, list[tuple[int, Word]]]:
    """The chain with each outcome split by the order in which the wanted events that are in effect have occurred."""
    numbers: dict[tuple[int, Word], int] = {}
    nodes: list[tuple[int, Word]] = []

    def number(outcome: int, word: Word, first: str = "") -> int:
        new = sorted((each for each in events[outcome] if each in wanted and each not in word), key=first.__ne__)
        node = outcome, (*(each for each in word if each in events[outcome]), *new)
        if numbers.setdefault(node, len(nodes)) == len(nodes):
            nodes.append(node)
        return numbers[node]

    unfolded = Chain(chain.transitions, {number(each, ()): p for each, p in chain.start.items() if allowed[each]}, [])
    for outcome, word in nodes:
        unfolded.moves.append(
            tuple(
                Move(
                    firing,
                    tuple(
                        b._replace(outcome=number(b.outcome, word, names[firing.transition]))
                        for b in branches
                        if allowed[b.outcome]
                    ),
                )
                for firing, branches in chain.moves[outcome]
            )
        )
    return unfolded, nodes
