"""From what the pilot's rounds have seen to the tables for the next one.

A cell is given the importance that brings it a chosen number of visits per history. That number is the share of the
score that passes through the cell, plus a defensive part that every cell gets, so that a way which has shown nothing
is still followed. Cheap cells get more visits, by the square root of their cost.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from altapy.analysis.rare.question import Setup
from altapy.analysis.rare.scores import Scores
from altapy.engine.data import rare_layout
from altapy.engine.data.records import Instance, table
from altapy.engine.data.study import Floats
from altapy.engine.runtime.rare_plan import Tables
from altapy.engine.runtime.rare_runner import PILOT_CELLS
from altapy.gts.expressions import REAL

_MEMORY = 0.7  # what an earlier round counts for against the next
_DEFENSIVE, _LEAST_DEFENSIVE = 0.15, 0.01  # visits per history that a cell gets whatever its share
# A history's retrials may cost as much as its main trial, and for a short one this many times more, plus a minimum.
_RETRIAL_RATIO, _LONG_HISTORY, _LEAST_RETRIAL_WORK = 4, 10_000, 200
_NEGLIGIBLE = 0.03  # of the target's probability: a cell reached less often than this needs no visits of its own
# Likely ways are sought before unlikely ones: the probability that a round aims at falls by this factor.
_DESCENT, _DEEPEST = 20.0, 1e-60
_LIGHTEST = 0.02  # of the same: the least weight that is worth making
_FEWEST_FORCED, _MOST_FORCED = 1.5, 24.0
_CHECKS_PER_STAY = 2.0
_SELDOM = 0.03  # the share of a timer's runs that end by its ringing
_UNREACHED_WORTH = 100.0
_MOST_LEVELS, _FIRST_LEVELS = 200, 8
_POOLED = np.dtype([(name, float) for name in ("entries", "flux", "stays", "time", "stops", "rated", "value", "exit")])


class Tuner:
    def __init__(self, setup: Setup, tables: Tables, forcible: NDArray[np.int32]) -> None:
        self._setup, self._forcible = setup, forcible
        forced = float(np.clip(np.sqrt(len(forcible)), _FEWEST_FORCED, _MOST_FORCED))
        self.tables = replace(tables, scales=setup.scales, forced_per_stay=forced)
        self._pooled = np.zeros(0, _POOLED)
        self._credits = np.zeros(len(tables.shares))
        self._means = self._chances = np.zeros(len(tables.worths))
        self._reach, self.is_descending, self._work, self.main_work = 1.0, True, 0.0, 0.0
        self._effort, self._planned, self._dearness = 1.0, 0.0, 2.0
        self._is_level_scaled = setup.level is None or setup.question.gauges[-1].type is not REAL
        self.frontier = 0.0  # the highest flux into a cell that the last round found, along a ladder or a wait

    def learn(self, splitter: Instance, scores: Scores, is_exploring: bool) -> Tables:
        cells = splitter["cells"][: splitter["cell_count"]].copy()
        is_new = np.arange(len(cells)) >= len(self._pooled)
        self._pool(cells, scores)
        # Every round is unbiased, but a poor one is mostly far too low.
        share = scores.work / (self._work + scores.work)
        self._means = self._means + share * (np.abs(scores.mean) - self._means)
        self._chances = self._chances + share * (scores.chance - self._chances)
        self._work = _MEMORY * (self._work + scores.work)
        self._note_cost(scores)
        found = 0.0 if is_exploring else float(self._chances[self._chances > 0].min(initial=1.0))
        self._reach = max(self._reach / _DESCENT, _DEEPEST)
        chance, self.is_descending = max(found, self._reach), self._reach > max(found, _DEEPEST)
        rated = self._rated(cells, chance, self.is_descending or is_exploring)
        leads = is_new & np.isin(
            cells["view"], [*self._setup.ladders, len(self._setup.ladders) + 1][: None if is_exploring else -1]
        )
        self.frontier = float(cells["flux"][leads].max(initial=0.0)) / scores.runs / chance
        self.tables = replace(
            self.tables,
            cells=rated,
            shares=self._shares(splitter["biases"], scores.counters["credit"]),
            long_waits=self._long_waits(splitter["outcomes"]),
            worths=self._worths(),
            least_weight=chance * _LIGHTEST / max(self._effort, 1),
        )
        self._scale_level(splitter["gauges"])
        if len(self.tables.cells) > PILOT_CELLS // 2:
            self._keep(self.tables.cells["importance"] > 0)
        return self.tables

    def _pool(self, cells: NDArray[Any], scores: Scores) -> None:
        """A round counts for as much as it has visited a cell."""
        pooled = np.zeros(len(cells), _POOLED)
        pooled[: len(self._pooled)] = self._pooled
        pooled.view(float)[:] *= _MEMORY
        entries, runs, credit = cells["entries"], scores.runs, scores.counters["credit"]
        pooled["entries"] += entries
        pooled["flux"] += entries * cells["flux"] / runs
        pooled["stays"] += entries * (cells["stops"] > 0)
        pooled["time"] += entries * cells["time"] / runs
        pooled["stops"] += entries * cells["stops"] / runs
        if credit > 0:
            pooled["rated"] += entries
            pooled["value"] += entries * _ratio(cells["credit"] / credit, cells["flux"] / runs)
            exits = np.minimum(cells["exit_credit"], cells["credit"])
            pooled["exit"] += entries * _ratio(exits / credit, cells["flux"] / runs)
        self._pooled = pooled

    def _rated(self, cells: NDArray[Any], chance: float, is_searching: bool) -> NDArray[Any]:
        pooled, view, views = self._pooled, cells["view"], self._setup.question.views
        flux = _ratio(pooled["flux"], pooled["entries"])
        time, stops = _ratio(pooled["time"], pooled["stays"]), _ratio(pooled["stops"], pooled["stays"])
        time *= np.maximum(_ratio(flux, stops), 1)  # a visit has at least one stop; fewer mean that few stays were seen
        forced, trust = self.tables.forced_per_stay, self._setup.trusts[view]
        value, exits = (trust * _ratio(pooled[name], pooled["rated"]) for name in ("value", "exit"))
        cost = np.maximum(_ratio(stops, flux), 1) + forced / 2
        # A view with many more cells than a ladder has shares the same defence among them.
        sizes = np.bincount(view, (flux > _NEGLIGIBLE * chance) & (flux < 1), len(views))
        ladder = max(sizes[self._setup.ladders].max(), 4)
        shares = np.minimum(1, 2 * ladder / np.maximum(sizes, 1)) * views["explores"]
        defence = shares[view] / (flux + _NEGLIGIBLE * chance)
        bill = np.where(flux < 1, flux * np.sqrt(cost), 0.0)
        if not is_searching:
            defence *= min(_DEFENSIVE, _LEAST_DEFENSIVE + (value @ bill) / max(defence @ bill, 1e-9) / 2)
        importance = (value + defence) / np.sqrt(cost) * (flux > 0)
        self._effort, self._planned = self._affordable(importance * flux * cost, flux * cost)
        importance = np.minimum(self._effort * importance, 1e70)
        visits = _ratio(importance * flux, time)
        forcing = forced * visits * _ratio(exits + defence, value + defence)
        figures = {"importance": importance, "forcing": forcing, "checking": _CHECKS_PER_STAY * visits}
        return table(rare_layout.Cell, key=cells["key"], view=view, **figures)

    def _note_cost(self, scores: Scores) -> None:
        """What retrials cost in fact, against what the last tables planned."""
        counters = scores.counters
        main = (counters["plain_firings"] + counters["plain_work"]) / scores.runs
        self.main_work = (self.main_work + main) / 2 if self.main_work else main
        if self._planned:
            spent = max(scores.work / scores.runs - 2 * main, main / 10, 1)
            self._dearness *= float(np.clip(spent / (self._planned * self._dearness), 0.1, 100)) ** 0.6

    def _affordable(self, wanted: Floats, natural: Floats) -> tuple[float, float]:
        """The factor on all importances at which the retrials cost their part, and the stops that they then plan."""
        main = self.main_work + len(self._setup.question.periods)
        budget = (main + min(_RETRIAL_RATIO * main, _LONG_HISTORY) + _LEAST_RETRIAL_WORK) / self._dearness
        for effort in np.geomspace(1e5, 1e-3, 81).tolist():
            if (planned := float(np.maximum(effort * wanted - natural, 0).sum())) <= budget:
                break
        return effort, planned

    def _shares(self, biases: NDArray[Any], credit: float) -> Floats:
        """Half of the forcing goes to the transitions that lead to the target, and half to all alike."""
        if credit <= 0:
            return self.tables.shares
        self._credits = _MEMORY * self._credits + (1 - _MEMORY) * np.minimum(biases["credit"] / credit, 2)
        shares = np.where(biases["choice"] >= 0, np.clip(2 * np.sqrt(self._credits), 0.1, 1), 0)
        merit = np.sqrt(self._credits[self._forcible]) + 1e-9
        shares[self._forcible] = (merit / merit.sum() + 1 / max(len(merit), 1)) / 2
        return shares

    def _long_waits(self, outcomes: NDArray[Any]) -> NDArray[np.int32]:
        found = np.flatnonzero(outcomes["rung"] < _SELDOM * outcomes["cancelled"])
        return np.union1d(self.tables.long_waits, found).astype(np.int32)

    def _worths(self) -> Floats:
        """Every date counts alike, however small its figure."""
        least = self._means[self._means > 0].min(initial=1.0)
        worths = 1 / np.where(self._means > 0, self._means, least / _UNREACHED_WORTH)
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

    def _keep(self, chosen: NDArray[np.bool_]) -> None:
        self.tables, self._pooled = replace(self.tables, cells=self.tables.cells[chosen]), self._pooled[chosen]

    def final_tables(self) -> Tables:
        return replace(self.tables, cells=self.tables.cells[self.tables.cells["importance"] > 0])


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, out=np.zeros(len(below)), where=below > 0)
