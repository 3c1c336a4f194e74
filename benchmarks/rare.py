"""`simulate --rare` on one worker: the CPU time to ±10%, the lead over plain simulation, and the intervals' coverage.

`python -m benchmarks.rare [SEEDS [NAME ...]]` runs the coverage study on the cases whose names hold one of these. With
100 seeds, the default, it takes about an hour; the target is 90 intervals or more that hold the exact value.
"""

import sys
import time
import warnings
from statistics import fmean, median

import altapy
from benchmarks.rare_cases import CASES, MODELS, Case

AIRBUS = MODELS.parents[2] / "shared" / "corpus" / "airbus" / "power_supply.alt"
_PLAIN_RUNS = 500_000


def timed(model: altapy.Model, **options: object) -> tuple[altapy.Result, float]:
    """With the CPU seconds of the whole call: build, pilot and histories."""
    start = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        result = model.simulate(workers=1, progress=False, **options)
    return result, time.process_time() - start


def estimate(model: altapy.Model, case: Case, seed: int) -> tuple[altapy.Result, float]:
    return timed(model, time=case.time, indicators=case.indicator, rare=True, precision=0.1, seed=seed)


def speed(case: Case) -> str:
    result, seconds = estimate(case.model(), case, 1)
    found = result[0]
    figures = f"{found.mean[-1]:.3g}, {found.mean[-1] / case.exact() - 1:+.1%} off; gain {found.gain[-1]:.1g}"
    return f"{seconds:.1f} s; {figures}; {found.method}" + " (WARNED)" * bool(result.warnings)


def airbus() -> str:
    """Plain simulation's time is that of a shorter run, scaled to the histories that ±10% takes."""
    model, study = altapy.load(AIRBUS), {"time": 10_000, "indicators": "had-value(LossOfBothLHAandLHB)"}
    runs = [timed(model, rare=True, precision=0.1, seed=seed, **study) for seed in (1, 2, 3)]
    mean, rare = fmean(result[0].mean[-1] for result, _ in runs), fmean(seconds for _, seconds in runs)
    plain = timed(model, runs=_PLAIN_RUNS, seed=1, **study)[1] * (1.96 / 0.1) ** 2 / mean / _PLAIN_RUNS
    return f"{mean:.3g} in {rare:.1f} s, against {plain:.0f} s: {plain / rare:.1f} times sooner"


def coverage(case: Case, seeds: int) -> str:
    model, exact = case.model(), case.exact()
    results, seconds = zip(*(estimate(model, case, seed) for seed in range(seeds)), strict=True)
    held = sum(result[0].low[-1] <= exact <= result[0].high[-1] for result in results)
    bias = fmean(result[0].mean[-1] for result in results) / exact - 1
    warned = sum(bool(result.warnings) for result in results)
    times = f"median {median(seconds):.1f} s, longest {max(seconds):.1f} s"
    return f"{held} of {seeds} hold; mean error {bias:+.1%}; {warned} warned; {times}"


def measure() -> dict:
    figures = {name: speed(case) for name, case in CASES.items()}
    return figures | {"Airbus power supply": airbus() if AIRBUS.exists() else "skipped: the corpus is absent"}


if __name__ == "__main__":
    for name, case in CASES.items():
        if not sys.argv[2:] or any(word in name for word in sys.argv[2:]):
            print(f"{name}: {coverage(case, int(sys.argv[1]) if sys.argv[1:] else 100)}", flush=True)
