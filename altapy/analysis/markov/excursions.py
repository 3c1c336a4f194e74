"""Removing states by iteration, where a chain is too large for elimination.

The visits that an excursion from a kept state pays to the others are a series with no negative term. When every entry
of one term is between `low` and `high` times that of the term before, the same holds for all later terms, so two
geometric series enclose the rest, state by state.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array, vstack

from altapy.analysis.markov.elimination import Reduction
from altapy.analysis.markov.matrices import (
    EPS,
    Floats,
    Mask,
    among,
    closed_classes,
    drop_diagonal,
    in_degrees,
    longest_row,
    out_degrees,
    row_sums,
)
from altapy.analysis.markov.problem import CALL_OPERATIONS
from altapy.analysis.markov.resolvent import Budget, TooCostly
from altapy.analysis.markov.sojourns import sojourn_times

_IDLE = 0.15  # the probability of staying put, which damps the swing of a periodic chain
_NARROW = 1e-11  # a relative error that is not worth more work
_UNDERFLOW = 1e-260
_SCOUTING_STEPS = 60
_PATIENCE = 3e9  # operations, after which the enclosure must be seen to shrink


def remove_by_iteration(
    chain: Reduction,
    most_operations: float,
    tolerance: float,
    progress: Callable[[int, None], None],
    *,
    implicitly: bool = False,
) -> bool:
    """Leaves the kept states and a few busy ones. False, with the chain as it was, if the work allowed won't do.

    `implicitly` solves for the series' sum, which costs more but is indifferent to stiffness.
    """
    classes, totals = closed_classes(chain.rates), row_sums(chain.rates)
    is_kept = chain.is_kept | ~chain.removable()
    step_times, arrivals = (1 - _IDLE) / np.fmax(totals, 1e-250), chain.rates.T

    def step(shares: Floats) -> Floats:
        return arrivals @ (shares * step_times) + _IDLE * shares

    is_kept[_busiest(step, chain.is_kept, classes)] = True
    origins = np.flatnonzero(is_kept & (totals > 0))
    rounding = (int(in_degrees(chain.rates).max()) + longest_row(chain.rates) + 6) * EPS / 2
    cost = chain.rates.nnz + 5 * len(chain) + 2 * CALL_OPERATIONS
    kept = np.flatnonzero(is_kept)
    rates, rewards, error = chain.rates[kept][:, kept], chain.rewards[kept], 0.0
    rows, budget = {}, Budget(most_operations, chain.rates.nnz, progress)
    for origin in origins:
        first = np.where(is_kept, 0.0, chain.rates[[origin]].toarray()[0])
        if implicitly:
            found = _solved_times(chain.rates, is_kept, first, budget)
        elif found := _visits(step, is_kept, first, rounding, cost, most_operations / len(origins), progress):
            found = found[0] * step_times, found[1]
        if found is None or found[1] > tolerance:
            return False
        times = found[0]
        place = int(np.searchsorted(kept, origin))
        rows[place] = csr_array((times @ chain.rates)[None, kept])
        rewards[place] += times @ chain.rewards
        error += 2 * (found[1] + len(times) * EPS / 2)
    if rows:
        spread = csr_array((np.ones(len(rows)), (list(rows), range(len(rows)))), shape=(len(kept), len(rows)))
        rates = rates + spread @ vstack(list(rows.values()), format="csr")
    drop_diagonal(rates)
    chain.keep_only(kept, rates, rewards)
    chain.error += error
    return True


def _busiest(step: Callable[[Floats], Floats], starts: Mask, classes: np.ndarray) -> np.ndarray:
    """A much visited state in each closed class, and one outside them: excursions from there are short."""
    shares = starts.astype(np.float64) + 1e-3 / len(starts)
    for _ in range(_SCOUTING_STEPS):
        shares = step(shares)
    order = np.argsort(-shares, kind="stable")
    return order[np.unique(classes[order], return_index=True)[1]]


def _solved_times(rates: csr_array, is_kept: Mask, first: Floats, budget: Budget) -> tuple[Floats, float] | None:
    """The time spent in each state before a kept one is reached, and its relative error."""
    rest, times = ~is_kept, np.zeros_like(first)
    exits = rates[rest][:, is_kept]
    try:
        found = sojourn_times(among(rates, rest), row_sums(exits), first[rest], budget)
    except TooCostly:
        return None
    if found is None:
        return None
    times[rest] = found[0]
    # Each row whose loss is a rounded sum counts, as in `elimination`.
    return times, found[1] + float(np.fmax(out_degrees(exits) - 1, 0).sum()) * EPS


def _visits(
    step: Callable[[Floats], Floats],
    is_kept: Mask,
    term: Floats,
    rounding: float,
    cost: float,
    most_operations: float,
    progress: Callable[[int, None], None],
) -> tuple[Floats, float] | None:
    """The steps spent in each state before a kept one is reached, and their relative error."""
    kept, total = np.flatnonzero(is_kept), np.zeros_like(term)
    scale = term.sum() or 1.0
    term, best, last_width = term / scale, None, np.inf
    for count in range(1, int(most_operations / cost)):
        total += term
        last, term = term, step(term)
        term[kept] = 0
        if count % 8:
            continue
        progress(count, None)
        term[term < 1e-20 * _UNDERFLOW] = 0
        counted = term > _UNDERFLOW
        if not counted.any():
            return scale * total, count * rounding
        with np.errstate(divide="ignore"):
            ratios = term[counted] / last[counted]
        low, high = ratios.min() * (1 - rounding), ratios.max() * (1 + rounding)
        if high < 1:
            least, most = total + term / (1 - low), total + term / (1 - high)
            gap = float(((most - least)[counted] / least[counted]).max()) / 2
            best = (scale * (least + most) / 2, gap + count * rounding)
            if gap < _NARROW or high - low < 4 * rounding:
                break
        if count.bit_count() == 1:
            if count * cost > _PATIENCE and min(high - low, term.sum()) > 0.9 * last_width:
                break
            last_width = min(high - low, term.sum())
    return best
