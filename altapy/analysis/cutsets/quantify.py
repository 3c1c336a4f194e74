"""The top event's exact probability and the importance of each basic event, from its diagram alone."""

import math
from collections.abc import Collection, Sequence
from decimal import Decimal, getcontext, localcontext
from operator import mul
from typing import NamedTuple

import numpy as np

from altapy.analysis.cutsets.components import Floats
from altapy.analysis.cutsets.space import Space

_CELLS = 2**22  # nodes times dates, evaluated at once
# Importance is made of differences. With this many digits, each one that a float can hold comes out right.
_DIGITS = 340
_HUGE = 200_000  # nodes
_LARGE, _FEWER_DIGITS = 20_000, 57  # nodes past which measures below 1e-42 of the probability are given up for speed


class Importance(NamedTuple):
    """With P the top event's probability, and P1 and P0 the same given that the event has and has not occurred."""

    event: str
    probability: float
    birnbaum: float  # P1 - P0
    fussell_vesely: float  # (P - P0) / P
    raw: float  # P1 / P
    rrw: float  # P / P0


def state_probabilities(space: Space, outcomes: Sequence[Floats]) -> list[Floats]:
    states = [np.zeros((len(c.states), rows.shape[1])) for c, rows in zip(space.components, outcomes, strict=True)]
    for component, rows, totals in zip(space.components, outcomes, states, strict=True):
        np.add.at(totals, [outcome.state for outcome in component.outcomes], rows)
    return states


class Sweep:
    """A diagram evaluated at many dates at once. Nothing is subtracted, so a small result keeps its digits."""

    def __init__(self, space: Space, root: int) -> None:
        self.root, self.levels = root, space.levels(root)

    def values(self, states: Sequence[Floats]) -> Floats:
        """The probability of each node, given those of each component's states."""
        values = np.zeros((self.root + 2, states[0].shape[1] if states else 1))
        values[1] = 1
        for level, (indices, *children) in self.levels.items():
            values[indices] = sum(row * values[ends] for row, ends in zip(states[level], children, strict=True))
        return values

    def conditionals(self, states: Sequence[Floats], values: Floats) -> dict[int, Floats]:
        """The root's probability given each state of a component, less a term that is common to its states."""
        visits, given = np.zeros_like(values), {}
        visits[self.root] = 1
        for level, (indices, *children) in reversed(self.levels.items()):
            here = visits[indices]
            given[level] = np.array([(here * values[ends]).sum(axis=0) for ends in children])
            for row, ends in zip(states[level], children, strict=True):
                np.add.at(visits, ends, here * row)
        return given


def top_probability(space: Space, root: int, outcomes: Sequence[Floats], dates: int) -> Floats:
    """`outcomes` has each component's probabilities."""
    sweep, states = Sweep(space, root), state_probabilities(space, outcomes)
    result, step = np.zeros(dates), max(1, _CELLS // (root + 2))
    for start in range(0, dates, step):
        result[start : start + step] = sweep.values([rows[:, start : start + step] for rows in states])[root]
    return result.clip(0, 1)


def importance(space: Space, root: int, outcomes: Sequence[Floats], events: Collection[str]) -> list[Importance]:
    """At the last date, the most important first."""
    with localcontext(prec=_DIGITS if root <= _LARGE else _FEWER_DIGITS):
        chances = [_summing_to_one(rows[:, -1].tolist()) for rows in outcomes]
        weights = [[Decimal(0)] * len(component.states) for component in space.components]
        for component, row, totals in zip(space.components, chances, weights, strict=True):
            for outcome, chance in zip(component.outcomes, row, strict=True):
                totals[outcome.state] += chance
        quick = root > _LARGE and _in_floats(space, root, weights, 6 if root > _HUGE else 9)
        top, given = quick or _conditionals(space, root, weights)
        found = []
        for component, row, tops in zip(space.components, chances, given, strict=True):
            for event in component.events:
                if event in events:
                    sides: tuple[list, list] = ([], [])
                    for outcome, chance in zip(component.outcomes, row, strict=True):
                        sides[event in outcome.events].append((chance, tops[outcome.state]))
                    occurred = sum((chance for chance, _ in sides[1]), Decimal(0))
                    found.append(_measures(event, occurred, top, *map(_mean, sides)))
    return sorted(found, key=lambda each: (-float(f"{np.nan_to_num(each.fussell_vesely):.10g}"), each.event))


def _summing_to_one(chances: list[float]) -> list[Decimal]:
    exact = [Decimal(repr(chance)) for chance in chances]
    largest = chances.index(max(chances))
    exact[largest] = 1 - sum(exact[:largest] + exact[largest + 1 :], Decimal(0))
    return exact


def _in_floats(
    space: Space, root: int, weights: list[list[Decimal]], digits: int
) -> tuple[Decimal, list[list[Decimal]]] | None:
    """As `_conditionals`, and far sooner. None if a difference would keep fewer than about so many digits."""
    sweep, states = Sweep(space, root), [np.array(row, float).reshape(-1, 1) for row in weights]
    top = Decimal((values := sweep.values(states))[root, 0])
    given = [[top] * len(row) for row in weights]
    for level, sums in sweep.conditionals(states, values).items():
        through = list(map(Decimal, sums[:, 0].tolist()))
        given[level] = [top - sum(map(mul, weights[level], through)) + each for each in through]
        if (
            min(given[level]) < top.scaleb(digits - 14)
            or (abs(sums[1:] - sums[0]) < 10.0 ** (digits - 15) * sums[0]).any()
        ):
            return None
    return top, given


def _conditionals(space: Space, root: int, weights: list[list[Decimal]]) -> tuple[Decimal, list[list[Decimal]]]:
    """The top event's probability, and the same given each state of each component."""
    values, zero = [Decimal(0), Decimal(1)], Decimal(0)
    for level, children in space.nodes[2 : root + 1]:
        values.append(sum(map(mul, weights[level], map(values.__getitem__, children)), zero))
    visits, through = [zero] * root + [Decimal(1)], [[zero] * len(row) for row in weights]
    for index in range(root, 1, -1):
        (level, children), visit = space.nodes[index], visits.pop()
        sums, chances = through[level], weights[level]
        for state, child in enumerate(children):
            sums[state] += visit * values[child]
            visits[child] += visit * chances[state]
    skipping = [values[root] - sum(map(mul, *rows), zero) for rows in zip(weights, through, strict=True)]
    given = [[rest + each for each in sums] for rest, sums in zip(skipping, through, strict=True)]
    return values[root], [[_difference(value, Decimal(0), values[root]) for value in row] for row in given]


def _difference(first: Decimal, second: Decimal, scale: Decimal) -> Decimal:
    difference = first - second
    return (
        Decimal(0)
        if not difference.is_nan() and abs(difference) <= scale.scaleb(15 - getcontext().prec)
        else difference
    )


def _mean(cases: list[tuple[Decimal, Decimal]]) -> Decimal:
    """Of values with weights. It is NaN when the weights are all 0 and the values differ."""
    if total := sum(weight for weight, _ in cases):
        return sum((weight * value for weight, value in cases), Decimal(0)) / total
    return cases[0][1] if len({float(value) for _, value in cases}) == 1 else Decimal("NaN")


def _ratio(numerator: Decimal, denominator: Decimal) -> float:
    if denominator == 0:
        return math.nan if numerator == 0 or numerator.is_nan() else math.copysign(math.inf, numerator)
    return float(numerator / denominator)


def _measures(event: str, chance: Decimal, top: Decimal, without: Decimal, given: Decimal) -> Importance:
    birnbaum, saved = _difference(given, without, top), _difference(top, without, top)
    return Importance(
        event, float(chance), float(birnbaum), _ratio(saved, top), _ratio(given, top), _ratio(top, without)
    )
