"""Removing states from a chain without a subtraction, after Grassmann, Taksar and Heyman (1985).

A removed state's predecessors take over its exits and its rewards. What returns to its origin is dropped, and a state's
total rate is always the sum of its exits, so a loop that is left once in 1e20 turns loses no digit.

Where the chain ends, and what it earns on the way, are ratios of sums over spanning forests, with one factor from each
row. So rounding that changes one row by a relative d changes them by 2d at most, and `error` adds these up.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from altapy.analysis.markov.matrices import (
    EPS,
    Floats,
    Mask,
    divided_rows,
    drop_diagonal,
    in_degrees,
    longest_row,
    out_degrees,
    row_sums,
    sources,
)

_LONGEST_STAY = 1e250  # a state that holds the chain for longer is not removed: its rewards would overflow
_BLOCK = 48
_MOST_LAYERS = 64


@dataclass
class Reduction:
    """A chain that shrinks in place. A state earns `rewards / total rate` per visit; column 0, if any, is time."""

    rates: csr_array
    rewards: Floats
    is_kept: Mask
    error: float = 0.0  # relative

    def __len__(self) -> int:
        return len(self.is_kept)

    def removable(self) -> Mask:
        time = self.rewards[:, 0] if self.rewards.size else 0.0
        return ~self.is_kept & (row_sums(self.rates) > time / _LONGEST_STAY)

    def keep_only(self, states: np.ndarray, rates: csr_array, rewards: Floats) -> None:
        self.rates, self.rewards, self.is_kept = rates, rewards, self.is_kept[states]


def remove_layers(chain: Reduction) -> None:
    """Remove the states that lead only to kept ones, again and again. Without loops, that is all of them."""
    for _ in range(_MOST_LAYERS):
        layer = chain.removable() & (chain.rates @ (~chain.is_kept).astype(float) == 0)
        if not layer.any():
            return
        chain.error += _remove(chain, layer)[0]  # a path crosses each layer once


def remove_sparsely(chain: Reduction, most_entries: int, fewest_states: int = 0) -> None:
    """Remove states in rounds, those that add the fewest entries first, while the matrix stays within its size."""
    random = np.random.default_rng(0)
    while len(chain) > fewest_states and (removable := chain.removable()).any():
        ins, outs = in_degrees(chain.rates), out_degrees(chain.rates)
        growth = ins * outs - ins - outs
        candidates = removable & (growth <= max(np.quantile(growth[removable], 0.3), 0))
        if chain.rates.nnz + growth[candidates].sum() / 4 > most_entries and growth[candidates].max() > 0:
            return
        chosen = _independent(chain.rates, candidates, growth + 2 * random.random(len(chain)))
        rounding, rows = _remove(chain, chosen)
        chain.error += 2 * rows * rounding


def _independent(rates: csr_array, candidates: Mask, costs: Floats) -> Mask:
    """The candidates that have no cheaper candidate as a neighbour."""
    origins = sources(rates)
    rivals = candidates[origins] & candidates[rates.indices]
    origins, targets = origins[rivals], rates.indices[rivals]
    chosen = candidates.copy()
    chosen[np.where(costs[origins] > costs[targets], origins, targets)] = False
    return chosen


def _remove(chain: Reduction, chosen: Mask) -> tuple[float, int]:
    """No two of the states are neighbours. Returns the relative rounding error of a row, and how many rows changed."""
    rest = ~chosen
    exits, others = chain.rates[chosen][:, rest], chain.rates[rest]
    del chain.rates
    totals = row_sums(exits)
    entries, others = others[:, chosen], others[:, rest]
    rates = others + entries @ divided_rows(exits, totals)
    del others
    drop_diagonal(rates)
    chain.keep_only(rest, rates, chain.rewards[rest] + entries @ (chain.rewards[chosen] / totals[:, None]))
    return (longest_row(exits) + longest_row(entries) + 2) * EPS / 2, int(np.count_nonzero(out_degrees(entries)))


def remove_densely(chain: Reduction) -> None:
    """Remove all that can be, a block at a time, which leaves most of the work to matrix products."""
    size, removable = len(chain), chain.removable()
    order = np.argsort(~removable, kind="stable")
    table = np.hstack([chain.rates[order][:, order].toarray(), chain.rewards[order]])
    first, end = 0, int(removable.sum())
    while first < end:
        stop = min(first + _BLOCK, end)
        done = first + _solve_block(table[first:stop, first:], size - first)
        # The block's rows past `done` are up to date already.
        table[stop:, done:] += table[stop:, first:done] @ table[first:done, done:]
        chain.error += (2 * _BLOCK + size - stop) * (done - first) * (np.log2(size) + 4) * EPS
        if done < stop:
            end -= 1
            pair, swapped = [done, end], [end, done]
            table[pair], order[pair] = table[swapped], order[swapped]
            table[:, pair] = table[:, swapped]
        first = done
    rates = csr_array(table[first:, first:size])
    drop_diagonal(rates)
    chain.keep_only(order[first:], rates, table[first:, size:].copy())


def _solve_block(rows: Floats, size: int) -> int:
    """Turn the rows into probabilities of leaving the block, as far as they can be removed. Returns how many were."""
    for pivot, row in enumerate(rows):
        total = row[pivot + 1 : size].sum()
        if not total > row[size] / _LONGEST_STAY:
            return pivot
        row[pivot] = 0
        row[pivot + 1 :] /= total
        rows[:, pivot + 1 :] += np.outer(rows[:, pivot], row[pivot + 1 :])
    return len(rows)
