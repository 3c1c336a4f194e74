"""Models of industrial size: what they cost to build, and what a firing costs in them."""

import altapy
from benchmarks.models import constellation, units
from benchmarks.timing import HERE, race, simulate_text


def per_firing(report: dict) -> float:
    return report["seconds"]["run"] / (report["runs"] * report["events"]["mean"])


def fleets() -> dict:
    reports = {
        count: simulate_text(units(count), "--time", 2000, "--runs", 4_000_000 // count, "-i", "mean-value(working)")[0]
        for count in (100, 1000, 10_000)
    }
    return {
        f"{count} units": {
            "build, seconds": report["seconds"]["build"],
            "ns per firing": 1e9 * per_firing(report),
            "ratio to 100 units": per_firing(report) / per_firing(reports[100]),
        }
        for count, report in reports.items()
    }


def plant() -> dict:
    report, _ = simulate_text((HERE / "plant.alt").read_text(encoding="utf-8"), "--time", 8760, "--runs", 1)
    plant = race("control", altapy.load(HERE / "plant.alt"), time=8760, runs=400)
    return {
        "build, seconds": report["seconds"]["build"],
        "ratio per firing to the control baseline": plant.per_firing,
    }


def satellites(runs: int = 10_000) -> dict:
    """With the default indicators of each observer."""
    full, process = simulate_text(constellation(), "--at", "438:87600:438", "--runs", runs)
    one_date, _ = simulate_text(constellation(), "--time", 87600, "--runs", runs)
    one_observer, _ = simulate_text(constellation(observers=1), "--time", 87600, "--runs", runs)
    return {
        "estimates": len(full["estimates"]),
        "build, seconds": full["seconds"]["build"],
        "whole command, seconds": process.seconds,
        "peak memory, MB": process.peak_megabytes,
        "ns per firing": 1e9 * per_firing(full),
        "ratio to one date": per_firing(full) / per_firing(one_date),
        "ratio to one date and one observer": per_firing(full) / per_firing(one_observer),
    }


def measure() -> dict:
    return {**fleets(), "reconfigurable plant": plant(), "constellation": satellites()}
