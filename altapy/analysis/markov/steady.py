"""The long run: availability, MTTF, MUT and MTTR, whatever the chain's closed classes and absorbing states."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from altapy.analysis.markov.chain import Chain
from altapy.analysis.markov.curves import signed_parts
from altapy.analysis.markov.elimination import Reduction, remove_densely, remove_sparsely
from altapy.analysis.markov.excursions import remove_by_iteration
from altapy.analysis.markov.matrices import EPS, Floats, Mask, closed_classes, with_end, with_start
from altapy.analysis.markov.resolvent import MOST_ENTRIES
from altapy.analysis.simulate.run import Monitor
from altapy.errors import LimitError
from altapy.gts.indicators import Indicator

_SMALL, _MOST_DENSE = 1500, 6000  # states
_QUICK, _MOST_OPERATIONS = 1e9, 2e11
_SOLVING_PRODUCTS = 10_000
_SPARE_ENTRIES = 5 * 10**6


class Figure(NamedTuple):
    mean: float  # may be infinite, or NaN where it is undefined
    error: float


class _Reward(NamedTuple):
    rate: float  # per unit of time, in the long run
    total: float  # over all time: infinite when it is earned in a closed class


def steady_figures(
    chain: Chain, subjects: Sequence[tuple[Indicator, np.ndarray]], monitor: Monitor
) -> list[dict[str, Figure]]:
    """For each indicator and its values: a number's mean, or the figures of a condition that means "failed"."""
    columns: list[Floats] = []
    for indicator, values in subjects:
        if indicator.value is None:
            columns += signed_parts(indicator, values)
        else:
            columns += [~values, values, chain.flux_into(values), chain.flux_into(~values)]
    classes = closed_classes(chain.rates)
    found, error = _long_run(_start(chain.rates, chain.initial, columns, chain.error), classes, monitor)
    rewards, results = iter(found), []
    for indicator, values in subjects:
        if indicator.value is None:
            gain, loss = next(rewards).rate, next(rewards).rate
            results.append({"mean": Figure(gain - loss, error * (gain + loss))})
            continue
        up, down, failures, repairs = (next(rewards) for _ in range(4))
        results.append(
            {
                "availability": _figure(min(up.rate, 1.0), error),
                "unavailability": _figure(min(down.rate, 1.0), error),
                "failure-frequency": _figure(failures.rate, error),
                "MTTF": _time_to(chain, values, monitor),
                "MUT": _figure(_mean_stay(up, failures), 2 * error),
                "MTTR": _figure(_mean_stay(down, repairs), 2 * error),
            }
        )
    return results


def _figure(mean: float, relative_error: float) -> Figure:
    return Figure(mean, mean * relative_error if math.isfinite(mean) else math.nan)


def _mean_stay(time: _Reward, endings: _Reward) -> float:
    """The limit of mean-duration: all the time spent, over all the stays that ended."""
    if endings.total == math.inf:
        return time.rate / endings.rate if endings.rate else math.nan  # the rate may be too small for a float
    if time.total == math.inf:
        return math.inf
    return time.total / endings.total if endings.total else math.nan


def _time_to(chain: Chain, states: Mask, monitor: Monitor) -> Figure:
    """The time earned in a chain whose last state stands for all these, and absorbs."""
    met, rates = chain.before(states)
    if not met.any():
        return Figure(0.0, 0.0)
    rates = with_end(rates, chain.flux_into(states)[met])
    classes = closed_classes(rates)
    if (classes[:-1] >= 0).any():
        return Figure(math.inf, math.nan)
    columns = [classes < 0]
    reduction = _start(rates, np.append(chain.initial[met], chain.initial[states].sum()), columns, chain.error)
    del rates
    try:
        (time,), error = _long_run(reduction, classes, monitor)
    except _OutOfRange:
        return Figure(math.nan, math.nan)
    return _figure(time.total, error)


class _OutOfRange(LimitError):
    pass


def _start(rates: csr_array, initial: Floats, columns: Sequence[np.ndarray], rate_error: float) -> Reduction:
    size = len(initial) + 1
    rewards = np.zeros((size, len(columns) + 1))
    for index, column in enumerate([np.ones(size - 1), *columns]):
        rewards[:-1, index] = column
    return Reduction(with_start(rates, initial), rewards, np.arange(size) == size - 1, 2 * (size + 1) * rate_error)


def _long_run(chain: Reduction, classes: np.ndarray, monitor: Monitor) -> tuple[list[_Reward], float]:
    """The rewards and their relative error. The chain shrinks to its start and one state of each closed class."""
    is_endless = chain.rewards[:-1][classes >= 0, 1:].any(axis=0)
    _reduce(chain, monitor)
    ends = ~chain.is_kept
    if ends.sum() != len(np.unique(classes[classes >= 0])):
        raise _OutOfRange("the chain stays in some states for longer than 1e250, which floating point can't resolve")
    shares = chain.rates[chain.is_kept].toarray()[0, ends]
    long_run = shares @ (chain.rewards[ends, 1:] / chain.rewards[ends, :1])
    totals = np.where(is_endless, math.inf, chain.rewards[chain.is_kept][0, 1:])
    found = [_Reward(*pair) for pair in zip(long_run.tolist(), totals.tolist(), strict=True)]
    return found, math.expm1(chain.error + (len(shares) + 4) * EPS)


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
