import csv
import io
import json
import os
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from altapy.report.progress import Progress
from tests.simulate.models import ENDLESS, FAULTY, UNIT, invoke, run, run_json

FAULTY_OBSERVER = FAULTY.replace("1.0 / left", "left").replace("load = share", "load = 1.0 / share")
ALTAPY = [sys.executable, "-m", "altapy"]


def test_json_lists_estimates_by_indicator_then_date():
    flags = ["--time", 100, "--at", 50, "--runs", "1e3", "--seed", 1]
    data = run_json("simulate", UNIT, *flags, "-i", "value(output)", "-i", "had-value(down)")
    assert (data["model"], data["seed"], data["runs"], data["partial"]) == ("Unit", 1, 1000, False)
    assert (set(data["events"]), set(data["seconds"])) == ({"mean", "min", "max"}, {"build", "run"})
    assert [tuple(estimate.values())[:5] for estimate in data["estimates"]] == [
        ("value", "output", None, 50, 1000),
        ("value", "output", None, 100, 1000),
        ("had-value", "down", True, 50, 1000),
        ("had-value", "down", True, 100, 1000),
    ]
    assert " ".join(data["estimates"][0]) == "indicator observer value time samples mean std low high"


def test_the_infinite_date_and_undefined_figures_are_null():
    [estimate] = run_json("simulate", UNIT, "--until", "down", "-i", "mean-time-between-occurrences(down)")["estimates"]
    assert [estimate[key] for key in ("time", "samples", "mean", "std", "low")] == [None, 0, None, None, None]


def test_csv_has_the_digits_of_the_json_and_follows_the_extension():
    flags = ["--time", 100, "--seed", 1]
    assert run("simulate", UNIT, *flags, "-o", "out.CSV").stdout == ""
    rows = list(csv.DictReader(io.StringIO(Path("out.CSV").read_text())))
    assert [float(row["low"]) for row in rows] == [e["low"] for e in run_json("simulate", UNIT, *flags)["estimates"]]


def test_a_fresh_seed_is_printed_in_every_format():
    assert re.search(r"seed \d+", run("simulate", UNIT, "--time", 100).stdout)
    assert re.search(r"seed \d+", run("simulate", UNIT, "--time", 100, "--format", "csv").stderr)


def test_the_table_marks_conditional_estimates():
    table = run("simulate", UNIT, "--time", 100, "-i", "first-occurrence-date(down)").stdout
    assert re.search(r" 6\d\d\d\*\n\n\* Conditional", table)


def test_set_changes_a_parameter():
    assert run_json("simulate", UNIT, "--time", 100, "--set", "rate=0")["events"]["max"] == 0


def test_a_model_without_observers_gives_its_firings_and_a_hint():
    outcome = run("simulate", ENDLESS, "--time", 10)
    assert (outcome.exit_code, "Firings" in outcome.stdout, "no observer" in outcome.stderr) == (0, True, True)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "mission time is needed"),
        ("--time 1 --runs 1.5", "whole number"),
        ("--time 1 --set rate", "PATH=VALUE"),
        ("--time 1 --set rate=1 --set rate=2", "two values"),
        ("--time 1 -i has-value(dwn)", "did you mean 'down'"),
        ("--time 1 -o out.docx", "--format"),
        ("--time 1 --runs 1e15 -o nowhere/out.csv", "no folder 'nowhere'"),
        ("--time 1 --format csv -o model.alt", "an input"),
        ("--time 1 --format csv -o .", "a folder"),
    ],
)
def test_a_wrong_call_exits_with_2(flags, cause):
    outcome = run("simulate", UNIT, *flags.split())
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert cause in outcome.stderr


@pytest.mark.parametrize("flags", [[], ["-i", "value(load)", "--max-events", "1e3"]])
@pytest.mark.parametrize("text", [FAULTY, FAULTY_OBSERVER], ids=["flow", "observer"])
def test_a_fault_exits_with_1_spares_the_output_and_gives_a_command_that_replays_it(text, flags):
    Path("out.json").write_text("earlier")
    outcome = run("simulate", text, "--time", 10, "--seed", 1, "-o", "out.json", *flags)
    assert outcome.exit_code == 1
    assert outcome.stderr.startswith(("model.alt:9:", "model.alt:10:"))
    assert (sorted(os.listdir()), Path("out.json").read_text()) == (["model.alt", "out.json"], "earlier")
    replay = invoke(*shlex.split(re.search(r"altapy (trace .*)\)", outcome.stderr)[1]))
    assert (replay.exit_code, replay.stderr) == (1, outcome.stderr)
    assert replay.stdout.count("lose") == 4


def test_a_partial_result_is_printed_marked_and_not_saved(monkeypatch):
    def press_ctrl_c(self, done, total=None):
        if done > 1000:
            raise KeyboardInterrupt

    monkeypatch.setattr(Progress, "update", press_ctrl_c)
    outcome = run("simulate", UNIT, "--time", 100, "--runs", "1e12", "-o", "out.json")
    assert (outcome.exit_code, json.loads(outcome.stdout)["partial"], os.listdir()) == (130, True, ["model.alt"])
    assert "partial" in outcome.stderr


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_until_a_real_ctrl_c():
    Path("model.alt").write_text(UNIT)
    screen, terminal = os.openpty()
    command = [*ALTAPY, "simulate", "model.alt", "--time", "100", "--runs", "1e12", "--workers", "1"]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=terminal,
        env={**os.environ, "TERM": "xterm", "COLUMNS": "100"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as process:
        os.close(terminal)
        shown = b""
        while b"of 1,000,000,000,000 histories" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        assert process.stdout.read().startswith(b"PARTIAL")
    os.close(screen)
    assert process.returncode == 130


def test_a_narrow_console_encoding_and_a_closed_pipe_do_no_harm():
    Path("model.alt").write_text(UNIT.replace("down", "'отказ'"), encoding="utf-8")
    command = [*ALTAPY, "simulate", "model.alt", "--at", "100:1000:1", "--seed", "1"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env={**os.environ, "PYTHONIOENCODING": "cp1252"}, **pipes) as process:
        assert b"\\u043e" in process.stdout.read(1000)
        process.stdout.close()
        assert b"Error" not in process.stderr.read()


def test_a_variance_that_overflows_is_named():
    model = """block M Real x (init = 1e300); event flip (delay = exponential(1));
      transition flip: true -> x := -x; end"""
    outcome = run("simulate", model, "--time", 1, "--seed", 1, "-i", "value(x)")
    assert "value(x) are too large for a variance" in outcome.stderr
