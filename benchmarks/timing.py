"""What the benchmarks share: the C baselines, the best of several runs, and whole commands with their peak memory."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import psutil

import altapy

HERE = Path(__file__).resolve().parent
EXAMPLES = HERE.parent / "examples"
REPEATS = 3


@cache
def baseline(name: str, runs: int) -> dict:
    """The fastest run of a C baseline, with its time per history."""
    with tempfile.TemporaryDirectory() as folder:
        program, source = Path(folder) / name, HERE / "baselines" / f"{name}.c"
        subprocess.run([os.environ.get("CC", "cc"), "-O3", "-march=native", source, "-o", program, "-lm"], check=True)
        reports = [json.loads(subprocess.check_output([program, str(runs)])) for _ in range(REPEATS)]
    best = min(reports, key=lambda report: report["seconds"])
    return best | {"per_history": best["seconds"] / runs}


def control_baseline() -> dict:
    return baseline("control", 4_000_000)


def fastest(model: altapy.Model, repeats: int = REPEATS, workers: int = 1, **options: object) -> altapy.Result:
    results = [model.simulate(seed=1, workers=workers, progress=False, **options) for _ in range(repeats)]
    return min(results, key=lambda result: result.seconds.run)


def per_firing(result: altapy.Result) -> float:
    return result.seconds.run / (result.runs * result.events.mean)


class Command(NamedTuple):
    seconds: float
    peak_megabytes: float
    output: str


def command(*arguments: object, environment: dict[str, str] | None = None) -> Command:
    """Run `altapy` in a process of its own."""
    line: Sequence[str] = [sys.executable, "-m", "altapy", *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as output:
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(line, stdout=output, stderr=subprocess.DEVNULL, env=os.environ | (environment or {}))
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.005)
        seconds = time.perf_counter() - start
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, line)
        output.seek(0)
        return Command(seconds, peak / 2**20, output.read())


def simulate_text(text: str, *arguments: object) -> tuple[dict, Command]:
    """`altapy simulate` on one worker, from a cold start: its JSON, and what the process cost."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.alt"
        path.write_text(text, encoding="utf-8")
        finished = command("simulate", path, "--seed", 1, "--workers", 1, "--format", "json", *arguments)
    return json.loads(finished.output), finished
