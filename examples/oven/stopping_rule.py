"""The paper's stopping rule beside altapy's --precision, on the same histories of the oven."""

import argparse
from pathlib import Path

import numpy as np

import altapy

EPSILON, THETA = 0.01, 0.9


def histories_until_stop(samples, epsilon=EPSILON, theta=THETA):
    """The first count at which a share theta of the histories have each moved the mean by at most epsilon."""
    counts = np.arange(1, len(samples) + 1)
    means = np.cumsum(samples) / counts
    is_quiet = np.abs(np.diff(means, prepend=0.0)) <= epsilon * np.abs(means)
    stops = counts[np.cumsum(is_quiet) / counts >= theta]
    return int(stops[0]) if len(stops) else None


def describe(rule, samples):
    mean = samples.mean()
    half_width = 1.96 * samples.std(ddof=1) / np.sqrt(len(samples))
    return f"{rule}: {len(samples)} histories, MTTF {mean:.4g} h +/- {half_width / mean:.1%} at 95%"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--precision", type=float, default=0.05)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--set", action="append", default=[], metavar="PATH=VALUE")
    options = parser.parse_args()

    parameters = {path: value for path, _, value in (setting.partition("=") for setting in options.set)}
    oven = altapy.load(Path(__file__).with_name("oven.alt"), parameters=parameters)
    result = oven.simulate(
        until="down",
        indicators=["first-occurrence-date(down)"],
        precision=options.precision,
        seed=options.seed,
        samples=True,
    )
    lifetimes = result[0].samples[:, -1]

    count = histories_until_stop(lifetimes)
    if count is None:
        print(f"paper's rule: not met within {len(lifetimes)} histories; ask for a finer --precision")
    else:
        print(describe("paper's rule", lifetimes[:count]))
    print(describe(f"--precision {options.precision:g}", lifetimes))


if __name__ == "__main__":
    main()
