"""A model as Markov chains, one after another: at known dates it jumps from the states of one to those of the next."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from altapy.analysis.markov.matrices import EPS, Floats, Mask, among, longest_row, reachable, row_sums, with_end
from altapy.errors import UnsupportedModelError
from altapy.gts.expressions import Expr
from altapy.gts.model import Event

Firings = Mapping[frozenset[str], Floats]  # of each set of counted events, by state


@dataclass(frozen=True, eq=False)
class Chain:
    """States that last."""

    rates: csr_array  # without a diagonal
    values: Mapping[Expr, NDArray[Any]]  # of each watched expression, in each state
    firings: Firings  # per unit of time
    error: float  # relative, of each rate

    def __len__(self) -> int:
        return self.rates.shape[0]

    @cached_property
    def fastest(self) -> float:
        """The greatest total rate out of a state."""
        return float(row_sums(self.rates).max(initial=0))


@dataclass(frozen=True, eq=False)
class Jump:
    """All that fires at one date."""

    before: Chain | None  # None at date 0, when there is one state to jump from
    after: Chain
    matrix: csr_array  # of probabilities
    firings: Firings
    error: float  # relative, of each probability
    due: tuple[Event, ...] = ()


@dataclass(frozen=True, eq=False)
class Process:
    """The first jump is at date 0. Chains and jumps that come again are the same objects."""

    dates: Floats
    jumps: list[Jump]
    immediate_states: int = 0  # removed
    has_timers: bool = False  # without them, it is the same whatever the dates
    cycle: int | None = None  # after the last jump, all goes on as after this one

    @cached_property
    def chains(self) -> list[Chain]:
        return list(dict.fromkeys(jump.after for jump in self.jumps))

    @property
    def initial(self) -> Floats:
        return self.jumps[0].matrix.toarray()[0]


class Reward(NamedTuple):
    """What each state earns, which is never negative."""

    rate: Callable[[Chain], NDArray[Any]] | None  # per unit of time
    jump: Callable[[Jump], Floats] | None = None  # as it jumps


def time_at(condition: Expr, value: bool = True) -> Reward:
    return Reward(lambda chain: chain.values[condition] == value)


def signed_part(number: Expr, sign: int) -> Reward:
    """A number is its positive part minus its negative one."""

    def rate(chain: Chain) -> Floats:
        if not np.isfinite(values := chain.values[number].astype(float)).all():
            raise UnsupportedModelError("this number is infinite in some states, so it has no mean", number.position)
        return np.fmax(sign * values, 0)

    return Reward(rate)


def changes_to(condition: Expr, value: bool, *, at_start: bool = False) -> Reward:
    """`at_start` counts the first lasting value as a change."""

    def flux(matrix: csr_array, before: Chain | None, after: Chain) -> Floats:
        can_change = at_start if before is None else before.values[condition] != value
        return can_change * (matrix @ (after.values[condition] == value).astype(float))

    return Reward(
        lambda chain: flux(chain.rates, chain, chain), lambda jump: flux(jump.matrix, jump.before, jump.after)
    )


def firings_of(events: frozenset[str]) -> Reward:
    return Reward(lambda chain: chain.firings[events], lambda jump: jump.firings[events])


def stopped(process: Process, condition: Expr) -> Process:
    """The process until the condition first holds. It then rests for good in the last state of each chain."""

    @cache
    def kept(chain: Chain) -> Mask:
        states = ~chain.values[condition]
        if len(process.jumps) == 1:
            states[states] = reachable(among(chain.rates, states), process.initial[states])
        return states

    def ended(matrix: csr_array, before: Mask, after: Chain, last_row: float | None) -> csr_array:
        into = (matrix @ after.values[condition].astype(float))[before]
        return with_end(matrix[before][:, kept(after)], into, last_row)

    @cache
    def new_chain(chain: Chain) -> Chain:
        rates = ended(chain.rates, kept(chain), chain, 0.0)
        is_last = np.arange(rates.shape[0]) == rates.shape[0] - 1
        summed = np.add.reduceat(np.r_[chain.values[condition][chain.rates.indices], False], chain.rates.indptr[:-1])
        return Chain(rates, {condition: is_last}, {}, chain.error + max(int(summed.max()) - 1, 0) * EPS / 2)

    @cache
    def new_jump(jump: Jump) -> Jump:
        before = None if jump.before is None else new_chain(jump.before)
        rows = np.ones(1, bool) if jump.before is None else kept(jump.before)
        matrix = ended(jump.matrix, rows, jump.after, None if jump.before is None else 1.0)
        return Jump(before, new_chain(jump.after), matrix, {}, jump.error + longest_row(jump.matrix) * EPS / 2)

    return replace(process, jumps=[new_jump(jump) for jump in process.jumps])
