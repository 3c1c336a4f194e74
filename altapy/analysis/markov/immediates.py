"""Removing the states that last no time, by sharing what enters them among their exits."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from altapy.analysis.markov.elimination import Reduction, remove_layers, remove_sparsely
from altapy.analysis.markov.matrices import (
    EPS,
    Floats,
    Mask,
    closed_classes,
    drop_diagonal,
    longest_row,
    matrix_of,
    row_sums,
    stacked,
)
from altapy.engine.runtime.explorer import StateSpace
from altapy.errors import LimitError

_MOST_NEW_ENTRIES = 10**8
_FEW_STATES, _FEW_LAYERS = 200, 30  # up to which dense matrices are quicker


class Lasting(NamedTuple):
    """The rows of `rates` are the lasting states, and those of `entry` the given starts."""

    rates: csr_array
    entry: csr_array
    firings: Floats  # for the rows of both, by set of counted events
    error: float  # relative


def without_immediates(space: StateSpace, lasts: Mask, starts: NDArray[Any]) -> Lasting:
    size, firings = len(space), space.firings()
    rates = matrix_of(*space.take_edges(), size)
    rounding, edges = (longest_row(rates) + 1) * EPS, rates.nnz
    rates.sum_duplicates()
    if not row_sums(rates).max() < 1e300:
        raise LimitError("the rates of one state add up to more than 1e300; use Dirac(0) for what takes no time")
    firings = np.concatenate([firings, np.zeros((len(starts), firings.shape[1]))])
    if lasts.all():
        error = 0.0 if rates.nnz == edges and not firings.size else rounding
        drop_diagonal(rates)
        return Lasting(rates, matrix_of(np.ones(len(starts)), starts, np.arange(len(starts) + 1), size), firings, error)
    if size + len(starts) <= _FEW_STATES and (found := _densely(rates.toarray(), lasts, starts, firings, rounding)):
        return found

    drop_diagonal(rates)
    classes = closed_classes(rates)
    endless = np.flatnonzero((classes >= 0) & ~np.isin(classes, classes[lasts]))
    if len(endless):
        raise space.faults.endless_loop(np.flatnonzero(classes == classes[endless[0]]).tolist())
    added = np.r_[rates.data, np.ones(len(starts))], np.r_[rates.indices, starts.astype(rates.indices.dtype)]
    rates = matrix_of(*added, np.r_[rates.indptr, rates.nnz + 1 + np.arange(len(starts))], size + len(starts))
    chain = Reduction(rates, firings, np.r_[lasts, np.ones(len(starts), bool)])
    del rates, added
    remove_layers(chain)
    remove_sparsely(chain, chain.rates.nnz + _MOST_NEW_ENTRIES)
    if not chain.is_kept.all():
        left = np.count_nonzero(~chain.is_kept)
        raise LimitError(
            f"{left:,} immediate states form loops that are too large or too tight to remove; use simulate"
        )
    size = int(lasts.sum())
    entry = chain.rates[size:][:, :size]
    chain.rates.resize((size, size))
    return Lasting(chain.rates, entry, chain.rewards, rounding + chain.error)


def _densely(edges: Floats, lasts: Mask, starts: NDArray[Any], firings: Floats, error: float) -> Lasting | None:
    """None if immediate events may loop."""
    size, passing = int(lasts.sum()), np.flatnonzero(~lasts)
    rows = np.concatenate([edges[lasts], np.eye(len(edges))[starts]])
    counts = np.concatenate([firings[: len(edges)][lasts], firings[len(edges) :]])
    exits, rounding = edges[passing], error
    for _ in range(_FEW_LAYERS):
        via = rows[:, passing]
        if not via.any():
            rows = rows[:, lasts]
            np.fill_diagonal(rows[:size], 0)
            return Lasting(stacked(rows[:size], size), stacked(rows[size:], size), counts, error)
        rows[:, passing] = 0
        rows += via @ exits
        counts += via @ firings[passing]
        error += rounding + (int(np.count_nonzero(via, axis=1).max()) + 1) * EPS / 2
    return None
