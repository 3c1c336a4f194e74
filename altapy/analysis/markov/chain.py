"""A model's Markov chain: its lasting states, and the rates between them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from altapy.analysis.markov.elimination import Reduction, remove_layers, remove_sparsely
from altapy.analysis.markov.matrices import (
    EPS,
    Floats,
    Mask,
    among,
    closed_classes,
    drop_diagonal,
    longest_row,
    matrix_of,
    reachable,
    row_sums,
    with_start,
)
from altapy.analysis.simulate.run import Monitor
from altapy.engine.runtime.explorer import StateSpace
from altapy.errors import LimitError
from altapy.gts.expressions import Expr
from altapy.gts.model import FlatModel

_MOST_NEW_ENTRIES = 10**8


@dataclass(frozen=True, eq=False)
class Chain:
    rates: csr_array  # without a diagonal
    initial: Floats
    values: list[NDArray[Any]]  # of each watched expression, in each state
    immediate_states: int  # removed
    error: float  # relative, of each rate and initial probability

    def flux_into(self, states: Mask) -> Floats:
        """Each other state's rate into these."""
        return np.where(states, 0.0, self.rates @ states.astype(float))

    def before(self, states: Mask) -> tuple[Mask, csr_array]:
        """The states that can be met before any of these, and the rates among them."""
        met = ~states
        rates = among(self.rates, met)
        found = reachable(rates, self.initial[met])
        met[~states] = found
        return met, among(rates, found)


def build_chain(model: FlatModel, watched: Sequence[Expr], max_states: int | None, monitor: Monitor) -> Chain:
    space = StateSpace(model, watched, monitor.announce)
    space.explore(max_states, monitor.update)
    is_immediate = space.is_immediate
    rates = matrix_of(*space.take_edges(), len(space))
    rounding, firings = (longest_row(rates) + 1) * EPS, rates.nnz
    rates.sum_duplicates()
    is_exact = rates.nnz == firings
    drop_diagonal(rates)
    if not row_sums(rates).max() < 1e300:
        raise LimitError("the rates of one state add up to more than 1e300; use Dirac(0) for what takes no time")
    initial = np.zeros(len(space))
    initial[0] = 1.0
    values = [space.values(index)[~is_immediate] for index in range(len(watched))]
    if not is_immediate.any():
        return Chain(rates, initial, values, 0, 0.0 if is_exact else rounding)

    _refuse_endless_loops(space, rates, is_immediate)
    chain = Reduction(with_start(rates, initial), np.zeros((len(space) + 1, 0)), np.r_[~is_immediate, True])
    del rates, space
    remove_layers(chain)
    remove_sparsely(chain, chain.rates.nnz + _MOST_NEW_ENTRIES)
    if not chain.is_kept.all():
        left = np.count_nonzero(~chain.is_kept)
        raise LimitError(
            f"{left:,} immediate states form loops that are too large or too tight to remove; use simulate"
        )
    initial = chain.rates[[-1]].toarray()[0, :-1]
    chain.rates.resize((len(initial), len(initial)))
    return Chain(chain.rates, initial, values, int(is_immediate.sum()), rounding + chain.error)


def _refuse_endless_loops(space: StateSpace, rates: csr_array, is_immediate: Mask) -> None:
    classes = closed_classes(rates)
    endless = np.flatnonzero((classes >= 0) & ~np.isin(classes, classes[~is_immediate]))
    if len(endless):
        raise space.endless_loop(np.flatnonzero(classes == classes[endless[0]]).tolist())
