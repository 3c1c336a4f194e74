"""The case study of Maza and Dakil, against an independent enumeration of its 2**22 states, and their Table I."""

from collections import Counter

import numpy as np
import pytest

from altapy.analysis.structural.assess import assess
from altapy.formats.structured_system import read_system

DATES = [200, 800, 1400]
CURVES = [
    ("actuators", [], [0.957837, 0.815293, 0.668320]),
    ("actuators", ["a2"], [0.996927, 0.956755, 0.884274]),
    ("all", [], [0.844255, 0.459822, 0.221214]),
    ("all", ["a2", "a12", "a15", "a25"], [0.990743, 0.872043, 0.677988]),
]


@pytest.fixture
def study(examples):
    return lambda name, **options: assess(read_system(examples / "controllability" / f"{name}.toml"), **options)


@pytest.mark.parametrize(("name", "secure", "expected"), CURVES)
def test_the_four_curves(study, name, secure, expected):
    expected = np.array(expected)
    assert study(name, at=DATES, secure=secure, exact=True).reliability.mean == pytest.approx(expected, abs=6e-7)
    mean, low, high = study(name, at=DATES, secure=secure, runs=30_000, seed=1).reliability
    error = np.sqrt(expected * (1 - expected) / 30_000)
    assert (abs(mean - expected) < 4 * error).all()
    assert high - low == pytest.approx(2 * 1.96 * error, rel=0.15)


def test_contributions(study):
    shares = {name: 100 * curve.mean for name, curve in study("actuators", at=DATES, exact=True).contributions.items()}
    assert shares.pop("a2").tolist() == [100, 100, 100]
    assert shares.pop("a7") == pytest.approx([4.22, 18.47, 33.17], abs=0.005)
    assert list(shares) == ["a10", "a11", "a23", "a24"]
    for share in shares.values():
        assert share == pytest.approx([7.83, 28.97, 46.29], abs=0.005)


def test_the_last_row_of_table_1(study):
    published = {"a2": 1, "a7": 0.345, "a10": 0.468, "a11": 0.469, "a23": 0.464, "a24": 0.472}
    cases = 30_000 * -np.expm1(-1400 / 5000)  # of the paper's histories, those in which a parameter is lost
    for name, curve in study("actuators", time=1400, exact=True).contributions.items():
        assert abs(curve.mean[0] - published[name]) <= 4 * np.sqrt(curve.mean[0] * (1 - curve.mean[0]) / cases)


def test_essential_parameters_and_cut_sets(study):
    result = study("all", time=1, runs=1)
    assert result.essential == ("a2", "a12", "a15", "a25")
    assert Counter(map(len, result.cutsets)) == {1: 4, 2: 6, 3: 3, 4: 13, 5: 4}
    assert result.cutsets_max_order is None
    assert study("actuators", time=1, runs=1).essential == ("a2",)
    assert study("actuators", time=1, runs=1, secure=["a2"]).essential == ()
