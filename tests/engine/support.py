"""Running the compiled engine on a model's text."""

import math

import numpy as np

from altapy.analysis.common.indicators import find_condition, parse_indicator
from altapy.engine.data.study import Settings, Study
from altapy.engine.runtime.faults import HistoryFault, explain
from altapy.engine.runtime.memory import CACHE_BYTES
from altapy.engine.runtime.plan import prepare
from altapy.engine.runtime.runner import Executable
from altapy.engine.runtime.tracing import trace_history
from altapy.flatten import loads


def study_of(model, dates, indicators=(), until=None, seed=1, **settings):
    return Study(
        seed,
        tuple(map(float, np.atleast_1d(dates))),
        tuple(parse_indicator(model, text) for text in indicators),
        until and find_condition(model, until, "until")[1],
        Settings(**settings),
        keep_samples=True,
    )


def run(text, dates, indicators=(), runs=1, cache_bytes=CACHE_BYTES, **options):
    model = loads(text) if isinstance(text, str) else text
    study = study_of(model, dates, indicators, **options)
    try:
        return Executable(prepare(model, study)).runner(cache_bytes).run(0, runs)
    except HistoryFault as fault:
        raise explain(model, study, fault) from None


def trace(text, time, **options):
    model = loads(text)
    history = trace_history(model, study_of(model, time, **options), 0)
    if history.fault:
        raise history.fault
    history.firings = [
        (step.date, model.transitions[step.transition].event.name)
        for step in history.steps
        if step.transition is not None
    ]
    return history


def assert_agrees(batch, expected, row=0):
    """Within 4 standard errors, at each date."""
    for date, value in enumerate(np.atleast_1d(expected)):
        count = batch.count[row, date]
        error = math.sqrt(batch.squares[row, date] / (count - 1) / count)
        assert abs(batch.mean[row, date] - value) <= 4 * error + 1e-12, (date, batch.mean[row, date], value, error)
