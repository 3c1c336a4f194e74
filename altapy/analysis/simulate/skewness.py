"""Whether a run is long enough for the rare, costly outcomes that it may not have shown.

Student's interval misses too often, by about 0.23 γ² / n, where γ is the skewness of a history's value. A run cannot
tell γ from histories that lack the rare outcomes. So a survey finds the transitions that could fire and hardly do, and
a short trial makes them frequent. Its histories, weighted back to the true odds, give γ. They enter no estimate.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from altapy.analysis.simulate.boosting import MOST_GROUPS, Group, boosted, mark, scarce_groups, tune
from altapy.analysis.simulate.surveys import affordable_survey, chances, sampled, surveyed
from altapy.engine.data.study import Batch, Floats, Study
from altapy.engine.runtime.faults import HistoryFault
from altapy.engine.runtime.plan import Plan, prepare
from altapy.gts.dependencies import conditions_of, influences
from altapy.gts.expressions import Expr
from altapy.gts.indicators import Indicator, Kind, counted, event_count
from altapy.gts.model import FlatModel

# Of γ² / n: what --precision reaches, and what earns a warning if a rare event is to blame, or if none is.
AIM, LIMIT, PLAIN_LIMIT = 0.02, 0.06, 0.12
_PLENTY = 200  # firings in a run that need no trial, whatever each costs
_HARMLESS_BIAS = 0.2  # in standard errors, of the outcomes that a run may miss altogether
_HISTORIES_PER_GROUP, _FEWEST_HISTORIES, _MOST_SAMPLES = 200, 600, 4 * 10**6
_TRIAL_WORK = 2 * 10**5
_RARE = 0.1  # firings per history
_ENOUGH_FIRINGS = 20  # in a trial
_ROUNDS = 3  # a rare failure may enable a rarer one


class Need(NamedTuple):
    """Of one indicator."""

    squared_skewness: float
    culprit: Group | None  # the transitions that are most to blame, if they are rare


@dataclass
class Outlook:
    """The trial's weighted moments, per class of history and indicator. A history's class is its rarest group.

    The first class holds the histories in which no rare group fired.
    """

    rows: list[int]
    groups: list[Group]
    defined: Floats  # per indicator, the share of the histories that give it a value
    moments: Floats  # [the absolute, second and third; class; indicator]

    def needs(self, runs: int) -> dict[int, Need]:
        """By row. Outcomes too slight to move an estimate of so many histories are left out, however skewed."""
        bias, squares, cubes = self.moments
        kept, left_out, columns = np.ones(bias.shape, bool), np.zeros(len(self.rows)), np.arange(len(self.rows))
        with np.errstate(all="ignore"):
            for slightest in 1 + np.argsort(bias[1:], axis=0, kind="stable"):
                kept[slightest, columns] = False
                error = np.sqrt((squares * kept).sum(axis=0) / (runs * self.defined))
                left_out += bias[slightest, columns]
                kept[slightest, columns] = left_out > _HARMLESS_BIAS * error
            skewness = (cubes * kept).sum(axis=0) ** 2 / (squares * kept).sum(axis=0) ** 3 / self.defined
        blame = np.abs(cubes * kept).argmax(axis=0)
        found = zip(self.rows, np.nan_to_num(skewness, posinf=0.0).tolist(), blame.tolist(), strict=True)
        return {row: Need(value, self.groups[worst - 1] if worst else None) for row, value, worst in found}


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


def _weighed(rows: list[int], groups: Sequence[Group], samples: Floats) -> Outlook:
    """`samples` has a row per history: the indicators, then each group's firings."""
    values, firings = samples[:, : len(rows)], samples[:, len(rows) :]
    logarithms = -(firings * np.log([group.factor for group in groups])).sum(axis=1)
    weights = np.exp(logarithms - logarithms.max())[:, None]
    rare = [number for number, group in enumerate(groups) if group.factor > 1 or group.chance < _RARE]
    rare.sort(key=lambda number: (groups[number].factor > 1, -groups[number].chance))  # blame a failure, not its repair
    classes = np.zeros(len(samples), int)
    for rank, number in enumerate(rare, 1):
        classes[firings[:, number] > 0] = rank
    with np.errstate(all="ignore"):
        is_defined = np.isfinite(values)
        shares = weights * is_defined / weights.sum()
        defined = shares.sum(axis=0)
        shares /= defined
        gaps = np.where(is_defined, values, 0.0)
        size = np.abs(gaps).max(axis=0)
        gaps = gaps / size - (shares * gaps / size).sum(axis=0)
        gaps[np.abs(gaps) < 1e-13] = 0  # rounding
        powers = shares * np.array([np.abs(gaps), gaps**2, gaps**3])
    moments = np.stack([powers[:, classes == rank].sum(axis=1) for rank in range(len(rare) + 1)], axis=1)
    return Outlook(rows, [groups[number] for number in rare], defined, moments)


def _trial(model: FlatModel, study: Study, groups: Sequence[Group], runs: int) -> tuple[Plan, Floats]:
    counts = [event_count(mark(number), [mark(number)]) for number in range(len(groups))]
    study = replace(study, indicators=(*study.indicators, *counts))
    plan = prepare(boosted(model, groups), study)
    return plan, sampled(plan, max(min(runs, _MOST_SAMPLES // len(study.indicators)), 1))


def outlook(
    model: FlatModel, study: Study, rows: list[int], total: Batch, survey: Callable[[], Batch | None]
) -> Outlook | None:
    """For the means in these rows, at the last date. None if the run has seen enough of every transition."""
    if not rows or not (first := survey()):
        return None
    found, most_firings = chances(model, first, study.dates[-1]), _PLENTY / total.runs
    # A short run may also lack rare overlaps of frequent failures, which a plain trial shows if it can be much longer.
    plain_runs = _TRIAL_WORK // 2 * total.runs // total.work if total.work < _TRIAL_WORK // 6 else 0
    if not (plain_runs or scarce_groups(model, range(len(model.transitions)), found, most_firings)):
        return None
    indicators = tuple(_stand_in(study.indicators[row]) for row in rows)
    settings = replace(
        study.settings, max_events=min(study.settings.max_events, 10**5 + 1000 * total.work // total.runs)
    )
    study = replace(study, dates=study.dates[-1:], indicators=indicators, settings=settings, keep_samples=True)
    relevant, result = _relevant(model, study), None
    groups = fresh = scarce_groups(model, relevant, found, most_firings)[: 2 * MOST_GROUPS]
    unknown = [index for index in relevant if found.firings[index] == 0]
    affordable = max(_TRIAL_WORK * total.runs // total.work, total.runs // 10)
    runs, wanted = 0, plain_runs
    for _ in range(_ROUNDS):
        factors = [group.factor for group in groups]
        tune(groups, fresh, found)
        wanted = min(max(wanted, _HISTORIES_PER_GROUP * len(groups), _FEWEST_HISTORIES), affordable)
        if not (groups or plain_runs) or (wanted < 2 * runs and factors == [group.factor for group in groups]):
            break
        runs = max(wanted, 1)
        try:
            plan, samples = _trial(model, study, groups, runs)
        except HistoryFault:  # the boost may have led where the model itself never goes
            break
        result, firings = _weighed(rows, groups, samples), samples[:, len(rows) :].sum(axis=0).tolist()
        fresh = [group for group, count in zip(groups, firings, strict=True) if group.factor > 1 and not count]
        # What follows at once from an overlap of frequent failures cannot be boosted, so it takes a longer trial.
        fewest = min((count for group, count in zip(groups, firings, strict=True) if group.factor == 1), default=np.inf)
        wanted = max(int(len(samples) * _ENOUGH_FIRINGS / max(fewest, 1)), runs)
        if not (fresh or (unknown and any(group.factor > 1 for group in groups))):
            continue
        batch = surveyed(plan, min(len(samples), max(affordable_survey(model, total), 1)))
        found = chances(boosted(model, groups), batch, study.dates[-1])
        fresh = [group for group in fresh if found.firings[group.members].sum() * len(samples) < 1]
        # What only the boost has enabled is at least as rare as the likeliest boosted group.
        revealed = scarce_groups(model, unknown, found, np.inf)[:MOST_GROUPS]
        for group in revealed:
            group.chance /= min((each.factor for each in groups if each.factor > 1), default=1.0)
        unknown = [index for index in unknown if found.firings[index] == 0]
        groups, fresh = groups + revealed, fresh + revealed
    return result
