"""Two workers against one, and the memory of a long run against a short one."""

import altapy
from benchmarks.control import STUDY
from benchmarks.timing import EXAMPLES, command, fastest

MODEL = EXAMPLES / "control_system" / "virtual.alt"


def measure(runs: int = 10_000_000) -> dict:
    one, two = (fastest(altapy.load(MODEL), workers=workers, runs=runs, **STUDY).seconds.run for workers in (1, 2))
    short, long = (
        command("simulate", MODEL, "--time", 175200, "--runs", count, "--workers", 1).peak_megabytes
        for count in (10**5, 10**8)
    )
    return {
        "two workers, times faster than one": one / two,
        "peak memory of 1e5 histories, MB": short,
        "peak memory of 1e8 histories, ratio": long / short,
    }
