"""The Kolmogorov equations and the simulated component both give 1 - exp(-integral of the hazard)."""

import numpy as np
import pytest

import altapy
from tests.stdlib.reference import assert_agrees, simulate


def failed(growth, t):
    return 1 - np.exp(-0.02 * t - growth * t**2 / 2)


@pytest.mark.parametrize("growth", [0, 4e-4])
def test_kolmogorov(examples, growth):
    model, dates = altapy.load(examples / "two_state" / "kolmogorov.alt", parameters={"growth": growth}), np.arange(251)
    result = simulate(model, dates, "value(failed)", "value(p0)", runs=1)
    assert result[0].mean == pytest.approx(failed(growth, dates), abs=1e-6)
    assert result[1].mean == pytest.approx(1 - failed(growth, dates), abs=1e-6)


@pytest.mark.parametrize("growth", [0, 4e-4])
def test_component(examples, growth):
    model, dates = (
        altapy.load(examples / "two_state" / "component.alt", parameters={"growth": growth}),
        np.arange(10, 111, 25),
    )
    assert_agrees(simulate(model, dates, "value(failed)")[0], failed(growth, dates))
