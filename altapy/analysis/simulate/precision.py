"""The rule that ends a run under `--precision`. It reads only the sums, so it stops at the same history anywhere."""

import math

import numpy as np

from altapy.analysis.common.intervals import normal_quantile
from altapy.analysis.simulate.estimator import FEWEST_HITS, Estimator, Figures, Mask
from altapy.engine.data.study import Batch
from altapy.warning_names import named

FEWEST_RUNS = 100
# Without a cap, how long an estimate may stay at 0 before it is given up: some 10 s of one core.
PATIENCE_WORK, PATIENCE_RUNS = 5 * 10**8, 1000
_RARE, _FAR = 1e-3, 10  # the share of the histories that count, and the ratio of those needed to those run
_POINTER = "; for a rare event, --rare is far quicker"


class PrecisionRule:
    def __init__(self, estimator: Estimator, precision: float, *, is_capped: bool) -> None:
        self._estimator, self._precision, self._is_capped = estimator, precision, is_capped
        self._advice_work: float = PATIENCE_WORK / 2
        self.runs_needed: int | None = None  # a guess, for the progress bar

    def _sort(self, figures: Figures, total: Batch) -> tuple[Mask, Mask]:
        """The estimates that are not precise yet, and those of them that may never be, as they may be 0."""
        estimator, runs = self._estimator, total.runs
        with np.errstate(all="ignore"):
            excess = (figures.high - figures.low) / (2 * self._precision * np.abs(figures.mean))
            finite = excess[np.isfinite(excess)]
            self.runs_needed = math.ceil(min(runs * finite.max(initial=1.0) ** 2, 1e18)) if finite.size else None
        # An outcome that no history has shown may still have a probability of z² / runs.
        covers_unseen = runs * self._precision >= normal_quantile(estimator.confidence) ** 2
        precise = (excess <= 1) & (figures.hits >= FEWEST_HITS) & (covers_unseen | ~figures.doubtful) & ~figures.thin
        void = (figures.mean == 0) | ~np.isfinite(figures.mean)
        if len(estimator.dates) > 1:
            precise |= void & (estimator.dates == 0)  # curves start at 0
        precise |= (figures.mean == 0) & estimator.is_certain(total)
        void |= estimator.signed[:, None] & (figures.low <= 0) & (figures.high >= 0)
        return ~precise, ~precise & void

    def is_met(self, total: Batch) -> bool:
        """Whether to stop after this many histories."""
        if total.runs < FEWEST_RUNS:
            return False
        short, void = self._sort(self._estimator.figures(total), total)
        if not self._is_capped and total.work >= PATIENCE_WORK and total.runs >= PATIENCE_RUNS:
            short &= ~void & ~self._estimator.figures(total).thin
        return not short.any()

    def _is_hopeless(self, total: Batch) -> bool:
        """Whether a rare event is what keeps the precision far off."""
        figures = self._estimator.figures(total)
        short, void = self._sort(figures, total)
        is_far = void.any() or (self.runs_needed or 0) > _FAR * total.runs
        return is_far and bool((short & (figures.hits < _RARE * total.runs)).any())

    def advice(self, total: Batch) -> str | None:
        """Once, in a run that has gone on for a while and has far to go."""
        if total.work < self._advice_work:
            return None
        self._advice_work = math.inf
        return f"The precision is far off{_POINTER}." if self._is_hopeless(total) else None

    def shortfalls(self, figures: Figures, total: Batch) -> list[str]:
        """A warning for each way in which the precision was missed."""
        short, void = self._sort(figures, total)
        runs = total.runs
        missed = f"the precision {self._precision:g} was not reached"
        warnings = []
        if (short & ~void).any():
            guess = f"; it takes about {self.runs_needed:.2g} histories" if (self.runs_needed or 0) > runs else ""
            warnings.append(f"{missed} within {runs:,} histories for {self._estimator.naming(short & ~void)}{guess}")
        if void.any():
            hint = "" if self._is_capped else "; to go on for longer, give --runs as the cap"
            state = f"still undefined or not told apart from 0 after {runs:,} histories"
            warnings.append(f"{missed} for {self._estimator.naming(void)}: {state}{hint}")
        pointer = _POINTER if warnings and self._is_hopeless(total) else ""
        return [named("precision-missed", warning + pointer) for warning in warnings]
