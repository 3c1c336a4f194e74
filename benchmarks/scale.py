"""Models of industrial size: what they cost to build, and what a firing costs in them."""

import time
from functools import partial

import altapy
from benchmarks.models import constellation, units
from benchmarks.timing import HERE, best_in_turns, per_firing, race, simulate, simulate_text

FLEETS = (100, 1000, 10_000)


def firing_seconds(model: altapy.Model, **options: object) -> float:
    return per_firing(simulate(model, **options))


def build_seconds(text: str) -> float:
    return simulate_text(text, "--time", 1, "--runs", 1)[0]["seconds"]["build"]


def fleets() -> dict:
    study = {"time": 2000, "indicators": ["mean-value(working)"]}
    timings = [partial(firing_seconds, altapy.loads(units(count)), runs=300_000 // count, **study) for count in FLEETS]
    best = best_in_turns(*timings)
    return {
        f"{count} units": {
            "build, seconds": build_seconds(units(count)),
            "ns per firing": 1e9 * seconds,
            "ratio to 100 units": seconds / best[0],
        }
        for count, seconds in zip(FLEETS, best, strict=True)
    }


ROW = """import stdlib.components;
block Row
  parameter Integer n = {n};
  NonRepairable P[i in 1:n] (failureRate = 1e-4 * i);
  Boolean fed[n] (reset = false);
  assertion
    fed[1] := P[1].working;
    for i in 2:n {{ fed[i] := fed[i - 1] and P[i].working; }}
  observer Integer up = #(P[*].working);
  observer Boolean gap = any(not P[i].working and not P[i + 1].working for i in 1:n - 1);
end"""


def row_written_out(n: int) -> str:
    every = range(1, n + 1)
    lines = [f"NonRepairable P{i} (failureRate = 1e-4 * {i});" for i in every]
    lines += [f"Boolean {', '.join(f'fed{i}' for i in every)} (reset = false);", "assertion fed1 := P1.working;"]
    lines += [f"fed{i} := fed{i - 1} and P{i}.working;" for i in every[1:]]
    gaps = " or ".join(f"not P{i}.working and not P{i + 1}.working" for i in every[:-1])
    lines += [
        f"observer Integer up = #({', '.join(f'P{i}.working' for i in every)});",
        f"observer Boolean gap = {gaps};",
    ]
    return "\n".join(["import stdlib.components;", "block Row", *lines, "end"])


def load_seconds(text: str) -> float:
    start = time.process_time()
    altapy.loads(text)
    return time.process_time() - start


def arrays(n: int = 10_000) -> dict:
    array, by_hand = best_in_turns(
        partial(load_seconds, ROW.format(n=n)), partial(load_seconds, row_written_out(n)), repeats=2
    )
    return {"load, CPU seconds": array, "ratio to the same row written out": array / by_hand}


def plant() -> dict:
    text = (HERE / "plant.alt").read_text(encoding="utf-8")
    return {
        "build, seconds": build_seconds(text),
        "ratio per firing to the control baseline": race("control", altapy.loads(text), time=8760, runs=150).per_firing,
    }


def satellites(runs: int = 5000) -> dict:
    """With the four default indicators of each observer."""
    dates = "438:87600:438"
    report, process = simulate_text(constellation(), "--at", dates, "--runs", runs)
    model = altapy.loads(constellation())
    full, one_date, one_observer = best_in_turns(
        partial(firing_seconds, model, at=dates, runs=runs),
        partial(firing_seconds, model, time=87600, runs=runs),
        partial(firing_seconds, altapy.loads(constellation(observers=1)), time=87600, runs=runs),
        repeats=2,
    )
    return {
        "estimates": len(report["estimates"]),
        "build, seconds": report["seconds"]["build"],
        "whole command, seconds": process.seconds,
        "peak memory, MB": process.peak_megabytes,
        "ns per firing": 1e9 * full,
        "ratio to one date": full / one_date,
        "ratio to one date and one observer": full / one_observer,
    }


def measure() -> dict:
    return {
        **fleets(),
        "array of 10000 units": arrays(),
        "reconfigurable plant": plant(),
        "constellation": satellites(),
    }
