"""Surveys of a study's first histories, and the chance of each transition that follows from one."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from altapy.analysis.common.firings import delay_range
from altapy.analysis.common.subjects import varies_continuously
from altapy.engine.data.study import Batch, Floats
from altapy.engine.runtime.plan import Plan
from altapy.engine.runtime.runner import Executable
from altapy.engine.runtime.survey import survey
from altapy.errors import EvaluationError
from altapy.gts.evaluate import evaluate, parameter_values
from altapy.gts.expressions import Value
from altapy.gts.laws import unmet_requirement
from altapy.gts.model import Event, FlatModel, Law

_ENOUGH_FIRINGS = 5  # to tell a timer's chance by counting
_SURVEY_WORK, _SURVEY_SHARE, _MOST_LOOKS = 1_200_000, 1000, 40  # a surveyed firing looks at many transitions
_CACHE_BYTES = 2**22


class Chances(NamedTuple):
    """Per transition and history."""

    firings: Floats  # expected; 0 for what cannot fire
    occasions: Floats  # on which it might have
    time_enabled: Floats
    is_choice: np.ndarray  # it is its expectation, not its delay, that keeps it from firing


def affordable_survey(model: FlatModel, total: Batch) -> int:
    """The histories that take some 15 ms to survey, or a few hundredths of a long run's time. It may be 0."""
    work = max(_SURVEY_WORK // (6 + min(len(model.transitions), _MOST_LOOKS)), total.work // _SURVEY_SHARE)
    return work * total.runs // total.work


def _interruptible(plan: Plan, work: Callable[[Executable], Batch]) -> Batch:
    """On this machine, and in a thread, so that Ctrl-C gets through."""
    executable = Executable(plan, is_brief=True)
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(work, executable)
        try:
            while not wait([running], timeout=0.1).done:
                pass
        except KeyboardInterrupt:
            executable.interrupt()
            raise
        return running.result()


def surveyed(plan: Plan, runs: int) -> Batch:
    return _interruptible(plan, lambda executable: survey(executable, 0, runs))


def sampled(plan: Plan, runs: int) -> Floats:
    """The same histories at full speed: a row for each, with its indicators at the last date."""
    plan = replace(plan, keep_samples=True, combinations=replace(plan.combinations, keep_samples=True))
    samples = _interruptible(plan, lambda executable: executable.runner(_CACHE_BYTES).run(0, runs)).samples
    assert samples is not None
    return samples[:, :, -1]


def _probability_by(date: float, law: Law, arguments: Sequence[float]) -> float:
    """That the delay is over by this date, which lies within its range. Rough, but right in the lower tail."""
    first, second = arguments[0], arguments[1]
    match law:
        case Law.WEIBULL:
            return -math.expm1(-math.exp(min(second * math.log(date / first), 10)))
        case Law.LOGNORMAL:
            return NormalDist(first, second).cdf(math.log(date))
        case Law.NORMAL:
            return max(NormalDist(first, second).cdf(date) - NormalDist(first, second).cdf(0), 0)
        case Law.GAMMA:
            from scipy.special import gammainc

            return float(gammainc(first, date / second))
        case Law.EMPIRICAL:
            return float(np.interp(date, arguments[::2], arguments[1::2]))
    return (date - first) / (second - first)


def _timer_firings(event: Event, values: dict[str, Value], seen: Any, horizon: float) -> float:
    """How many firings the survey should have seen of a timer that was mostly stopped before its end."""
    try:
        arguments = [float(evaluate(argument, values)) for argument in event.arguments]
    except (KeyError, EvaluationError):  # it follows the state
        return 0.0
    if unmet_requirement(event.law, arguments):
        return 0.0
    (least, most), oldest = delay_range(event.law, arguments), float(seen["oldest"])
    if least < oldest < most:
        return float(seen["time_enabled"]) / oldest * _probability_by(oldest, event.law, arguments)
    # It never ran long enough, as a time-out that a repair forestalls. Give the times that it ran an exponential tail.
    scale = (oldest - seen["time_enabled"] / max(seen["starts"], 1)) / math.log(seen["starts"] + 2)
    return math.exp((oldest - least) / scale) if oldest <= least < horizon and scale > 1e-9 * oldest else 0.0


def chances(model: FlatModel, batch: Batch, horizon: float) -> Chances:
    assert batch.findings
    seen, values = batch.findings.transitions, parameter_values(model)
    is_choice = seen["times_due"] > 0
    firings = np.maximum(seen["odds"], seen["firings"])
    firings[seen["firings"] < _ENOUGH_FIRINGS] = seen["odds"][seen["firings"] < _ENOUGH_FIRINGS]
    for index in np.flatnonzero(seen["time_enabled"] > 0).tolist():
        event = model.transitions[index].event
        if event.law is Law.EXPONENTIAL:
            is_choice[index] = False
            is_known = not (model.is_hybrid and varies_continuously(model, event.arguments[0]))
            firings[index] = seen["hazard"][index] if is_known else max(seen["firings"][index], 0.5)
        elif seen["times_due"][index] <= 2 * seen["firings"][index]:
            is_choice[index] = False
            if seen["firings"][index] < _ENOUGH_FIRINGS:
                firings[index] = max(seen["firings"][index], _timer_firings(event, values, seen[index], horizon))
    occasions = np.where(is_choice, np.minimum(seen["starts"], seen["times_due"]), seen["starts"])
    return Chances(firings / batch.runs, occasions / batch.runs, seen["time_enabled"] / batch.runs, is_choice)
