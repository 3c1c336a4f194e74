"""`altapy structural`, as scripts see it."""

import csv
import io
import json
import math

import pytest
from click.testing import CliRunner

from altapy.cli import main

SYSTEM = """\
A = [["a1", 0], ["a2", 0]]
B = [["=b1"], [0]]
C = [[0, "c1"]]
rate = 0.1
[rates]
a1 = 0
pump = 0.5
[lost_when]
a2 = "pump and (valve or pipe)"
"""
A2_LASTS = 1 - (1 - math.exp(-1)) * (1 - math.exp(-0.4))  # at date 2


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "system.toml").write_text(SYSTEM, encoding="utf-8")
    return lambda arguments: CliRunner().invoke(main, ["structural", "system.toml", *arguments.split()])


@pytest.mark.parametrize(("property", "port"), [("controllability", "=b1"), ("observability", "c1")])
def test_json(run, property, port):
    data = json.loads(run(f"--property {property} --at 0,2 --exact --format json").stdout)
    assert sorted(data["essential"]) == sorted(["a2", port])
    assert data["cutsets"] == [[port], ["pipe", "pump"], ["pump", "valve"]]
    assert (data["cutsets_complete"], data["cutsets_max_order"]) == (True, None)
    first, last = data["estimates"]
    assert (first["time"], first["mean"], last["time"]) == (0, 1, 2)
    assert last["low"] == last["high"] == last["mean"] == pytest.approx(math.exp(-0.2) * A2_LASTS)
    assert set(data["contributions"]) == {"a2", port, "pump", "valve", "pipe"}
    assert data["contributions"]["a2"] == [None, 1]
    assert data["contributions"]["pump"][1] == pytest.approx(1 - math.exp(-0.6))


@pytest.mark.parametrize(("names", "expected"), [("=b1", A2_LASTS), ("a2", math.exp(-0.2)), ("=b1,valve,pipe", 1)])
def test_secure(run, names, expected):
    data = json.loads(run(f"--time 2 --exact --secure {names} --format json").stdout)
    assert data["estimates"][0]["mean"] == pytest.approx(expected)


def test_the_printed_seed_gives_the_same_digits(run):
    first = run("--time 2 --runs 1e3 --format json").stdout
    assert run(f"--time 2 --runs 1e3 --format json --seed {json.loads(first)['seed']}").stdout == first


def test_the_workers_change_no_digit(run):
    one, three = (run(f"--time 2 --runs 2e5 --seed 1 --format json --workers {count}").stdout for count in (1, 3))
    assert one == three
    assert json.loads(one)["estimates"][0]["mean"] == pytest.approx(math.exp(-0.2) * A2_LASTS, abs=0.005)


def test_an_incomplete_list_is_marked(run):
    assert "Incomplete: cut sets above order 1" in run("--time 2 --max-order 1").stdout
    data = json.loads(run("--time 2 --max-order 1 --format json").stdout)
    assert (data["cutsets"], data["cutsets_complete"], data["cutsets_max_order"]) == ([["=b1"]], False, 1)


def test_csv_holds_no_formula(run):
    rows = list(csv.DictReader(io.StringIO(run("--time 2 --exact --format csv").stdout)))
    assert [row["name"] for row in rows] == ["", "'=b1", "a2", "pipe", "pump", "valve"]
    assert float(rows[0]["mean"]) == pytest.approx(math.exp(-0.2) * A2_LASTS)


def test_all_outputs_at_once(run, tmp_path):
    result = run("--at 0:2:0.5 --plot curves.svg --emit-alt system.alt -o result.json --secure c1")
    assert (result.exit_code, result.stdout) == (0, "")
    assert result.stderr == "warning: securing 'c1' changes nothing for controllability [idle-securing]\n"
    assert "reliability of controllability" in (tmp_path / "curves.svg").read_text(encoding="utf-8")
    assert (tmp_path / "system.alt").read_text(encoding="utf-8") == run("--emit-alt -").stdout
    assert len(json.loads((tmp_path / "result.json").read_text(encoding="utf-8"))["estimates"]) == 5


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("", 2, "give --time or --at"),
        ("--time 1 --runs 5 --exact", 2, "exclude each other"),
        ("--time 1 --plot curves.gif", 2, ".png, .svg or .pdf"),
        ("--time 1 --plot missing/curves.png", 2, "there is no folder"),
        ("--emit-alt system.toml", 2, "it is an input"),
        ("--time 1 --emit-alt -", 2, "standard output"),
        ("--time 1 --emit-alt out.json -o out.json", 2, "a file each"),
        ("--time 1 --secure pmup --emit-alt system.alt", 1, "did you mean 'pump'?"),
    ],
)
def test_refusals_write_nothing(run, tmp_path, arguments, status, message):
    result = run(arguments)
    assert (result.exit_code, result.stdout) == (status, "")
    assert message in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["system.toml"]
