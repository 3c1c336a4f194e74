"""Realistic plants, whose states are many: what a firing costs, against a firing of the control system in C."""

from functools import partial

import altapy
from benchmarks.models import crewed_pumps
from benchmarks.scale import firing_seconds
from benchmarks.timing import HERE, best_in_turns, race

POWER_SUPPLY = HERE.parents[1] / "shared" / "corpus" / "airbus" / "power_supply.alt"
_REPEATS = 5


def crews(failure_rate: float, hours: float) -> dict:
    study = {"time": hours, "indicators": ["mean-value(working)"]}
    models = {count: altapy.loads(crewed_pumps(count, count // 4, failure_rate)) for count in (40, 2000)}
    timings = [partial(firing_seconds, model, runs=200_000 // count, **study) for count, model in models.items()]
    small, large = best_in_turns(*timings, repeats=3)
    return {"40 pumps, ns per firing": 1e9 * small, "2,000 pumps, ratio to that": large / small}


def measure() -> dict:
    waterworks = race("control", altapy.load(HERE / "waterworks.alt"), _REPEATS, time=8760, runs=500)
    figures: dict = {"waterworks, ratio per firing to the control baseline": waterworks.per_firing}
    if POWER_SUPPLY.exists():
        study = {"time": 10_000, "indicators": ["had-value(LossOfBothLHAandLHB)"], "runs": 500_000}
        supply = race("control", altapy.load(POWER_SUPPLY), _REPEATS, **study)
        figures["power supply, ratio per firing to the control baseline"] = supply.per_firing
    return figures | {"a crew that is mostly idle": crews(1e-3, 2000), "a crew with a queue": crews(1e-2, 400)}
