"""The pilot: rounds of histories that first find the target and then tune the tables. They enter no estimate.

Its rounds are measured in counted work and run on one thread, so that the tables depend on the seed alone.
"""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from altapy.analysis.rare.question import Setup
from altapy.analysis.rare.scores import Scores
from altapy.analysis.rare.tuning import Tuner
from altapy.engine.runtime.rare_plan import Tables
from altapy.engine.runtime.rare_runner import RareBatch, RarePlan, RareRunner
from altapy.engine.runtime.runner import Executable

_FIRST_HISTORY = 2**56  # far from those of the estimate
_FIRST_WORK, _FIRST_ROUND_RATIO = 20_000, 4  # a round's least work: in all, and against a main trial's
_WORK_PER_TRANSITION = 200
_PATIENCE = 3 * 10**7  # work without progress, after which a date's target is given up
_MOST_WORK = 2 * 10**8
_AIM = 0.25  # the relative error that two rounds must reach
_FEWEST_TUNING_ROUNDS, _FEWEST_HISTORIES = 3, 3
_FRONTIER = 0.1  # a new cell whose flux is this share of the target's may open another way
_BUDGET_RATIO, _LEAST_BUDGET = 300, 10**5
_POLL_SECONDS = 0.1


class Pilot(NamedTuple):
    tables: Tables
    runs: int
    tuning_work: int
    last: Scores  # of its last round


def run_pilot(setup: Setup, plan: RarePlan, executable: Executable, tick: Callable[[], object]) -> Pilot:
    runner = RareRunner(executable, is_pilot=True)
    tuner = Tuner(setup, plan.tables, plan.layout.fields["forcible"])
    tables, started = tuner.tables, time.process_time()
    is_unreached = np.array(plan.dates) > 0
    patience = _PATIENCE // 100 if setup.seems_impossible else _PATIENCE
    size, runs, work, tuning_work, idle, tuned, good = (
        float(_FIRST_WORK + _WORK_PER_TRANSITION * plan.layout.fields["forcible_count"]),
        0,
        0,
        0,
        0,
        0,
        0,
    )
    with ThreadPoolExecutor(1, thread_name_prefix="altapy") as thread:
        while True:
            runner.use(replace(tables, history_budget=max(size / 8, _FIRST_ROUND_RATIO * tuner.main_work)))
            scores = Scores.of(_round(thread, runner, executable, runs, int(size), tick))
            runs, work = runs + scores.runs, work + scores.work
            has_found = bool((is_unreached & (scores.mean != 0)).any())
            is_unreached &= scores.mean == 0
            is_exploring = bool(is_unreached.any()) and idle < patience and work < _MOST_WORK / 2
            tables = tuner.learn(runner.splitter, scores, is_exploring)
            executable.tune(time.process_time() - started)
            size = max(size, _FIRST_ROUND_RATIO * tuner.main_work)
            if is_exploring or (tuner.is_descending and work < _MOST_WORK):
                has_progressed = has_found or tuner.frontier > 0 or not is_exploring
                idle, size = 0 if has_progressed else idle + scores.work, size * (1.05 if has_progressed else 1.5)
                continue
            tuning_work += scores.work
            errors = scores.error[~is_unreached & (np.array(plan.dates) > 0)]
            is_good = scores.runs >= _FEWEST_HISTORIES and (errors <= _AIM).all() and tuner.frontier < _FRONTIER
            tuned, good, size = tuned + 1, good + bool(is_good), size * (1.2 if is_good else 1.6)
            if (is_good and good >= 2 and tuned >= _FEWEST_TUNING_ROUNDS) or work >= _MOST_WORK or not errors.size:
                budget = max(_LEAST_BUDGET, _BUDGET_RATIO * scores.work / scores.runs)
                return Pilot(replace(tuner.final_tables(), history_budget=budget), runs, tuning_work, scores)


def _round(
    thread: ThreadPoolExecutor,
    runner: RareRunner,
    executable: Executable,
    done: int,
    work: int,
    tick: Callable[[], object],
) -> RareBatch:
    """In a thread, which leaves the main one free to hear Ctrl-C."""
    task = thread.submit(runner.run, _FIRST_HISTORY + done, work, work)
    try:
        while True:
            try:
                return task.result(_POLL_SECONDS)
            except TimeoutError:
                tick()
    except BaseException:
        executable.interrupt()
        raise
