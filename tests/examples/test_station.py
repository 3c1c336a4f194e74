"""The station built from the library, against the same one written out by hand."""

from pathlib import Path

import numpy as np

import altapy
from tests.stdlib.reference import simulate

HERE = Path(__file__).parent
STATION = HERE.parents[1] / "examples" / "station" / "station.alt"
BILL = "bill = 8000 * count(P[*].failure) + 1000 * count(P[*].service) + integral(costRate)"


def test_it_agrees_with_the_station_written_by_hand():
    settings = {"interval": 5000, "Store.leadTime": 1500}  # so that parts run out
    questions = ["mean-value(running)", "sojourn-time(lost)", "mean-value(Store.parts)"]
    short = simulate(altapy.load(STATION, parameters=settings), [40_000], BILL, *questions, runs=2000)
    by_hand = altapy.load(HERE / "station_by_hand.alt", parameters=settings)
    for ours, theirs in zip(short, simulate(by_hand, [40_000], "value(cost)", *questions, runs=2000), strict=True):
        assert abs(ours.mean - theirs.mean) < 4 * np.hypot(ours.std, theirs.std) / np.sqrt(2000)


def test_its_size_is_a_parameter():
    model = altapy.load(STATION, parameters={"n": 12})
    assert model.warnings == () and model.parameters["Fitters.size"] == 4
    assert simulate(model, [0], "value(running)", runs=2)[0].mean == 12
