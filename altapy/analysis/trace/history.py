"""Replaying one history of a simulation."""

import sys
from dataclasses import replace

from altapy.analysis.simulate.options import MAX_HISTORIES, HistoryOptions, whole_number
from altapy.analysis.trace.result import Step, Trace
from altapy.engine.data.study import History, Study
from altapy.engine.runtime.toolchain import Announce
from altapy.engine.runtime.tracing import trace_history
from altapy.gts.model import FlatModel
from altapy.warning_names import named

PREVIEW_FIRINGS = 1000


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
    return replace(found, steps=steps, end=steps[-1].date if steps else 0.0), [
        named("first-firings", note)
    ] if is_cut else []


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
