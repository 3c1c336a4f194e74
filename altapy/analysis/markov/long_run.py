"""What a process earns in the long run, whatever its closed classes and absorbing states.

A calendar that repeats makes a chain of its own, whose steps are whole cycles.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from altapy.analysis.markov.chain import Process, Reward
from altapy.analysis.markov.elimination import Reduction, remove_densely, remove_sparsely
from altapy.analysis.markov.excursions import remove_by_iteration
from altapy.analysis.markov.matrices import EPS, Floats, among, closed_classes, drop_diagonal, reachable, with_start
from altapy.analysis.markov.problem import NEGLIGIBLE
from altapy.analysis.markov.resolvent import MOST_ENTRIES
from altapy.analysis.markov.walk import Walk
from altapy.analysis.simulate.run import Monitor
from altapy.errors import LimitError

_SMALL, _MOST_DENSE = 1500, 6000  # states
_QUICK, _MOST_OPERATIONS = 1e9, 2e11
_SOLVING_PRODUCTS = 10_000
_SPARE_ENTRIES = 5 * 10**6
_MOST_SHIFT = 54  # what `drift_error` makes of a drift, for the least probability that is kept
_TIME = Reward(lambda chain: np.ones(len(chain)))


class Earned(NamedTuple):
    rate: float  # per unit of time, in the long run
    total: float  # over all time: infinite when it is earned in a closed class


class OutOfRange(LimitError):
    pass


def long_run(
    process: Process, rewards: Sequence[Reward], monitor: Monitor, *, totals_only: bool = False
) -> tuple[list[Earned], float]:
    """With their relative error. The chain shrinks to its start and one state of each closed class."""
    chain = _lasting_chain(process, [_TIME, *rewards], monitor)
    classes = closed_classes(chain.rates)
    is_endless = chain.rewards[classes >= 0, 1:].any(axis=0)
    if totals_only and is_endless.all():
        return [Earned(math.nan, math.inf)] * len(rewards), 0.0
    _reduce(chain, monitor)
    ends = ~chain.is_kept
    if ends.sum() != len(np.unique(classes[classes >= 0])):
        raise OutOfRange("the chain stays in some states for longer than 1e250, which floating point can't resolve")
    shares = chain.rates[chain.is_kept].toarray()[0, ends]
    rates = shares @ (chain.rewards[ends, 1:] / chain.rewards[ends, :1])
    totals = np.where(is_endless, math.inf, chain.rewards[chain.is_kept][0, 1:])
    found = [Earned(*pair) for pair in zip(rates.tolist(), totals.tolist(), strict=True)]
    return found, math.expm1(chain.error + (len(shares) + 4) * EPS)


def _lasting_chain(process: Process, rewards: list[Reward], monitor: Monitor) -> Reduction:
    """That of the last period, or of the cycles. One more state, the start, earns all that comes before."""
    last = len(process.jumps) - 1
    first = last if process.cycle is None else process.cycle
    walk = Walk(process, rewards, NEGLIGIBLE, monitor, densely=process.cycle is not None)

    def carried(vector: Floats, earned: Floats, indices: range) -> tuple[Floats, Floats]:
        for index in indices:
            vector, meanwhile = walk.wait(index, vector)
            vector, at_date = walk.jump(index + 1, vector)
            earned = earned + meanwhile + at_date
        return vector, earned

    initial, before = carried(*walk.jump(0, np.ones(1)), range(first))
    chain = process.jumps[first].after
    if process.cycle is None:
        rates, earned, error = chain.rates, walk.periods[chain].rewards.T.toarray(), chain.error
    else:
        steps, earned = carried(np.eye(len(chain)), np.zeros(1), range(first, last))
        rates, error = csr_array(steps), 0.0
        drop_diagonal(rates)
    carrying = walk.bound.rounding
    if last:
        pace, rate_error = max(each.fastest for each in walk.periods), max(each.error for each in walk.periods) + EPS
        drift = walk.bound.drift + rate_error * math.sqrt(2.1 * pace * process.dates[-1] + 500)
        carrying = math.expm1(min(carrying + last * EPS + 2 * rate_error + drift * (drift + _MOST_SHIFT), 9))
        met = reachable(rates, initial)
        rates, earned, initial = among(rates, met), earned[met], initial[met]
    size = len(initial) + 1
    error = 2 * (size + 1) * (error if process.cycle is None else carrying) + 2 * carrying
    return Reduction(with_start(rates, initial), np.vstack([earned, before]), np.arange(size) == size - 1, error)


def _reduce(chain: Reduction, monitor: Monitor) -> None:
    size, entries = len(chain), chain.rates.nnz
    remove_sparsely(chain, entries + min(entries // 2, _SPARE_ENTRIES), _SMALL)
    if _left(chain) > _SMALL and not _iterate_briefly(chain, entries, monitor):
        remove_sparsely(chain, entries + _SPARE_ENTRIES, _SMALL)
        if _left(chain) > _MOST_DENSE and not remove_by_iteration(chain, _MOST_OPERATIONS, 1e-3, monitor.update):
            raise LimitError(
                f"the long run is out of reach: {size - 1:,} states are too many to eliminate, and iteration converges "
                "too slowly; make the fastest events immediate with Dirac(0), or ask for a late date with --at"
            )
    if len(chain) > _MOST_DENSE:  # most of them absorb
        remove_sparsely(chain, 10**9)
    else:
        remove_densely(chain)


def _iterate_briefly(chain: Reduction, entries: int, monitor: Monitor) -> bool:
    if remove_by_iteration(chain, _QUICK + 400 * entries, 1e-8, monitor.update):
        return True
    if _left(chain) <= _MOST_DENSE or chain.rates.nnz > MOST_ENTRIES:
        return False
    return remove_by_iteration(chain, _QUICK + _SOLVING_PRODUCTS * entries, 1e-4, monitor.update, implicitly=True)


def _left(chain: Reduction) -> int:
    return int(chain.removable().sum())
