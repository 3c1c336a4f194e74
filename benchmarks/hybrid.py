"""The heated tank against hand-specialised C that knows the closed form, and the oven's histories to failure."""

import altapy
from benchmarks.timing import EXAMPLES, baseline, control_baseline, fastest, per_firing


def measure(runs: int = 100_000) -> dict:
    per_history = baseline("tank", 1_000_000)["per_history"]
    indicators = [f"had-value({event})" for event in ("dryOut", "overflow", "overheating")]
    model = altapy.load(EXAMPLES / "heated_tank" / "tank.alt")
    tank = fastest(model, at=[100, 250, 500, 1000], indicators=indicators, until="lost", runs=runs)
    model = altapy.load(EXAMPLES / "oven" / "oven.alt")
    oven = fastest(model, 1, indicators=["first-occurrence-date(down)"], until="down", runs=630)
    control = control_baseline()
    return {
        "tank baseline, ns per history": 1e9 * per_history,
        "tank, ratio to the baseline": tank.seconds.run / runs / per_history,
        "oven, seconds for 630 histories": oven.seconds.run,
        "oven, ratio per firing to the control baseline": per_firing(oven) * control["events"] / control["per_history"],
    }
