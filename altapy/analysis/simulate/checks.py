"""The checks of a run that look further than its sums, by surveying some of its histories."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from altapy.analysis.simulate.estimator import FEWEST_HITS, Estimator, Unseen
from altapy.analysis.simulate.prices import Price, Prices
from altapy.analysis.simulate.skewness import AIM, LIMIT, PLAIN_LIMIT, Need, Outlook
from altapy.analysis.simulate.surprises import fleeting_warnings, watching_one_state, weightless_warning
from altapy.analysis.simulate.surveys import affordable_survey, surveyed
from altapy.engine.data.study import Batch
from altapy.engine.runtime.faults import HistoryFault
from altapy.engine.runtime.plan import Plan, prepare
from altapy.gts.model import FlatModel

_FIRST_SURVEY = 200


class Checks:
    """Made when a run first seems long enough, and kept if it goes on."""

    def __init__(self, model: FlatModel, plan: Plan, estimator: Estimator, total: Batch) -> None:
        self._model, self._plan, self._estimator, self._total = model, plan, estimator, total

    def _surveyed(self, plan: Plan) -> Batch | None:
        """As long as can be afforded, unless a short one sees every transition fire."""
        total = self._total
        if not (runs := affordable_survey(self._model, total) or int(total.runs >= FEWEST_HITS)):
            return None
        batch = None
        try:
            batch = surveyed(plan, min(runs, _FIRST_SURVEY, total.runs))
            if runs > 2 * batch.runs and batch.findings and not (batch.findings.transitions["firings"] >= 5).all():
                batch = surveyed(plan, runs)
        except HistoryFault:  # in a history that is not one of the run's
            pass
        return batch

    @cached_property
    def _survey(self) -> Batch | None:
        return self._surveyed(self._plan)

    @cached_property
    def _outlooks(self) -> dict[float, Outlook]:
        """At the last date, and at the first if a frequent event may still be rare by then."""
        model, estimator, total = self._model, self._estimator, self._total
        # With fewer histories, every mean has a warning already.
        if not (estimator.mean_rows and total.runs >= FEWEST_HITS and not estimator.is_certain(total) and self._survey):
            return {}
        from altapy.analysis.simulate.trials import PLENTY, outlook  # a run of probabilities starts sooner without it

        study, column = estimator.study, int((estimator.dates > 0).argmax())
        first, last = study.dates[column], study.dates[-1]
        late = outlook(model, study, self._plan, estimator.mean_rows, total, self._survey)
        outlooks = {last: late} if late else {}
        if not 0 < first < last:
            return outlooks
        # γ² falls as the firings add up.
        known = (
            {row: need.squared_skewness / total.runs for row, need in late.needs(total.runs).items()} if late else {}
        )
        is_warned = estimator.figures(total).doubtful[:, column]
        rows = [row for row in estimator.mean_rows if not is_warned[row]]
        if rows := [row for row in rows if max(known.get(row, 0), 2 / PLENTY) * last > LIMIT * first]:
            study = replace(study, dates=(first,))
            plan = prepare(model, study)
            if (survey := self._surveyed(plan)) and (early := outlook(model, study, plan, rows, total, survey)):
                outlooks[first] = early
        return outlooks

    @cached_property
    def _untried(self) -> dict[int, Price]:
        """By row, the prices that neither the run nor the trial has met, and of which a few would move the mean."""
        estimator, total, date = self._estimator, self._total, float(self._estimator.dates[-1])
        if not (estimator.mean_rows and total.runs >= FEWEST_HITS and 0 < date < math.inf and self._survey):
            return {}
        figures, late, prices = estimator.figures(total), self._outlooks.get(date), Prices(self._model, self._survey)
        farthest = dict(zip(late.rows, late.farthest, strict=True)) if late else {}
        # A price that every history pays is in the mean, and one that many pay is in the deviation.
        least = np.maximum(2 * np.abs(figures.mean), figures.std * math.sqrt(LIMIT * total.runs))[:, -1]
        rows = [row for row in estimator.mean_rows if figures.std[row, -1] > 0 and not figures.doubtful[row, -1]]
        found = {
            row: prices.of(estimator.indicators[row], date, max(least[row], 2 * farthest.get(row, 0))) for row in rows
        }
        return {row: price for row, price in found.items() if price}

    def _untried_skewness(self, total: Batch) -> dict[int, float]:
        """γ², if the price came so often as to make the variance."""
        std = self._estimator.figures(total).std[:, -1] if self._untried else np.zeros(0)
        return {row: min(price.size / float(std[row]), 1e100) ** 2 for row, price in self._untried.items()}

    def runs_needed(self, total: Batch, most: float, *, is_cap: bool) -> int:
        """For the rare outcomes to be seen often enough. What `most` cannot cure is not tried, unless it is a cap."""
        skews = [need.squared_skewness for each in self._outlooks.values() for need in each.needs(total.runs).values()]
        wanted = (each / AIM for each in (*skews, *self._untried_skewness(total).values()))
        return math.ceil(max((min(each, most) for each in wanted if is_cap or each * AIM / LIMIT <= most), default=0))

    def unseen(self, total: Batch) -> Unseen | None:
        """The means that are too skewed for so many histories, with the cause of the worst."""
        runs = total.runs
        for date, outlook in self._outlooks.items():
            needs = outlook.needs(runs).items()
            if short := {row: need for row, need in needs if need[0] > (LIMIT if need.culprit else PLAIN_LIMIT) * runs}:
                return self._explained(short, date, runs)
        if rows := [row for row, each in self._untried_skewness(total).items() if each > LIMIT * runs]:
            size, position = self._untried[rows[0]]
            place = f" at {position}" if position and position.source in self._model.sources else ""
            cause = f"a costly case{place} would add about {size:.1g} to a history, and few or none have met it"
            return Unseen(rows, self._estimator.dates >= 0, f"{cause}; give more --runs, or use --rare or solve", True)
        return None

    def _explained(self, short: dict[int, Need], date: float, runs: int) -> Unseen:
        skewness = max(need.squared_skewness for need in short.values())
        dates, is_early = self._estimator.dates, date < self._estimator.dates[-1]
        chosen = (dates >= date) & (dates < min(date * skewness / runs / LIMIT, dates[-1])) if is_early else dates >= 0
        cure = f"give --runs {float(f'{skewness / AIM:.1g}'):.6g} or more"
        blamed = [(need.culprit, need.history) for need in sorted(short.values(), key=lambda need: -need[0])]
        culprits = [(culprit, history) for culprit, history in blamed if culprit]
        if not culprits:
            return Unseen(list(short), chosen, f"a rare outcome weighs much; {cure}", names_event=False)
        culprit, history = culprits[0]
        others = len({id(each) for each, _ in culprits if each is not culprit and not each.is_overlap})
        cause = f"by {date:.12g}, " * bool(is_early) + culprit.described(history, runs)
        cause += f" (so do {others} other rare events)" if others > 1 else " (so does another rare event)" * others
        return Unseen(list(short), chosen, f"{cause}; {cure}, or use --rare or solve", names_event=True)

    def surprises(self, weightless_firings: float, *, is_chosen: bool) -> list[str]:
        """`is_chosen` says that the user named the indicators."""
        warnings = [weightless_warning(self._model, weightless_firings, self._survey)] if weightless_firings else []
        if is_chosen and (parts := watching_one_state(self._model, self._estimator.indicators)):
            warnings += fleeting_warnings(parts, self._survey)
        return warnings
