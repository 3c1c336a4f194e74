"""The engine compiled for AVX-512, for AVX2 and for neither: the digits must be the same. Each is compiled once."""

import json

from altapy.engine.codegen.native import available_levels
from benchmarks.timing import EXAMPLES, command

STUDY = "--at", "43800:175200:43800", "--runs", 2_000_000, "--seed", 1, "--workers", 1, "--format", "json"


def measure() -> dict:
    model = EXAMPLES / "control_system" / "virtual.alt"
    reports = {
        level or "this processor": json.loads(
            command("simulate", model, *STUDY, environment={"ALTAPY_CPU": level}).output
        )
        for level in ["", *available_levels()]
    }
    first = reports["this processor"]
    assert all(report["estimates"] == first["estimates"] for report in reports.values()), "the digits differ"
    return {
        f"{name}, ratio of times": each["seconds"]["run"] / first["seconds"]["run"] for name, each in reports.items()
    }
