"""The heated tank in three wordings against C that knows its closed form, and the oven's histories to failure."""

import altapy
from benchmarks.timing import EXAMPLES, HERE, race

TANKS = {
    "intermediate flows": EXAMPLES / "heated_tank" / "tank.alt",
    "flat assertions": HERE / "tanks" / "flat.alt",
    "library classes": HERE / "tanks" / "library.alt",
}


def measure(runs: int = 50_000, oven_runs: int = 30, repeats: int = 7) -> dict:
    indicators = [f"had-value({event})" for event in ("dryOut", "overflow", "overheating")]
    study = {"at": [100, 250, 500, 1000], "indicators": indicators, "until": "lost", "runs": runs}
    tanks = {name: race("tank", altapy.load(path), repeats, **study) for name, path in TANKS.items()}
    model = altapy.load(EXAMPLES / "oven" / "oven.alt")
    oven = race("control", model, repeats, indicators=["first-occurrence-date(down)"], until="down", runs=oven_runs)
    return {
        "tank baseline, ns per history": 1e9 * min(tank.baseline_history for tank in tanks.values()),
        **{f"tank with {name}, ratio to the baseline": tank.per_history for name, tank in tanks.items()},
        "slowest tank, ratio to the baseline": max(tank.per_history for tank in tanks.values()),
        "oven, ratio per firing to the control baseline": oven.per_firing,
    }
