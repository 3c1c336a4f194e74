"""The heated tank against 30 million histories of the benchmarks' closed-form simulator, tank.c."""

import numpy as np
import pytest

import altapy
from tests.stdlib.reference import assert_agrees, simulate

DATES = [100, 250, 500, 1000]
TOP_EVENTS = ["has-value(dryOut)", "has-value(overflow)", "has-value(overheating)"]
REFERENCE = {
    0.5: [
        [0.00589, 0.08106, 0.05513],
        [0.02684, 0.21677, 0.13993],
        [0.05640, 0.35022, 0.18683],
        [0.07880, 0.43856, 0.19885],
    ],
    1.0: [
        [0.02492, 0.18820, 0.08614],
        [0.06770, 0.37156, 0.15166],
        [0.09126, 0.46157, 0.16323],
        [0.09612, 0.48778, 0.16386],
    ],
}


@pytest.fixture(scope="module")
def tank(examples):
    return altapy.load(examples / "heated_tank" / "tank.alt")


@pytest.mark.parametrize("share", REFERENCE)
def test_cumulative_probabilities(tank, share):
    result = simulate(tank.with_parameters({"share": share}), DATES, *TOP_EVENTS, until="lost", runs=30_000)
    for estimate, expected in zip(result, np.transpose(REFERENCE[share]), strict=True):
        assert_agrees(estimate, expected, reference_runs=3e7)


def test_the_first_top_event_is_final_without_until(tank):
    assert tank.warnings == ()
    for estimate, expected in zip(simulate(tank, [1000], *TOP_EVENTS, runs=5000), REFERENCE[0.5][-1], strict=True):
        assert_agrees(estimate, expected, reference_runs=3e7)
