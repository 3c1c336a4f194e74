"""A wrong call is refused by name, from Python as from the command line, and harms no file."""

import io
from pathlib import Path

import pytest

import altapy
from tests.simulate.models import UNIT, invoke, run

CALLS = {
    "no path": lambda unit: altapy.load(None),
    "number for a path": lambda unit: altapy.load([3]),
    "open file": lambda unit: altapy.load(io.StringIO(UNIT)),
    "text for a path": lambda unit: altapy.load(UNIT),
    "path for a text": lambda unit: altapy.loads(Path("model.alt")),
    "bytes for a text": lambda unit: altapy.loads(UNIT.encode()),
    "main": lambda unit: altapy.loads(UNIT, main=3),
    "include_dirs": lambda unit: altapy.loads(UNIT, include_dirs=3),
    "parameters": lambda unit: altapy.loads(UNIT, parameters=[("rate", 1)]),
    "with_parameters": lambda unit: unit.with_parameters("rate=1"),
    "until": lambda unit: unit.simulate(1, until=True),
    "until of a trace": lambda unit: unit.trace(1, until=True),
    "until of a comparison": lambda unit: altapy.compare([unit, unit], 1, until=True),
    "idf": lambda unit: unit.simulate(1, idf=3),
    "top of cut sets": lambda unit: unit.cutsets(3),
    "top of a fault tree": lambda unit: unit.openpsa(3),
    "top of sequences": lambda unit: unit.sequences(3),
    "fire": lambda unit: unit.step().fire(None),
    "evaluate": lambda unit: unit.step().evaluate(3),
    "why": lambda unit: unit.step().why(None),
    "models": lambda unit: altapy.compare([1, 2], 1),
    "no models": lambda unit: altapy.compare(None, 1),
    "vary": lambda unit: altapy.compare(unit, 1, vary=[1, 2]),
    "system": lambda unit: altapy.structural(None),
}


@pytest.mark.parametrize("call", CALLS)
def test_an_argument_of_the_wrong_type(unit, call):
    with pytest.raises(altapy.UsageError):
        CALLS[call](unit)


def test_an_incomplete_expression_is_not_blamed_on_a_parenthesis(unit):
    with pytest.raises(altapy.UsageError, match="incomplete"):
        unit.step().evaluate("1 +")


@pytest.mark.parametrize(
    "words", [["check"], ["flatten"], ["step"], ["simulate", "--time", "1"], ["trace"], ["solve", "--time", "1"]]
)
def test_an_included_file_is_never_the_output(words):
    Path("unit.txt").write_text(UNIT, encoding="utf-8")
    outcome = run(words[0], 'include "unit.txt";', *words[1:], "-o", "unit.txt")
    assert outcome.exit_code == 2
    assert "it is an input" in outcome.stderr
    assert Path("unit.txt").read_text(encoding="utf-8") == UNIT


@pytest.mark.parametrize(
    ("command", "flag"),
    [
        ("simulate", "--until"),
        ("trace", "--until"),
        ("simulate", "--idf"),
    ],
)
def test_a_second_value_is_not_dropped(command, flag):
    outcome = invoke(command, "model.alt", flag, "a", flag, "b")
    assert outcome.exit_code == 2
    assert f"{flag} takes one value, but was given 'a' and 'b'" in outcome.stderr


def test_a_point_for_thousands_is_not_ten_runs():
    assert run("simulate", UNIT, "--time", "1", "--runs", "10.000").exit_code == 2
