"""`altapy cutsets` as users call it."""

import csv
import io
import json

import pytest
from click.testing import CliRunner

from altapy.cli import main
from tests.cutsets.oracles import CLASSES, close, failed_by


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plant = "block Plant Unit A, B, C; observer Boolean TE = not (B.ok or A.ok and C.ok); observer Integer n = 1; end"
    (tmp_path / "plant.alt").write_text(CLASSES + plant, encoding="utf-8")
    return lambda words: CliRunner().invoke(main, ["cutsets", "plant.alt", "--top", "TE", *words.split()])


def test_json(run):
    data = json.loads(run("--at 0,100 --set C.rate=2e-3 --format json").stdout)
    assert data["probability"] == close(failed_by(1e-3) * failed_by(3e-3))
    assert data["probabilities"][0] == {"time": 0, "probability": 0}
    assert data["cutsets"] == [
        {"events": ["B.failure", "C.failure"], "probability": close(failed_by(1e-3) * failed_by(2e-3))},
        {"events": ["A.failure", "B.failure"], "probability": close(failed_by(1e-3) ** 2)},
    ]
    assert data["cutsets_complete"] and data["importance"][0]["rrw"] is None


def test_the_table_shows_infinity_and_truncation(run):
    result = run("--time 100 --max-sets 1")
    assert " inf\n" in result.stdout
    assert "Minimal cut sets: 2; the list is truncated to 1 by --max-sets" in result.stdout
    assert "truncated by --max-sets 1" in result.stderr


def test_csv(run):
    rows = list(csv.DictReader(io.StringIO(run("--time 100 --format csv").stdout)))
    assert [row["kind"] for row in rows] == ["top", "cutset", "cutset", "event", "event", "event"]
    assert (rows[1]["name"], rows[3]["rrw"]) == ("A.failure B.failure", "inf")


def test_without_a_mission_time(run):
    assert "A.failure, B.failure" in run("").stdout
    data = json.loads(run("--format json").stdout)
    assert (data["probability"], data["cutsets"][0]["probability"], data["importance"]) == (None, None, [])


def test_files(run, tmp_path):
    assert run("--time 100 -o tree.xml").exit_code == run("--at 0:100:10 --plot top.svg").exit_code == 0
    assert "<opsa-mef>" in (tmp_path / "tree.xml").read_text(encoding="utf-8")
    assert "<svg" in (tmp_path / "top.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--top n", "needs a Boolean"),
        ("--top Te", "did you mean 'TE'"),
        ("--cutoff 1e-3", "mission time is needed"),
        ("--time 1 --cutoff nan", "from 0 to 1"),
        ("--time inf", "must be finite"),
        ("--max-order -1", "whole number from 0"),
        ("--max-nodes 0", "whole number from 1"),
        ("--plot top.png", "needs dates"),
        ("--format openpsa --max-order 2", "takes no --max-order"),
    ],
)
def test_wrong_calls(run, words, cause):
    result = run(words)
    assert result.exit_code == 2
    assert cause in result.stderr
