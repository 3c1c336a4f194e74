"""The three patterns give the sizes and figures of Batteux, Prosvirnova and Rauzy (2018), Tables 3 to 5."""

import math

import pytest

import altapy
from tests.stdlib.reference import assert_agrees, simulate

DATES = [43_800, 87_600, 131_400, 175_200]
SIZES = {"flow": (11, 48, 34), "event": (12, 24, 34), "virtual": (12, 24, 34)}


@pytest.fixture(scope="module", params=SIZES)
def pattern(request, examples):
    return request.param, altapy.load(examples / "control_system" / f"{request.param}.alt")


def test_sizes(pattern):
    name, model = pattern
    assert (model.sizes["states"], model.sizes["flows"], model.sizes["events"]) == SIZES[name]
    assert model.warnings == ()


def test_published_figures(pattern):
    result = simulate(pattern[1], DATES, "had-value(TE)", "number-of-occurrences(TE)", runs=200_000)
    assert_agrees(result[0], [0.315438, 0.646189, 0.829901, 0.920068], reference_runs=1e7)
    assert_agrees(result[1], [0.343362, 0.849419, 1.3594, 1.86752], reference_runs=1e7)
    # The result gives no deviation for firings, so it is bounded by half their range.
    assert result.events.mean == pytest.approx(
        17.90, abs=4 * (result.events.max - result.events.min) / 2 / math.sqrt(result.runs)
    )


def test_the_other_reading_of_the_policy(pattern):
    estimate = simulate(pattern[1].with_parameters({"policy": "EACH_LINE"}), DATES[::3], "had-value(TE)", runs=100_000)[
        0
    ]
    for mean, std, expected in zip(estimate.mean, estimate.std, (0.332, 0.948), strict=True):
        assert mean == pytest.approx(expected, abs=4 * std / math.sqrt(100_000) + 0.0005)  # given to three decimals


def test_without_repairers_it_is_a_block_diagram(pattern):
    t = 87_600
    channel, solver, line = math.exp(-1.1e-5 * t), math.exp(-1e-8 * t), math.exp(-2e-6 * t)
    reliability = (3 * channel**2 - 2 * channel**3) * solver * (2 * line - line**2)
    assert_agrees(simulate(pattern[1].with_parameters({"repairers": 0}), [t], "has-value(TE)")[0], 1 - reliability)
