"""How well `optimize` and `uncertainty` meet closed forms with their defaults, over seeds, and how long they take.

`python -m benchmarks.decisions [SEEDS [WORD...]]` runs the cases whose names hold one of the words.
"""

import math
import sys
import time
import warnings

import numpy as np
from scipy import stats
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

import altapy

QUIET = {"workers": 1, "progress": False}
AGE = """block Age
  parameter Real age = 500;
  Boolean old (init = true);
  event failure (delay = Weibull(1000, 2.5));
  event replace (delay = Dirac(age));
  event renew (delay = Dirac(0));
  transition
    failure: old -> old := false;
    replace: old -> old := false;
    renew: not old -> old := true;
end"""
PROOF = """block Proof
  parameter Real interval = 1000;
  Boolean failed (init = false);
  event failure (delay = exponential(1e-5));
  event test (delay = Dirac(interval));
  transition
    failure: not failed -> failed := true;
    test: true -> failed := false;
end"""
UNITS = """import stdlib.components;
block Units
  NonRepairable A, B, C (failureRate = 1e-5);
  observer Boolean lost = not A.working and not B.working;
  observer Boolean either = lost or not C.working;
end"""


def age_cost(age: float) -> float:
    """Per 100,000 hours in the long run, where a failure costs 10 replacements."""
    life = stats.weibull_min(2.5, scale=1000)
    return 1e5 * (1 + 9 * life.cdf(age)) / quad(life.sf, 0, age)[0]


def proof_cost(interval: float) -> float:
    """Over 87,600 hours, where an hour of undetected failure costs a tenth of a test."""
    tests = math.floor(87600 / interval)
    down = [span + math.expm1(-1e-5 * span) / 1e-5 for span in (interval, 87600 - tests * interval)]
    return tests + 0.1 * (tests * down[0] + down[1])


POLICIES = {
    "age replacement": (AGE, 1e5, "age", (50, 5000), "count(replace) + 10 * count(failure)", age_cost),
    "proof test": (PROOF, 87600, "interval", (100, 20000), "count(test) + 0.1 * sojourn-time(failed)", proof_cost),
}


def excess_costs(name: str, seeds: int) -> dict:
    text, mission, path, bounds, cost, exact = POLICIES[name]
    near = minimize_scalar(exact, bounds=bounds).x
    least = min(map(exact, [near, *(mission / np.arange(1, 300) + 1e-6)]))
    model, excesses, start = altapy.loads(text), [], time.process_time()
    for seed in range(seeds):
        best = model.optimize(mission, vary={path: bounds}, minimize=cost, seed=seed, **QUIET).best
        excesses.append(exact(best.parameters[path]) / least - 1)
    return {
        "seeds within 1% of the least cost": f"{sum(each <= 0.01 for each in excesses)} of {seeds}",
        "largest excess, %": 100 * max(excesses),
        "CPU seconds a study": (time.process_time() - start) / seeds,
    }


def _lognormal(median: float, factor: float):
    return f"lognormal(median={median}, ef={factor})", stats.lognorm(math.log(factor) / 1.6448536, scale=median)


def _uniform(low: float, high: float):
    return f"uniform({low}, {high})", stats.uniform(low, high - low)


# The laws of A, B and C, and the observer.
DATA = {
    "uniform rates": ([_uniform(0, 9e-4), _uniform(0, 3e-4), _uniform(0, 1e-5)], "lost"),
    "error factor 3": ([_lognormal(5e-5, 3), _lognormal(2e-5, 3), _lognormal(5e-6, 3)], "either"),
    "error factor 10": ([_lognormal(2e-5, 10), _lognormal(2e-5, 10), _lognormal(2e-6, 10)], "either"),
    "tiny rates with error factor 10": ([_lognormal(1e-8, 10), _lognormal(1e-8, 10), _lognormal(1e-11, 10)], "either"),
}
STUDIES = [
    (name, method) for name in DATA for method in ("solve", "simulate") if method == "solve" or "tiny" not in name
]


def exact_spread(laws: list, observer: str) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    """The mean, quantiles, first and total indices. The figure is multilinear in the units' probabilities."""

    def figure(a, b, c):
        return a * b + (1 - a * b) * c * (observer == "either")

    def chances(law, scores):
        return -np.expm1(-8760 * law.isf(stats.norm.sf(scores)))

    scores = np.linspace(-8, 8, 161)
    weights = stats.norm.pdf(scores) / stats.norm.pdf(scores).sum()
    grid = figure(*np.meshgrid(*(chances(law, scores) for law in laws), indexing="ij"))

    def averaged(values, axes):
        for axis in sorted(axes, reverse=True):
            values = np.tensordot(values, weights, (axis, 0))
        return values

    mean = averaged(grid, range(3))
    variance = averaged((grid - mean) ** 2, range(3))
    first = [averaged((averaged(grid, {0, 1, 2} - {axis}) - mean) ** 2, [0]) / variance for axis in range(3)]
    total = [1 - averaged((averaged(grid, [axis]) - mean) ** 2, [0, 1]) / variance for axis in range(3)]
    levels = stats.norm.ppf(stats.qmc.Sobol(3, rng=1).random_base2(20).clip(1e-12))
    sample = figure(*(chances(law, column) for law, column in zip(laws, levels.T, strict=True)))
    return float(mean), np.quantile(sample, [0.05, 0.5, 0.95]), np.array(first), np.array(total)


def spread_errors(name: str, method: str, seeds: int) -> dict:
    (laws, observer), model = DATA[name], altapy.loads(UNITS)
    mean, quantiles, first, total = exact_spread([law for _, law in laws], observer)
    uncertain = {f"{unit}.failureRate": text for unit, (text, _) in zip("ABC", laws, strict=True)}
    errors, held, draws, start = [], [], [], time.process_time()
    for seed in range(seeds):
        study = model.uncertainty(
            8760, uncertain=uncertain, indicators=[f"had-value({observer})"], method=method, seed=seed, **QUIET
        )
        found = study[0].spread
        gaps = [np.abs(each[0] - exact) for each, exact in zip(found, (mean, quantiles, first, total), strict=False)]
        errors.append([gaps[0] / mean, (gaps[1] / quantiles).max(), max(gaps[2].max(), gaps[3].max())])
        held += np.hstack(
            [gap <= each[1] + 1e-9 * (n > 1) for n, (gap, each) in enumerate(zip(gaps, found, strict=False))]
        ).tolist()
        draws.append(study.draws)
    worst = np.max(errors, axis=0)
    return {
        "seeds within 1%, 2% and 0.04": f"{(np.array(errors) <= [0.01, 0.02, 0.04]).all(axis=1).sum()} of {seeds}",
        "largest errors of the mean, a quantile and an index": f"{worst[0]:.2%}, {worst[1]:.2%}, {worst[2]:.3f}",
        "share of the stated errors that hold": float(np.mean(held)),
        "draws": float(np.mean(draws)),
        "CPU seconds a study": (time.process_time() - start) / seeds,
    }


def measure(seeds: int = 3, words: tuple[str, ...] = ("",)) -> dict:
    cases = {f"optimize, {name}": (excess_costs, name) for name in POLICIES}
    cases |= {f"uncertainty by {method}, {name}": (spread_errors, name, method) for name, method in STUDIES}
    with warnings.catch_warnings(action="ignore", category=altapy.AltapyWarning):
        return {title: run(*given, seeds) for title, (run, *given) in cases.items() if any(w in title for w in words)}


if __name__ == "__main__":
    from benchmarks.__main__ import show

    show(measure(int(sys.argv[1]) if sys.argv[1:] else 20, tuple(sys.argv[2:]) or ("",)))
