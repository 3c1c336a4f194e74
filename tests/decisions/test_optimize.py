import json

import openpyxl
import pytest

import altapy
from altapy.analysis.optimize.goal import Goal
from altapy.analysis.optimize.profiles import profiles
from altapy.analysis.optimize.space import Space
from altapy.analysis.optimize.trials import Trials
from altapy.analysis.simulate.options import SimulationOptions
from benchmarks.decisions import AGE, age_cost
from tests.simulate.models import run

pytestmark = pytest.mark.filterwarnings("ignore::altapy.AltapyWarning")

# `paid` has the mean x (1 - 1/e) at time 1.
BOWL = """domain Make {A, B, C}
block Bowl
  parameter Real x = 1;
  parameter Integer n = 1;
  parameter Make make = A;
  parameter Boolean spare = false;
  Boolean on (init = false);
  event start (delay = exponential(1));
  transition start: not on -> on := true;
  observer Real cost = 10 + (x - (if make == B then 7 else 2)) * (x - (if make == B then 7 else 2))
    + (if make == B then 0 else 1) + (n - 13) * (n - 13) / 10 + (if spare then 0 else 0.5);
  observer Real paid = if on then x else 0;
end"""


@pytest.fixture(scope="module")
def bowl():
    return altapy.loads(BOWL)


def names(result):
    return {warning.rpartition("[")[2][:-1] for warning in result.warnings}


def test_age_replacement_over_decades():
    model, cost = altapy.loads(AGE), "count(replace) + 10 * count(failure)"
    found = model.optimize(1e5, vary={"age": (10, 1e5)}, minimize=cost, budget=6000, seed=1, workers=1)
    best, least = found.best, min(map(age_cost, range(340, 370, 5)))
    assert age_cost(best.parameters["age"]) < 1.01 * least
    assert found.runs <= 6000 and not found.warnings
    low, high = found.near_best["age"]
    assert age_cost(low) == pytest.approx(1.01 * least, rel=0.01) == age_cost(high)
    again = model.with_parameters(best.parameters).simulate(1e5, indicators=cost, runs=best.runs, seed=1)[0]
    assert (again.mean[0], again.low[0], again.high[0]) == (best.mean, best.low, best.high)


def test_parameters_of_every_type_together(bowl):
    vary = {"x": "0:10", "n": (1, 40), "make": ["A", "B", "C"], "spare": [False, True]}
    best = bowl.optimize(1, vary=vary, minimize="value(cost)", budget=1000, seed=1, workers=1).best
    assert best.parameters == {"x": pytest.approx(7, abs=0.2), "n": 13, "make": "B", "spare": True}


def test_a_binding_constraint_is_met_closely(bowl):
    limits = ["gain <= 3", "0.5 <= value(paid)"]
    found = bowl.optimize(1, vary={"x": (0, 10)}, maximize="gain = value(paid)", subject_to=limits, budget=4e5, seed=1)
    assert 0.97 * 3 < 0.6321206 * found.best.parameters["x"] <= 3
    assert [each.met for each in found.best.constraints] == [True, True]


def test_it_says_when_the_best_is_on_a_bound_or_nothing_is_feasible(bowl):
    study = {"vary": {"n": (1, 9)}, "minimize": "value(cost)", "budget": 500, "seed": 1}
    found = bowl.optimize(1, **study)
    assert (found.best.parameters, found.on_bound) == ({"n": 9}, ("n",)) and "on-bound" in names(found)
    found = bowl.optimize(1, subject_to="value(cost) < 5", **study)
    assert found.to_dict()["best"] is None and found.closest.parameters == {"n": 9}
    assert "nothing-feasible" in names(found)
    assert "no-effect" in names(bowl.optimize(1, **study | {"minimize": "value(paid)"}))


@pytest.mark.parametrize("bounds", [(0, 1000), (0.001, 1e5)])
def test_the_stretch_near_the_best_is_found_in_a_wide_range(bowl, bounds):
    flat = bowl.with_parameters({"n": 13}).flat  # the cost is 11.5 + (x - 2)²
    goal = Goal(flat, "value(cost)", None, None, None)
    options = SimulationOptions(time=1, indicators=goal.indicators, seed=1, workers=1)
    trials = Trials(flat, Space(flat, {"x": bounds}), goal, options, 200, None)
    (profile,) = profiles(trials, (2.0,), 11.5, 1.0, 0.95)
    assert profile.near_best() == pytest.approx([2 - 0.115**0.5, 2 + 0.115**0.5], abs=0.01)


def test_a_value_close_to_a_much_worse_bound_is_not_on_it(bowl):
    found = bowl.with_parameters({"n": 13}).optimize(
        1, vary={"x": (0, 400)}, minimize="value(cost)", budget=300, seed=1
    )
    assert found.best.parameters["x"] < 4 and not found.on_bound


def test_histories_go_to_the_close_rivals():
    vary, cost = {"age": [50, 340, 370, 3000]}, "count(replace) + 10 * count(failure)"
    points = altapy.loads(AGE).optimize(1e4, vary=vary, minimize=cost, budget=4000, seed=1).points
    assert min(points[1].runs, points[2].runs) > 4 * max(points[0].runs, points[3].runs)


def test_the_command_writes_every_output(tmp_path):
    words = ["--time", 1, "--vary", "n=11:14", "--vary", "make=A,C", "--minimize", "value(cost)", "--budget", 2000]
    best = json.loads(run("optimize", BOWL, *words, "--format", "json").stdout)["best"]
    assert best["parameters"]["n"] == 13 and best["low"] == best["mean"] == best["high"] == 12.5
    assert run("optimize", BOWL, *words, "-o", "o.xlsx", "--report", "o.html").exit_code == 0
    assert openpyxl.load_workbook("o.xlsx")["Points tried"].max_row >= 9
    assert "<svg" in (page := (tmp_path / "o.html").read_text(encoding="utf-8")) or "<img" in page


def test_ctrl_c_leaves_the_points_so_far(bowl, monkeypatch):
    one_round = Trials.round

    def interrupted(*arguments):
        one_round(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(Trials, "round", interrupted)
    with pytest.raises(altapy.OptimizationInterrupted) as stop:
        bowl.optimize(1, vary={"n": [12, 13, 14]}, minimize="value(cost)", budget=500)
    assert stop.value.result.best.parameters == {"n": 13} and repr(stop.value.result).count("PARTIAL") == 1


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--vary", "x=5:1"], "must be finite and rise"),
        (["--vary", "x=1,000:8,000"], "no comma within a number"),
        (["--vary", "n=0.5:3"], "takes a whole number"),
        (["--vary", "x=3"], "nothing to choose"),
        (["--vary", "make=A,Z"], "one of A, B, C"),
        (["--vary", "x=0:1", "--subject-to", "value(paid) = 3"], "an indicator, >= or <="),
        (["--vary", "x=0:1", "--subject-to", "value(paid) >= 5,9"], "decimal point"),
        (["--vary", "x=0:1", "--maximize", "value(paid)"], "either --minimize or --maximize"),
        (["--vary", "x=0:1", "--budget", "5"], "--budget must be"),
    ],
)
def test_a_wrong_call_is_explained(words, cause):
    outcome = run("optimize", BOWL, "--time", 1, "--minimize", "value(cost)", *words)
    assert outcome.exit_code == 2 and cause in outcome.stderr
