import json
import math
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import altapy
from altapy.analysis.uncertainty.laws import parse_law
from altapy.analysis.uncertainty.methods import Solving
from altapy.engine.codegen import native
from benchmarks.decisions import UNITS
from tests.simulate.models import run

pytestmark = pytest.mark.filterwarnings("ignore::altapy.AltapyWarning")

PRODUCT = """block Product
  parameter Real x = 1;
  parameter Real y = 1;
  parameter Real idle = 1;
  Boolean on (init = false);
  event start (delay = exponential(1));
  transition start: not on -> on := true;
  observer Real product = x * y;
  observer Real paid = if on then x else 0;
end"""
WIDE = {"A.failureRate": "uniform(0, 9e-4)"}


@pytest.fixture(scope="module")
def units():
    return altapy.loads(UNITS)


@pytest.mark.parametrize(
    ("law", "level", "value"),
    [
        ("Dirac(3)", 0.2, 3),
        ("exponential(2)", 0.5, math.log(2) / 2),
        ("uniform(-1, 1/2)", 0.5, -0.25),
        ("Weibull(10, 2)", 1 - math.exp(-4), 20),
        ("lognormal(-9, 0.5)", 0.8413447, math.exp(-8.5)),
        ("lognormal(median=1e-4, ef=3)", 0.95, 3e-4),
        ("Lognormal(error factor = 2,5; median = 1,5e-4)", 0.05, 6e-5),
        ("normal(0, 1)", 0.6826895, 1),
        ("gaussian(0, 1)", 0.1586553, -1),
        ("gamma(2, 5)", 1 - 3 * math.exp(-2), 10),
        ("triangular(0, 4, 1)", 0.25, 1),
        ("empirical(1, 0.2, 3, 0.6, 4, 1)", 0.4, 2),
        ("empirical(1, 0.2, 3, 0.6, 4, 1)", 0.1, 1),
        ("loguniform(1, 100)", 0.5, 10),
        ("beta(2, 1)", 0.25, 0.5),
    ],
)
def test_laws(units, law, level, value):
    assert parse_law(units.flat, law).quantile(np.array([level]))[0] == pytest.approx(value, rel=1e-5)


@pytest.mark.parametrize("method", ["simulate", "solve", "cutsets"])
def test_a_wildcard_shares_one_draw(units, method):
    """Two units with one uniform rate: the figure is (1 - exp(-u))², where u is uniform up to 2 at the last date."""
    study = {"uncertain": {"?.failureRate": "uniform(0, 2e-3)"}, "indicators": "had-value(lost)", "seed": 1}
    found = units.uncertainty(1000, at=500, method=method, draws=32, **study)
    for each in found:
        top = 2e-3 * each.time
        assert each.mean == pytest.approx(1 + (2 * math.expm1(-top) - math.expm1(-2 * top) / 2) / top, rel=0.01)
        for level in (0.5, 0.95):
            assert each.quantiles[str(level)] == pytest.approx(math.expm1(-top * level) ** 2, rel=0.02)
    assert [each.time for each in found] == [500, 1000] and not found.warnings


@pytest.mark.parametrize("factor", [1.5, 10])
def test_indices_of_a_product_of_lognormals(factor):
    uncertain = dict.fromkeys(("x", "y"), f"lognormal(median=1, ef={factor})") | {"idle": "uniform(0, 1)"}
    found = altapy.loads(PRODUCT).uncertainty(
        1, uncertain=uncertain, indicators="value(product)", draws=64, runs=2, seed=1
    )
    square = math.exp((math.log(factor) / 1.6448536) ** 2)  # the mean of the product
    assert found[0].mean == pytest.approx(square, rel=0.01)
    assert found[0].quantiles["0.95"] == pytest.approx(factor ** math.sqrt(2), rel=0.02)
    expected = {"x": (first := 1 / (square + 1), 1 - first), "y": (first, 1 - first), "idle": (0, 0)}
    for each in found[0].sensitivity:
        assert (each.first, each.total) == pytest.approx(expected[each.parameter], abs=0.04)
    assert "[unread-parameter]" in found.warnings[0]


def test_the_noise_of_the_histories_is_no_part_of_the_spread_and_the_model_compiles_once(monkeypatch):
    """The noise of a draw is as large as the spread: left in, it would move the outer quantiles by 4%."""
    model, compiled = altapy.loads(PRODUCT), []
    model.simulate(1, indicators="value(paid)", runs=10)
    monkeypatch.setattr(native, "compile_ir", lambda *arguments: compiled.append(arguments))
    uncertain = {"x": "uniform(0.9, 1.1)", "y": "uniform(0, 1)"}
    found = model.uncertainty(1, uncertain=uncertain, indicators="value(paid)", draws=256, runs=170, seed=1)[0]
    assert list(found.quantiles.values()) == pytest.approx([0.6321206 * x for x in (0.91, 1, 1.09)], rel=0.02)
    assert found.sensitivity[0].first > 0.96 and not compiled


def test_too_few_histories_are_warned_of(units):
    found = units.uncertainty(0.01, uncertain=WIDE, indicators="had-value(lost)", draws=16, runs=10, seed=1)
    assert any("[no-spread]" in warning for warning in found.warnings)


def test_laws_from_a_table_in_every_output():
    rows = ["parameter;value;uncertainty", "?.failureRate;1e-3;uniform(0; 0,002)", "B.failureRate;1;"]
    Path("data.csv").write_text("\n".join(rows))
    words = ["--time", 1000, "--parameters", "data.csv", "--method", "cutsets", "--top", "lost", "--draws", 16]
    found = json.loads(run("uncertainty", UNITS, *words, "--format", "json").stdout)
    (estimate,) = found["estimates"]
    assert found["uncertain"][0]["matches"] == ["A.failureRate", "C.failureRate"]
    assert list(estimate["quantiles"]) == ["0.05", "0.5", "0.95"]
    assert estimate["quantiles"]["0.5"] == pytest.approx(1 - math.exp(-1), rel=0.02)
    assert estimate["sensitivity"] == [
        {"parameter": "?.failureRate", "first": 1, "first_error": pytest.approx(0, abs=0.01)}
        | {"total": 1, "total_error": pytest.approx(0, abs=0.01)}
    ]
    assert run("uncertainty", UNITS, *words, "-o", "u.xlsx", "--report", "u.html").exit_code == 0
    assert {"Distribution", "Sensitivity"} <= set(openpyxl.load_workbook("u.xlsx").sheetnames)
    assert "over the data" in Path("u.html").read_text(encoding="utf-8")


def test_ctrl_c_leaves_the_draws_so_far(units, monkeypatch):
    read = Solving._read

    def interrupted(method, model, number):
        if number == 20:
            raise KeyboardInterrupt
        return read(method, model, number)

    monkeypatch.setattr(Solving, "_read", interrupted)
    with pytest.raises(altapy.UncertaintyInterrupted) as stop:
        units.uncertainty(10, uncertain=WIDE, indicators="has-value(A.working)", method="solve", seed=1)
    assert (stop.value.result.draws, stop.value.result.partial) == (20, True)
    assert stop.value.result[0].quantiles["0.5"] == pytest.approx(math.exp(-4.5e-3), rel=1e-4)


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("A.failureRate=uniform(-1e-4, 1e-3)", "with A.failureRate=-9.989e-05: "),
        ("A.failureRate=uniform(2, 1)", "needs min <= max"),
        ("A.failureRate=lognormal(median=1e-4)", "takes (median, ef)"),
        ("A.failureRate=uniform(0,1, 0,2)", "semicolons"),
        ("A.failureRate=wiebull(1, 2)", "did you mean 'weibull'"),
        ("A.failureRate=uniform(0, often)", "'often' is not a finite number"),
        ("A.failureRate", "takes PATH=LAW"),
        ("A.failurerate=uniform(0, 1)", "did you mean 'A.failureRate'"),
    ],
)
def test_a_wrong_law_is_explained(setting, cause):
    outcome = run("uncertainty", UNITS, "--time", 1, "--uncertain", setting)
    assert outcome.exit_code in (1, 2) and cause in outcome.stderr


def test_cut_sets_refuse_a_first_occurrence_under_repair():
    model = altapy.loads(UNITS.replace("NonRepairable", "Repairable").replace("1e-5)", "1e-5, repairRate = 0.1)"))
    with pytest.raises(altapy.UnsupportedModelError, match="can become false again"):
        model.uncertainty(10, uncertain=WIDE, indicators="had-value(lost)", method="cutsets")
