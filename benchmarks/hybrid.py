"""The heated tank against hand-specialised C that knows the closed form, and the oven's histories to failure."""

import altapy
from benchmarks.timing import EXAMPLES, race


def measure(runs: int = 25_000) -> dict:
    indicators = [f"had-value({event})" for event in ("dryOut", "overflow", "overheating")]
    model = altapy.load(EXAMPLES / "heated_tank" / "tank.alt")
    tank = race("tank", model, at=[100, 250, 500, 1000], indicators=indicators, until="lost", runs=runs)
    model = altapy.load(EXAMPLES / "oven" / "oven.alt")
    oven = race("control", model, 2, indicators=["first-occurrence-date(down)"], until="down", runs=630)
    return {
        "tank baseline, ns per history": 1e9 * tank.baseline_history,
        "tank, ratio to the baseline": tank.per_history,
        "oven, seconds for 630 histories": oven.result.seconds.run,
        "oven, ratio per firing to the control baseline": oven.per_firing,
    }
