"""Cutting a run into batches, and adding them up.

The digits of a sum depend on where it is cut. So the cuts follow from the study and from the work counted in earlier
batches alone, never from a clock, the workers or the number of runs, and the batches are added in order.
"""

from typing import NamedTuple

import numpy as np

from altapy.engine.data.study import Batch, Floats

_WORK_PER_BATCH = 10**6  # some 20 ms: often enough for progress, seldom enough to cost nothing
_WORK_PER_ESTIMATE = 30  # each batch also pays for its arrays
_LOOKAHEAD = 8  # histories may be handed out up to this many times the number already added up


class Span(NamedTuple):
    first: int
    runs: int


class Cutter:
    """Gives consecutive spans. They start at one history and grow, up to a steady amount of work."""

    def __init__(self, estimates: int, most_runs: int) -> None:
        self.next_history = 0
        self._most_runs = most_runs
        self._batch_work = max(_WORK_PER_BATCH, _WORK_PER_ESTIMATE * estimates)
        self._added = 0
        self._milestones: list[tuple[int, int]] = []  # the runs and work so far, each time the runs have doubled

    def resume(self, most_runs: int) -> None:
        """Go on after the last batch that was added, up to this many histories in all."""
        self.next_history, self._most_runs = self._added, most_runs

    def note(self, total: Batch) -> None:
        """Call this after each batch is added."""
        self._added = total.runs
        if not self._milestones or total.runs >= 2 * self._milestones[-1][0]:
            self._milestones.append((total.runs, max(total.work, 1)))

    def next_span(self) -> Span | None:
        """None at the end, and while the batches that decide the next size are still running."""
        first = self.next_history
        basis = first // _LOOKAHEAD
        if first >= self._most_runs or self._added < basis:
            return None
        runs, work = max((milestone for milestone in self._milestones if milestone[0] <= basis), default=(0, 1))
        size = max(1, min(self._batch_work * runs // work, first // 2, self._most_runs - first))
        self.next_history += size
        return Span(first, size)


def _pooled(first: Floats, second: Floats, weight: Floats | float, shift: Floats, other_shift: Floats) -> Floats:
    pooled = shift * weight
    pooled *= other_shift
    pooled += first
    pooled += second
    return pooled


def added(total: Batch | None, batch: Batch, ratio_rows: list[int]) -> Batch:
    """Both as one, by Chan's formulas, without the samples. Neither is changed, so Ctrl-C can't leave half a sum."""
    if total is None:
        return batch
    count = total.count + batch.count
    share = batch.count / np.maximum(count, 1)
    weight = total.count * share
    with np.errstate(all="ignore"):  # an infinite value makes its estimate undefined
        shift, y_shift = batch.mean - total.mean, batch.y_mean - total.y_mean
        y_weight = weight[ratio_rows]
        return Batch(
            runs=total.runs + batch.runs,
            firings=total.firings + batch.firings,
            fewest_firings=min(total.fewest_firings, batch.fewest_firings),
            most_firings=max(total.most_firings, batch.most_firings),
            work=total.work + batch.work,
            count=count,
            mean=total.mean + shift * share,
            squares=_pooled(total.squares, batch.squares, weight, shift, shift),
            y_mean=total.y_mean + y_shift * share[ratio_rows],
            y_squares=_pooled(total.y_squares, batch.y_squares, y_weight, y_shift, y_shift),
            products=_pooled(total.products, batch.products, y_weight, shift[ratio_rows], y_shift),
            doubtful=total.doubtful | batch.doubtful,
        )
