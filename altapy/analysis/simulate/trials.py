"""Short trials in which what a run hardly shows is frequent: rare transitions, long delays, overlaps of failures."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from altapy.analysis.simulate.boosting import MOST_GROUPS, Group, boosted, mark, scarce_groups, tune
from altapy.analysis.simulate.overlaps import Shocks, shocks_for
from altapy.analysis.simulate.skewness import AIM, Outcome, Outlook, weighed
from altapy.analysis.simulate.surveys import TRIAL_WORK, Chances, affordable_survey, chances, sampled, surveyed
from altapy.analysis.simulate.tails import LATE, with_tails
from altapy.engine.data.study import Batch, Study
from altapy.engine.runtime.faults import HistoryFault, listing
from altapy.engine.runtime.plan import Plan, prepare
from altapy.gts.dependencies import conditions_of, influences
from altapy.gts.expressions import Expr
from altapy.gts.indicators import Indicator, Kind, counted, event_count
from altapy.gts.model import Event, FlatModel

PLENTY = 200  # firings in a run that need no trial, whatever each costs
_HISTORIES_PER_GROUP, _FEWEST_HISTORIES, _MOST_SAMPLES = 200, 600, 10**6
_TRIAL_SHARE = 30  # of a long run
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


def _place(event: Event) -> str:
    return f" ({event.position})" if event.position else ""


class _Trial:
    """Some histories of the boosted model, with the indicators, each group's firings, and the shocks' marks."""

    def __init__(
        self, model: FlatModel, study: Study, groups: Sequence[Group], shocks: Shocks | None, runs: int, total: Batch
    ) -> None:
        marks = [*map(mark, range(len(groups))), *(shocks.marks if shocks else ())]
        study = replace(study, indicators=(*study.indicators, *(event_count(name, [name]) for name in marks)))
        self._groups, self._shocks, self._horizon = groups, shocks, study.dates[-1]
        self._model = shocks.added_to(boosted(model, groups), model) if shocks else boosted(model, groups)
        self._plan = prepare(self._model, study)
        runs = max(min(runs, _MOST_SAMPLES // len(study.indicators)), 1)
        samples, self._numbers = sampled(self._model, self._plan, runs, total.work // total.runs)
        first_mark = len(study.indicators) - len(marks)
        self._values, self.firings, self._marks = np.split(samples, [first_mark, first_mark + len(groups)], axis=1)

    def chances(self, most_runs: int) -> Chances:
        """From its longest stretch of histories without a fault."""
        numbers = max(np.split(self._numbers, 1 + np.flatnonzero(np.diff(self._numbers) > 1)), key=len)
        return chances(self._model, surveyed(self._plan, min(len(numbers), most_runs), int(numbers[0])), self._horizon)

    def outlook(self, rows: list[int]) -> Outlook:
        groups, shocks = self._groups, self._shocks
        logarithms = -self.firings @ np.log([group.factor for group in groups])
        rare = [number for number, group in enumerate(groups) if group.is_rare]
        rare.sort(key=lambda each: (groups[each].factor > 1, -groups[each].chance))  # blame a failure, not its repair
        classes, overlaps = np.zeros(len(logarithms), int), 0
        for rank, number in enumerate(rare, 1):
            classes[self.firings[:, number] > 0] = rank
        if shocks:
            factors = {index: group.factor for group in groups for index in group.members}
            orders, own = shocks.weighed(self._marks, np.array([factors.get(index, 1.0) for index in shocks.members]))
            logarithms += own
            struck = (orders > 0) & np.isfinite(logarithms)
            # Overlaps that are far rarer than others of their order may be harmless on their own.
            kinds = 1000 * orders[struck] - np.rint(logarithms[struck] / np.log(10))
            kinds, ranks = np.unique(kinds, return_inverse=True)
            classes[struck], overlaps = len(rare) + 1 + ranks, len(kinds)
        with np.errstate(all="ignore"):
            weights = np.exp(logarithms - logarithms.max())
            true_firings = weights @ self.firings / weights.sum()
        outcomes = [Outcome(partial(self._firing, groups[each], true_firings[each]), False) for each in rare]
        return weighed(rows, outcomes + [Outcome(self._overlap, True)] * overlaps, self._values, classes, weights)

    def _firing(self, group: Group, chance: float, history: int, runs: int) -> str:
        index, alike = group.members[0], len(group.members) - 1
        if alike and (findings := surveyed(self._plan, 1, self._numbers[history]).findings):
            index = group.members[findings.transitions["firings"][group.members].argmax()]
        event = self._model.transitions[index].event
        subject = f"'{event.name.removesuffix(LATE)}'{_place(event)}" + f", one of {alike + 1:,} alike," * bool(alike)
        count = (group.chance if group.chance * runs > PLENTY else chance) * runs / (alike + 1)
        often = f"only about {float(f'{count:.2g}'):g} times in {runs:,} histories"
        if event.name.endswith(LATE):
            return f"a very long delay of {subject} weighs much, and comes {often}"
        return f"{subject} weighs much, and fires {often}"

    def _overlap(self, history: int, runs: int) -> str:
        assert self._shocks
        members = np.repeat(self._shocks.members, self._marks[history, len(self._shocks.orders) :].astype(int))
        events = [self._model.transitions[index].event for index in sorted(members)]
        subject = f"an overlap of {len(events)} events, such as {listing(each.name for each in events)}"
        return f"{subject}{_place(events[0])}, weighs much, and is too rare for {runs:,} histories"


def _plain_outlook(model: FlatModel, plan: Plan, rows: list[int], runs: int, total: Batch) -> Outlook:
    values = sampled(model, plan, runs, total.work // total.runs)[0][:, rows]
    return weighed(rows, [], values, np.zeros(len(values), int), np.ones(len(values)))


def outlook(model: FlatModel, study: Study, plan: Plan, rows: list[int], total: Batch, survey: Batch) -> Outlook | None:
    """For the means in these rows of the run's plan, at the last date. None if the run has seen enough of all."""
    most_firings, found = PLENTY / total.runs, chances(model, survey, study.dates[-1])
    # A short run may also lack the tail of a count, which a plain trial shows if it can be much longer.
    wanted = TRIAL_WORK // 2 * total.runs // total.work if total.work < TRIAL_WORK // 6 else 0
    indicators = tuple(_stand_in(study.indicators[row]) for row in rows)
    study = replace(study, dates=study.dates[-1:], indicators=indicators, keep_samples=True)
    model, relevant, found = with_tails(model, _relevant(model, study), found, total.runs)
    groups = fresh = scarce_groups(model, relevant, found, most_firings)[: 2 * MOST_GROUPS]
    tune(groups, fresh, found)
    affordable = max(TRIAL_WORK * total.runs // total.work, total.runs // _TRIAL_SHARE)
    shocks = shocks_for(model, relevant, found, most_firings) if affordable >= _LONG_HISTORIES else None
    if not (wanted or groups or shocks):
        return None
    for group in groups:  # one member of a fleet may weigh more than all the others
        wanted = max(wanted, int(min(_FIRINGS_PER_MEMBER * len(group.members) / group.chance / group.factor, 1e9)))
    wanted = max(wanted, _FEWEST_HISTORIES, _HISTORIES_PER_GROUP * len(groups), shocks.histories if shocks else 0)
    is_plain = not (shocks or any(group.factor > 1 for group in groups))
    runs = max(min(wanted, affordable), 1 if is_plain else _LONG_HISTORIES)
    result, unknown = None, [index for index in relevant if found.firings[index] == 0]
    with contextlib.suppress(HistoryFault):  # in every history that was tried
        if is_plain and runs * plan.cells <= _MOST_SAMPLES:  # the model is lowered again only to find what to blame
            result = _plain_outlook(model, plan, rows, runs, total)
            if not groups or all(need[0] < AIM * total.runs for need in result.needs(total.runs).values()):
                return result
        for rounds_left in reversed(range(_ROUNDS)):
            trial = _Trial(model, study, groups, shocks, runs, total)
            result, done = trial.outlook(rows), len(trial.firings)
            if not rounds_left:
                break
            counts = list(zip(groups, trial.firings.sum(axis=0).tolist(), strict=True))
            fresh = [group for group, count in counts if group.factor > 1 and not count]
            # What cannot be boosted takes a longer trial.
            unboosted = (count for group, count in counts if group.factor == 1)
            wanted = int(done * _ENOUGH_FIRINGS / max(min(unboosted, default=np.inf), 1))
            if fresh or (unknown and not is_plain):
                found = trial.chances(max(affordable_survey(model, total), 1))
                fresh = [group for group in fresh if found.firings[group.members].sum() * done < 1]
                revealed = scarce_groups(model, unknown, found, np.inf)[:MOST_GROUPS]
                unknown = [index for index in unknown if found.firings[index] == 0]
                groups, fresh = groups + revealed, fresh + revealed
            factors = [group.factor for group in groups]
            tune(groups, fresh, found)
            wanted = min(max(wanted, _HISTORIES_PER_GROUP * len(groups)), affordable)
            if wanted < 2 * runs and factors == [group.factor for group in groups]:
                break
            runs = max(wanted, runs)
    return result
