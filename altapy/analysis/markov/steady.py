"""The long-run figures: availability, MTTF, MUT and MTTR of a condition that means "failed", and means of numbers."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from altapy.analysis.markov.chain import Process, Reward, changes_to, firings_of, signed_part, stopped, time_at
from altapy.analysis.markov.curves import Measure, Query
from altapy.analysis.markov.long_run import Earned, OutOfRange, long_run
from altapy.analysis.simulate.run import Monitor
from altapy.gts.expressions import BOOLEAN, Expr


class Figure(NamedTuple):
    mean: float  # may be infinite, or NaN where it is undefined
    error: float


def steady_figures(process: Process, queries: Sequence[Query], monitor: Monitor) -> list[dict[str, Figure]]:
    """For a condition, they are those of ENTRIES. AT_DATE asks for a mean, and FIRINGS for a frequency."""
    rewards = [_rewards(query) for query in queries]
    found, error = long_run(process, [each for own in rewards for each in own], monitor)
    earned, results = iter(found), []
    for query, own in zip(queries, rewards, strict=True):
        parts = [next(earned) for _ in own]
        if query.measure is Measure.ENTRIES:
            results.append(failure_figures(parts, error, time_to(process, query.subject, monitor)))
        else:
            gain, loss = parts[0].rate, sum(each.rate for each in parts[1:])
            results.append({mean_name(query): Figure(gain - loss, error * (gain + loss))})
    return results


def mean_name(query: Query) -> str:
    return "frequency" if query.measure is Measure.FIRINGS else "mean"


def _rewards(query: Query) -> list[Reward]:
    measure, subject, events = query
    if measure is Measure.ENTRIES:
        return [time_at(subject, False), time_at(subject), changes_to(subject, True), changes_to(subject, False)]
    if measure is Measure.FIRINGS:
        return [firings_of(events)]
    return [time_at(subject)] if subject.type is BOOLEAN else [signed_part(subject, 1), signed_part(subject, -1)]


def failure_figures(earned: Sequence[Earned], error: float, time_to_failure: Figure) -> dict[str, Figure]:
    up, down, failures, repairs = earned
    return {
        "availability": figure(min(up.rate, 1.0), error),
        "unavailability": figure(min(down.rate, 1.0), error),
        "failure-frequency": figure(failures.rate, error),
        "MTTF": time_to_failure,
        "MUT": figure(_mean_stay(up, failures), 2 * error),
        "MTTR": figure(_mean_stay(down, repairs), 2 * error),
    }


def figure(mean: float, relative_error: float) -> Figure:
    return Figure(mean, mean * relative_error if math.isfinite(mean) else math.nan)


def _mean_stay(time: Earned, endings: Earned) -> float:
    """The limit of mean-duration: all the time spent, over all the stays that ended."""
    if endings.total == math.inf:
        return time.rate / endings.rate if endings.rate else math.nan  # the rate may be too small for a float
    if time.total == math.inf:
        return math.inf
    return time.total / endings.total if endings.total else math.nan


def time_to(process: Process, condition: Expr, monitor: Monitor) -> Figure:
    try:
        (time,), error = long_run(stopped(process, condition), [time_at(condition, False)], monitor, totals_only=True)
    except OutOfRange:
        return Figure(math.nan, math.nan)
    return figure(time.total, error)
