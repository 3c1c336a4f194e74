"""One history of a simulation in full: its events, its changes and its continuous curves."""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from altapy.analysis.options import MAX_HISTORIES, HistoryOptions, whole_number
from altapy.analysis.result import data_frame
from altapy.engine.study import Floats
from altapy.engine.tracing import trace_history
from altapy.gts.expressions import Value
from altapy.gts.model import FlatModel
from altapy.version import __version__

if TYPE_CHECKING:
    import pandas

PREVIEW_FIRINGS = 1000


class Step(NamedTuple):
    time: float
    event: str | None  # None when a threshold is crossed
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

    def __repr__(self) -> str:
        from altapy.report.history import trace_text  # only when shown: the report package builds on this one

        return trace_text(self)


def trace(
    model: FlatModel, options: HistoryOptions, history: int = 0, announce: Callable[[str], None] | None = None
) -> Trace:
    """Given no end, a discrete model shows its first firings."""
    history = whole_number(history, "--history", 0, MAX_HISTORIES)
    is_preview = options.time is None and options.at is None and options.until is None and not model.is_hybrid
    if is_preview:
        cap = PREVIEW_FIRINGS if options.max_events is None else options.max_events
        options = replace(options, time=sys.float_info.max, max_events=cap)
    study = options.study(model)
    found = trace_history(model, study, history, announce)
    steps = [
        Step(date, None if transition is None else model.transitions[transition].event.name, changes)
        for date, transition, changes in found.steps
    ]
    end, fault, warnings = found.end, found.fault, []
    if is_preview:
        cap = study.settings.max_events
        if len(steps) > cap and steps[cap].time > steps[cap // 2].time:  # with time standing still, it is a fault
            del steps[cap:]
            fault = None
            warnings.append(f"only the first {cap:,} firings are shown; give --time or --until for a whole history")
        if fault is None:
            end = steps[-1].time if steps else 0.0
    return Trace(
        flat=model,
        seed=study.seed,
        history=history,
        initial=found.initial,
        steps=tuple(steps),
        end=end,
        time=found.curve_dates,
        curves=found.curves,
        fault=fault,
        warnings=tuple(warnings),
    )
