"""Essential parameters and minimal cut sets, order by order.

A set of failures that leaves the property true also gives components that suffice to keep it true. Any cut set that
holds these failures must hold one of those components too, so only they are tried next.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from altapy.analysis.structural.diagrams import Diagrams, TooLarge
from altapy.analysis.structural.graph import Graph
from altapy.analysis.structural.kernel import Indices
from altapy.analysis.structural.losses import Flags, Losses

# Work is the number of failure sets tried, times the size of the system. The usual amount takes about a second.
USUAL_WORK = 10**8
MAX_WORK = 4 * 10**9  # when an order is asked for
MAX_CUT_SETS = 100_000
_MAX_TRIES = 5_000_000  # which bounds the memory too
_OVERHEAD = 40  # of trying one set, as a size
_PROOF_NODES = 200_000


class CutSets(NamedTuple):
    sets: list[tuple[str, ...]]  # by order
    order: int | None  # larger ones may exist and are not listed; None when the list is complete


def essential_parameters(losses: Losses) -> list[str]:
    """The parameters that can be lost, and whose loss alone takes the property away."""
    graph = losses.graph
    _, relied_on = losses.survive(np.zeros((1, 0), np.int64))
    parameters = {edge.parameter for edge in graph.edges}
    names = [name for name in graph.fallible if name in parameters and relied_on[0, losses.columns[name]]]
    holds = _hold(losses, np.array([losses.columns[name] for name in names], np.int64).reshape(-1, 1))
    return [name for name, spared in zip(names, holds, strict=True) if not spared]


def minimal_cut_sets(losses: Losses, max_order: int | None = None) -> CutSets:
    """All those up to `max_order`, or up to the last order that fits the limits. Order 1 always does."""
    cuts = _search(losses, max_order)
    return CutSets(cuts.sets, None) if cuts.order and _explain_every_loss(losses.graph, cuts.sets) else cuts


def _explain_every_loss(graph: Graph, cuts: list[tuple[str, ...]]) -> bool:
    """Whether a small decision diagram proves that no cut set is missing, although the search was cut short."""
    try:
        diagrams = Diagrams(graph, (name for name, rate in graph.rates.items() if rate > 0), _PROOF_NODES)
        holds = diagrams.all_of([diagrams.reached(), diagrams.matched()])
        return holds == diagrams.all_of([~diagrams.all_of(diagrams.lost[name] for name in cut) for cut in cuts])
    except (TooLarge, MemoryError):
        return False


def _search(losses: Losses, max_order: int | None) -> CutSets:
    graph = losses.graph
    cost = len(graph.names) + sum(map(len, graph.lost_when.values())) + _OVERHEAD
    tries_left = min((USUAL_WORK if max_order is None else MAX_WORK) // cost, _MAX_TRIES)
    failed = np.zeros((1, 0), np.int64)
    can_fail = np.array([[graph.rates.get(name, 0) > 0 for name in graph.names]])
    level = [_Sets(failed, np.packbits(can_fail, axis=1), np.packbits(can_fail & losses.survive(failed)[1], axis=1))]
    found: list[tuple[str, ...]] = []
    order = 0
    while tries := sum(sets.tries for sets in level):
        if order == max_order or order and tries > tries_left:
            return CutSets(found, order)
        tries_left -= tries
        order += 1
        cuts: list[list[int]] = []
        following: list[_Sets] = []
        planned = 0
        for sets in _batches(level, losses.batch_size):
            new_cuts, survivors = _extend(losses, sets)
            cuts += np.sort(_minimal(losses, new_cuts)).tolist()
            if order > 1 and len(found) + len(cuts) > MAX_CUT_SETS:
                return CutSets(found, order - 1)
            if planned <= (0 if order == max_order else max(tries_left, 0)):  # beyond that, the next order is not run
                following.append(survivors)
                planned += survivors.tries
        found += [tuple(graph.names[column] for column in cut) for cut in sorted(cuts)]
        level = following
    return CutSets(found, None)


class _Sets(NamedTuple):
    """Sets of failures that the property survives, one a row. Flags are packed, a bit for each name."""

    failed: Indices
    allowed: np.ndarray  # what may still join the set; the rest is covered by other sets
    branches: np.ndarray  # the allowed components that the property now relies on

    @property
    def tries(self) -> int:
        return int(np.bitwise_count(self.branches).sum())


def _batches(level: list[_Sets], size: int) -> Iterator[_Sets]:
    """Pieces that each lead to about `size` tries."""
    for sets in level:
        totals = np.bitwise_count(sets.branches).sum(axis=1).cumsum()
        borders = np.flatnonzero(np.diff(totals // size)) + 1
        if len(totals):
            yield from map(_Sets, *(np.split(array, borders) for array in sets))


def _extend(losses: Losses, sets: _Sets) -> tuple[Indices, _Sets]:
    """Add each branch to its set. Gives the sets that became cuts, and those worth extending again."""
    width = len(losses.columns)
    branches = np.unpackbits(sets.branches, axis=1, count=width).view(np.bool_)
    parents, added = np.nonzero(branches)
    failed = np.column_stack([sets.failed[parents], added]).astype(np.int64)
    holds, relied_on = losses.survive(failed)
    # A set takes no branch that is a cut already, and leaves the earlier branches to its siblings.
    allowed = np.unpackbits(sets.allowed, axis=1, count=width).view(np.bool_)
    allowed[parents[~holds], added[~holds]] = False
    parents, added = parents[holds], added[holds]
    allowed = allowed[parents] & ~(branches[parents] & (np.arange(width) <= added[:, None]))
    branches = allowed & relied_on[holds]
    open_sets = branches.any(axis=1)
    packed = (np.packbits(flags[open_sets], axis=1) for flags in (allowed, branches))
    return failed[~holds], _Sets(failed[holds][open_sets], *packed)


def _minimal(losses: Losses, cuts: Indices) -> Indices:
    # Without its last failure, each set is known to be harmless.
    for position in range(cuts.shape[1] - 1):
        cuts = cuts[_hold(losses, np.delete(cuts, position, axis=1))]
    return cuts


def _hold(losses: Losses, failed: Indices) -> Flags:
    batches = np.split(failed, range(losses.batch_size, len(failed), losses.batch_size))
    return np.concatenate([losses.survive(batch)[0] for batch in batches])
