"""One history of a simulation in full: its events, its changes and its continuous curves."""

import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from altapy.analysis.simulate.options import MAX_HISTORIES, HistoryOptions, whole_number
from altapy.analysis.simulate.result import data_frame
from altapy.engine.data.study import Floats, History, Study
from altapy.engine.runtime.toolchain import Announce
from altapy.engine.runtime.tracing import trace_history
from altapy.gts.expressions import Value
from altapy.gts.model import FlatModel
from altapy.version import __version__

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

PREVIEW_FIRINGS = 1000


class Step(NamedTuple):
    time: float
    event: str | None  # None when only time has passed, as up to a threshold
    changes: dict[str, Value]  # the new values of variables and observers


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Trace:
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

    def to_frame(self) -> "pandas.DataFrame":
        return data_frame(*self.table())

    def plot(self, show: str | Iterable[str] = ()) -> "Figure":
        """The curves, the discrete values and the events over time. `show` names the variables and observers."""
        from altapy.report.trace_plot import plot_trace  # only when shown: the report package builds on this one

        return plot_trace(self, [show] if isinstance(show, str) else list(show))

    def __repr__(self) -> str:
        from altapy.report.history import trace_text

        return trace_text(self)


def _preview(model: FlatModel, study: Study, history: int, announce: Announce) -> tuple[History, list[str]]:
    capped = replace(study, settings=replace(study.settings, max_events=PREVIEW_FIRINGS))
    found = trace_history(model, capped, history, announce)
    is_cut = found.fault is not None
    if is_cut:  # by the cap or by a true fault: without the cap, only the second stays
        found = trace_history(model, replace(study, dates=(found.end,)), history)
    if found.fault is not None:
        return found, []
    steps = found.steps[:PREVIEW_FIRINGS]
    note = f"only the first {PREVIEW_FIRINGS:,} firings are shown; give --time or --until for a whole history"
    return replace(found, steps=steps, end=steps[-1].date if steps else 0.0), [note] if is_cut else []


def trace(model: FlatModel, options: HistoryOptions, history: int = 0, announce: Announce = None) -> Trace:
    """Given no end, a discrete model shows its first firings."""
    history = whole_number(history, "--history", 0, MAX_HISTORIES)
    is_preview = options.time is None and options.at is None and options.until is None and not model.is_hybrid
    # Their observers are evaluated as in the simulation, so a fault in one shows here too.
    indicators = tuple(indicator for _, indicator in options.named_indicators(model))
    if is_preview:
        study = replace(options, time=sys.float_info.max).study(model, indicators)
        found, warnings = _preview(model, study, history, announce)
    else:
        study = options.study(model, indicators)
        found, warnings = trace_history(model, study, history, announce), []
    steps = [
        Step(date, None if transition is None else model.transitions[transition].event.name, changes)
        for date, transition, changes in found.steps
    ]
    return Trace(
        flat=model,
        seed=study.seed,
        history=history,
        initial=found.initial,
        steps=tuple(steps),
        end=found.end,
        time=found.curve_dates,
        curves=found.curves,
        fault=found.fault,
        warnings=(*warnings, *found.warnings),
    )
