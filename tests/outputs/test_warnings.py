"""Silencing warnings, failing on them, and options as people type them."""

import json
import os
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

import altapy
from altapy.analysis.common.readings import list_doubts
from tests.simulate.models import UNIT, run

ROOT = Path(__file__).resolve().parents[2]
DOUBTFUL = ("--at", "87,600", "--runs", 1000, "--seed", 1, "-i", "sojourn-time(down)", "--format", "json")


def test_a_warning_is_shown_stored_fatal_or_silent():
    plain, strict = run("simulate", UNIT, *DOUBTFUL), run("simulate", UNIT, *DOUBTFUL, "--strict")
    (warning,) = json.loads(plain.stdout)["warnings"]
    assert [each["time"] for each in json.loads(plain.stdout)["estimates"]] == [87, 600]
    assert (plain.exit_code, plain.stderr) == (0, f"warning: {warning}\n")
    assert "write 87600" in warning
    assert strict.exit_code == 1
    assert warning in strict.stderr
    silent = run("simulate", UNIT, *DOUBTFUL, "--strict", "--silence", "comma-in-number")
    assert (silent.exit_code, silent.stderr, json.loads(silent.stdout)["warnings"]) == (0, "", [])


@pytest.mark.parametrize("command", ["check", "flatten", "simulate --time 1", "solve --time 1"])
def test_strict_fails_on_a_warning_about_the_model(command):
    name, *flags = command.split()
    idle = UNIT.replace("  transition", "  event idle;\n  transition")
    assert run(name, idle, *flags).exit_code == 0
    assert run(name, idle, *flags, "--strict").exit_code == 1


def test_python_has_the_same_choices():
    model, study = altapy.loads(UNIT), {"at": "87,600", "indicators": "has-value(down)"}
    with pytest.warns(altapy.AltapyWarning) as caught:
        model.solve(**study)
    assert [(each.message.name, each.filename) for each in caught] == [("comma-in-number", __file__)]
    with warnings.catch_warnings(action="error"), altapy.silenced("comma-in-number"):
        assert model.solve(**study).warnings == ()


@pytest.mark.parametrize(
    ("text", "other"),
    [
        ("87,600", "87600"),
        ("8,760", "8760"),
        ("175,200", "175200"),
        ("1,500", "1500"),
        ("8,760,17,520", "is one"),
        ("0:8760:1,460", "1460"),
        ("1,5e-3", "1.5e-3"),
        ("1,5e-3,2,5e-3", "1.5e-3"),
        ("0,5", "0.5"),
        ("12,5", "12.5"),
        ("0:730:8760", "0:8760:730"),
        ("1:1:10", "1:10:1"),
    ],
)
def test_the_other_reading_is_named(text, other):
    (doubt,) = list_doubts("--at", text)
    assert other in doubt


@pytest.mark.parametrize(
    "text",
    [
        "1,2,3",
        "1,5",
        "0,1",
        "100,200",
        "24,168,720",
        "10,100,1000",
        "500,200,100",
        "87, 600",
        "1e-3,5e-3",
        "0,1e-3,2e-3",
    ],
)
def test_a_plain_list_is_left_alone(text):
    assert list_doubts("--at", text) == []


def test_a_reading_after_the_mission_time_is_not_offered():
    assert list_doubts("--at", "87,600", 1000) == []


@pytest.mark.parametrize(
    ("command", "words", "hint"),
    [
        ("simulate", "--time 1y", "no units"),
        ("simulate", "--time 8,760", "write 8760"),
        ("simulate", "--at 100h", "no units"),
        ("simulate", "--at 0:1e9:1", "1,000,000,001 dates"),
        ("simulate", "--time 1 --precision 5%", "write 0.05"),
        ("simulate", "--time 1 --set rate=1,000", "write 1000"),
        ("compare", "--time 1 --vary rate=1;2", "commas"),
        ("compare", "--time 1 --vary rate=1,2;mu=1,2", "a --vary of its own"),
        ("compare", "--time 1 --vary rate=1:1e9:1", "1,000,000,000 values"),
    ],
)
def test_a_wrong_option_is_explained(command, words, hint):
    outcome = run(command, UNIT, *words.split())
    assert outcome.exit_code != 0
    assert hint in outcome.stderr


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no device that is always full")
def test_help_to_a_full_disk_is_one_line():
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            [sys.executable, "-m", "altapy", "--help"], stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert (done.returncode, done.stderr) == (1, "error: cannot write the output: No space left on device\n")


def test_wildcards_are_not_expanded_on_windows(monkeypatch):
    given = {}
    monkeypatch.setattr("click.Group.main", lambda self, **settings: given.update(settings))
    altapy.cli.main()
    assert given["windows_expand_args"] is False
