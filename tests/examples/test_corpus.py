"""The AltaRica Association's published training models check and simulate as they are."""

import json

import pytest
from click.testing import CliRunner

from altapy.cli import main

# Firings in 10 time units, where they follow from the text: an event without a delay takes 1.
MODELS = {
    "CompositionModel_2components_CCF+CommunRepair": None,
    "CompositionModel_2components_NonDerministFailure": None,
    "ElectricSwitch": None,
    "InheritanceModel": 1,
    "MeterSystem": None,
    "NetworkComputersPrinterSystem": None,
    "PetriNets": None,
    "ReliabilityBlockDiagrams": None,
    "ShareComponentModel": 3,
    "counter": 19,
    "repairableComponent": 10,
    "repairableValve": None,
    "spareComponent": None,
    "two_Component": 20,
}


def run(*words):
    result = CliRunner().invoke(main, [*map(str, words), "--format", "json"], catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def test_no_model_is_left_out(corpus):
    assert {path.stem for path in (corpus / "altarica-association").glob("*.alt")} == set(MODELS)


@pytest.mark.parametrize("name", MODELS)
def test_checks_and_simulates(corpus, name):
    path = corpus / "altarica-association" / f"{name}.alt"
    assert run("check", path)["transitions"] > 0
    result = run("simulate", path, "--time", 10 if MODELS[name] else 1000, "--runs", 100, "--seed", 1, "--workers", 1)
    assert result["runs"] == 100
    if MODELS[name]:
        assert result["events"]["min"] == result["events"]["max"] == MODELS[name]
    else:
        assert result["events"]["max"] > 0
