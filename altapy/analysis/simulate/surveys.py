"""Surveys of a study's first histories, and the chance of each transition that follows from one."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from statistics import NormalDist
from typing import Any, NamedTuple, TypeVar

import numpy as np

from altapy.analysis.common.firings import delay_range
from altapy.analysis.common.subjects import varies_continuously
from altapy.engine.data.layout import TOO_MANY_EVENTS
from altapy.engine.data.study import Batch, Floats
from altapy.engine.runtime.faults import HistoryFault
from altapy.engine.runtime.plan import Plan
from altapy.engine.runtime.runner import Executable
from altapy.engine.runtime.survey import survey
from altapy.errors import EvaluationError
from altapy.gts.evaluate import evaluate, parameter_values
from altapy.gts.expressions import Value
from altapy.gts.laws import unmet_requirement
from altapy.gts.model import Event, FlatModel, Law

_ENOUGH_FIRINGS = 5  # to tell a timer's chance by counting
_LEAST_ODDS = 1e-13  # an expectation that gives less is a priority, as in the library
_SURVEY_WORK, _SURVEY_SHARE, _MOST_LOOKS = 400_000, 1000, 40  # a surveyed firing looks at many transitions
_CACHE_BYTES = 2**21
_MOST_FAULTS, _PARTS = 10, 8  # of a trial
TRIAL_WORK = 2 * 10**5
_LUCK = 0.002  # the chance of taking a repair for a rare event

_T = TypeVar("_T")


class Chances(NamedTuple):
    """Per transition and history."""

    firings: Floats  # expected; 0 for what cannot fire
    occasions: Floats  # on which it might have
    time_enabled: Floats
    is_choice: np.ndarray  # it is its expectation, not its delay, that keeps it from firing


def affordable_survey(model: FlatModel, total: Batch) -> int:
    """The histories that take some 5 ms to survey, or a few hundredths of a long run's time. It may be 0."""
    work = max(_SURVEY_WORK // (6 + min(len(model.transitions), _MOST_LOOKS)), total.work // _SURVEY_SHARE)
    return work * total.runs // total.work


def _interruptible(plan: Plan, work: Callable[[Executable], _T]) -> _T:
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


def surveyed(plan: Plan, runs: int, first: int = 0) -> Batch:
    return _interruptible(plan, lambda executable: survey(executable, first, runs))


def sampled(model: FlatModel, plan: Plan, runs: int, usual_work: int) -> tuple[Floats, list[int]]:
    """The same histories at full speed: a row for each, with its indicators at the last date, and their numbers.

    A trial may lead where the model itself hardly goes. A history with an endless loop is left out, and if many are
    far longer than usual, fewer are run.
    """
    plan = replace(plan, keep_samples=True, combinations=replace(plan.combinations, keep_samples=True))
    most = min(plan.settings.max_events, 10**5 + 1000 * usual_work)

    def limited(max_events: int) -> Plan:
        return replace(plan, settings=replace(plan.settings, max_events=min(max_events, most)))

    def sample(executable: Executable) -> tuple[Floats, list[int]]:
        runner, step = executable.runner(_CACHE_BYTES), math.ceil(max(runs, TRIAL_WORK / usual_work) / _PARTS)
        waiting = [range(first, min(first + step, runs)) for first in reversed(range(0, runs, step))]
        parts, numbers, faults, work_left = list[Floats](), list[int](), 0, max(1.5 * runs * usual_work, TRIAL_WORK)
        while waiting and work_left > 0:
            if not (histories := waiting.pop()):
                continue
            try:
                batch = runner.run(histories.start, len(histories))
            except HistoryFault as fault:
                faults += 1
                takes_time = not all(model.transitions[index].event.is_immediate for index in fault.recent)
                is_long = fault.code == TOO_MANY_EVENTS and takes_time and executable.plan.settings.max_events < most
                if is_long:
                    executable.plan = limited(most)  # a runner starts afresh after a fault
                waiting.append(range(fault.history + (not is_long), histories.stop))
                waiting = [*waiting[: None if faults < _MOST_FAULTS else 0], range(histories.start, fault.history)]
                if not (parts or any(waiting)):
                    raise
            else:
                assert batch.samples is not None
                parts.append(batch.samples[:, :, -1])
                numbers += histories
                work_left -= batch.work
        return np.concatenate(parts), numbers

    return _interruptible(limited(5000 + 30 * usual_work), sample)


def fixed_arguments(event: Event, values: dict[str, Value]) -> list[float] | None:
    """Of its delay, unless they follow the state or are invalid."""
    try:
        arguments = [float(evaluate(argument, values)) for argument in event.arguments]
    except (KeyError, EvaluationError):
        return None
    return None if unmet_requirement(event.law, arguments) else arguments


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
    if not (arguments := fixed_arguments(event, values)):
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
        # Waits that were few and happened to be short do not show that it is rare. A trial will have more of them.
        starts = int(seen["starts"][index])
        is_seldom = not is_choice[index] and starts < min(_ENOUGH_FIRINGS, batch.runs / _ENOUGH_FIRINGS)
        if is_seldom and firings[index] < starts and firings[index] ** starts > _LUCK * math.factorial(starts):
            firings[index] = 0
    occasions = np.where(is_choice, np.minimum(seen["starts"], seen["times_due"]), seen["starts"])
    firings[is_choice & (firings < _LEAST_ODDS * occasions)] = 0
    return Chances(firings / batch.runs, occasions / batch.runs, seen["time_enabled"] / batch.runs, is_choice)
