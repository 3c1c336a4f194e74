"""From a run's sums to means and intervals, with a judgement of which intervals can be trusted."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from altapy.analysis.common.indicators import indicator_label
from altapy.analysis.common.intervals import student_interval, wilson_interval
from altapy.engine.data.study import Batch, Floats, Study
from altapy.gts.expressions import INTEGER
from altapy.gts.indicators import Kind
from altapy.gts.model import Event, FlatModel, Law
from altapy.warning_names import named

Mask = NDArray[np.bool_]

FEWEST_HITS = 10  # with fewer histories behind it, a mean is far from normal
CONDITIONAL = (Kind.FIRST_OCCURRENCE, Kind.TIME_BETWEEN)
# Terms that may be 0 in nearly every history though no event is rare, as when two failures must overlap.
SPARSE_TERMS = (Kind.HAS_VALUE, Kind.HAD_VALUE, Kind.OCCURRENCES, Kind.SOJOURN_TIME)
_MOST_NAMED = 4


@dataclass(frozen=True)
class Figures:
    """Arrays with a row per indicator and a column per date."""

    count: Floats
    mean: Floats
    std: Floats
    low: Floats
    high: Floats
    hits: Floats  # about how many histories carry the mean
    doubtful: Mask  # too few histories differ from the others for the interval to hold
    thin: Mask  # a combination with a term that too few histories have, and that could move it


class Unseen(NamedTuple):
    """Means that owe much to outcomes which a run of this length hardly shows."""

    rows: list[int]
    dates: Mask
    cause: str  # and cure
    names_event: bool


class Estimator:
    def __init__(self, model: FlatModel, study: Study, confidence: float, shown: int | None = None) -> None:
        """The first `shown` indicators are the user's. The others serve checks, and get no figures."""
        self.study, self.confidence = study, confidence
        self.indicators = study.indicators[:shown]
        self._row_of = {indicator: row for row, indicator in enumerate(study.indicators)}
        self.dates = np.array(study.dates)
        self._has_chance = any(_is_random(transition.event) for transition in model.transitions)
        self._probabilities = self._rows(Kind.HAS_VALUE, Kind.HAD_VALUE)
        self._means = ~self._probabilities
        self._sojourns = self._rows(Kind.SOJOURN_TIME)
        self._counts = self._probabilities | self._rows(Kind.OCCURRENCES, Kind.COUNT)
        self._amounts = self._counts | self._sojourns
        self.signed = self._rows(Kind.VALUE, Kind.MEAN_VALUE, Kind.INTEGRAL, Kind.COMBINATION)
        integers = np.array([indicator.subject.type is INTEGER for indicator in self.indicators], bool)
        self._whole = self._rows(Kind.OCCURRENCES, Kind.COUNT) | (self._rows(Kind.VALUE) & integers)
        self.ratio_rows: list[int] = np.flatnonzero(self._rows(Kind.MEAN_DURATION)).tolist()
        self.mean_rows: list[int] = np.flatnonzero(self._means).tolist()

    def _rows(self, *kinds: Kind) -> Mask:
        return np.array([indicator.kind in kinds for indicator in self.indicators], bool)

    def figures(self, everything: Batch) -> Figures:
        shown = slice(len(self.indicators))
        count = everything.count[shown]
        total = replace(everything, count=count, mean=everything.mean[shown], squares=everything.squares[shown])
        with np.errstate(all="ignore"):
            mean = np.where(count > 0, total.mean, np.nan)
            mean[self._counts] = np.rint(mean[self._counts] * total.runs) / total.runs  # undo the sums' rounding
            squares, hits = total.squares.copy(), count.copy()
            hits[self._amounts] = _carriers(mean[self._amounts], squares[self._amounts], total.runs)
            if rows := self.ratio_rows:
                # The delta method: the ratio r varies as (x - r y) / mean(y) does.
                ratio = np.where(total.y_mean > 0, mean[rows] / total.y_mean, np.nan)
                residue = squares[rows] - 2 * ratio * total.products + ratio**2 * total.y_squares
                residue[residue < 1e-12 * squares[rows]] = 0  # all stays are equal, but for rounding
                mean[rows], squares[rows] = ratio, residue / total.y_mean**2
                hits[rows] = _carriers(total.y_mean, total.y_squares, total.runs)
            std = np.where(count > 1, np.sqrt(squares / (count - 1)), np.nan)
            low, high = self._intervals(mean, std, count)
            thin = self._thin(everything, (high - low) / 2)
            return Figures(count, mean, std, low, high, hits, self._doubtful(total, mean, squares, hits), thin)

    def _thin(self, total: Batch, half_width: Floats) -> Mask:
        """Three more histories with the term, which a run may well lack, would add half of the half-width."""
        thin = np.zeros(half_width.shape, bool)
        for row, indicator in enumerate(self.indicators):
            for factor, term in indicator.terms:
                if term.kind in SPARSE_TERMS and (own := self._row_of.get(term)) is not None:
                    mean = total.mean[own]
                    hits = _carriers(mean, total.squares[own], total.runs)
                    each = np.where(hits > 0, mean * total.runs / hits, 1.0)
                    thin[row] |= (hits < FEWEST_HITS) & (6 * abs(factor) * each / total.runs > half_width[row])
        return thin & (self.dates > 0) & (not self.is_certain(total))

    def _intervals(self, mean: Floats, std: Floats, count: Floats) -> tuple[Floats, Floats]:
        low, high = np.empty_like(mean), np.empty_like(mean)
        if (rows := self._probabilities).any():
            low[rows], high[rows] = wilson_interval(mean[rows], count[rows], self.confidence)
        if (rows := self._means).any():
            low[rows], high[rows] = student_interval(mean[rows], std[rows], count[rows], self.confidence)
        low[~self.signed] = np.maximum(low[~self.signed], 0)
        rows = self._sojourns
        high[rows] = np.minimum(high[rows], np.maximum(self.dates, mean[rows]))
        return low, high

    def _doubtful(self, total: Batch, mean: Floats, squares: Floats, hits: Floats) -> Mask:
        doubtful = (hits < FEWEST_HITS) | (squares <= total.count * (1e-14 * mean) ** 2)
        # Whole numbers with so small a sum of squares are nearly all the same.
        doubtful[self._whole] |= squares[self._whole] < FEWEST_HITS / 2
        rows = self._sojourns
        time_away = _carriers(self.dates - mean[rows], squares[rows], total.runs)
        doubtful[rows] |= (time_away < FEWEST_HITS) & np.isfinite(self.dates)
        doubtful &= self._means[:, None] & (self.dates > 0) & ~np.isnan(mean)
        return doubtful & (not self.is_certain(total))

    def is_certain(self, total: Batch) -> bool:
        """With fixed delays and even odds only, histories that all agree are just what the model does."""
        return not self._has_chance and total.fewest_firings == total.most_firings and not total.squares.any()

    def naming(self, chosen: Mask) -> str:
        """Some of the chosen estimates, for a message."""
        rows = np.flatnonzero(chosen.any(axis=1))
        names = []
        for row in rows[:_MOST_NAMED]:
            dates = self.dates[chosen[row]]
            where = f" at {dates[0]:.12g}" if len(dates) == 1 else f" at {len(dates)} dates up to {dates[-1]:.12g}"
            indicator = self.indicators[row]
            names.append((indicator.name or indicator_label(indicator)) + ("" if chosen[row].all() else where))
        return ", ".join(names) + (f" and {len(rows) - _MOST_NAMED:,} more" if len(rows) > _MOST_NAMED else "")

    def warnings(self, figures: Figures, unseen: Unseen | None) -> list[str]:
        warnings, doubtful = [], figures.doubtful.copy()
        if unseen and (unseen.names_event or not doubtful.any()):
            chosen = np.zeros(doubtful.shape, bool)
            chosen[unseen.rows] = unseen.dates
            text = f"the interval of {self.naming(chosen)} is likely too narrow"
            if doubtful[chosen].any():
                text = f"few or no histories differ from the others in {self.naming(chosen)}"
                text += ", so the interval is likely too narrow"
            warnings.append(
                named("unseen-failure" if unseen.names_event else "few-histories", f"{text}: {unseen.cause}")
            )
            doubtful &= ~chosen
        elif unseen:
            doubtful[unseen.rows, np.flatnonzero(unseen.dates)[-1]] = True
        if doubtful.any():
            text = f"few or no histories differ from the others in {self.naming(doubtful)}"
            cure = "if a rarer outcome is possible, the interval is too narrow; run more histories"
            warnings.append(named("few-histories", f"{text}: {cure}"))
        if (thin := figures.thin & ~figures.doubtful).any() and not (unseen and thin[unseen.rows].sum() == thin.sum()):
            text = f"few or no histories have one of the costly terms of {self.naming(thin)}"
            warnings.append(named("few-histories", f"{text}, so its interval may be too narrow; run more histories"))
        if (overflown := self.signed[:, None] & ~np.isfinite(figures.mean)).any():
            text = f"some histories give an infinite value to {self.naming(overflown)}"
            warnings.append(named("infinite-value", text))
        if (unbounded := np.isfinite(figures.mean) & (figures.count > 1) & ~np.isfinite(figures.std)).any():
            text = f"the values of {self.naming(unbounded)} are too large for a variance, and for an interval"
            warnings.append(named("infinite-value", text))
        return warnings


def _is_random(event: Event) -> bool:
    return event.law is not Law.DIRAC or event.expectation.value != 1


def _carriers(mean: Floats, squares: Floats, runs: int) -> Floats:
    """(Σx)² / Σx²: the number of histories with x > 0 if they have the same x, and less otherwise."""
    return np.where(mean > 0, runs / (1 + squares / (runs * mean * mean)) + 1e-6, 0.0)
