"""Indicators at dates, as means of rewards that are never negative."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array, vstack

from altapy.analysis.markov.chain import Chain
from altapy.analysis.markov.matrices import EPS, Floats, Mask
from altapy.analysis.markov.problem import Figures, Problem, drift_error
from altapy.analysis.markov.transient import solve_dates
from altapy.analysis.simulate.run import Monitor
from altapy.errors import UnsupportedModelError
from altapy.gts.indicators import Indicator, Kind

_AT_DATE, _AVERAGE = range(2)
_UNDERFLOW = 1e-280  # what a mean may lose, however small its reward is


def indicator_curves(chain: Chain, indicators: Sequence[Indicator], dates: Floats, monitor: Monitor) -> list[Figures]:
    """The chain's values are those that the indicators watch."""
    rows: list[csr_array] = []
    known: dict[tuple[bytes, bytes], int] = {}
    places: list[list[int]] = []
    for indicator, values in zip(indicators, chain.values, strict=True):
        places.append([])
        for reward in _rewards(chain, indicator, values):
            row = csr_array(reward[None])
            place = known.setdefault((row.indices.tobytes(), row.data.tobytes()), len(rows))
            rows += [row] if place == len(rows) else []
            places[-1].append(place)
    del known
    if rows:
        problem = Problem(chain.rates, np.zeros_like(chain.initial), chain.initial, vstack(rows, format="csr"), dates)
        mean, error = _solve(problem, chain.error, monitor)
    curves = []
    for indicator, values, own in zip(indicators, chain.values, places, strict=True):
        if indicator.kind is Kind.HAD_VALUE:
            curves.append(_had_value(chain, values, dates, monitor))
        else:
            curves.append(_combine(chain, indicator.kind, values, dates, Figures(mean[:, own], error[:, own])))
    return curves


def signed_parts(indicator: Indicator, values: Floats) -> list[Floats]:
    """A number is the first part minus the second."""
    if not np.isfinite(values).all():
        cause = f"'{indicator.observer}' is infinite in some states, so it has no mean"
        raise UnsupportedModelError(cause, indicator.subject.position)
    return [np.fmax(values, 0), np.fmax(-values, 0)]


def _rewards(chain: Chain, indicator: Indicator, values: np.ndarray) -> list[Floats]:
    match indicator.kind:
        case Kind.HAS_VALUE | Kind.SOJOURN_TIME:
            return [values.astype(float)]
        case Kind.OCCURRENCES:
            return [chain.flux_into(values)]
        case Kind.MEAN_DURATION:
            return [values.astype(float), chain.flux_into(~values)]
        case Kind.VALUE | Kind.MEAN_VALUE:
            return signed_parts(indicator, values)
    return []


def _combine(chain: Chain, kind: Kind, values: np.ndarray, dates: Floats, figures: Figures) -> Figures:
    """From the figures of the indicator's own rewards."""
    mean, error = (part[_AT_DATE if kind in (Kind.HAS_VALUE, Kind.VALUE) else _AVERAGE] for part in figures)
    match kind:
        case Kind.HAS_VALUE:
            return Figures(np.fmin(mean[0], 1), error[0])
        case Kind.SOJOURN_TIME:
            return Figures(np.fmin(mean[0], 1) * dates, error[0] * dates)
        case Kind.OCCURRENCES:
            return _entries(chain, values, dates, Figures(mean[0], error[0]))
        case Kind.MEAN_DURATION:
            with np.errstate(all="ignore"):
                ratio = np.where((mean[1] > 0) & (dates > 0), mean[0] / mean[1], np.nan)
                return Figures(ratio, (error[0] + ratio * error[1]) / np.fmax(mean[1] - error[1], 0))
    return Figures(mean[0] - mean[1], error[0] + error[1])


def _entries(chain: Chain, states: Mask, dates: Floats, average_flux: Figures) -> Figures:
    """The first lasting value counts as an entry."""
    at_start = chain.initial[states].sum()
    rounding = chain.error + (np.count_nonzero(chain.initial) + 1) * EPS
    return Figures(at_start + average_flux.mean * dates, rounding * at_start + average_flux.error * dates)


def _had_value(chain: Chain, states: Mask, dates: Floats, monitor: Monitor) -> Figures:
    """The entries into the states, in a chain that ends at the first."""
    met, rates = chain.before(states)
    loss = chain.flux_into(states)[met]
    flux = Figures(np.zeros_like(dates), np.zeros_like(dates))
    if loss.any():
        mean, error = _solve(
            Problem(rates, loss, chain.initial[met], csr_array(loss[None]), dates), chain.error, monitor
        )
        flux = Figures(mean[_AVERAGE, 0], error[_AVERAGE, 0])
    mean, error = _entries(chain, states, dates, flux)
    return Figures(np.fmin(mean, 1), np.fmin(error, 1))


def _solve(problem: Problem, rate_error: float, monitor: Monitor) -> Figures:
    """With date 0, a chain that never moves, and the rounding of the rates."""
    at_start = problem.rewards @ problem.initial
    mean = np.tile(at_start[:, None], (2, 1, len(problem.dates)))
    error = np.count_nonzero(problem.initial) * EPS * mean
    is_later = problem.dates > 0
    if is_later.any() and problem.exits.any() and problem.rewards.nnz:
        mean[:, :, is_later], error[:, :, is_later] = solve_dates(problem.at(problem.dates[is_later]), monitor)
    # At twice the pace, a probability of staying is no more wrong than a rate is. Few paths take more steps than this.
    with np.errstate(over="ignore"):
        steps = np.fmin(4 * problem.pace * problem.dates + 1000, 1e308)
    drift = drift_error(mean, problem.largest_rewards, rate_error * np.sqrt(steps / 2))
    underflow = _UNDERFLOW * (problem.largest_rewards > 0)
    return Figures(mean, error + 2 * rate_error * mean + np.where(is_later, drift + underflow, 0))
