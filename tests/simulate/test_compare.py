import csv
import io
import json
import os
import re
import shlex
from pathlib import Path

import pytest

import altapy
from altapy.analysis.compare import run as running
from altapy.analysis.compare.variants import distinct, file_names
from altapy.engine.codegen import native
from altapy.formats import models
from altapy.report.progress import Progress
from tests.simulate.models import FAULTY, UNIT, digits, invoke, run, run_json

STUDY = ("--time", 100, "--runs", 1000, "--seed", 1, "-i", "had-value(down)")


def test_the_three_patterns_stand_side_by_side(examples):
    paths = [examples / "control_system" / f"{name}.alt" for name in ("flow", "event", "virtual")]
    outcome = invoke("compare", *paths, "--time", 175200, "--seed", 1, "-i", "had-value(TE)")
    for row in ("variant flow event virtual", "states 11 12 12", "flows 48 24 24", "events 34 34 34"):
        assert row.split() in [line.split() for line in outcome.stdout.splitlines()]
    assert outcome.stdout.count("no difference detected") == 3
    assert "equal" not in outcome.stdout


def test_the_mission_beside_the_models_serves_only_when_no_date_is_given(examples):
    paths = [examples / "control_system" / f"{name}.alt" for name in ("flow", "event")]

    def dates(*flags):
        outcome = invoke("compare", *paths, "--runs", 100, "--format", "json", *flags)
        result = json.loads(outcome.stdout)["variants"][0]["result"]
        assert result["runs"] == 100
        return {estimate["time"] for estimate in result["estimates"]}, "compare.mdf" in outcome.stderr

    assert dates() == ({43800, 87600, 131400, 175200}, True)
    assert dates("--time", 90000) == ({90000}, False)
    assert dates("--time", 90000, "--mdf", paths[0].with_name("compare.mdf")) == ({43800, 87600, 90000}, False)
    assert run("compare", UNIT, "--vary", "mu=1,2").exit_code == 2


def test_each_variant_is_what_simulate_gives_under_its_seed():
    found = run_json("compare", UNIT, "--vary", "rate=0.01,2e-2", "--vary", "Unit.mu=1:2:1", *STUDY)
    names = ["rate=0.01, mu=1", "rate=0.01, mu=2", "rate=0.02, mu=1", "rate=0.02, mu=2"]
    assert [variant["name"] for variant in found["variants"]] == names
    assert len({variant["result"]["seed"] for variant in found["variants"]}) == 4
    last = found["variants"][-1]
    alone = run_json("simulate", UNIT, *STUDY, "--set", "rate=0.02", "--set", "mu=2", "--seed", last["result"]["seed"])
    assert last["result"] | {"seconds": None} == alone | {"seconds": None}
    assert last["sizes"] == run_json("check", UNIT)
    assert [each["significant"] for each in found["differences"]] == [False, True, True, True, True, False]


def test_a_sweep_reads_once_and_compiles_nothing_again(monkeypatch):
    run("simulate", UNIT, *STUDY)
    loads, load = [], models.load_model
    monkeypatch.setattr(models, "load_model", lambda *args, **rest: loads.append(args) or load(*args, **rest))
    monkeypatch.setattr(native, "compile_ir", None)
    assert run("compare", UNIT, "--vary", "rate=0.1,0.2,0.3", *STUDY).exit_code == 0
    assert len(loads) == 1


def test_the_csv_and_the_frame_have_estimates_and_differences():
    rows = list(
        csv.DictReader(io.StringIO(run("compare", UNIT, "--vary", "rate=1e-3,1", *STUDY, "--format", "csv").stdout))
    )
    assert [(row["kind"], row["variant"], row["versus"], row["rate"], row["significant"]) for row in rows] == [
        ("estimate", "rate=0.001", "", "0.001", ""),
        ("estimate", "rate=1", "", "1.0", ""),
        ("difference", "rate=1", "rate=0.001", "", "true"),
    ]
    seed = 2**64 - 1
    found = altapy.compare("model.alt", 100, vary={"rate": [1e-3, 1]}, seed=seed, indicators={"F": "had-value(down)"})
    frame = found.to_frame()
    assert frame["mean"].tolist() == [
        found[0]["F"].mean[0],
        found["rate=1"]["F"].mean[0],
        found.differences[0].difference,
    ]
    assert (frame["seed"][0], set(frame["name"])) == (seed, {"F"})
    assert json.dumps(found.to_dict())


def test_models_get_distinct_names(unit):
    assert file_names(["a/m.alt", "b/m.alt", "c/n.alt", "c/n.gts", "o.alt"]) == ["a/m", "b/m", "n.alt", "n.gts", "o"]
    assert distinct(["m", "m", "m #1"]) == ["m #2", "m #3", "m #1"]
    found = altapy.compare([unit, unit], 100, runs=1000, seed=1, indicators=iter(["had-value(down)"]))
    assert [variant.name for variant in found.variants] == ["Unit #1", "Unit #2"]
    assert digits(found[0]) != digits(found[1])


def test_by_default_the_shared_observers_are_compared(unit):
    other = altapy.loads(UNIT.replace("output", "power"))
    with pytest.warns(UserWarning, match=r"not every model has value\(output\).*value\(power\)"):
        found = altapy.compare({"old": unit, "new": other}, 100, runs=1000, seed=1)
    assert {each.observer for each in found.differences} == {"down"}


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("", 2, "nothing to compare"),
        ("other.alt -i had-value(down)", 2, "other: Unit has no observer or variable 'down'"),
        ("other.alt --until down", 2, "other: Unit has no observer or variable 'down'"),
        ("other.alt", 2, "no observer in common"),
        ("other.alt --vary mu=1,2", 2, "other with mu=1: there is no parameter 'mu'"),
        ("other.alt --set mu=1", 2, "other: there is no parameter 'mu'"),
        ("--vary rate=1,x", 2, "takes a number"),
        ("--vary rate=1,-1", 1, "model with rate=-1"),
        ("--vary rate=1,1.0", 2, "stands twice"),
        ("--vary rate=0,001", 2, "commas separate values"),
        ("--vary rate=3:1:1", 2, "FROM:TO:STEP"),
        ("--vary rate", 2, "PATH=VALUE,VALUE"),
        ("--vary rate=1,2 --set rate=3", 2, "given twice"),
        ("--vary rate=1,2 --vary main.rate=3", 2, "the same parameter"),
        ("--vary rate=1:20:1 --vary mu=1:20:1", 1, "limit of 256 variants"),
        ("--vary rate=1:200:1 --at 0:100:0.1", 1, "differences pass the limit"),
        ("--vary rate=1,2 --seed -1", 2, "error: --seed"),
        ("--vary rate=1,2 --plot no/plot.png", 2, "no folder"),
        ("--vary rate=1,2 --report report.pdf", 2, "must end in .html"),
    ],
)
def test_a_wrong_call_is_refused_before_anything_runs(monkeypatch, words, status, message):
    monkeypatch.setattr(running, "simulate", None)
    Path("other.alt").write_text(re.sub(r"\b(down|output|mu)\b", r"\1_", UNIT))
    outcome = run("compare", UNIT, *words.split(), "--time", 100)
    assert (outcome.exit_code, outcome.stdout) == (status, "")
    assert message in outcome.stderr


def test_a_fault_names_its_variant_and_replays():
    model = FAULTY.replace("(0.05)", "(rate)").replace("  event", "  parameter Real rate = 0;\n  event")
    outcome = run("compare", model, "--vary", "rate=0,1", "--time", 10, "--seed", 1)
    assert outcome.exit_code == 1
    assert "rate=1: " in outcome.stderr
    replay = invoke(*shlex.split(re.search(r"altapy (trace .*)\)", outcome.stderr)[1]))
    date = re.search(r"at date \S+", outcome.stderr)[0]
    assert date in replay.stderr


def test_ctrl_c_keeps_the_finished_variants(monkeypatch):
    def press_ctrl_c(self, done, total=None):
        if done > 100_000:
            raise KeyboardInterrupt

    monkeypatch.setattr(Progress, "update", press_ctrl_c)
    words = ("--vary", "rate=0.01,0.02,0.03", *STUDY, "--runs", "1e5", "--workers", 1)
    outcome = run("compare", UNIT, *words, "-o", "out.json", "--report", "out.html")
    found = json.loads(outcome.stdout)
    assert (outcome.exit_code, found["partial"], os.listdir()) == (130, True, ["model.alt"])
    assert [variant["result"]["partial"] for variant in found["variants"]] == [False, True]
    with pytest.raises(altapy.ComparisonInterrupted) as caught:
        altapy.compare("model.alt", 100, vary={"rate": [0.01, 0.02, 0.03]}, runs=10**5, workers=1)
    assert repr(caught.value.result).startswith("PARTIAL RESULT")
    assert caught.value.result.to_frame()["partial"].all()
