"""Monte Carlo on a sparse 200-state system, beside a baseline that decides each history and date afresh with scipy."""

import json
import time

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_bipartite_matching

from altapy.analysis.structural.assess import assess
from altapy.formats.structured_system.system import build_system

STATES, INPUTS, RATE = 200, 20, 1e-4
DATES = [200.0 * step for step in range(1, 8)]


def sparse_pattern(seed: int = 1) -> np.ndarray:
    """[A B] as Booleans: a chain from the first input, which makes it controllable, and two more entries a row."""
    generator = np.random.default_rng(seed)
    pattern = np.zeros((STATES, STATES + INPUTS), bool)
    rows = np.arange(STATES)
    pattern[rows, np.r_[STATES, rows[:-1]]] = True
    for _ in range(2):
        pattern[rows, generator.integers(STATES + INPUTS, size=STATES)] = True
    return pattern


def description(pattern: np.ndarray) -> dict:
    names = [[f"p{i}_{j}" if free else 0 for j, free in enumerate(row)] for i, row in enumerate(pattern)]
    return {"A": [row[:STATES] for row in names], "B": [row[STATES:] for row in names], "rate": RATE}


def naive_reliability(pattern: np.ndarray, runs: int) -> np.ndarray:
    generator = np.random.default_rng(2)
    all_rows, all_columns = np.nonzero(pattern)
    survivors = np.zeros(len(DATES))
    for _ in range(runs):
        failures = generator.exponential(1 / RATE, len(all_rows))
        for index, date in enumerate(DATES):
            rows, columns = all_rows[failures > date], all_columns[failures > date]
            ones = np.ones(len(rows))
            paths = csr_array((ones, (np.minimum(columns, STATES), rows)), shape=(STATES + 1, STATES + 1))
            if len(breadth_first_order(paths, STATES, return_predecessors=False)) <= STATES:
                break
            if maximum_bipartite_matching(csr_array((ones, (rows, columns)), shape=pattern.shape), "column").min() < 0:
                break
            survivors[index] += 1
    return survivors / runs


def measure(runs: int = 30_000, baseline_runs: int = 1_000) -> dict:
    """CPU seconds. The baseline runs fewer histories, and is scaled to the same number."""
    pattern = sparse_pattern()
    system = build_system(description(pattern))
    assess(system, at=DATES, runs=1, max_order=1)  # loads the compiled search
    start = time.process_time()
    result = assess(system, at=DATES, runs=runs, seed=1, max_order=1)
    middle = time.process_time()
    naive = naive_reliability(pattern, baseline_runs)
    baseline = (time.process_time() - middle) * runs / baseline_runs
    reliability = float(result.reliability.mean[-1])
    error = np.sqrt(reliability * (1 - reliability) * (1 / runs + 1 / baseline_runs))
    return {
        "states": STATES,
        "parameters": int(pattern.sum()),
        "runs": runs,
        "seconds": middle - start,
        "baseline_seconds": baseline,
        "ratio": (middle - start) / baseline,
        "reliability": reliability,
        "baseline_reliability": float(naive[-1]),
        "agrees": bool(abs(reliability - naive[-1]) <= 4 * error),
    }


if __name__ == "__main__":
    print(json.dumps(measure(), indent=2))
