import csv
import io

import numpy as np
import pytest

from tests.simulate.models import ENDLESS, KETTLE, UNIT, run, run_json


@pytest.mark.parametrize("history", [0, 1, 777])
def test_a_trace_is_that_history_of_the_simulation(unit, history):
    result = unit.simulate(1000, runs=1000, seed=9, samples=True, indicators="first-occurrence-date(down)")
    first = run_json("trace", UNIT, "--time", 1000, "--seed", 9, "--history", history)["steps"][0]
    changes = {"_mode": "FAILED", "down": True, "output": 0.0}
    assert first == {"time": result[0].samples[history, 0], "event": "failure", "changes": changes}


def test_until_ends_the_trace(unit):
    trace = unit.trace(until="down", seed=1)
    assert [(step.event, step.time) for step in trace.steps] == [("failure", trace.end)]
    assert trace.initial == {"_mode": "WORKING", "down": False, "output": 100.0}


def test_without_an_end_the_first_firings_are_shown():
    data = run_json("trace", ENDLESS, "--seed", 1)
    assert (len(data["steps"]), data["error"]) == (1000, None)
    assert "first 1,000 firings" in data["warnings"][0]
    assert data["steps"][:3] == run_json("trace", ENDLESS, "--seed", 1, "--time", 50)["steps"][:3]


def test_without_an_end_a_history_may_come_to_rest():
    data = run_json("trace", UNIT, "--set", "mu=0")
    assert (len(data["steps"]), data["end"], data["warnings"]) == (1, data["steps"][0]["time"], [])


def test_without_an_end_endless_firing_is_still_a_fault():
    outcome = run("trace", ENDLESS.replace("exponential(1.0)", "Dirac(0)"))
    assert outcome.exit_code == 1
    assert "'flip'" in outcome.stderr


def test_a_long_burst_of_firings_is_not_taken_for_an_endless_one():
    burst = "block B Integer n (init = 0); event e (delay = Dirac(0)); transition e: n < 1500 -> n := n + 1; end"
    assert len(run_json("trace", burst)["steps"]) == 1000


def test_the_table_tells_thresholds_from_firings():
    lines = run("trace", KETTLE, "--time", 10).stdout.splitlines()
    assert [line.split()[1] for line in lines[4:]] == ["(start)", "(threshold)", "(time", "trip", "(time", "(end)"]


def test_a_discrete_csv_has_a_row_per_change():
    rows = list(csv.reader(io.StringIO(run("trace", UNIT, "--until", "down", "--format", "csv").stdout)))
    assert rows[:2] == [["step", "time", "event", "variable", "value"], ["0", "0.0", "", "_mode", "WORKING"]]
    assert [row[2:] for row in rows[4:6]] == [["failure", "_mode", "FAILED"], ["failure", "down", "true"]]


def test_a_hybrid_csv_has_the_curves():
    assert run("trace", KETTLE, "--time", 30, "--rtol", 1e-9, "--max-step", 0.5, "-o", "curves.csv").exit_code == 0
    curves = np.genfromtxt("curves.csv", delimiter=",", names=True)
    t, trip = curves["time"], -10 * np.log(1 - 75 / 120)
    expected = np.where(t <= trip, 140 - 120 * np.exp(-t / 10), 20 + 75 * np.exp(-(t - trip) / 10))
    assert (t[0], t[-1]) == (0, 30)
    assert curves["theta"] == pytest.approx(expected, rel=1e-6)
    assert curves["kelvin"] == pytest.approx(expected + 273.15, rel=1e-6)
