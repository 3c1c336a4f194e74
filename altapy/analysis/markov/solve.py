"""Solving a Markov model: the call under `altapy solve`."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from numbers import Real
from time import perf_counter

import numpy as np

from altapy.analysis.common.dates import Dates, study_dates
from altapy.analysis.common.indicators import indicator_label, parse_indicators
from altapy.analysis.markov.chain import Chain, build_chain
from altapy.analysis.markov.curves import indicator_curves
from altapy.analysis.markov.pruning import pruned, without_counters
from altapy.analysis.markov.result import ExactCurve, Solution, SteadyFigure
from altapy.analysis.markov.steady import steady_figures
from altapy.analysis.simulate.result import Seconds
from altapy.analysis.simulate.run import Monitor
from altapy.engine.runtime.explorer import MOST_STATES
from altapy.errors import LimitError, UnsupportedModelError, UsageError
from altapy.gts.indicators import Indicator, Kind
from altapy.gts.model import FlatModel
from altapy.syntax.diagnostics import listed

_UNSOLVED = (Kind.FIRST_OCCURRENCE, Kind.TIME_BETWEEN)
_FEW_DIGITS = 1e-4  # a relative error that earns a warning


class Silence:
    def announce(self, text: str) -> None:
        pass

    def update(self, done: int, total: int | None = None) -> None:
        pass


def solve(
    model: FlatModel,
    time: float | None = None,
    *,
    at: Dates | None = None,
    indicators: str | Iterable[str | Indicator] | None = None,
    steady: bool = False,
    max_states: int | None = None,
    prune: bool = False,
    progress: Callable[[str], AbstractContextManager[Monitor]] | None = None,
    load_seconds: float = 0.0,
) -> Solution:
    """The arguments are the flags of `altapy solve`. `progress` makes a display for a unit, as `Progress` does."""
    start, progress = perf_counter(), progress or (lambda unit: nullcontext(Silence()))
    dates = np.array([date for date in study_dates(time, at, open_ended=True) if date < math.inf])
    if time == math.inf or not (len(dates) or steady):
        raise UsageError("give a finite date with --time or --at, or ask for the long run with --steady")
    chosen = parse_indicators(model, indicators)
    for indicator in chosen if len(dates) else ():
        if indicator.kind in _UNSOLVED:
            raise UsageError(f"solve can't give {indicator_label(indicator)}; use simulate, or --steady for the MTTF")
    if max_states is not None and not (isinstance(max_states, Real) and 1 <= max_states <= MOST_STATES):
        raise UsageError(f"--max-states must be from 1 to {MOST_STATES:,}, not {max_states}")

    watched = [indicator.watched for indicator in chosen]
    part = pruned(model, watched) if prune else without_counters(model, watched)
    with progress("states") as monitor:
        try:
            chain = build_chain(part, watched, max_states and int(max_states), monitor)
        except (UnsupportedModelError, LimitError) as error:
            if not _left_out(part, pruned(part, watched)):
                raise
            advice = "--prune leaves out the part of the model on which no indicator depends"
            raise type(error)(f"{error.cause}. {advice}", error.position) from None
    built = perf_counter()
    curves: tuple[ExactCurve, ...] = ()
    with progress("steps") as monitor:
        if len(dates):
            found = indicator_curves(chain, chosen, dates, monitor)
            curves = tuple(ExactCurve(each, dates, *figures) for each, figures in zip(chosen, found, strict=True))
        long_run = _steady(chain, chosen, monitor) if steady and chosen else []
    hints = [] if chosen else [f"{model.name} has no observer; name a variable with -i, as in -i 'has-value(NAME)'"]
    if left_out := _left_out(model, part):
        hints.append(f"left out, as no indicator depends on them: {left_out}")
    return Solution(
        flat=model,
        states=len(chain.initial),
        immediate_states=chain.immediate_states,
        transitions=chain.rates.nnz,
        time=dates,
        estimates=curves,
        steady={figure.label: figure for figure in long_run},
        seconds=Seconds(load_seconds + built - start, perf_counter() - built),
        warnings=(*hints, *_loose_figures(curves, long_run)),
    )


def _left_out(model: FlatModel, part: FlatModel) -> str:
    kept = {each.event for each in part.transitions}
    events = list(dict.fromkeys(each.event.name for each in model.transitions if each.event not in kept))
    kinds = {"variables": [name for name in model.states if name not in part.states], "events": events}
    texts = [f"the {kind} {listed(names)}" for kind, names in kinds.items() if names]
    return "; ".join(texts + ["what reads time"] * (model.reads_time and not part.reads_time))


def _steady(chain: Chain, indicators: Sequence[Indicator], monitor: Monitor) -> list[SteadyFigure]:
    pairs = zip(indicators, chain.values, strict=True)
    subjects = list(
        {(indicator.observer, indicator.value): (indicator, values) for indicator, values in pairs}.values()
    )
    return [
        SteadyFigure(name, indicator.observer, indicator.value, *figure)
        for (indicator, _), figures in zip(subjects, steady_figures(chain, subjects, monitor), strict=True)
        for name, figure in figures.items()
    ]


def _loose_figures(curves: Iterable[ExactCurve], long_run: Iterable[SteadyFigure]) -> Iterator[str]:
    for curve in curves:
        # A number's mean may well be 0, which no error is small beside.
        scale = np.abs(curve.mean) if curve.indicator.value is not None else np.abs(curve.mean).max() + 1e-6
        loose = np.flatnonzero(curve.error > _FEW_DIGITS * scale + 1e-150)
        if len(loose):
            date, error = curve.time[loose[0]], curve.error[loose[0]]
            yield f"{curve.label} at date {date:.12g} is only known to within {error:.2g}"
    for figure in long_run:
        if figure.value is not None and figure.error > _FEW_DIGITS * figure.mean:
            yield f"{figure.label} is only known to within {figure.error:.2g}"
        elif figure.name == "MTTF" and math.isnan(figure.mean):
            yield f"{figure.label} is finite, but too large to compute"
