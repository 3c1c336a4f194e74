"""Indicators at dates, from a few measures of a process: each is the mean of a reward that is never negative."""

from collections.abc import Callable, Iterable, Mapping
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from altapy.analysis.markov.chain import Process, Reward, changes_to, firings_of, signed_part, stopped, time_at
from altapy.analysis.markov.matrices import EPS, Floats
from altapy.analysis.markov.problem import Figures
from altapy.analysis.markov.walk import earnings
from altapy.analysis.simulate.run import Monitor
from altapy.gts.expressions import BOOLEAN, Expr
from altapy.gts.indicators import Indicator, Kind


class Measure(Enum):
    """Of a number, or of a condition, which counts as 1 when it holds."""

    AT_DATE = auto()
    INTEGRAL = auto()
    ENTRIES = auto()  # the first lasting value counts as one
    EXITS = auto()
    REACHED = auto()  # whether it has held
    FIRST_DATE = auto()  # when it first held, or else 0
    FIRINGS = auto()


FIRST_PASSAGE = (Measure.REACHED, Measure.FIRST_DATE)


class Query(NamedTuple):
    measure: Measure
    subject: Expr  # for firings, it reads a variable that they write
    events: frozenset[str] = frozenset()


Answers = Mapping[Query, Figures]

_MEASURES = {
    Kind.HAS_VALUE: [Measure.AT_DATE],
    Kind.VALUE: [Measure.AT_DATE],
    Kind.SOJOURN_TIME: [Measure.INTEGRAL],
    Kind.INTEGRAL: [Measure.INTEGRAL],
    Kind.MEAN_VALUE: [Measure.INTEGRAL, Measure.AT_DATE],
    Kind.OCCURRENCES: [Measure.ENTRIES],
    Kind.MEAN_DURATION: [Measure.INTEGRAL, Measure.EXITS],
    Kind.HAD_VALUE: [Measure.REACHED],
    Kind.FIRST_OCCURRENCE: [Measure.FIRST_DATE, Measure.REACHED],
    Kind.COUNT: [Measure.FIRINGS],
}


def can_solve(indicator: Indicator) -> bool:
    return all(each.kind in _MEASURES for each in indicator.parts)


def queries_of(indicator: Indicator, subject: Callable[[Indicator], Expr]) -> list[Query]:
    return [Query(measure, subject(each), each.events) for each in indicator.parts for measure in _MEASURES[each.kind]]


def curve(indicator: Indicator, subject: Callable[[Indicator], Expr], answers: Answers, dates: Floats) -> Figures:
    if indicator.kind is Kind.COMBINATION:
        terms = [(factor, curve(term, subject, answers, dates)) for factor, term in indicator.terms]
        return weighted_sum([(indicator.offset, Figures(np.ones_like(dates), np.zeros_like(dates))), *terms])
    (mean, error), *others = (answers[query] for query in queries_of(indicator, subject))
    with np.errstate(all="ignore"):
        match indicator.kind:
            case Kind.HAS_VALUE | Kind.HAD_VALUE:
                return Figures(np.fmin(mean, 1), np.fmin(error, 1))
            case Kind.SOJOURN_TIME:
                return Figures(np.fmin(mean, dates), error)
            case Kind.MEAN_VALUE:
                return Figures(*np.where(dates > 0, np.array([mean, error + EPS * abs(mean)]) / dates, others[0]))
            case Kind.MEAN_DURATION | Kind.FIRST_OCCURRENCE:
                divisor, doubt = others[0]
                ratio = np.where(divisor > 0, mean / divisor, np.nan)
                return Figures(ratio, (error + ratio * doubt) / np.fmax(divisor - doubt, 0) + EPS * ratio)
    return Figures(mean, error)


def weighted_sum(terms: Iterable[tuple[float, Figures]]) -> Figures:
    factors, figures = zip(*terms, strict=True)
    (means, errors), sizes = np.stack(figures, axis=1), np.abs(factors)
    rounding = (len(factors) - 1 + np.any(sizes != 1)) * EPS / 2
    return Figures(np.array(factors) @ means, sizes @ (errors + rounding * np.abs(means)))


def first_date(dates: Floats, held: Figures, time_held: Figures, not_held: Figures, time_before: Figures) -> Figures:
    """For a condition that can't end. Of two differences, the one that loses fewer digits."""
    early, late = (
        weighted_sum([(sign, Figures(dates * chance.mean, dates * (chance.error + EPS * chance.mean))), (-sign, time)])
        for sign, chance, time in ((1, held, time_held), (-1, not_held, time_before))
    )
    mean, error = np.where(early.error <= late.error, early, late)
    return Figures(np.fmax(mean, 0), error)


def answers_from(process: Process, queries: Iterable[Query], dates: Floats, monitor: Monitor) -> dict[Query, Figures]:
    """The process watches the queries' subjects and counts their events. A few other answers come for free."""
    queries = list(dict.fromkeys(queries))
    answers: dict[Query, Figures] = {}
    for subject in dict.fromkeys(each.subject for each in queries if each.measure in FIRST_PASSAGE):
        needs_date = Query(Measure.FIRST_DATE, subject) in queries
        rewards = [changes_to(subject, True, at_start=True), time_at(subject), time_at(subject, False)]
        earned = earnings(stopped(process, subject), rewards[: 3 if needs_date else 1], dates, monitor)
        answers[Query(Measure.REACHED, subject)] = row(earned.total, 0)
        if needs_date:
            figures = (row(each, index) for index in (1, 2) for each in (earned.rate, earned.total))
            answers[Query(Measure.FIRST_DATE, subject)] = first_date(dates, *figures)
    rewards, places = [], {}
    for query in queries:
        query = query._replace(measure=Measure.INTEGRAL) if query.measure is Measure.AT_DATE else query
        if query.measure not in FIRST_PASSAGE and query not in places:
            places[query] = len(rewards)
            rewards += _rewards(query)
    if rewards:
        earned = earnings(process, rewards, dates, monitor)
        rate, total = earned.rate, earned.total
    for query, place in places.items():
        is_signed = query.measure is Measure.INTEGRAL and query.subject.type is not BOOLEAN
        answers[query] = _signed(total, place) if is_signed else row(total, place)
        if query.measure is Measure.INTEGRAL:
            answers[query._replace(measure=Measure.AT_DATE)] = _signed(rate, place) if is_signed else row(rate, place)
    return answers


def row(figures: Figures, index: int) -> Figures:
    return Figures(figures.mean[index], figures.error[index])


def _signed(figures: Figures, place: int) -> Figures:
    return Figures(figures.mean[place] - figures.mean[place + 1], figures.error[place] + figures.error[place + 1])


def _rewards(query: Query) -> list[Reward]:
    measure, subject, events = query
    if measure is Measure.FIRINGS:
        return [firings_of(events)]
    if measure is not Measure.INTEGRAL:
        return [changes_to(subject, measure is Measure.ENTRIES, at_start=measure is Measure.ENTRIES)]
    return [time_at(subject)] if subject.type is BOOLEAN else [signed_part(subject, 1), signed_part(subject, -1)]
