"""The figures of a model at given values of its parameters, by each `--method`."""

import contextlib
from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from altapy.analysis.common.indicators import indicator_label
from altapy.analysis.simulate.dispatch import Monitor
from altapy.analysis.simulate.options import SimulationOptions
from altapy.analysis.simulate.run import simulate
from altapy.analysis.sweep.points import Job, Point, blaming_point, run_jobs
from altapy.engine.data.study import Floats
from altapy.errors import AltapyError, UnsupportedModelError, UsageError
from altapy.gts.expressions import Value
from altapy.gts.indicators import Indicator, Kind
from altapy.gts.model import FlatModel
from altapy.gts.parameters import with_parameters
from altapy.report.tables import value_text
from altapy.warning_names import name_of

Settings = Mapping[str, Value]
METHODS = ("simulate", "solve", "cutsets")
_WORK_PER_DRAW = 5e5  # some 10 to 30 ms
_RARE_PRECISION = 0.04
_HISTORIES_APART = 2**40  # between the first histories of two draws
_SURVEYED_DRAWS = 20  # the run that looks for the model's surprises is worth so many
_OF_ONE_RUN = ("few-histories", "precision-missed", "truncated-list", "no-mission-mean")


class Reading(NamedTuple):
    """The arrays have a row per indicator and a column per date."""

    mean: Floats
    noise: Floats  # the mean's variance
    runs: int = 0
    warnings: Sequence[str] = ()


Readings = Generator[Reading | AltapyError, None, None]


class Method:
    """`options` have their seed and their indicators."""

    first_draws, most_draws = 128, 1024

    def __init__(self, model: FlatModel, options: SimulationOptions, monitor: Monitor | None) -> None:
        self.model, self.options, self.monitor = model, options, monitor

    def readings(self, draws: Mapping[int, Settings]) -> Readings:
        """In order. The draws are given by their numbers, from which their random streams follow."""
        for number, values in draws.items():
            try:
                with blaming_point(values):
                    reading = self._read(with_parameters(self.model, values), number)
            except AltapyError as error:
                yield error
            else:
                yield reading

    def _read(self, model: FlatModel, number: int) -> Reading:
        raise NotImplementedError

    def warnings(self, values: Settings, draws: int) -> list[str]:
        """Those of the model at typical values, besides those of the readings."""
        return []


def kept_warnings(warnings: Sequence[str]) -> list[str]:
    return [each for each in warnings if name_of(each) not in _OF_ONE_RUN]


class Simulating(Method):
    def readings(self, draws: Mapping[int, Settings]) -> Readings:
        runs, options = self.options.runs, replace(self.options, runs=None)
        refused: dict[int, AltapyError] = {}

        def jobs() -> Generator[tuple[Point, Job], None, None]:
            for number, values in draws.items():
                job = Job(number * _HISTORIES_APART, runs or 10**6, most_work=None if runs else _WORK_PER_DRAW)
                try:
                    yield Point(self.model, values, options), job
                except AltapyError as error:
                    refused[number] = error

        with contextlib.closing(run_jobs(jobs(), options, self.monitor)) as outcomes:
            ahead = None
            for number in draws:
                ahead = ahead or next(outcomes, None)
                if number in refused or ahead is None:
                    yield refused[number]
                    continue
                (point, outcome), ahead = ahead, None
                try:
                    (batch,) = point.checked(outcome)
                except AltapyError as error:
                    yield error
                    continue
                figures = point.simulation.estimator.figures(batch)
                noise = np.where(figures.count > 1, figures.std**2 / np.maximum(figures.count, 1), figures.mean**2)
                yield Reading(figures.mean, noise, batch.runs)

    def warnings(self, values: Settings, draws: int) -> list[str]:
        (reading,) = self.readings({0: values})
        if isinstance(reading, AltapyError):
            raise reading
        simulation = Point(self.model, values, replace(self.options, runs=_SURVEYED_DRAWS * reading.runs)).simulation
        with blaming_point(values):
            simulation.advance()
        return kept_warnings(simulation.result().warnings)


class Steering(Method):
    """Rare-event simulation. Each draw has a pilot of its own, so there are fewer draws."""

    first_draws, most_draws = 32, 128

    def _read(self, model: FlatModel, number: int) -> Reading:
        seed = int(np.random.SeedSequence((self.options.seed or 0, 3, number)).generate_state(1)[0])
        precision = self.options.precision or (None if self.options.runs else _RARE_PRECISION)
        result = simulate(model, replace(self.options, seed=seed, precision=precision))
        mean, std, count = np.array([(each.mean, each.std, each.count) for each in result.estimates]).swapaxes(0, 1)
        return Reading(mean, std**2 / count, result.runs, kept_warnings(result.warnings))


class Solving(Method):
    def _read(self, model: FlatModel, number: int) -> Reading:
        from altapy.analysis.markov.solve import solve

        indicators = [replace(each, name=None) for _, each in self.options.named_indicators(model)]
        solution = solve(model, self.options.time, at=self.options.at, indicators=indicators)
        mean = np.array([curve.mean for curve in solution])
        return Reading(mean, np.zeros_like(mean), warnings=kept_warnings(solution.warnings))


class Cutting(Method):
    """Each indicator watches a top event of its own."""

    def _read(self, model: FlatModel, number: int) -> Reading:
        from altapy.analysis.cutsets.analyse import CutSetResult, cut_sets

        dates, results = self.options.study(model).dates, dict[tuple[str, float], CutSetResult]()

        def analysis(top: str, date: float) -> CutSetResult:
            if (top, date) not in results:
                results[top, date] = cut_sets(model, top, date, at=[each for each in dates if each < date], max_sets=0)
            return results[top, date]

        rows = []
        for _, each in self.options.named_indicators(model):
            terms = each.terms or ((1.0, each),)
            rows.append(each.offset + sum(factor * _from_cut_sets(term, dates, analysis) for factor, term in terms))
        warnings = kept_warnings([text for result in results.values() for text in result.warnings])
        return Reading(np.array(rows), np.zeros((len(rows), len(dates))), warnings=warnings)


def _from_cut_sets(indicator: Indicator, dates: Sequence[float], analysis: Callable) -> Floats:
    kind, label, cure = indicator.kind, indicator_label(indicator), "use --method solve or simulate"
    if kind not in (Kind.HAS_VALUE, Kind.HAD_VALUE, Kind.SOJOURN_TIME, Kind.OCCURRENCES):
        kinds = "has-value, had-value, sojourn-time and number-of-occurrences"
        raise UsageError(f"--method cutsets gives {kinds}, but not {label}; {cure}")
    top = indicator.observer
    if indicator.value is not True:
        top = f"({top}) == {value_text(indicator.value)}"
    whole = analysis(top, dates[-1])
    if kind is Kind.HAD_VALUE and (whole.repairable or not whole.coherent):
        cause = f"'{top}' can become false again, so cut sets give has-value({top}), but not {label}"
        raise UnsupportedModelError(f"{cause}; {cure}")
    if kind in (Kind.HAS_VALUE, Kind.HAD_VALUE):
        return whole.probabilities
    name = "mean_probability" if kind is Kind.SOJOURN_TIME else "mean_frequency"
    values = np.array([date and date * getattr(analysis(top, date), name) for date in dates])
    if np.isnan(values).any():
        raise UnsupportedModelError(f"cut sets can't give {label} for this model; {cure}")
    return values
