"""What a user sees: flags, JSON, warnings, comparisons, reports and Ctrl-C."""

from pathlib import Path

import pytest

import altapy
from altapy.analysis.simulate.options import SimulationOptions
from altapy.analysis.simulate.run import simulate
from tests.rare.support import assert_agrees, rare
from tests.simulate.models import digits, run, run_json

QUEUE = """
    block Queue
      parameter Real load = 0.1;
      Integer n (init = 0);
      event arrival (delay = exponential(load));
      event service (delay = exponential(1));
      transition
        arrival: n < 8 -> n := n + 1;
        service: n > 0 -> n := n - 1;
      observer Boolean full = n == 8;
    end"""
FLAGS = ["--rare", "--time", 50, "-i", "had-value(full)", "--seed", 1]


@pytest.fixture(autouse=True)
def _in_a_fresh_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def queue():
    return altapy.loads(QUEUE)


@pytest.fixture(scope="module")
def exact(queue):
    return queue.solve(50, indicators="had-value(full)")["had-value(full)"].mean[-1]


def test_the_json_keeps_its_shape_and_adds_the_method(exact):
    found = run_json("simulate", QUEUE, *FLAGS)
    (row,) = found["estimates"]
    assert (found["precision"], found["precision_reached"], found["warnings"]) == (0.1, True, [])
    assert row["high"] - row["low"] <= 0.2 * row["mean"]
    assert row["mean"] == pytest.approx(exact, rel=0.2)
    assert row["method"] == found["method"] != "plain simulation"
    assert 200 < row["effective_sample_size"] < row["samples"]
    assert row["gain"] > 1000
    assert found["ways"][0] == {"indicator": "had-value(full)", "share": 1.0, "events": ["arrival"] * 8}


def test_the_terminal_and_the_report_show_the_ways():
    outcome = run("simulate", QUEUE, *FLAGS, "--precision", 0.3, "--report", "report.html")
    assert "Method: " in outcome.stdout
    assert "arrival ×8" in outcome.stdout
    assert "arrival ×8" in Path("report.html").read_text(encoding="utf-8")


def test_the_digits_are_the_same_for_any_number_of_workers(queue):
    one, many = (queue.simulate(50, indicators="had-value(full)", rare=True, seed=3, workers=n) for n in (1, 3))
    assert digits(one) == digits(many)
    assert one[0].ways == many[0].ways


@pytest.mark.parametrize("level", ["n", "n * 1.0e-6", "-n"])
def test_a_level_of_any_scale_or_quality_leaves_the_answer_right(queue, exact, level):
    assert_agrees(rare(queue, "had-value(full)", 50, level=level), exact)


def test_too_few_histories_claim_no_precision(queue):
    with pytest.warns(altapy.AltapyWarning, match=r"\[(degenerate-weights|target-not-reached)\]"):
        result = queue.simulate(50, indicators="had-value(full)", rare=True, runs=5, precision=0.5, seed=1)
    assert result.precision_reached is False
    assert result[0].high[-1] > 0.1


def test_a_target_that_cannot_be_reached_is_said_to_be_unreached(queue):
    with pytest.warns(altapy.AltapyWarning, match=r"no history reached .*\[target-not-reached\]"):
        result = queue.simulate(50, indicators="had-value(n < 0)", rare=True, seed=1)
    assert (result[0].mean[-1], result.precision_reached) == (0, False)
    assert result[0].high[-1] > 0


def test_compare_tells_rare_variants_apart():
    found = run_json("compare", QUEUE, *FLAGS, "--precision", 0.2, "--vary", "load=0.1,0.12")
    (difference,) = found["differences"]
    assert difference["significant"]
    assert 0 < difference["low"] < difference["high"] < 1e-5
    lines = run("compare", QUEUE, *FLAGS, "--precision", 0.4, "--vary", "load=0.1,0.12", "--format", "csv").stdout
    assert len({line.count(",") for line in lines.splitlines()}) == 1


class CtrlC:
    def announce(self, text):
        pass

    def update(self, done, total=None):
        if done > 200:
            raise KeyboardInterrupt


def test_ctrl_c_keeps_the_first_histories(queue):
    options = SimulationOptions(time=50, indicators="had-value(full)", rare=True, precision=1e-4, seed=1)
    with pytest.raises(altapy.SimulationInterrupted) as caught:
        simulate(queue.flat, options, CtrlC())
    partial = caught.value.result
    assert (partial.partial, partial.precision_reached) == (True, False)
    assert partial.runs > 200


def test_a_hopeless_plain_run_points_to_rare():
    outcome = run("simulate", QUEUE, *FLAGS[1:], "--precision", 0.1, "--runs", 10_000)
    assert "for a rare event, --rare is far quicker" in outcome.stderr


def test_a_fault_on_the_way_is_explained():
    model = altapy.loads(QUEUE.replace("exponential(1)", "exponential(1 + 1 / (6 - n))"))
    with pytest.raises(altapy.AltapyError, match="division by zero.*under --rare"):
        model.simulate(50, indicators="had-value(full)", rare=True, seed=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"indicators": "mean-duration(full)"}, "--rare can't estimate mean-duration"),
        ({"indicators": "count(arrival)"}, "--rare can't estimate count"),
        ({"level": "m + 1"}, "--level: in 'm \\+ 1'"),
        ({"level": "n", "rare": False}, "--level goes with --rare"),
        ({"samples": True}, "keeps no samples"),
        ({"time": None, "until": "full"}, "needs a mission time"),
    ],
)
def test_what_is_refused(queue, options, message):
    with pytest.raises(altapy.UsageError, match=message):
        queue.simulate(**{"time": 50, "rare": True} | options)
