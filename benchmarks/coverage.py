"""How often the 95% intervals hold the exact value of a skewed model. The target is 93% or more.

`python -m benchmarks.coverage SEEDS [MODEL ...]` runs a smaller study.
"""

import sys
from statistics import fmean, median

import altapy
from altapy.analysis.compare.run import compare
from altapy.analysis.compare.variants import Subject, candidates
from altapy.analysis.simulate.options import SimulationOptions
from benchmarks.skewed import TIME, Case, cases

SMALL_RUN = 300


def coverage(case: Case, seeds: int, **size: float) -> str:
    """Each seed compares the model with itself, which also gives two independent runs of `simulate`."""
    flat = altapy.loads(case.text).flat
    twins = candidates([Subject("first", flat), Subject("second", flat)], {})
    may_warn = "runs" in size  # a run that cannot go on can do no better
    held, alike, warned, runs = [], [], [], []
    for seed in range(seeds):
        comparison = compare(
            twins, SimulationOptions(time=TIME, indicators=case.indicator, seed=seed, workers=1, **size)
        )
        alike.append(not comparison.differences[0].significant or (may_warn and bool(comparison.warnings)))
        for result in (comparison[0], comparison[1]):
            warned.append(bool(result.warnings))
            held.append(result[0].low[0] <= case.exact <= result[0].high[0] or (may_warn and warned[-1]))
            runs.append(result.runs)
    return (
        f"covered{' or warned' * may_warn}: simulate {fmean(held):.1%}, compare {fmean(alike):.1%}; "
        f"warned {fmean(warned):.1%}; median {median(runs):,.0f} histories"
    )


def measure(seeds: int = 1000, names: tuple[str, ...] = ()) -> dict:
    return {
        name: {
            "--precision": coverage(case, seeds, precision=case.precision),
            f"--runs {SMALL_RUN}": coverage(case, max(seeds // 5, 1), runs=SMALL_RUN),  # nearly all of them warn
        }
        for name, case in cases().items()
        if not names or name in names
    }


if __name__ == "__main__":
    from benchmarks.__main__ import show

    for model in sys.argv[2:] or cases():
        show(measure(*map(int, sys.argv[1:2]), names=(model,)))
        sys.stdout.flush()
