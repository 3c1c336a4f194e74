"""How often the 95% intervals hold the exact value of a skewed model. The target is 93% or more.

`python -m benchmarks.coverage SEEDS [MODEL ...]` runs a smaller study.
"""

import sys
from statistics import median

import altapy
from altapy.analysis.compare.run import compare
from altapy.analysis.compare.variants import Subject, candidates
from altapy.analysis.simulate.options import SimulationOptions
from benchmarks.skewed import TIME, Case, cases

SMALL_RUN = 300


def coverage(case: Case, seeds: int) -> dict:
    """Each seed compares the model with itself. The first variant's run is that of `simulate` with the seed."""
    flat = altapy.loads(case.text).flat
    twins = candidates([Subject("first", flat), Subject("second", flat)], {})
    figures: dict = {}
    sizes = {"--precision": {"precision": case.precision}, f"--runs {SMALL_RUN}": {"runs": SMALL_RUN}}
    for name, size in sizes.items():
        held = alike = warned = 0
        runs = []
        count = max(seeds // 5, 1) if "runs" in size else seeds  # nearly all the small runs warn
        for seed in range(count):
            options = SimulationOptions(time=TIME, indicators=case.indicator, seed=seed, workers=1, **size)
            comparison = compare(twins, options)
            result = comparison[0]
            is_excused = "runs" in size  # a run that may not go on can only warn
            held += bool(result[0].low[0] <= case.exact <= result[0].high[0] or (is_excused and result.warnings))
            alike += bool(not comparison.differences[0].significant or (is_excused and comparison.warnings))
            warned += bool(result.warnings)
            runs.append(result.runs)
        verb = "covered or warned" if "runs" in size else "covered"
        figures[name] = (
            f"{verb}: simulate {held / count:.1%}, compare {alike / count:.1%}; "
            f"warned {warned / count:.1%}; median {median(runs):,.0f} histories"
        )
    return figures


def measure(seeds: int = 1000, names: tuple[str, ...] = ()) -> dict:
    return {name: coverage(case, seeds) for name, case in cases().items() if not names or name in names}


if __name__ == "__main__":
    from benchmarks.__main__ import show

    show(measure(*map(int, sys.argv[1:2]), names=tuple(sys.argv[2:])))
