"""The control system's three patterns, against hand-specialised C."""

import altapy
from benchmarks.timing import EXAMPLES, race

STUDY = {"at": [43800, 87600, 131400, 175200], "indicators": ["had-value(TE)", "number-of-occurrences(TE)"]}


def measure(runs: int = 1_000_000) -> dict:
    races = {
        pattern: race("control", altapy.load(EXAMPLES / "control_system" / f"{pattern}.alt"), runs=runs, **STUDY)
        for pattern in ("flow", "event", "virtual")
    }
    return {
        "baseline, ns per history": 1e9 * min(each.baseline_history for each in races.values()),
        **{f"{pattern}, ratio to the baseline": each.per_history for pattern, each in races.items()},
    }
