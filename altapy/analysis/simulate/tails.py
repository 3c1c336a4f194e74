"""A copy of a model in which the far tail of a delay is a rare transition, which a trial can make frequent."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from altapy.analysis.simulate.surveys import Chances, fixed_arguments
from altapy.engine.data.study import Floats
from altapy.gts.evaluate import parameter_values
from altapy.gts.expressions import BOOLEAN, INTEGER, REAL, Expr, Op, constant
from altapy.gts.model import Assignment, Event, FlatModel, Law, Transition, Variable

LATE = "\nlate"  # ends the name of such a transition; no true name holds a line feed
_STEPS = 4  # per decade
_SURVIVALS = np.concatenate([np.linspace(1, 0.1, 9, endpoint=False), 10 ** -np.arange(1, 10.1, 1 / _STEPS)])
_FAR = 10  # times the mean
_HARMLESS_SKEW = 0.02  # of γ² / n
_HARMLESS_BIAS = 0.02  # in standard errors
_MOST_BANDS, _MOST_DELAYS = 4, 64


def _quantiles(law: Law, arguments: Sequence[float]) -> Floats | None:
    """At `_SURVIVALS`, for a law whose tail may be longer than an exponential's."""
    first, second = arguments[0], arguments[1]
    if law is Law.EMPIRICAL:
        return np.interp(1 - _SURVIVALS, arguments[1::2], arguments[::2])
    if law is Law.LOGNORMAL:
        return np.exp([-math.inf, *(first - second * NormalDist().inv_cdf(each) for each in _SURVIVALS[1:])])
    if law is Law.WEIBULL and second < 1:
        return first * np.abs(np.log(_SURVIVALS)) ** (1 / second)
    if law is Law.GAMMA and first < 0.5:
        from scipy.special import gammainccinv

        return second * gammainccinv(first, _SURVIVALS)
    return None


def _edges(delays: Floats, draws: float, runs: int) -> list[int]:
    """Of the bands of `_SURVIVALS` that are rare in a history of so many draws, and that matter to the run."""
    shares, middles = -np.diff(_SURVIVALS), (delays[1:] + delays[:-1]) / 2
    mean = shares @ middles
    ratios = middles / mean
    squares, cubes = shares @ (ratios - 1) ** 2, shares @ (ratios - 1) ** 3
    far = np.flatnonzero((ratios > _FAR) & (_SURVIVALS[:-1] * draws < 0.1) & (_SURVIVALS[:-1] < 0.1))
    if not (far.size and cubes**2 > _HARMLESS_SKEW * squares**3 * draws * runs):
        return []
    beyond = np.cumsum((shares * ratios)[::-1])[::-1]
    far = far[beyond[far] * math.sqrt(draws * runs) > _HARMLESS_BIAS]
    if not far.size:
        return []
    step = max(_STEPS, math.ceil(far.size / _MOST_BANDS))
    return [*far[::step].tolist(), len(shares)]


def _within(event: Event, delays: Floats, first: int, last: int) -> Event:
    survivals = _SURVIVALS[first : last + 1]
    pairs = np.column_stack([delays[first : last + 1], (survivals[0] - survivals) / (survivals[0] - survivals[-1])])
    return replace(event, law=Law.EMPIRICAL, arguments=tuple(constant(each, REAL) for each in pairs.ravel().tolist()))


def _split(each: Transition, band: str, delays: Floats, edges: Sequence[int], mean: float) -> list[Transition]:
    """Without its tail; then what makes it late, per band; then the rest. `band` is a new variable, 0 if not late."""

    def in_band(number: int, condition: Expr = each.guard, op: Op = Op.EQ) -> Expr:
        test = Expr(op, BOOLEAN, (Expr(Op.VARIABLE, INTEGER, (), band), constant(number, INTEGER)))
        return Expr(Op.AND, BOOLEAN, (test, condition))

    def moving(name: str, law: Law, argument: float, guard: Expr, number: int) -> Transition:
        event = Event(name, law, (constant(float(argument), REAL),), constant(1.0, REAL), position=each.event.position)
        return Transition(event, guard, (Assignment(band, constant(number, INTEGER)),))

    is_off = Expr(Op.NOT, BOOLEAN, (each.guard,))
    entries, others = [], [moving("\nforestalled", Law.DIRAC, 0, in_band(0, is_off, Op.GT), 0)]
    for number, (first, last) in enumerate(zip(edges, edges[1:], strict=False), 1):
        rate = (_SURVIVALS[first] - _SURVIVALS[last]) / mean
        entries.append(moving(each.event.name + LATE, Law.EXPONENTIAL, rate, in_band(0), number))
        event, action = _within(each.event, delays, first, last), (*each.action, *others[0].action)
        others.append(replace(each, event=event, guard=in_band(number), action=action))
    return [replace(each, event=_within(each.event, delays, 0, edges[0]), guard=in_band(0)), *entries, *others]


def with_tails(
    model: FlatModel, indices: Sequence[int], found: Chances, runs: int
) -> tuple[FlatModel, list[int], Chances]:
    """For the delays of these transitions that are too skewed for the run. The new rare ones join the indices."""
    span, values = float(found.time_enabled.max(initial=0)), parameter_values(model)
    transitions, states, entries, rows = list(model.transitions), dict(model.states), list[int](), []
    for index in indices:
        each, draws = transitions[index], float(found.occasions[index])
        is_drawn_out = 0 < draws < 2 * found.firings[index] and each.event.law not in (Law.DIRAC, Law.EXPONENTIAL)
        arguments = is_drawn_out and fixed_arguments(each.event, values)
        with np.errstate(all="ignore"):
            if not arguments or (delays := _quantiles(each.event.law, arguments)) is None:
                continue
            delays = np.minimum(delays, 2 * span)
            edges = _edges(np.minimum(delays, span), draws, runs)
        if not edges or len(states) == len(model.states) + _MOST_DELAYS:
            continue
        mean = float(-np.diff(_SURVIVALS[: edges[0] + 1]) @ (delays[: edges[0]] + delays[1 : edges[0] + 1]) / 2)
        if not mean > 0:
            continue
        band = f"{LATE} {index}"
        states[band] = Variable(band, INTEGER, constant(0, INTEGER))
        transitions[index], *added = _split(each, band, delays, edges, mean)
        chances = (-np.diff(_SURVIVALS[edges]) * draws).tolist()
        entries += range(len(transitions), len(transitions) + len(chances))
        rows += [(chance, draws, draws * mean, False) for chance in chances]
        rows += [(0.0, 0.0, 0.0, False)] * (len(added) - len(chances))
        transitions += added
    if not rows:
        return model, [*indices], found
    found = Chances(*(np.append(old, new) for old, new in zip(found, zip(*rows, strict=True), strict=True)))
    return replace(model, states=states, transitions=tuple(transitions)), [*indices, *entries], found
