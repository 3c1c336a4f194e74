"""The pilot: rounds of histories that first find the target and then tune the tables. They enter no estimate.

Its rounds are measured in counted work and run on one thread, so that the tables depend on the seed alone.
"""

import itertools
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from altapy.analysis.rare.question import Setup
from altapy.analysis.rare.scores import Scores
from altapy.analysis.rare.tuning import Tuner
from altapy.engine.runtime.rare_plan import Tables
from altapy.engine.runtime.rare_runner import RarePlan, RareRunner
from altapy.engine.runtime.runner import Executable

_FIRST_HISTORY = 2**56  # far from those of the estimate
_FIRST_WORK, _FIRST_ROUND_RATIO = 20_000, 4  # a round's least work: in all, and against a main trial's
_WORK_PER_TRANSITION = 200
_PATIENCE = 3 * 10**7  # work without progress, after which a date's target is given up
_MOST_WORK = 2 * 10**8
_AIM = 0.25  # the relative error that two rounds must reach, or one of many histories
_FEWEST_TUNING_ROUNDS, _FEWEST_HISTORIES, _MANY_HISTORIES = 2, 3, 1000
_FRONTIER = 0.1  # a new cell whose flux is this share of the target's may open another way
_QUIET_WORK = 3 * 10**6  # without such a cell, after which a way that stops short of the target is given up
_BUDGET_RATIO, _LEAST_BUDGET = 300, 10**5
_POLL_SECONDS = 0.1


class Pilot(NamedTuple):
    tables: Tables
    runs: int
    tuning_work: int
    last: Scores  # of its last round


def run_pilot(
    setup: Setup, plan: RarePlan, executable: Executable, least_work: float, tick: Callable[[], object]
) -> Pilot:
    """`tick` is called now and then while a round runs."""
    with ThreadPoolExecutor(1, thread_name_prefix="altapy") as thread:
        rounds = _Rounds(setup, plan, executable, thread, tick)
        rounds.search()
        return rounds.tune(least_work)


class _Rounds:
    def __init__(
        self,
        setup: Setup,
        plan: RarePlan,
        executable: Executable,
        thread: ThreadPoolExecutor,
        tick: Callable[[], object],
    ) -> None:
        self._executable, self._thread, self._tick = executable, thread, tick
        self._runner, forcible = RareRunner(executable, is_pilot=True), plan.layout.fields["forcible"]
        is_reaction = np.isin(plan.program.schedule["timers"]["transition"], setup.usual.brief_reactions())
        tables = replace(plan.tables, reactions=np.flatnonzero(is_reaction).astype(np.int32))
        self._tuner, self._started = Tuner(setup, tables, forcible), time.process_time()
        self._patience = _PATIENCE // 20 if setup.seems_impossible else _PATIENCE
        self._is_sought = np.array(plan.dates) > 0
        self._size = float(_FIRST_WORK + _WORK_PER_TRANSITION * len(forcible))
        self._runs = self._work = 0

    def search(self) -> None:
        """Until the target is found at every date, or given up, and the rounds aim as low as its probability."""
        tuner, idle, is_exploring, is_unreached = self._tuner, 0, True, self._is_sought
        while is_exploring or (tuner.is_descending and self._work < _MOST_WORK):
            scores = self._run()
            has_found = bool(scores.mean[is_unreached].any())
            is_unreached = is_unreached & (scores.mean == 0)
            is_exploring = bool(is_unreached.any()) and idle < self._patience and self._work < _MOST_WORK / 2
            tuner.learn(self._runner.splitter, scores, is_exploring)
            has_progressed = has_found or tuner.frontier > 0 or not is_exploring
            idle = 0 if has_progressed else idle + scores.work
            self._size *= 1.05 if has_progressed else 1.5
        self._is_sought &= ~is_unreached

    def tune(self, least_work: float) -> Pilot:
        """A few small rounds can agree on one way alone, and leave tables that make the run ten times longer."""
        tuner, start, good, quiet = self._tuner, self._work, 0, 0
        for count in itertools.count(1):
            scores = self._run()
            tuner.learn(self._runner.splitter, scores, False)
            errors = scores.error[self._is_sought]
            is_good = scores.runs >= _FEWEST_HISTORIES and bool((errors <= _AIM).all()) and tuner.frontier < _FRONTIER
            good += is_good
            is_tuned = is_good and (good >= 2 or scores.runs >= _MANY_HISTORIES) and count >= _FEWEST_TUNING_ROUNDS
            quiet = quiet + scores.work if tuner.frontier < _FRONTIER else 0
            is_tuned &= tuner.loose_end < _FRONTIER or quiet >= _QUIET_WORK
            if (is_tuned and self._work >= least_work) or self._work >= _MOST_WORK or not errors.size:
                break
            self._size *= 1.2 if is_good and self._work >= least_work else 1.6
        budget = max(_LEAST_BUDGET, _BUDGET_RATIO * scores.work / scores.runs)
        return Pilot(replace(tuner.final_tables(), history_budget=budget), self._runs, self._work - start, scores)

    def _run(self) -> Scores:
        """One round, in a thread, which leaves the main one free to hear Ctrl-C."""
        least = _FIRST_ROUND_RATIO * self._tuner.main_work
        self._size = max(self._size, least)
        self._runner.use(replace(self._tuner.tables, history_budget=max(self._size / 8, least)))
        self._executable.tune(time.process_time() - self._started)
        task = self._thread.submit(self._runner.run, _FIRST_HISTORY + self._runs, int(self._size), int(self._size))
        try:
            while not wait([task], _POLL_SECONDS).done:
                self._tick()
        except BaseException:
            self._executable.interrupt()
            raise
        scores = Scores.of(task.result())
        self._runs, self._work = self._runs + scores.runs, self._work + scores.work
        return scores
