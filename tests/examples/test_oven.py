"""The oven against the paper's automaton and a renewal calculation. Raised rates keep the histories short."""

import itertools
import re
import runpy
from math import log

import numpy as np
import pytest

import altapy
from tests.stdlib.reference import assert_agrees, simulate

RATES = ("Main.failureRate", "Backup.failureRate", "Main.repairRate", "Backup.repairRate")
PUBLISHED = (13e-5, 8e-5, 21e-3, 14e-3)
RAISED = (0.01, 0.02, 0.021, 0.014)
TAU = 1500 / 3600


def renewal(fail_pi, fail_backup, repair_pi, repair_backup):
    """MTTF, MUT and MTTR. The minutes for which a failure goes unnoticed count at their typical length."""
    unnoticed = TAU * log((300 - 190) / (300 - 240))
    on_backup, without_backup = repair_pi + fail_backup, repair_backup + fail_pi
    # The mean times to mode 7 from mode 1, from modes 3 and 4, and from mode 8.
    from_1, from_4, from_8 = np.linalg.solve(
        [[1, -1, 0], [-repair_pi / on_backup, 1, 0], [-repair_backup / without_backup, 0, 1]],
        [
            1 / fail_pi + unnoticed,
            (1 + fail_backup * unnoticed) / on_backup,
            (1 + fail_pi * unnoticed) / without_backup,
        ],
    )
    repair = repair_pi + repair_backup
    return from_1, (repair_backup * from_4 + repair_pi * from_8) / repair, 1 / repair


@pytest.fixture(scope="module")
def oven(examples):
    return altapy.load(examples / "oven" / "oven.alt")


def with_rates(oven, rates):
    return oven.with_parameters(dict(zip(RATES, rates, strict=True)))


def test_the_renewal_calculation_gives_the_reference_figures_at_the_models_rates(oven):
    assert oven.warnings == ()
    assert tuple(oven.parameters[name] for name in RATES) == PUBLISHED
    mttf, mut, mttr = renewal(*PUBLISHED)
    assert (mttf, mut, mttr, mttr / (mut + mttr)) == pytest.approx((2.0395e6, 2.025e6, 28.57, 1.411e-5), rel=3e-4)


@pytest.mark.parametrize(("rates", "runs"), [(RAISED, 2000), (PUBLISHED, 24)])
def test_mean_time_to_failure(oven, rates, runs):
    result = simulate(with_rates(oven, rates), None, "first-occurrence-date(down)", until="down", runs=runs)
    assert_agrees(result[0], renewal(*rates)[0])


def test_up_time_repair_time_and_availability(oven):
    indicators = "mean-duration(down, false)", "mean-duration(down)", "sojourn-time(down)"
    result = simulate(with_rates(oven, RAISED), [20_000], *indicators, runs=40)
    _, mut, mttr = renewal(*RAISED)
    for estimate, expected in zip(result, (mut, mttr, 20_000 * mttr / (mut + mttr)), strict=True):
        assert abs(estimate.mean - expected) <= 4 * (estimate.high - estimate.low) / (2 * 1.96)


def lasting_modes(trace):
    """Each mode that lasts, with the date and the temperature at which it begins."""
    values, modes = dict(trace.initial), [(0.0, 1, 25.0)]
    for date, steps in itertools.groupby(trace.steps, key=lambda step: step.time):
        for step in steps:
            values |= step.changes
        if values["mode"] != modes[-1][1]:
            modes.append((date, values["mode"], values["Oven.temperature"]))
    return modes


def test_a_history_follows_the_papers_nine_modes(oven):
    modes = lasting_modes(with_rates(oven, (0.3, 0.4, 0.3, 0.3)).trace(1500, seed=1))
    thresholds = {(2, 3): 240, (3, 4): 170, (4, 3): 210, (5, 7): 140, (6, 7): 240, (9, 7): 240}
    random_edges = {(1, 2), (3, 5), (4, 6), (3, 1), (4, 1), (7, 8), (7, 4), (8, 1), (8, 9)}
    seen = set()
    for (start, mode, before), (end, following, after) in itertools.pairwise(modes):
        target = 190 if mode in (1, 8) else 300 if mode in (2, 4, 6, 9) else 25
        rate = 0.0015 * 3600 if mode in (1, 8) else 1 / TAU
        assert after == pytest.approx(target + (before - target) * np.exp(-rate * (end - start)), abs=1e-3)
        assert after == pytest.approx(thresholds.get((mode, following), after), abs=1e-3)
        seen.add((mode, 4 if (mode, following) == (7, 3) and after >= 210 else following))  # 4 lasts no time there
    assert seen == {*thresholds, *random_edges}


def test_the_papers_stopping_rule(examples):
    stop = runpy.run_path(str(examples / "oven" / "stopping_rule.py"))["histories_until_stop"]
    assert stop(np.ones(50)) == 10  # only the first history moves the mean
    assert stop(np.array([1.0, 3.0, *[2.0] * 50])) == 20
    assert stop(np.ones(9)) is None


def test_the_pages_history_goes_through_both_failures(oven, examples):
    page = (examples / "oven" / "README.md").read_text(encoding="utf-8")
    command = re.search(r"(?m)^\$ altapy trace (?:.*\\\n)*.*", page)[0]
    flags = dict(re.findall(r"--(time|seed|history) (\d+)", command))
    model = oven.with_parameters(dict(re.findall(r"--set (\S+)=(\S+)", command)))
    trace = model.trace(float(flags["time"]), seed=int(flags["seed"]), history=int(flags["history"]))
    assert [mode for _, mode, _ in lasting_modes(trace) if mode not in (3, 4)] == [1, 2, 6, 7, 8]
