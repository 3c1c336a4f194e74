"""From what the pilot's rounds have seen to the tables for the next one.

A cell is given the importance that brings it a chosen number of visits per history. That number is the share of the
estimate that passes through the cell, plus a defensive part that every cell gets, so that a way which has shown nothing
is still followed. Cheap cells get more visits, by the square root of their cost.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from altapy.analysis.rare.cells import MEMORY, Figures, Measurements
from altapy.analysis.rare.question import Setup
from altapy.analysis.rare.scores import Mask, Scores, ratio
from altapy.engine.data import rare_layout
from altapy.engine.data.records import Instance, table
from altapy.engine.data.study import Floats
from altapy.engine.runtime.rare_plan import Tables
from altapy.engine.runtime.rare_runner import PILOT_CELLS
from altapy.gts.expressions import REAL

# Likely ways are sought before unlikely ones: the probability that a round aims at falls by this factor.
_FIRST_AIM, _DESCENT, _DEEPEST = 1e-3, 10.0, 1e-60
_FEW_NEW, _MOST_ROUNDS_AT_AIM, _FAIR_ERROR = 0.1, 3, 0.4
_DEFENCE = 0.5  # what the defensive visits may cost, against the others
_NEGLIGIBLE = 0.03  # of the target's probability: a cell reached less often than this needs no visits of its own
_LIGHTEST = 0.02  # of the same: the least weight that is worth making
# A history's retrials may cost as much as its main trial, and for a short one this many times more, plus a minimum.
_RETRIAL_RATIO, _LONG_HISTORY, _LEAST_RETRIAL_WORK = 4, 10_000, 200
_FEWEST_FORCED, _MOST_FORCED = 1.5, 32.0
_BLIND, _LEAST_CHOICE = 0.25, 0.02  # the share of forcing, and the probability at a choice, that need no merit
_LEAST_TRUST, _FEW_TRANSITIONS = 0.3, 30
_CHECKS_PER_STAY = 2.0
_SELDOM = 0.03  # the share of a timer's runs that end by its ringing
_UNREACHED_WORTH = 100.0
_MOST_LEVELS, _FIRST_LEVELS = 200, 8


class Tuner:
    def __init__(self, setup: Setup, tables: Tables, forcible: NDArray[np.int32]) -> None:
        self._setup, self._forcible = setup, forcible
        forced = float(np.clip(np.sqrt(len(forcible)), _FEWEST_FORCED, _MOST_FORCED))
        self._leanings, shares = setup.leanings[forcible] / setup.leanings[forcible].sum(), tables.shares.copy()
        shares[forcible] = self._leanings
        self.tables = replace(tables, scales=setup.scales, shares=shares, forced_per_stay=forced)
        self._measurements, self._credits = Measurements(), np.zeros(len(tables.shares))
        self.means = self._chances = np.zeros(len(tables.worths))  # per date, over all the rounds
        self._work = self.main_work = 0.0  # of the rounds so far, and of one main trial
        self._aim, self._rounds_at_aim, self.is_descending = _FIRST_AIM, 0, True
        self._unforeseen, self._is_large = 1.0, len(forcible) > _FEW_TRANSITIONS
        self._effort, self._planned, self._dearness = 1.0, 0.0, 2.0
        self._is_level_scaled = setup.level is None or setup.question.gauges[-1].type is not REAL
        self.frontier = 0.0  # the highest flux into a cell that the last round found on a ladder, against the aim
        self._nearest, self._ends = np.full(len(setup.ladders), np.inf), np.zeros(len(setup.ladders))
        self.loose_end = 0.0  # likewise, where a way's ladder last grew, among those that stop short of the target

    def learn(self, splitter: Instance, scores: Scores, is_exploring: bool) -> Tables:
        """`is_exploring` says that some date's target is still sought."""
        cells, credit = splitter["cells"][: splitter["cell_count"]].copy(), scores.counters["credit"]
        is_new = np.arange(len(cells)) >= len(self._measurements)
        size, revaluation = self._note_scores(scores)
        self._note_foresight(cells, is_new)
        self._measurements.add(cells, scores.runs, size / credit if credit else 0.0, revaluation)
        self._note_cost(scores)
        found = 0.0 if is_exploring else float(self._chances[self._chances > 0].min(initial=1.0))
        self._descend(cells, is_new, scores)
        chance, self.is_descending = max(found, self._aim), self._aim > max(found, _DEEPEST)
        leads = is_new & (
            self._setup.question.views["explores"][cells["view"]]
            if is_exploring
            else np.isin(cells["view"], self._setup.ladders)
        ).astype(bool)
        self.frontier = float(cells["flux"][leads].max(initial=0.0)) / scores.runs / chance
        self.loose_end = self._loose_end(cells[is_new], splitter["gauges"], scores.runs) / chance
        figures, long_waits = self._measurements.figures(), self._long_waits(splitter["outcomes"])
        self.tables = replace(
            self.tables,
            cells=self._rated(cells, figures, chance, self.is_descending or is_exploring),
            shares=self._shares(splitter["biases"], size / credit if credit else 0.0, revaluation),
            long_waits=long_waits,
            reactions=np.setdiff1d(self.tables.reactions, long_waits),
            worths=self._worths(),
            least_weight=chance * _LIGHTEST / max(self._effort, 1),
        )
        if len(cells) > PILOT_CELLS // 2:
            merit = np.where(self._setup.question.views["explores"][cells["view"]], np.inf, figures.flux)
            merit = np.where(figures.value > 0, np.maximum(merit, 1) * (1 + figures.value * figures.flux), merit)
            self._keep(np.isin(np.arange(len(cells)), np.argsort(-merit, kind="stable")[: PILOT_CELLS // 4]))
        self._scale_level(splitter["gauges"])
        return self.tables

    def _loose_end(self, new_cells: NDArray[Any], gauges: NDArray[Any], runs: int) -> float:
        for place, view in enumerate(self._setup.ladders):
            gauge = self._setup.question.views["first"][view]
            if gauge != self._setup.level and (nearest := gauges["lowest"][gauge]) < self._nearest[place]:
                flux = new_cells["flux"][new_cells["view"] == view].max(initial=0.0) / runs
                self._nearest[place], self._ends[place] = nearest, (flux or self._ends[place]) * (nearest > 0)
        return float(self._ends.max())

    def _descend(self, cells: NDArray[Any], is_new: Mask, scores: Scores) -> None:
        """Once the round has a fair estimate, or has met few new sets of failures at the probability it aims at."""
        if (scores.error < _FAIR_ERROR).all():
            self._aim, self._rounds_at_aim = max(self._aim / _DESCENT, _DEEPEST), _MOST_ROUNDS_AT_AIM
        is_likely = (cells["view"] == len(self._setup.trusts) - 1) & (
            cells["flux"] / scores.runs > _NEGLIGIBLE * self._aim
        )
        self._rounds_at_aim += 1
        if (is_likely & is_new).sum() <= _FEW_NEW * is_likely.sum() + 2 or self._rounds_at_aim >= _MOST_ROUNDS_AT_AIM:
            self._aim, self._rounds_at_aim = max(self._aim / _DESCENT, _DEEPEST), 0

    def _note_scores(self, scores: Scores) -> tuple[float, float]:
        """The round's estimate and the earlier one, each against the new one. A poor round is mostly far too low."""
        share, earlier = scores.work / (self._work + scores.work), self.means
        self.means = earlier + share * (np.abs(scores.mean) - earlier)
        self._chances = self._chances + share * (scores.chance - self._chances)
        self._work = MEMORY * (self._work + scores.work)
        reached = max(np.count_nonzero(self.means), 1)
        return ratio(np.abs(scores.mean), self.means).sum() / reached, ratio(earlier, self.means).sum() / reached

    def _note_foresight(self, cells: NDArray[Any], is_new: Mask) -> None:
        credits = cells["credit"] * (cells["view"] == len(self._setup.trusts) - 1)
        if credits.any():
            foreseen = credits[~is_new][self._measurements.figures().value > 0].sum() / credits.sum()
            self._unforeseen = (self._unforeseen + 1 - min(foreseen, 1)) / 2

    def _note_cost(self, scores: Scores) -> None:
        """What retrials cost in fact, against what the last tables planned."""
        main = (scores.counters["plain_firings"] + scores.counters["plain_work"]) / scores.runs
        self.main_work = (self.main_work + main) / 2 if self.main_work else main
        if self._planned:
            spent = max(scores.work / scores.runs - 2 * main, main / 10, 1)
            self._dearness *= float(np.clip(spent / (self._planned * self._dearness), 0.2, 5)) ** 0.6

    def _defence(self, view: NDArray[np.int64], flux: Floats, chance: float) -> Floats:
        """Each power of ten of the flux gets the same visits, so that the many unlikely cells crowd out no others."""
        decade = np.clip(-np.log10(np.maximum(flux, _NEGLIGIBLE * chance)), 0, None).astype(int)
        group = view * (decade.max(initial=0) + 1) + decade
        crowds = np.bincount(group, flux / (flux + _NEGLIGIBLE * chance))[group]
        on_ladder = crowds[(view == self._setup.ladders[0]) & (decade > 0)]
        fair = max(float(np.median(on_ladder)) if on_ladder.size else 1.0, 1.0)
        return self._setup.defences[view] / np.maximum(crowds / fair, 1) / (flux + _NEGLIGIBLE * chance)

    def _rated(self, cells: NDArray[Any], figures: Figures, chance: float, is_searching: bool) -> NDArray[Any]:
        view, flux, forced = cells["view"], figures.flux, self.tables.forced_per_stay
        # The coarser views need only look after the part of the estimate that the sets of failures did not foresee.
        trusts = self._setup.trusts.copy()
        trusts[1:-1] *= max(np.sqrt(self._unforeseen), _LEAST_TRUST) if self._is_large else 1.0
        value, exit_value = trusts[view] * figures.value, trusts[view] * figures.exit_value
        variety = 1 / max((self.tables.shares[self._forcible] ** 2).sum(), 1e-9)  # of the forced transitions
        aimed = float(np.clip(np.sqrt(variety), _FEWEST_FORCED, forced))
        defence = self._defence(view, flux, chance)
        cost = figures.stops + aimed / 2
        bill = np.where(flux < 1, flux * np.sqrt(cost), 0.0)
        if not is_searching:
            defence *= min(1.0, _DEFENCE * max((value * bill).sum(), 1.0) / max((defence * bill).sum(), 1e-9))
        importance = (value + defence) / np.sqrt(cost) * (flux > 0)
        self._effort, self._planned = self._affordable(importance * flux * cost, flux * cost)
        importance = np.minimum(self._effort * importance, 1e70)
        visits = ratio(importance * flux, figures.time)
        forcing = ratio(aimed * exit_value + forced * defence, value + defence)
        rates = {"forcing": forcing * visits, "checking": _CHECKS_PER_STAY * visits}
        return table(rare_layout.Cell, key=cells["key"], view=view, importance=importance, **rates)

    def _affordable(self, wanted: Floats, natural: Floats) -> tuple[float, float]:
        """The factor on all importances at which the retrials cost their part, and the stops that they then plan."""
        main = self.main_work + len(self._setup.question.periods)
        budget = (main + min(_RETRIAL_RATIO * main, _LONG_HISTORY) + _LEAST_RETRIAL_WORK) / self._dearness
        low, high = 1e-3, 1e5
        for _ in range(10):
            effort = (low * high) ** 0.5
            planned = float(np.maximum(effort * wanted - natural, 0).sum())
            low, high = (effort, high) if planned <= budget else (low, effort)
        return effort, planned

    def _shares(self, biases: NDArray[Any], share_per_credit: float, revaluation: float) -> Floats:
        """Most of the forcing goes to the transitions that lead to the target."""
        if not share_per_credit:
            return self.tables.shares
        credits = MEMORY * revaluation * self._credits + (1 - MEMORY) * share_per_credit * biases["credit"]
        self._credits = np.minimum(credits, 2)
        shares = np.where(biases["is_choice"], np.clip(2 * self._credits**0.8, _LEAST_CHOICE, 1), 0)
        merit = self._credits[self._forcible] ** 0.9 + 1e-9
        shares[self._forcible] = _BLIND * self._leanings + (1 - _BLIND) * merit / merit.sum()
        return shares

    def _long_waits(self, outcomes: NDArray[Any]) -> NDArray[np.int32]:
        found = np.flatnonzero(outcomes["rung"] < _SELDOM * outcomes["cancelled"])
        return np.union1d(self.tables.long_waits, found).astype(np.int32)

    def _worths(self) -> Floats:
        """Every date counts alike, however small its figure."""
        least = self.means[self.means > 0].min(initial=1.0)
        worths = 1 / np.where(self.means > 0, self.means, least / _UNREACHED_WORTH)
        return worths if self._setup.question.kind == rare_layout.AT_DATES else np.cumsum(worths[::-1])[::-1].copy()

    def _scale_level(self, gauges: NDArray[Any]) -> None:
        """The user's level is cut into steps that suit its range. The cells that read it start anew if they change."""
        number = self._setup.level
        if number is None or not (span := gauges["highest"][number] - gauges["lowest"][number]) > 0:
            return
        if self._is_level_scaled and span * self.tables.scales[number] <= _MOST_LEVELS:
            return
        scales, views = self.tables.scales.copy(), self._setup.question.views
        scales[number] = (_MOST_LEVELS / 4 if self._is_level_scaled else _FIRST_LEVELS) / span
        self.tables, self._is_level_scaled, self.frontier = replace(self.tables, scales=scales), True, np.inf
        self._keep(((views["first"] != number) & (views["second"] != number))[self.tables.cells["view"]])

    def _keep(self, chosen: Mask) -> None:
        self.tables = replace(self.tables, cells=self.tables.cells[chosen])
        self._measurements.keep(chosen)

    def final_tables(self) -> Tables:
        return replace(self.tables, cells=self.tables.cells[self.tables.cells["importance"] > 0])
