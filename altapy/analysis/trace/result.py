"""One history of a simulation in full: its events, its changes and its continuous curves."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from altapy.analysis.common.indicators import find_subject
from altapy.analysis.common.presentable import Presentable
from altapy.engine.data.study import Floats
from altapy.errors import UsageError
from altapy.gts.expressions import BOOLEAN, Domain, Value
from altapy.gts.model import FlatModel
from altapy.report.charts import Lane, Timeline, cuts_text
from altapy.report.content import DatedRows, Report, Role, Row, Section, Table
from altapy.report.tables import (
    cell_text,
    date_text,
    number_text,
    shortened,
)
from altapy.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CURVES, _MOST_LANES, _MOST_EVENTS, _MOST_SHOWN = 4, 14, 24, 40
_CHANGES_WIDTH = 72


class Step(NamedTuple):
    time: float
    event: str | None  # None when only time has passed, as up to a threshold
    changes: dict[str, Value]  # the new values of variables and observers


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Trace(Presentable):
    flat: FlatModel
    seed: int
    history: int
    initial: dict[str, Value]  # every variable and observer, before any firing
    steps: tuple[Step, ...]
    end: float
    time: Floats  # the dates of the curves' points; a date stands twice at a jump
    curves: dict[str, Floats]  # each continuous variable and observer
    fault: Exception | None  # the AltapyError that ended the history early
    warnings: tuple[str, ...]

    @property
    def model(self) -> str:
        return self.flat.name

    def to_dict(self) -> dict[str, Any]:
        """What `--format json` writes."""
        return {
            "model": self.model,
            "version": __version__,
            "seed": self.seed,
            "history": self.history,
            "initial": self.initial,
            "steps": [step._asdict() for step in self.steps],
            "end": self.end,
            "curves": {"time": self.time, "values": self.curves},
            "error": None if self.fault is None else str(self.fault),
            "warnings": list(self.warnings),
        }

    def table(self) -> tuple[tuple[str, ...], Iterator[tuple[Any, ...]]]:
        """The header and rows of the CSV and the frame: the curves, or a row per change where there are none."""
        if self.curves:
            columns = [values.tolist() for values in (self.time, *self.curves.values())]
            return ("time", *self.curves), zip(*columns, strict=True)
        rows = (
            (number, step.time, step.event, name, value)
            for number, step in enumerate((Step(0.0, None, self.initial), *self.steps))
            for name, value in step.changes.items() or [(None, None)]
        )
        return ("step", "time", "event", "variable", "value"), rows

    def describe(self) -> Report:
        rows: list[Row] = []
        last_date = None
        for step in (Step(0.0, "(start)", self.initial), *self.steps):
            is_smooth = step.event is None and step.changes.keys() <= self.curves.keys()
            if is_smooth and date_text(step.time) == last_date:
                continue  # a move below the digits shown
            last_date = date_text(step.time)
            first, *others = _change_lines(step)
            rows.append([last_date, step.event or ("(time passes)" if is_smooth else "(threshold)"), first])
            rows += [["", "", line] for line in others]
        rows.append([date_text(self.end), "(end)" if self.fault is None else "(fault)", ""])
        header = self.table()[0]
        size = len(self.time) if self.curves else len(self.initial) + sum(len(s.changes) or 1 for s in self.steps)
        which = f"history {self.history}, seed {self.seed}"
        sections = [
            Section("The run", lines=[f"{self.model}: {which}"], role=Role.RUN),
            Section("History", Table(["time", "event", "changes"], rows, "><<"), role=Role.DIGEST),
            Section("History", Table(header, DatedRows(1, size, lambda _: self.table()[1]), ""), role=Role.DATA),
        ]
        return Report(self.model, which.capitalize() + ("" if self.fault is None else f": {self.fault}"), sections)

    def _lanes(self, still: Iterable[str]) -> dict[str, Lane]:
        """The discrete values that change, and the `still` ones whether they do or not."""
        flat, lanes = self.flat, dict[str, Lane]()

        def add(name: str, value: Value) -> None:
            type = (flat.observers.get(name) or flat.states.get(name) or flat.flows[name]).type
            order = type.symbols if isinstance(type, Domain) else (False, True) if type is BOOLEAN else None
            lanes[name] = Lane([0.0], [self.initial.get(name, value)], order, name in flat.observers)

        for name in {*still} & self.initial.keys() - self.curves.keys():
            add(name, self.initial[name])
        for step in self.steps:
            for name, value in step.changes.items():
                if name not in self.curves:
                    if name not in lanes:
                        add(name, value)
                    lanes[name].dates.append(step.time)
                    lanes[name].values.append(value)
        return lanes

    def _usual(self, lanes: dict[str, Lane]) -> tuple[list[str], list[str]]:
        """The curves and the lanes worth drawing, observers first. Most flows only repeat them, so flows come last."""
        flat = self.flat
        curves: dict[bytes, str] = {}
        for name in (*flat.observers, *flat.states, *flat.flows):
            if name in self.curves and (name not in flat.flows or not curves):
                curves.setdefault(self.curves[name].tobytes(), name)
        return list(curves.values()), [name for name in (*flat.observers, *flat.states) if name in lanes] or list(lanes)

    def chart(self, show: Iterable[str] = ()) -> Timeline:
        chosen = list(dict.fromkeys(find_subject(self.flat, name)[0] for name in show))
        if len(chosen) > _MOST_SHOWN:
            raise UsageError(f"a plot shows at most {_MOST_SHOWN} variables, not {len(chosen)}")
        lanes = self._lanes(chosen)
        if chosen:
            curves, discrete, cuts = [n for n in chosen if n in self.curves], [n for n in chosen if n in lanes], []
        else:
            curves, discrete = self._usual(lanes)
            cuts = [(_MOST_CURVES, len(curves), "curves"), (_MOST_LANES, len(discrete), "changing values")]
            curves, discrete = curves[:_MOST_CURVES], discrete[:_MOST_LANES]
        firings: dict[str, list[float]] = {}
        for step in self.steps:
            if step.event is not None:
                firings.setdefault(step.event, []).append(step.time)
        # Of too many events, those of the components that are drawn come first.
        owners = {name.rpartition(".")[0] for name in (*curves, *discrete)}
        kept = set(sorted(firings, key=lambda name: name.rpartition(".")[0] not in owners)[:_MOST_EVENTS])
        ending = "" if self.fault is None else ", up to its fault"
        title = f"{shortened(self.model)}: history {self.history}, seed {self.seed}{ending}"
        return Timeline(
            [title, cuts_text(*cuts, (_MOST_EVENTS, len(firings), "events"))],
            self.end or 1.0,
            self.time,
            {name: self.curves[name] for name in curves},
            {name: lanes[name] for name in discrete},
            {name: firings[name] for name in self.flat.events if name in kept},
        )

    def plot(self, show: str | Iterable[str] = ()) -> "Figure":
        """The curves, the discrete values and the events over time. `show` names the variables and observers."""
        from altapy.report.picture import chart_figure

        return chart_figure(self.chart([show] if isinstance(show, str) else show))


def _change_lines(step: Step) -> Iterator[str]:
    line = ""
    for name, value in step.changes.items():
        change = f"{name} = {number_text(value, 9) if isinstance(value, float) else cell_text(value)}"
        if line and len(line) + len(change) > _CHANGES_WIDTH:
            yield f"{line},"
            line = ""
        line += f", {change}" if line else change
    yield line
