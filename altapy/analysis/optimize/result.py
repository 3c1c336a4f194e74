"""What an optimisation gives."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from altapy.analysis.common.indicators import parse_indicator
from altapy.analysis.common.presentable import Presentable
from altapy.analysis.common.quantities import MOST_HEADLINES, interval_headline, moment
from altapy.analysis.compare.variants import settings_text
from altapy.analysis.optimize.chart import optimum_chart
from altapy.analysis.optimize.goal import Goal
from altapy.analysis.optimize.profiles import Profile
from altapy.analysis.optimize.space import Axis, Range
from altapy.analysis.optimize.trials import ranking
from altapy.analysis.simulate.result import Result
from altapy.engine.data.study import Floats
from altapy.gts.expressions import Value
from altapy.gts.model import FlatModel
from altapy.report.charts import Chart
from altapy.report.content import Headline, Interval, Report, Role, Section, Shown, Table
from altapy.report.tables import counted, number_text, percent, shortened, value_text
from altapy.version import __version__

_SHOWN_POINTS = 8


class ConstraintFigure(NamedTuple):
    constraint: str
    mean: float
    low: float
    high: float
    met: bool  # by the mean


@dataclass(frozen=True, eq=False, repr=False)
class Tried:
    """A point, with the objective's mean and interval there."""

    parameters: dict[str, Value]
    runs: int
    intervals: Floats  # the means, lows and highs of all the indicators
    goal: Goal

    @property
    def mean(self) -> float:
        return float(self.intervals[0, self.goal.row])

    @property
    def low(self) -> float:
        return float(self.intervals[1, self.goal.row])

    @property
    def high(self) -> float:
        return float(self.intervals[2, self.goal.row])

    @property
    def constraints(self) -> list[ConstraintFigure]:
        pairs = zip(self.goal.constraints, self.goal.scores(self.intervals[0])[1:].tolist(), strict=True)
        return [
            ConstraintFigure._make([c.text, *self.intervals[:, c.row].tolist(), excess <= 0]) for c, excess in pairs
        ]

    @property
    def feasible(self) -> bool:
        return all(each.met for each in self.constraints)

    def to_dict(self) -> dict[str, Any]:
        figures = {key: getattr(self, key) for key in ("parameters", "mean", "low", "high", "runs", "feasible")}
        return figures | {"constraints": [each._asdict() for each in self.constraints]}

    def __repr__(self) -> str:
        return f"<Tried {settings_text(self.parameters)}: mean={self.mean}>"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Optimization(Presentable):
    """`best.parameters` goes into `Model.with_parameters`, and `result` is the fresh simulation of that point."""

    flat: FlatModel
    axes: tuple[Axis, ...]
    goal: Goal
    time: float
    seed: int
    confidence: float
    budget: int | None
    runs: int
    winner: Tried  # the best point, or else the closest to the constraints
    feasible: bool
    points: tuple[Tried, ...]  # in the order in which they were first tried
    seconds: float
    warnings: tuple[str, ...]
    result: Result | None = None  # None after Ctrl-C
    profiles: tuple[Profile, ...] = ()
    on_bound: tuple[str, ...] = ()
    contenders: tuple[dict[str, Value], ...] = ()

    @property
    def model(self) -> str:
        return self.flat.name

    @property
    def partial(self) -> bool:
        return self.result is None

    @property
    def best(self) -> Tried | None:
        """None if no point meets the constraints."""
        return self.winner if self.feasible else None

    @property
    def closest(self) -> Tried | None:
        return None if self.feasible else self.winner

    @property
    def objective(self) -> str:
        return self.goal.indicators[self.goal.row]

    @property
    def near_best(self) -> dict[str, list[Value]]:
        """For each parameter moved alone, the choices or the ends of the stretch within 1% of the best."""
        return {each.axis.path: each.near_best() for each in self.profiles if self.feasible}

    def to_dict(self) -> dict[str, Any]:
        keys = ("time", "seed", "confidence", "budget", "runs", "seconds", "partial", "objective", "feasible")
        return {
            "model": self.model,
            "version": __version__,
            "goal": self.goal.direction,
            **{key: getattr(self, key) for key in keys},
            "best": self.best and self.best.to_dict(),
            "closest": self.closest and self.closest.to_dict(),
            "on_bound": list(self.on_bound),
            "near_best": self.near_best,
            "contenders": list(self.contenders),
            "points": [each.to_dict() for each in self.points],
            "result": self.result.to_dict() if self.result else None,
            "warnings": list(self.warnings),
        }

    def table(self) -> tuple[tuple[str, ...], Iterator[tuple[Any, ...]]]:
        paths, limits = (axis.path for axis in self.axes), (each.text for each in self.goal.constraints)
        kinds = [("best" if self.feasible else "closest", self.winner), *(("tried", each) for each in self.points)]
        rows = (
            (kind, *p.parameters.values(), p.runs, p.mean, p.low, p.high, p.feasible, *(c.mean for c in p.constraints))
            for kind, p in kinds
        )
        return ("kind", *paths, "runs", "mean", "low", "high", "feasible", *limits), rows

    def _title(self, row: int) -> str:
        return parse_indicator(self.flat, self.goal.indicators[row]).name or self.goal.indicators[row]

    def _near_text(self, axis: Axis) -> str:
        near = self.near_best.get(axis.path, [])
        doubt = "roughly " * any(each.is_rough for each in self.profiles if near and each.axis is axis)
        if isinstance(axis, Range):
            texts = (value_text(each) if axis.is_whole else number_text(float(each), 4) for each in near)
            return doubt + " to ".join(dict.fromkeys(texts))
        return doubt + ", ".join(map(value_text, near))

    def _answer(self) -> list[Section]:
        winner, goal, level = self.winner, self.goal, percent(self.confidence)
        values = [
            (axis.path, _cell(winner.parameters[axis.path]), self._near_text(axis), axis.text) for axis in self.axes
        ]
        header = ("parameter", "best" if self.feasible else "closest", "within 1% of the best", "tried")
        verdict = "Best" if self.feasible else "No point meets the constraints. Closest"
        line = f"{verdict}: {settings_text(winner.parameters)}"
        notes = [f"On a bound: {', '.join(self.on_bound)}"] * bool(self.on_bound and self.feasible)
        roles = [(goal.row, goal.direction)]
        for each, figure in zip(goal.constraints, winner.constraints, strict=True):
            roles.append((each.row, f"{each.relation} {value_text(each.limit)}: {'met' if figure.met else 'NOT MET'}"))
        roles += [(row, "") for row in range(len(goal.indicators)) if row not in goal.rows]
        rows = [(self._title(row), Interval(*winner.intervals[:, row].tolist()), role) for row, role in roles]
        source = f"At {moment(self.time)}, from {winner.runs:,} {'fresh ' * (not self.partial)}histories:"
        return [
            Section("Best point" if self.feasible else "Closest point", Table(header, values, "<><<"), [line], notes),
            Section("Its figures", Table(("indicator", f"mean [{level} interval]", "goal"), rows, "<><"), [source]),
        ]

    def _tried(self, points: list[Tried]) -> Table:
        limits = [each.text for each in self.goal.constraints]
        header = [*(axis.path for axis in self.axes), "histories", shortened(self._title(self.goal.row)), *limits]
        rows = [
            [
                *map(_cell, each.parameters.values()),
                each.runs,
                Interval(each.mean, each.low, each.high),
                *(Interval(*figure[1:4], suffix=" not met" * (not figure.met)) for figure in each.constraints),
            ]
            for each in points
        ]
        return Table(header, rows, ">" * len(header))

    def describe(self) -> Report:
        sizes = f"{counted(len(self.points), 'point')} tried, {counted(self.runs, 'history', 'histories')}"
        run = [f"{self.model}: {sizes}, seed {self.seed}", f"Ran in {self.seconds:.2f} s"]
        ranked = [
            self.points[rank] for rank in ranking(np.array([self.goal.scores(p.intervals[0]) for p in self.points]))
        ]
        longest = sorted(ranked, key=lambda each: -each.runs)[:_SHOWN_POINTS]
        line = "The points with the most histories. JSON, CSV and the workbook have them all."
        sections = [
            Section("The run", lines=run, role=Role.RUN),
            *self._answer(),
            Section("The race", self._tried([p for p in ranked if p in longest]), [line], role=Role.DIGEST),
            Section("Points tried", self._tried(list(self.points)), role=Role.DATA),
        ]
        winner, title, level = self.winner, self._title(self.goal.row), percent(self.confidence)
        headlines = [Headline("Constraints", "not met", "by any point tried")]
        if self.feasible:
            meaning = f"the {'least' if self.goal.direction == 'minimize' else 'most'}, at {moment(self.time)}"
            headlines = [interval_headline(title, meaning, level, winner.mean, winner.low, winner.high)]
            for axis in self.axes:
                doubt = (
                    "on a bound"
                    if axis.path in self.on_bound
                    else (near := self._near_text(axis)) and f"within 1%: {near}"
                )
                headlines.append(Headline(axis.path, value_text(winner.parameters[axis.path]), "the best value", doubt))
        subtitle = f"The values that {self.goal.direction} {shortened(title)}"
        return Report(self.model, subtitle, sections, headlines[:MOST_HEADLINES], partial=self.partial)

    def chart(self) -> Chart:
        verdict = "best at" if self.feasible else "nothing meets the constraints; closest at"
        heading = f"{shortened(self.model)}: {verdict} {settings_text(self.winner.parameters)}"
        tried = [(each.parameters, each.mean, each.feasible) for each in self.points]
        best = self.winner.parameters, self.winner.mean, self.feasible
        title = self._title(self.goal.row)
        return optimum_chart(heading, title, self.goal.signs[0], self.axes, best, tried, self.profiles)


def _cell(value: Value) -> Shown:
    return Shown(value, value_text(value))


class OptimizationInterrupted(KeyboardInterrupt):
    """Ctrl-C, with the points so far."""

    def __init__(self, result: Optimization) -> None:
        super().__init__()
        self.result = result
