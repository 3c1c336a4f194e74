"""`altapy solve`, as users call it."""

import json
import math

import pytest
from click.testing import CliRunner

from altapy.cli import main
from tests.markov.models import solved, units


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "unit.alt").write_text(units([(0.5, 0)]), encoding="utf-8")
    return lambda line: CliRunner().invoke(main, ["solve", "unit.alt", *line.split()], catch_exceptions=False)


def test_json(run):
    data = json.loads(run("--time 2 --at 1 -i had-value(TE) --steady --set U0.lambda=0.25 --format json").stdout)
    assert (data["model"], data["states"]) == ("Units", 2)
    assert [row["time"] for row in data["estimates"]] == [1, 2]
    assert data["estimates"][1] == {
        "indicator": "had-value",
        "observer": "TE",
        "value": True,
        "time": 2,
        "mean": pytest.approx(-math.expm1(-0.5)),
        "error": pytest.approx(0, abs=1e-12),
    }
    figures = {row["indicator"]: row["mean"] for row in data["steady"]}
    assert (figures["MTTF"], figures["MTTR"]) == (4, None)


def test_the_table_says_what_failed_means(run):
    lines = [line.split() for line in run("--steady").stdout.splitlines()]
    assert ["MTTR", "failed:", "TE", "==", "true", "infinite", "-"] in lines


def test_csv_and_plot(run, tmp_path):
    assert run("--at 0:4:1 -i has-value(TE) -o out.csv --plot out.svg").exit_code == 0
    lines = (tmp_path / "out.csv").read_text(encoding="utf-8").splitlines()
    assert (lines[0], len(lines)) == ("indicator,observer,value,time,mean,error", 6)
    assert "has-value(TE)" in (tmp_path / "out.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("", 2, "or ask for the long run with --steady"),
        ("--time inf", 2, "give a finite date"),
        ("--time 1 -i mean-time-between-occurrences(TE)", 2, "solve can't give mean-time-between"),
        ("--time 1 --max-states 0", 2, "--max-states must be from 1"),
        ("--steady --plot out.png", 2, "--plot needs dates"),
        ("--time 1 --max-states 1", 1, "more than 1 reachable states"),
    ],
)
def test_refusals(run, line, status, message):
    result = run(line)
    assert (result.exit_code, result.stdout) == (status, "")
    assert message in result.stderr


def test_the_python_result():
    result = solved(units([(1, 1)]), at=[1, 2], steady=True)
    assert result["has-value(main.TE, true)"] is result[0]
    assert len(result.to_frame()) == 4 * 2 + 6
    with pytest.raises(KeyError, match="long-run figures are in `steady`"):
        result["MTTF(TE)"]
