"""The control system's three patterns, against hand-specialised C."""

import altapy
from benchmarks.timing import EXAMPLES, control_baseline, fastest

STUDY = {"at": [43800, 87600, 131400, 175200], "indicators": ["had-value(TE)", "number-of-occurrences(TE)"]}


def measure(runs: int = 4_000_000) -> dict:
    per_history = control_baseline()["per_history"]
    figures: dict = {"baseline, ns per history": 1e9 * per_history}
    for pattern in ("flow", "event", "virtual"):
        result = fastest(altapy.load(EXAMPLES / "control_system" / f"{pattern}.alt"), runs=runs, **STUDY)
        figures[f"{pattern}, ratio to the baseline"] = result.seconds.run / runs / per_history
    return figures
