"""Short trials in which what a run hardly shows is frequent: rare transitions, and overlaps of frequent failures."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from altapy.analysis.simulate.boosting import MOST_GROUPS, Group, boosted, mark, scarce_groups, tune
from altapy.analysis.simulate.overlaps import Shocks, shocks_for
from altapy.analysis.simulate.skewness import Outlook, weighed
from altapy.analysis.simulate.surveys import affordable_survey, chances, sampled, surveyed
from altapy.engine.data.study import Batch, Floats, Study
from altapy.engine.runtime.faults import HistoryFault
from altapy.engine.runtime.plan import Plan, prepare
from altapy.gts.dependencies import conditions_of, influences
from altapy.gts.expressions import Expr
from altapy.gts.indicators import Indicator, Kind, counted, event_count
from altapy.gts.model import FlatModel

_PLENTY = 200  # firings in a run that need no trial, whatever each costs
_HISTORIES_PER_GROUP, _FEWEST_HISTORIES, _MOST_SAMPLES = 200, 600, 4 * 10**6
_TRIAL_WORK = 2 * 10**5
_LONG_HISTORIES = 16  # that a trial of rare transitions takes, however long they are
_ENOUGH_FIRINGS, _FIRINGS_PER_MEMBER = 20, 8  # in a trial
_ROUNDS = 3  # a rare failure may enable a rarer one


def _stand_in(indicator: Indicator) -> Indicator:
    """A mean duration is as skewed as its total time."""
    return replace(indicator, kind=Kind.SOJOURN_TIME) if indicator.kind is Kind.MEAN_DURATION else indicator


def _relevant(model: FlatModel, study: Study) -> list[int]:
    """The transitions that can bear on the indicators."""
    parts = [part for indicator in study.indicators for part in indicator.parts]
    events = frozenset[str]().union(*(part.events for part in parts))
    amounts = [events and counted(each, events) for each in model.transitions]
    roots: list[Expr] = [part.subject for part in parts] + ([study.until] if study.until else [])
    for each, amount in zip(model.transitions, amounts, strict=True):
        roots += [amount, *conditions_of(each)] if isinstance(amount, Expr) else []
    variables = influences(model, roots).variables
    return [
        index
        for index, each in enumerate(model.transitions)
        if amounts[index] or any(assignment.target in variables for assignment in each.action)
    ]


def _trial(
    model: FlatModel, study: Study, groups: Sequence[Group], shocks: Shocks | None, runs: int
) -> tuple[FlatModel, Plan, Floats]:
    marks = [*map(mark, range(len(groups))), *(shocks.marks if shocks else ())]
    study = replace(study, indicators=(*study.indicators, *(event_count(name, [name]) for name in marks)))
    tried = shocks.added_to(boosted(model, groups), model) if shocks else boosted(model, groups)
    plan = prepare(tried, study)
    return tried, plan, sampled(plan, max(min(runs, _MOST_SAMPLES // len(study.indicators)), 1))


def outlook(
    model: FlatModel, study: Study, plan: Plan, rows: list[int], total: Batch, survey: Callable[[], Batch | None]
) -> Outlook | None:
    """For the means in these rows of the run's plan, at the last date. None if the run has seen enough of all."""
    if not rows or not (first := survey()):
        return None
    found, most_firings = chances(model, first, study.dates[-1]), _PLENTY / total.runs
    # A short run may also lack the tail of a delay or of a count, which a plain trial shows if it can be much longer.
    wanted = _TRIAL_WORK // 2 * total.runs // total.work if total.work < _TRIAL_WORK // 6 else 0
    indicators = tuple(_stand_in(study.indicators[row]) for row in rows)
    settings = replace(
        study.settings, max_events=min(study.settings.max_events, 10**5 + 1000 * total.work // total.runs)
    )
    study = replace(study, dates=study.dates[-1:], indicators=indicators, settings=settings, keep_samples=True)
    relevant = _relevant(model, study)
    groups = fresh = scarce_groups(model, relevant, found, most_firings)[: 2 * MOST_GROUPS]
    tune(groups, fresh, found)
    affordable = max(_TRIAL_WORK * total.runs // total.work, total.runs // 10)
    shocks = shocks_for(model, relevant, found, most_firings) if affordable >= 3 * _LONG_HISTORIES else None
    if not (wanted or groups or shocks):
        return None
    for group in groups:  # one member of a fleet may weigh more than all the others
        wanted = max(wanted, int(min(_FIRINGS_PER_MEMBER * len(group.members) / group.chance / group.factor, 1e9)))
    wanted = max(wanted, _FEWEST_HISTORIES, _HISTORIES_PER_GROUP * len(groups), shocks.histories if shocks else 0)
    is_plain = not (shocks or any(group.is_rare for group in groups))
    runs = max(min(wanted, affordable), 1 if is_plain else _LONG_HISTORIES)
    result, unknown = None, [index for index in relevant if found.firings[index] == 0]
    try:
        if is_plain and runs * plan.cells <= _MOST_SAMPLES:  # the model need not be lowered again
            return weighed(rows, [], None, sampled(replace(plan, settings=settings), runs)[:, rows])
        for rounds_left in reversed(range(_ROUNDS)):
            tried, plan, samples = _trial(model, study, groups, shocks, runs)
            result = weighed(rows, groups, shocks, samples)
            if not rounds_left:
                break
            firings = samples[:, len(rows) :].sum(axis=0).tolist()
            fresh = [group for group, count in zip(groups, firings, strict=False) if group.factor > 1 and not count]
            # What cannot be boosted takes a longer trial.
            unboosted = (count for group, count in zip(groups, firings, strict=False) if group.factor == 1)
            wanted = int(len(samples) * _ENOUGH_FIRINGS / max(min(unboosted, default=np.inf), 1))
            if fresh or (unknown and not is_plain):
                batch = surveyed(plan, min(len(samples), max(affordable_survey(model, total), 1)))
                found = chances(tried, batch, study.dates[-1])
                fresh = [group for group in fresh if found.firings[group.members].sum() * len(samples) < 1]
                revealed = scarce_groups(model, unknown, found, np.inf)[:MOST_GROUPS]
                unknown = [index for index in unknown if found.firings[index] == 0]
                groups, fresh = groups + revealed, fresh + revealed
            factors = [group.factor for group in groups]
            tune(groups, fresh, found)
            wanted = min(max(wanted, _HISTORIES_PER_GROUP * len(groups)), affordable)
            if wanted < 2 * runs and factors == [group.factor for group in groups]:
                break
            runs = max(wanted, runs)
    except HistoryFault:  # the trial may have led where the model itself never goes
        pass
    return result
