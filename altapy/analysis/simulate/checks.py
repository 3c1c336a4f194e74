"""The checks of a run that look further than its sums, by surveying some of its histories."""

import math
from functools import cached_property

from altapy.analysis.simulate.estimator import FEWEST_HITS, Estimator, Unseen
from altapy.analysis.simulate.skewness import AIM, LIMIT, PLAIN_LIMIT, Need, Outlook
from altapy.analysis.simulate.surprises import fleeting_warnings, watching_one_state, weightless_warning
from altapy.analysis.simulate.surveys import affordable_survey, surveyed
from altapy.engine.data.study import Batch
from altapy.engine.runtime.faults import HistoryFault
from altapy.engine.runtime.plan import Plan
from altapy.gts.model import FlatModel

_FIRST_SURVEY = 200


class Checks:
    """Made when a run first seems long enough, and kept if it goes on."""

    def __init__(self, model: FlatModel, plan: Plan, estimator: Estimator, total: Batch) -> None:
        self._model, self._plan, self._estimator, self._total = model, plan, estimator, total

    @cached_property
    def _survey(self) -> Batch | None:
        """As long as can be afforded, unless a short one sees every transition fire."""
        total = self._total
        if not (runs := affordable_survey(self._model, total) or int(total.runs >= FEWEST_HITS)):
            return None
        batch = None
        try:
            batch = surveyed(self._plan, min(runs, _FIRST_SURVEY, total.runs))
            if runs > 2 * batch.runs and batch.findings and not (batch.findings.transitions["firings"] >= 5).all():
                batch = surveyed(self._plan, runs)
        except HistoryFault:  # in a history that is not one of the run's
            pass
        return batch

    @cached_property
    def _outlook(self) -> Outlook | None:
        estimator, total = self._estimator, self._total
        # With fewer histories, every mean has a warning already.
        if not (estimator.mean_rows and total.runs >= FEWEST_HITS and not estimator.is_certain(total) and self._survey):
            return None
        from altapy.analysis.simulate.trials import outlook  # a run of probabilities starts sooner without it

        return outlook(self._model, estimator.study, self._plan, estimator.mean_rows, total, self._survey)

    def _needs(self, runs: int) -> dict[int, Need]:
        return self._outlook.needs(runs) if self._outlook else {}

    def runs_needed(self, runs: int, most: float, *, is_cap: bool) -> int:
        """For the rare outcomes to be seen often enough. What `most` cannot cure is not tried, unless it is a cap."""
        wanted = (need.squared_skewness / AIM for need in self._needs(runs).values())
        return math.ceil(max((min(each, most) for each in wanted if is_cap or each * AIM / LIMIT <= most), default=0))

    def unseen(self, runs: int) -> Unseen | None:
        """The means that are too skewed for so many histories, with the cause of the worst."""
        needs = self._needs(runs).items()
        short = {
            row: need for row, need in needs if need.squared_skewness > (LIMIT if need.culprit else PLAIN_LIMIT) * runs
        }
        if not short:
            return None
        skewness = max(need.squared_skewness for need in short.values())
        cure = f"give --runs {float(f'{skewness / AIM:.1g}'):.6g} or more"
        blamed = [(need.culprit, need.history) for need in sorted(short.values(), key=lambda need: -need[0])]
        culprits = [(culprit, history) for culprit, history in blamed if culprit]
        if not culprits:
            return Unseen(list(short), f"a rare outcome weighs much; {cure}", names_event=False)
        culprit, history = culprits[0]
        others = len({id(each) for each, _ in culprits if each is not culprit and not each.is_overlap})
        cause = culprit.described(history, runs)
        cause += f" (so do {others} other rare events)" if others > 1 else " (so does another rare event)" * others
        return Unseen(list(short), f"{cause}; {cure}, or use --rare or solve", names_event=True)

    def surprises(self, weightless_firings: float, *, is_chosen: bool) -> list[str]:
        """`is_chosen` says that the user named the indicators."""
        warnings = [weightless_warning(self._model, weightless_firings, self._survey)] if weightless_firings else []
        if is_chosen and (parts := watching_one_state(self._model, self._estimator.indicators)):
            warnings += fleeting_warnings(parts, self._survey)
        return warnings
