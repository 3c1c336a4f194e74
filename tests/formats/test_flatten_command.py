"""`altapy flatten` in each format, and the estimates of what it writes."""

import csv
import json
import random

import pytest
from click.testing import CliRunner

from altapy.cli import main
from tests.engine.random_models import ModelWriter

MODEL = r"""
class Pump Boolean up (init = true); Boolean out (reset = false); event fail (delay = exponential(0.5));
  transition fail: up -> up := false; assertion out := up; end
block Plant Pump P; Real '=a"\N&lt;' (init = 0); assertion if P.out then der('=a"\N&lt;') := 1;
  observer Boolean lost = not P.out, twice = lost and lost; end
"""


def run(*words):
    result = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result.stdout


@pytest.fixture
def plant(tmp_path):
    (tmp_path / "plant.alt").write_text(MODEL)
    return tmp_path / "plant.alt"


def test_dot_has_the_flow_graph_and_names_stay_text(plant):
    odd = r'"=a\"\\N&amp;lt;"'
    lines = {line.strip() for line in run("flatten", plant, "--format", "dot").splitlines()}
    assert f"{odd} [shape=box, label={odd}];" in lines
    assert {line for line in lines if "->" in line} == {
        '"P.up" -> "P.out";',
        '"P.out" -> "lost";',
        '"lost" -> "twice";',
        f'"P.out" -> {odd} [style=dashed];',
    }


def test_listings(plant):
    data = json.loads(run("flatten", plant, "--format", "json"))
    assert data["transitions"] == [{"event": "P.fail", "guard": "P.up", "action": "P.up := false;"}]
    assert data["observers"][1] == {"name": "twice", "type": "Boolean", "value": "lost and lost"}
    rows = list(csv.reader(run("flatten", plant, "--format", "csv").splitlines()))
    assert ["state", "'=a\"\\N&lt;", "Real", "init = 0.0"] in rows
    assert "P.up -> P.up := false;" in run("flatten", plant, "--format", "table")


def test_an_included_file_is_not_overwritten(plant):
    (plant.parent / "top.alt").write_text('include "plant.alt";')
    result = CliRunner().invoke(main, ["flatten", str(plant.parent / "top.alt"), "-o", str(plant)])
    assert (result.exit_code, plant.read_text()) == (2, MODEL)


def estimates(path, time):
    options = ["--time", time, "--runs", 200, "--seed", 1, "--workers", 1, "--format", "json"]
    data = json.loads(run("simulate", path, *options))
    return data["events"], data["estimates"]


def assert_same_digits(source, folder, time):
    expected = estimates(source, time)
    assert expected[0]["max"] > 0
    for name in ("flat.alt", "flat.gts"):
        run("flatten", source, "-o", folder / name)
        assert estimates(folder / name, time) == expected


@pytest.mark.parametrize("pattern", ["flow", "event", "virtual"])
def test_the_example_gives_the_same_digits(examples, tmp_path, pattern):
    assert_same_digits(examples / "control_system" / f"{pattern}.alt", tmp_path, 175200)


def test_a_hybrid_model_gives_the_same_digits(plant, tmp_path):
    assert_same_digits(plant, tmp_path, 3)


@pytest.mark.parametrize("seed", range(2))
def test_random_models_give_the_same_digits(tmp_path, seed):
    writer = ModelWriter(random.Random(seed))
    writer.risk = 0
    (tmp_path / "random.alt").write_text(writer.text())
    assert_same_digits(tmp_path / "random.alt", tmp_path, 10)
