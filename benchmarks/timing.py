"""What the benchmarks share: the C baselines, the best of several runs, and whole commands with their peak memory."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import psutil

import altapy

HERE = Path(__file__).resolve().parent
EXAMPLES = HERE.parent / "examples"
REPEATS = 20  # many short runs, since a shared machine is quiet only for moments
BASELINE_RUNS = {"control": 1_000_000, "tank": 300_000}


def simulate(model: altapy.Model, workers: int = 1, **options: object) -> altapy.Result:
    with warnings.catch_warnings(action="ignore"):  # of the intervals of so few histories
        return model.simulate(seed=1, workers=workers, progress=False, **options)


def best_in_turns(*timings: Callable[[], float], repeats: int = REPEATS) -> list[float]:
    """The least that each gives. They take turns, so that all meet the machine's quiet moments."""
    return [min(column) for column in zip(*([timing() for timing in timings] for _ in range(repeats)), strict=True)]


class Race(NamedTuple):
    """The best times of the baseline and of altapy."""

    baseline_history: float
    baseline_firings: float | None  # per history, if it counts them
    result: altapy.Result

    @property
    def per_history(self) -> float:
        return self.result.seconds.run / self.result.runs / self.baseline_history

    @property
    def per_firing(self) -> float:
        return per_firing(self.result) * self.baseline_firings / self.baseline_history


def race(baseline: str, model: altapy.Model, repeats: int = REPEATS, **options: object) -> Race:
    """The baseline and the simulation, in turns."""
    runs, reports, results = BASELINE_RUNS[baseline], [], []
    with tempfile.TemporaryDirectory() as folder:
        program, source = Path(folder) / baseline, HERE / "baselines" / f"{baseline}.c"
        subprocess.run([os.environ.get("CC", "cc"), "-O3", "-march=native", source, "-o", program, "-lm"], check=True)
        for _ in range(repeats):
            reports.append(json.loads(subprocess.check_output([program, str(runs)])))
            results.append(simulate(model, **options))
    history = min(report["seconds"] for report in reports) / runs
    return Race(history, reports[0].get("events"), min(results, key=lambda result: result.seconds.run))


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
            with contextlib.suppress(psutil.NoSuchProcess):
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
