"""Paired comparisons, and the choice of the best variant."""

import math
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import altapy
from altapy.analysis.compare.differences import UNJUDGED, Summary
from altapy.analysis.compare.paired import added_pair, paired_gaps
from altapy.analysis.simulate.run import Simulation
from altapy.gts.indicators import Kind
from benchmarks.paired import FLEETS, savings
from tests.simulate.models import FAULTY, RATE, UNIT, digits, invoke, run, run_json


def downtime(repair, time=1000):
    total = RATE + repair
    return RATE / total * (time + math.expm1(-total * time) / total)


def test_differences_are_those_of_the_histories(unit):
    asked = ["sojourn-time(down)", "has-value(down)", "mean-duration(down)", "first-occurrence-date(down)"]
    options = {"vary": {"mu": [0.1, 0.11]}, "indicators": asked, "runs": 3000, "seed": 1, "paired": True}
    found = altapy.compare(unit, 1000, samples=True, workers=1, **options)
    time_down, down, duration, first = found.differences
    for difference, exact in (
        (time_down, downtime(0.11) - downtime(0.1)),
        (down, 1 / 12 - 1 / 11),
        (duration, 1 / 0.11 - 10),
    ):
        assert abs(difference.difference - exact) < difference.high - difference.low
    spread = np.std(found[1][0].samples - found[0][0].samples, ddof=1) / math.sqrt(3000)
    assert time_down.high - time_down.low == pytest.approx(2 * 2.498 * spread, rel=0.03)  # z at 1 - 0.05 / 4
    assert duration.high - duration.low < 0.04  # each estimate's own interval is 0.2 wide
    assert (first.difference, first.significant, math.isnan(first.low)) == (0, False, True)
    again = altapy.compare(unit, 1000, samples=True, workers=3, **options)
    assert repr(again.differences) == repr(found.differences) and digits(again[1]) == digits(found[1])


def test_a_fleet_needs_thirty_times_fewer_histories():
    figures = savings(FLEETS["independent pumps"], 1000)
    assert figures["mean-value(up), times fewer histories"] > 30
    assert figures["sojourn-time(short), times fewer histories"] > 30


def test_precision_gives_every_variant_the_same_histories(unit):
    found = altapy.compare(
        unit, 100, vary={"rate": [0.002, 0.02]}, indicators="had-value(down)", precision=0.05, seed=1, paired=True
    )
    assert found[0].runs == found[1].runs > 5000
    assert found[0].precision_reached and found[1].precision_reached


@pytest.mark.parametrize("kind", [Kind.HAD_VALUE, Kind.SOJOURN_TIME])
def test_intervals_hold_when_few_histories_differ(kind):
    """Each column is a comparison of its own, in which 2% of the histories rise and 0.5% fall."""
    random = np.random.default_rng(1)
    shape = (1000, 1, 2000)
    draws, sizes = random.random(shape), 1.0 if kind is Kind.HAD_VALUE else random.exponential(size=shape)
    first, second = (draws < 0.005) * sizes, (draws > 0.98) * sizes
    sums = added_pair(added_pair(None, first[:100], second[:100]), first[100:], second[100:])
    summaries = (
        Summary(np.full(shape[1:], 1000.0), each.mean(0), each.std(0), 0 * each[0]) for each in (first, second)
    )
    gaps = paired_gaps(*summaries, sums, [kind], 0.95)
    assert 0.93 < np.mean((gaps.low <= 0.015) & (gaps.high >= 0.015)) < 0.985


def test_a_handful_of_differing_histories_is_not_judged(unit):
    found = altapy.compare(
        unit, 1000, vary={"mu": [0.1, 0.1002]}, indicators="count(failure)", runs=3000, seed=1, paired=True
    )
    assert found.differences[0].verdict == UNJUDGED


@pytest.mark.parametrize("paired", [False, True])
def test_the_best_variant_and_its_contenders(unit, paired):
    options = {"vary": {"mu": [0.05, 0.1, 0.1001]}, "runs": 1000, "seed": 1, "paired": paired}
    best = altapy.compare(unit, 1000, minimize="loss = 2 * sojourn-time(down)", **options).best
    assert (best.goal, best.indicator, best.time) == ("minimize", "loss", 1000)
    assert {best.variant, *best.contenders} == ({"mu=0.1001"} if paired else {"mu=0.1", "mu=0.1001"})
    asked = ["count(failure)", "loss = sojourn-time(down)"]
    found = altapy.compare(unit, 1000, indicators=asked, maximize="loss", **options)
    assert (found.best.variant, found.best.contenders, len(found[0].estimates)) == ("mu=0.05", (), 2)


def test_the_command_writes_the_best_in_its_json():
    words = ("--time", 1000, "--vary", "mu=0.1,0.2", "--runs", 1000, "--paired", "--maximize", "mean-value(output)")
    found = run_json("compare", UNIT, *words)
    assert found["paired"] is True
    assert (found["best"]["variant"], found["best"]["contenders"]) == ("mu=0.2", [])


def test_one_goal_at_most(unit):
    with pytest.raises(altapy.UsageError, match="exclude each other"):
        altapy.compare(unit, 1, vary={"mu": [1, 2]}, minimize="count(failure)", maximize="count(repair)")


def test_ctrl_c_keeps_the_last_whole_round(unit, monkeypatch):
    advance = Simulation.advance

    def interrupted(simulation, runs):
        if runs > 100 and simulation.model.parameters["mu"].value.value == 0.2:
            raise KeyboardInterrupt
        return advance(simulation, runs)

    options = {"vary": {"mu": [0.1, 0.2]}, "indicators": "integral(output)", "seed": 1, "paired": True}
    whole = altapy.compare(unit, 1000, runs=100, **options)
    monkeypatch.setattr(Simulation, "advance", interrupted)
    with pytest.raises(altapy.ComparisonInterrupted) as caught:
        altapy.compare(unit, 1000, **options)
    assert caught.value.result.partial and caught.value.result.differences == whole.differences


def test_a_fault_is_replayed_with_the_same_streams():
    Path("other.alt").write_text(FAULTY)
    outcome = run("compare", FAULTY, "other.alt", "--time", 10, "--seed", 1, "--paired")
    date, words = re.search(r"(at date \S+ of history \d+);.*altapy (trace .*)\)", outcome.stderr).groups()
    assert "--paired" in words and date in invoke(*shlex.split(words)).stderr
