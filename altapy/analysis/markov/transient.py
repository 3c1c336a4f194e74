"""Choosing how to reach the dates. Every method bounds its own error, so the choice affects only time and digits."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import dijkstra

from altapy.analysis.markov.implicit import by_implicit_steps, implicit_cost
from altapy.analysis.markov.matrices import divided_rows
from altapy.analysis.markov.problem import OPERATIONS_PER_SECOND, Figures, Problem
from altapy.analysis.markov.settling import by_settling, settle
from altapy.analysis.markov.squaring import by_squaring, squaring_cost
from altapy.analysis.markov.stepping import by_stepping, can_step, stepping_cost
from altapy.analysis.simulate.run import Monitor
from altapy.errors import LimitError

MOST_OPERATIONS = 2e12
_QUICK = 5e8  # operations for which no shortcut is sought
_ANNOUNCED = 2e10
_MOST_FOR_A_TRY = 3e10
_MOST_OVERRUN = 12  # how many times their usual cost steps may take
_STEPS_WORTH_RANKING = 600  # ranking the states costs as much as some two hundred steps
_LEAK = 1e-9  # the share of a figure that the states left out may account for
_LOOSE, _ACCEPTABLE, _USELESS = 1e-9, 1e-4, 1e-2  # relative errors
_FLOOR = 1e-170  # of a figure's largest possible value: below it, figures need no relative accuracy


def solve_dates(problem: Problem, monitor: Monitor) -> Figures:
    cost = _cost(problem)
    if cost <= _QUICK:
        figures = _directly(problem, monitor)
        if _looseness(problem, figures) <= _LOOSE:
            return figures
        # Squaring loses digits as the date recedes, and settling does not.
        return _best([figures, _settled(problem, _QUICK / 10, monitor) or figures])

    if settled := _settled(problem, min(cost / 20, _QUICK), monitor):
        return settled
    attempts: list[Figures] = []
    implicit, usual = None, implicit_cost(problem)
    if 3 * usual < cost:
        if found := _shortcut(problem, usual / 10, usual / 10, attempts, monitor):
            return found
        _announce(problem, usual, monitor)
        if implicit := by_implicit_steps(problem, min(cost / 2, _MOST_OVERRUN * usual), monitor.update):
            attempts.append(implicit)
            if _looseness(problem, best := _best(attempts)) <= _ACCEPTABLE:
                return best
    settling = min(cost, MOST_OPERATIONS) / 4 if cost > 20 * _QUICK else 0
    if found := _shortcut(problem, min(cost / 3, _MOST_FOR_A_TRY), settling, attempts, monitor):
        return found
    if cost <= MOST_OPERATIONS:
        _announce(problem, cost, monitor)
        return _best([_directly(problem, monitor), *attempts])
    # Implicit steps know a figure that has died away only beside what it once was. The others are still worth giving.
    if attempts and _looseness(problem, best := _best(attempts), 1e-4 if implicit else _FLOOR) <= _USELESS:
        return best
    raise LimitError(
        f"the chain is too stiff for its size: with {len(problem.initial):,} states and rates up to "
        f"{problem.exits.max():.3g}, date {problem.dates[-1]:.6g} is {problem.mean_steps:.2g} steps away, "
        f"which would take {duration(stepping_cost(problem))}; "
        "make the fastest events immediate with Dirac(0), ask for earlier dates, or use --steady"
    )


def _shortcut(
    problem: Problem, for_truncation: float, for_settling: float, attempts: list[Figures], monitor: Monitor
) -> Figures | None:
    """Good figures within these allowances, if there are any. Looser ones are added to the attempts."""
    for figures, is_tight in _truncations(problem, for_truncation, monitor):
        attempts.append(figures)
        if is_tight and _looseness(problem, figures) <= _ACCEPTABLE:
            return figures
        if is_tight:
            break
    return _settled(problem, for_settling, monitor) if for_settling else None


def _announce(problem: Problem, cost: float, monitor: Monitor) -> None:
    if cost > _ANNOUNCED:
        monitor.announce(f"Solving {len(problem.initial):,} states will take {duration(cost)}.")


def duration(operations: float) -> str:
    seconds = operations / OPERATIONS_PER_SECOND
    for unit, length in (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"about {float(f'{seconds / length:.2g}'):g} {unit}"
    return f"about {round(seconds, -1):.0f} seconds"


def _cost(problem: Problem) -> float:
    return min(squaring_cost(problem), stepping_cost(problem) if can_step(problem) else math.inf)


def _directly(problem: Problem, monitor: Monitor) -> Figures:
    method = by_squaring if squaring_cost(problem) == _cost(problem) else by_stepping
    return method(problem, monitor.update)


def _looseness(problem: Problem, figures: Figures, floor: float = _FLOOR) -> float:
    scale = figures.mean + floor * problem.largest_rewards
    return float(np.divide(figures.error, scale, out=np.zeros_like(scale), where=scale > 0).max())


def _best(attempts: list[Figures]) -> Figures:
    """Each figure from the attempt that bounds it best."""
    means, errors = np.stack(attempts, axis=1)
    choice = np.where(np.isnan(errors), np.inf, errors).argmin(axis=0)[None]
    return Figures(*(np.take_along_axis(each, choice, axis=0)[0] for each in (means, errors)))


def _settled(problem: Problem, allowance: float, monitor: Monitor) -> Figures | None:
    settled = settle(problem, allowance, monitor.update)
    if settled is None:
        return None
    is_far = problem.dates >= settled.first_date
    far = by_settling(problem.at(problem.dates[is_far]), settled)
    if is_far.all():
        return far
    near = solve_dates(problem.at(problem.dates[~is_far]), monitor)
    return Figures(*(np.concatenate(parts, axis=2) for parts in zip(near, far, strict=True)))


def _truncations(problem: Problem, allowance: float, monitor: Monitor) -> Iterator[tuple[Figures, bool]]:
    """The figures from ever more of the likeliest states, and whether the others are shown not to matter.

    A history that leaves these states could earn anything from nothing to the largest reward: that is in the error.
    """
    if problem.mean_steps < _STEPS_WORTH_RANKING:
        return
    lengths = divided_rows(problem.rates, problem.exits)
    np.subtract(1e-9, np.log(np.fmax(lengths.data, 1e-300, out=lengths.data), out=lengths.data), out=lengths.data)
    starts = np.flatnonzero(problem.initial)
    order = np.argsort(dijkstra(lengths, indices=starts, min_only=True), kind="stable")
    del lengths
    size, lost = 2 * len(starts) + 250, np.zeros(1)
    while size < len(order) / 2:
        is_likely = np.zeros(len(order), bool)
        is_likely[order[:size]] = True
        part = problem.within(is_likely)
        # Each try costs twice the last, so all of them together stay within twice the allowance.
        if _cost(part) > allowance or (lost[-1] > 0.5 and _cost(part) > _QUICK):
            return
        mean, error = _directly(part, monitor)
        lost = np.fmin((mean[1, -1] + error[1, -1]) * problem.dates, 1)
        unknown = lost * problem.largest_rewards
        yield (
            Figures(mean[:, :-1], error[:, :-1] + unknown),
            bool((unknown <= _LEAK * mean[:, :-1] + error[:, :-1]).all()),
        )
        size *= 3 if size < 2500 else 2
