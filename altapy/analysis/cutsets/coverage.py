"""How much of the top event's probability a shortened list of cut sets accounts for."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

from oxidd.bcdd import BCDDFunction

from altapy.analysis.cutsets.components import Floats, Outcome
from altapy.analysis.cutsets.listing import CutSet
from altapy.analysis.cutsets.minimal import is_one_event
from altapy.analysis.cutsets.quantify import top_probability
from altapy.analysis.cutsets.space import Space, TooManyNodes, union

_MOST_NODES = 200_000  # for the union of the sets
_CLEAR = 1e-5  # the least share of the probability that is found by a subtraction


def coverage(
    space: Space,
    lower: int,
    upper: int,
    cuts: Sequence[CutSet],
    outcomes: Sequence[Floats],
    max_nodes: int,
    coherent: bool,
) -> tuple[float, float]:
    """A lower bound on the top event's probability with a listed set in effect, and an upper one without.

    Where the union of the sets is too large a diagram, the least likely are counted with the rest.
    """
    is_implied = coherent and lower == upper and all(map(is_one_event, space.components))  # by each cut set
    if not cuts or (upper > _MOST_NODES and not is_implied):
        raise TooManyNodes
    # The state alone may not tell which events are in effect, so here each outcome is a state.
    components = [
        replace(
            each,
            states=[{}] * max(len(each.outcomes), 2),
            outcomes=[Outcome(*pair) for pair in enumerate(o.events for o in each.outcomes)],
        )
        for each in space.components
    ]
    finer = Space(components, max_nodes)
    levels = {event: level for level, each in enumerate(components) for event in each.events}

    @cache
    def having(level: int, events: frozenset[str]) -> BCDDFunction:
        cases = zip(finer.states(components[level]), components[level].outcomes, strict=False)
        return union(finer, (when for when, outcome in cases if events.issubset(outcome.events)))

    def in_effect(cut: CutSet) -> BCDDFunction:
        shares, function = defaultdict(set), finer.true
        for event in cut.events:
            shares[levels[event]].add(event)
        for level in sorted(shares, reverse=True):
            function &= having(level, frozenset(shares[level]))
        return function

    def copied() -> tuple[BCDDFunction, BCDDFunction]:
        functions = [finer.false, finer.true]
        for level, children in space.nodes[2 : max(lower, upper) + 1]:
            cases = zip(finer.states(components[level]), space.components[level].outcomes, strict=False)
            functions.append(union(finer, (when & functions[children[outcome.state]] for when, outcome in cases)))
            finer.check()
        return functions[lower], functions[upper]

    def probability(function: BCDDFunction) -> float:
        return float(top_probability(finer, finer.node(function), last, 1)[0])

    certain, possible = (finer.true, finer.true) if is_implied else copied()
    listed, covered, rest, done = finer.false, finer.false, possible, 0
    with suppress(MemoryError):
        while done < len(cuts):
            batch = cuts[done : 4 * done + 16]
            listed |= union(finer, map(in_effect, batch))
            if listed.node_count() > _MOST_NODES:
                break
            both = listed & certain
            covered, rest, done = both, possible & ~both, done + len(batch)
    finer.recover()
    last = [rows[:, -1:] for rows in outcomes]
    share = probability(covered)
    if not is_implied:
        return share, probability(rest)
    whole = float(top_probability(space, upper, last, 1)[0])
    if whole - share >= _CLEAR * whole or upper > _MOST_NODES:
        return share, max(whole - share, _CLEAR * whole)
    return share, probability(rest & copied()[1])
