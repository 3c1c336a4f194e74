"""Simulating the model of `--emit-alt` gives the exact figures, with and without repairs."""

import dataclasses
import math

import pytest

import altapy
from altapy.analysis.structural import altarica
from altapy.analysis.structural.assess import assess
from altapy.formats.structured_system import read_system

RUNS = 20_000
REPAIR = "  event repair (delay = exponential(1e-3));\n  transition repair: not working -> working := true;\nend\n"


@pytest.fixture(params=["formula", "search"])
def system(request, monkeypatch, examples):
    if request.param == "search":
        monkeypatch.setattr(altarica, "_MAX_FORMULA_NODES", 2)
    return read_system(examples / "controllability" / "all.toml")


def agrees(estimate, expected):
    return abs(estimate.mean[0] - expected) < 4 * math.sqrt(expected * (1 - expected) / RUNS)


def test_without_repairs(system):
    indicators = ["has-value(controllable)", "had-value(lost)"]
    result = altapy.loads(altarica.altarica_text(system)).simulate(800, runs=RUNS, seed=1, indicators=indicators)
    assert agrees(result[indicators[0]], 0.459822)
    assert agrees(result[indicators[1]], 1 - 0.459822)


def test_with_independent_repairs(system):
    model = altapy.loads(altarica.altarica_text(system).replace("end\n", REPAIR, 1))
    result = model.simulate(3000, runs=RUNS, seed=1, indicators=["has-value(controllable)"])
    # Each component is down with a known probability, as one without repair would be at date 1 with this rate.
    rate = -math.log1p(2e-4 / 1.2e-3 * math.expm1(-1.2e-3 * 3000))
    twin = dataclasses.replace(system, rates=dict.fromkeys(system.rates, rate))
    assert agrees(result["has-value(controllable)"], assess(twin, time=1, exact=True).reliability.mean[0])
