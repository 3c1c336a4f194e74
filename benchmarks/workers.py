"""Two workers against one, and the memory of a long run against a short one."""

import altapy
from benchmarks.control import STUDY
from benchmarks.timing import EXAMPLES, best_in_turns, command, simulate

MODEL = EXAMPLES / "control_system" / "virtual.alt"


def measure(runs: int = 3_000_000) -> dict:
    model = altapy.load(MODEL)
    one, two = best_in_turns(
        lambda: simulate(model, 1, runs=runs, **STUDY).seconds.run,
        lambda: simulate(model, 2, runs=runs, **STUDY).seconds.run,
    )
    short, long = (
        command("simulate", MODEL, "--time", 175200, "--runs", count, "--workers", 1).peak_megabytes
        for count in (10**5, 10**8)
    )
    return {
        "two workers, times faster than one": one / two,
        "peak memory of 1e5 histories, MB": short,
        "peak memory of 1e8 histories, ratio": long / short,
    }
