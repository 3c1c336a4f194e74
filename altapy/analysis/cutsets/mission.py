"""The top event over a whole mission: its mean and greatest probability, and its mean frequency (PFDavg and PFH).

Between the dates of tests and other fixed delays the probability is smooth, and is integrated by adaptive
Clenshaw-Curtis quadrature. That rule reads both ends of a span, so it can't miss the quick repairs that follow a test.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from enum import Flag
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from altapy.analysis.cutsets.components import Course, Floats, Pair
from altapy.analysis.cutsets.quantify import Sweep, state_probabilities
from altapy.analysis.cutsets.space import Space
from altapy.analysis.cutsets.worker import stop_if_abandoned

TOLERANCE = 1e-7
_MOST_EFFORT = 2e7  # roughly microseconds
_CELLS = 2**22
_JUST_BEFORE, _ONE_DATE = 1 - 2**-46, 1 + 2**-42

_DEGREE = 16
_POINTS = -np.cos(np.arange(_DEGREE + 1) * np.pi / _DEGREE)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_POINTS, _DEGREE)).T
_WEIGHTS = _TO_SERIES @ [0 if power % 2 else 1 / (1 - power**2) for power in range(_DEGREE + 1)]
_TO_SLOPES = 2 * _TO_SERIES @ chebyshev.chebval(_POINTS, chebyshev.chebder(np.eye(_DEGREE + 1)))
_AFTER_A_BREAK, _HALVES = np.array([0, 1 / 1024, 1 / 256, 1 / 64, 1 / 16, 1 / 4, 1]), np.array([0, 1 / 2, 1])


class Mission(NamedTuple):
    mean: float
    maximum: float
    frequency: float  # NaN where one firing can both start and end the top event
    times: Floats  # enough to draw the probability
    probabilities: Floats


class _Effect(Flag):
    """What a firing can do to the top event."""

    NONE, STARTS, ENDS, BOTH = 0, 1, 2, 3


def over_mission(space: Space, root: int, time: float, coherent: bool, with_frequency: bool) -> Mission | None:
    """None if that would take too long."""
    integrand = _Integrand(space, root, time, coherent, with_frequency)
    if integrand.is_constant:
        last = integrand.last
        return Mission(last, last, 0.0, np.array([0, time]), np.array([last, last]))
    edges = _edges(sorted(integrand.breaks), time)
    # A span's ends, and whether it starts at a break.
    spans = np.array([(start, end * _JUST_BEFORE, 1) for (_, start), (end, _) in zip(edges, edges[1:], strict=False)])
    first, floors, effort = len(spans), None, 0.0
    kept: list[tuple[Floats, Floats]] = []
    totals = np.zeros(2)
    while len(spans):
        effort += integrand.effort * len(spans) * len(_POINTS)
        if effort > _MOST_EFFORT:
            return None
        widths = spans[:, 1] - spans[:, 0]
        dates = (spans[:, :1] + widths[:, None] * (_POINTS + 1) / 2).clip(spans[:, :1], spans[:, 1:2])
        values, noise = integrand.at(dates, widths)
        if floors is None:
            jumps = integrand.jumps(edges, values[0], time)
        areas = values @ _WEIGHTS * widths
        floors = (totals + abs(areas).sum(axis=1))[:, None] / (30 * first)
        errors = abs(values @ _TO_SERIES[:, -2:]).sum(axis=2) * widths
        errors[1] -= noise * widths
        is_done = (errors <= TOLERANCE * (abs(areas) + floors)).all(axis=0) | (widths <= 2**-40 * spans[:, 1])
        totals += areas[:, is_done].sum(axis=1)
        kept.append((dates[is_done], values[0, is_done]))
        spans = np.array([part for span in spans[~is_done] for part in _parts(*span)])
    dates, values = (np.concatenate(each) for each in zip(*kept, strict=True))
    order, last = np.argsort(dates[:, 0]), integrand.last
    highest = values[values.max(axis=1).argmax()]
    peak = (
        chebyshev.chebval(np.linspace(-1, 1, 4001), highest @ _TO_SERIES) if 0 < highest.argmax() < _DEGREE else highest
    )
    return Mission(
        min(float(totals[0]) / time, 1.0),
        min(max(float(peak.max()), last), 1.0),
        (max(float(totals[1]), 0.0) + jumps) / time,
        np.append(dates[order], time),
        np.append(values[order], last),
    )


def _edges(breaks: list[float], time: float) -> list[tuple[float, float]]:
    """The first and last of each run of dates that differ only by rounding."""
    edges = [(0.0, 0.0)]
    for date in (*breaks, time):
        if date <= edges[-1][1] * _ONE_DATE:
            edges[-1] = edges[-1][0], date
        else:
            edges.append((date, date))
    return edges


def _parts(start: float, end: float, follows_break: float) -> list[tuple[float, float, bool]]:
    cuts = [*(start + (end - start) * (_AFTER_A_BREAK if follows_break else _HALVES)[:-1]), end]
    return [(a, b, bool(follows_break) and a == start) for a, b in zip(cuts, cuts[1:], strict=False) if a < b]


class _Integrand:
    """The probability, and the frequency: that of each firing, times the chance that it starts the top event."""

    def __init__(self, space: Space, root: int, time: float, coherent: bool, with_frequency: bool) -> None:
        self._space, self._sweep = space, Sweep(space, root)
        self._coherent = coherent
        self._effects: dict[tuple[int, Pair], _Effect] = {}
        courses = {level: until(time) for level in self._sweep.levels if (until := space.components[level].course)}
        self.is_constant = not courses
        self.breaks = defaultdict[float, _Effect](lambda: _Effect.NONE)
        self._by_rates: dict[int, Callable] = {}
        self._by_slopes: list[int] = []  # components whose firings can only start it
        self._is_known, every = with_frequency, _Effect.NONE
        for level, course in courses.items():
            self.breaks.update({min(date, time): self.breaks[min(date, time)] for date in course.breaks})
            every |= self._sort(level, course, time) if with_frequency else _Effect.BOTH
        self._only_starts = with_frequency and _Effect.ENDS not in every
        outcomes = sum(len(each.outcomes) for each in space.components)
        self.effort = sum(course.effort for course in courses.values()) + 0.03 * (root + outcomes) + 1
        self._chunk = max(1, _CELLS // (root + outcomes + 2) // len(_POINTS))
        self.last = float(self._sweep.values(self._states((time,)))[root, 0])

    def _sort(self, level: int, course: Course, time: float) -> _Effect:
        def effect(pairs: Iterable[Pair]) -> _Effect:
            total = _Effect.NONE
            for pair in pairs:
                total |= self._effect(level, pair)
            return total

        jumps = {date: effect(pairs) for date, pairs in course.breaks.items()}
        for date, jump in jumps.items():
            self.breaks[min(date, time)] |= jump if date else _Effect.NONE
        rated, others = effect(course.rated), effect(course.others)
        if _Effect.STARTS in others:
            self._by_slopes.append(level)
            self._is_known &= _Effect.ENDS not in others | rated
        elif course.frequencies and _Effect.STARTS in rated:
            self._by_rates[level] = course.frequencies
            self._is_known &= all(self._effect(level, pair) is not _Effect.BOTH for pair in course.rated)
        for jump in jumps.values():
            others |= jump
        return rated | others

    def _effect(self, level: int, pair: Pair) -> _Effect:
        if (level, pair) not in self._effects:
            children, worsenings = self._sweep.levels[level][1:], self._space.components[level].worsenings
            before, after = children[pair[0]], children[pair[1]]
            if not (differ := before != after).any():
                effect = _Effect.NONE
            elif self._coherent and (pair in worsenings or pair[::-1] in worsenings):
                effect = _Effect.STARTS if pair in worsenings else _Effect.ENDS
            else:
                sides, implies = (before[differ].tolist(), after[differ].tolist()), self._space.implies
                starts, ends = not all(map(implies, *sides[::-1])), not all(map(implies, *sides))
                effect = _Effect(starts + 2 * ends)
            self._effects[level, pair] = effect
        return self._effects[level, pair]

    def _states(self, dates: tuple[float, ...]) -> list[Floats]:
        return state_probabilities(self._space, [each.probabilities(dates) for each in self._space.components])

    def at(self, dates: Floats, widths: Floats) -> tuple[Floats, Floats]:
        """Both values at the dates, which have a row for each span; and the rounding in each span's frequency."""
        values, noise = np.zeros((2, *dates.shape)), np.zeros(len(dates))
        for start in range(0, len(dates), self._chunk):
            stop_if_abandoned()
            rows = slice(start, start + self._chunk)
            shape, flat = dates[rows].shape, tuple(dates[rows].ravel().tolist())
            states = self._states(flat)
            below = self._sweep.values(states)
            values[0, rows] = below[self._sweep.root].reshape(shape)
            if self._only_starts or not self._is_known:
                continue
            given = self._sweep.conditionals(states, below)
            for level, frequencies in self._by_rates.items():
                for pair, frequency in frequencies(flat).items():
                    if self._effect(level, pair) is _Effect.STARTS:
                        values[1, rows] += (frequency * (given[level][pair[1]] - given[level][pair[0]])).reshape(shape)
                        noise[rows] += 1e-14 * (frequency * given[level][pair[1]]).reshape(shape).max(axis=1)
            for level in self._by_slopes:
                chances = states[level][1:].reshape(-1, *shape)
                gains = (given[level][1:] - given[level][0]).reshape(-1, *shape) / widths[rows, None]
                values[1, rows] += ((chances - chances[..., :1]) @ _TO_SLOPES * gains).sum(axis=0)
                noise[rows] += 1e-12 * abs(chances * gains).sum(axis=0).max(axis=1)
        return values, noise

    def jumps(self, edges: list[tuple[float, float]], probabilities: Floats, time: float) -> float:
        """The mean number of starts that the frequency leaves out. `probabilities` has a row from edge to edge."""
        if self._only_starts:
            return max(self.last - float(probabilities[0, 0]), 0.0)
        effects, firsts = [_Effect.NONE] * len(edges), [first for first, _ in edges]
        for date, effect in self.breaks.items():
            effects[int(np.searchsorted(firsts, date, "right")) - 1] |= effect
        if not self._is_known or _Effect.BOTH in effects:
            return math.nan
        rises = np.append(probabilities[1:, 0], self.last) - probabilities[:, -1]
        return float(rises[[effect is _Effect.STARTS for effect in effects[1:]]].clip(0).sum())
