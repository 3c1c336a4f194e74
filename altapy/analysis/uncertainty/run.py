"""An uncertainty study: read the model at more and more draws, until the errors are small or the draws are spent."""

import contextlib
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from altapy.analysis.common.dates import study_dates
from altapy.analysis.common.indicators import indicator_label
from altapy.analysis.cutsets.top_event import find_top_event
from altapy.analysis.simulate.dispatch import Monitor
from altapy.analysis.simulate.options import SimulationOptions, whole_number
from altapy.analysis.sweep.kriging import one_thread
from altapy.analysis.sweep.points import blaming_point
from altapy.analysis.uncertainty import methods
from altapy.analysis.uncertainty.draws import FAR_LEVEL, Uncertain, draws_at, is_far, settings_of, unit_points
from altapy.analysis.uncertainty.result import UncertainEstimate, Uncertainty, UncertaintyInterrupted
from altapy.analysis.uncertainty.spread import Reader, Spread
from altapy.analysis.uncertainty.surface import FOLDS, Figures
from altapy.errors import AltapyError, LimitError, UnsupportedModelError, UsageError
from altapy.gts.demands import constant_probability
from altapy.gts.dependencies import read_parameters
from altapy.gts.indicators import Kind
from altapy.gts.model import FlatModel
from altapy.gts.parameters import with_parameters
from altapy.syntax.diagnostics import listed
from altapy.warning_names import name_of, named

MIN_DRAWS, MAX_DRAWS, MAX_ESTIMATES = 2 * FOLDS, 4096, 500
_AIM = (0.005, 0.012, 0.02)  # the errors of the mean, the quantiles and the indices at which the draws stop
_LOOSE = (0.05, 0.2, 0.1)  # and those that earn a warning
_SMOOTH, _ROUGH = 1e-3, 0.05  # shares of the variance that the surface misses
_MANY_ESTIMATES = 6


def _method(name: Any, model: FlatModel, options: SimulationOptions, monitor: Monitor | None) -> methods.Method:
    if name not in methods.METHODS:
        raise UsageError(f"--method is one of {', '.join(methods.METHODS)}, not {name!r}")
    if name == "simulate":
        if options.precision and not options.rare:
            raise UsageError("--precision is that of each draw under --rare; without it, give --runs or --draws")
        return (methods.Steering if options.rare else methods.Simulating)(model, options, monitor)
    for flag in ("rare", "precision", "runs", "until", "max_events", "rtol", "atol", "max_step"):
        if getattr(options, flag):
            raise UsageError(f"--{flag.replace('_', '-')} is for simulation, and --method {name} runs no histories")
    return (methods.Solving if name == "solve" else methods.Cutting)(model, options, monitor)


def _with_indicators(model: FlatModel, options: SimulationOptions, method: Any, top: str | None) -> SimulationOptions:
    """As texts, since a factor or an array in one may follow the drawn values."""
    given: Any = options.indicators
    if top is not None or (method == "cutsets" and not given):
        own = f"has-value({find_top_event(model, top)[0]})"
        if isinstance(given, Mapping):
            given = {own: own, **given}
        else:
            given = [own, *([given] if isinstance(given, str) else given or ())]
    if not given:
        usual = [each for _, each in options.named_indicators(model)]
        given = [indicator_label(each) for each in usual if not options.rare or each.kind is Kind.HAD_VALUE]
    if not given:
        raise UsageError(f"{model.name} has no observer that serves; name what to measure, as in -i 'had-value(NAME)'")
    return replace(options, indicators=given)


class _Study:
    def __init__(self, parameters: Sequence[Uncertain], method: methods.Method, name: str, most: int) -> None:
        self.parameters, self.method, self.name, self._start = parameters, method, name, time.perf_counter()
        self.model, self.options, self.monitor = method.model, method.options, method.monitor
        self.named = self.options.named_indicators(self.model)
        study = self.options.study(self.model)
        self.seed, self.dates = study.seed, study.dates
        if (size := len(self.named) * len(self.dates)) > MAX_ESTIMATES:
            cure = "ask for fewer with -i or --at"
            raise LimitError(f"{size:,} estimates pass the limit of {MAX_ESTIMATES} for uncertainty; {cure}")
        self.design = draws_at(parameters, unit_points(len(parameters), most, (self.seed, 0)))
        self.readings: dict[int, methods.Reading] = {}
        self.drawn = 0
        self.spreads: dict[tuple[int, int], Spread] = {}  # by indicator and date, of the last reading of the surfaces
        self._reader = Reader(parameters, self.seed, self.options.confidence, is_brief=size > _MANY_ESTIMATES)
        self.warnings = [*dict.fromkeys(doubt for each in parameters for doubt in each.law.doubts), *self._unread()]

    def _unread(self) -> Iterator[str]:
        read = read_parameters(self.model)
        factors = " ".join(indicator_label(each) for _, each in self.named)
        idle = [p.path for p in self.parameters if read.isdisjoint(p.names) and not any(n in factors for n in p.names)]
        if idle:
            yield named("unread-parameter", f"nothing in the model reads {listed(idle)}, so the law changes nothing")

    def check_laws(self) -> dict[str, Any]:
        """Try each law's ends at once, so that a rejection does not rest on the seed. Gives the medians."""
        levels = np.array([0.5, FAR_LEVEL, 1 - FAR_LEVEL])
        medians, *ends = np.column_stack([each.values(levels) for each in self.parameters])
        centre = settings_of(self.parameters, medians)
        others = [{path: value} for end in ends for path, value in settings_of(self.parameters, end).items()]
        for values in [centre, *others]:
            with blaming_point(values):
                with_parameters(self.model, centre | values)
        return centre

    def draw(self, count: int, most: int) -> None:
        draws = {n: settings_of(self.parameters, self.design.values[n]) for n in range(self.drawn, count)}
        with contextlib.closing(self.method.readings(draws)) as readings:
            for number, reading in zip(draws, readings, strict=True):
                if not isinstance(reading, AltapyError):
                    self.readings[number] = reading
                elif isinstance(reading, UnsupportedModelError) or not is_far(self.design.levels[number]):
                    raise reading
                self.drawn = number + 1
                if self.monitor:
                    self.monitor.update(self.drawn, most)

    def _figures(self, row: int, column: int) -> Figures:
        mean, noise = np.array([(each.mean[row, column], each.noise[row, column]) for each in self.readings.values()]).T
        known = np.isfinite(mean) & np.isfinite(noise)
        return Figures(self.design.rows(np.array(list(self.readings))[known]), mean[known], noise[known])

    def read(self, columns: Sequence[int]) -> None:
        """From the last date back, since neighbouring dates have like surfaces."""
        cells = [(row, column) for row in range(len(self.named)) for column in reversed(columns)]
        for done, (row, column) in enumerate(cells):
            earlier = self.spreads.get((row, column)) or self.spreads.get((row, column + 1))
            self.spreads[row, column] = self._reader.spread(self._figures(row, column), earlier and earlier.form)
            if self.monitor and len(cells) > _MANY_ESTIMATES:
                self.monitor.update(self.drawn * (done + 1) // len(cells), self.drawn)

    def _hides_spread(self, flat: Spread) -> bool:
        """Whether the histories are too few to say that the draws change nothing."""
        return self.name == "simulate" and not (flat.mean[0] and flat.is_within(*np.multiply(_AIM, 2)))

    def is_known(self, cell: tuple[int, int], earlier: Spread | None) -> bool:
        """Whether more draws would add nothing. Without noise, what is left of the errors may be the reading's."""
        spread, is_noisy = self.spreads[cell], self._figures(*cell).noise.any()
        if spread.is_flat:
            return earlier is not None and not self._hides_spread(spread)
        has_settled = earlier and not is_noisy and spread.has_settled(earlier, *np.divide(_AIM, 4))
        return spread.is_within(*_AIM) or bool(has_settled and spread.unexplained < _SMOOTH)

    def result(self, *, is_partial: bool) -> Uncertainty:
        paths = tuple(each.path for each in self.parameters)
        estimates = {
            (row, column): UncertainEstimate(*self.named[row], self.dates[column], paths, spread)
            for (row, column), spread in sorted(self.spreads.items())
        }
        usual = [each for number, each in self.readings.items() if not is_far(self.design.levels[number])]
        theirs = {name_of(text) or text: text for each in reversed(usual) for text in each.warnings}
        warnings = [*self.warnings, *theirs.values(), *self._doubts(estimates)]
        if is_partial:
            cause = f"interrupted: the estimates are partial, from {len(self.readings):,} draws"
            warnings.insert(0, named("interrupted", cause))
        return Uncertainty(
            flat=self.model,
            method=self.name,
            seed=self.seed,
            confidence=self.options.confidence,
            parameters=tuple(self.parameters),
            draws=len(self.readings),
            runs=sum(each.runs for each in self.readings.values()),
            estimates=tuple(estimates.values()),
            seconds=time.perf_counter() - self._start,
            partial=is_partial,
            warnings=tuple(warnings),
        )

    def _doubts(self, estimates: Mapping[tuple[int, int], UncertainEstimate]) -> Iterator[str]:
        more = (
            "raise --runs or --draws, or use --rare or --method solve" if self.name == "simulate" else "raise --draws"
        )
        more = "raise --draws, or lower --precision" if self.options.rare else more
        found: dict[tuple[str, str], dict[str, None]] = {}
        for cell, each in estimates.items():
            spread, weights = each.spread, self.design.weights[list(self.readings)]
            if self._figures(*cell).draws.weights.sum() < 0.99 * weights.sum():
                doubt = "undefined-draws", "some draws give no value to {}, whose figures are of the others alone"
            elif spread.is_flat and self._hides_spread(spread):
                doubt = "no-spread", f"the draws move {{}} by less than the histories can show; if they should, {more}"
            elif spread.unexplained > _ROUGH:
                doubt = "rough-response", "the draws are too few for the way that {} follows them; raise --draws"
            elif not spread.is_flat and not spread.is_within(*_LOOSE):
                doubt = "loose-spread", f"the quantiles or indices of {{}} have large errors; {more}"
            else:
                continue
            if each.time > 0 or len(self.dates) == 1:
                found.setdefault(doubt, {})[each.name or each.label] = None
        for (name, text), labels in found.items():
            yield named(name, text.replace("{}", listed(list(labels), 4)))


def propagate(
    model: FlatModel,
    parameters: Sequence[Uncertain],
    options: SimulationOptions,
    monitor: Monitor | None = None,
    *,
    method: str = "simulate",
    draws: int | None = None,
    top: str | None = None,
) -> Uncertainty:
    """On Ctrl-C, raises UncertaintyInterrupted with the last date's estimates, or KeyboardInterrupt if too early."""
    if method == "cutsets" and options.time is None and not options.at:
        is_timeless = model.events and all(map(constant_probability, model.events.values()))
        options = replace(options, time=0.0 if is_timeless else None)
    study_dates(options.time, options.at, open_ended=options.until is not None)
    options = replace(_with_indicators(model, options, method, top), seed=options.study(model).seed)
    reader = _method(method, model, options, monitor)
    most = reader.most_draws if draws is None else whole_number(draws, "--draws", MIN_DRAWS, MAX_DRAWS)
    count = most if draws else min(max(reader.first_draws, 1 << (16 * len(parameters) - 1).bit_length()), most)
    with one_thread():
        study = _Study(parameters, reader, method, most)
        medians, last = study.check_laws(), len(study.dates) - 1
        try:
            while True:
                earlier = dict(study.spreads)
                study.draw(count, most)
                study.read([last])
                if count == most or all(study.is_known(cell, earlier.get(cell)) for cell in study.spreads):
                    break
                count = min(2 * count, most)
            study.read(range(last))
            study.warnings += reader.warnings(medians, count)
            return study.result(is_partial=False)
        except KeyboardInterrupt:
            if len(study.readings) < MIN_DRAWS:
                raise
        study.read([last])
    raise UncertaintyInterrupted(study.result(is_partial=True))
