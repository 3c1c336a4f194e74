"""Cut sets of redundant trains, standby pairs and switches, beside scram where it is installed.

With the folder of the shared corpus as an argument, or in ../shared/corpus, also the wheel brake and the Aralia trees.
"""

import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
import time
import xml.etree.ElementTree as ElementTree
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

from altapy.analysis.cutsets.analyse import cut_sets, fault_tree
from altapy.analysis.sequences.find import find_sequences
from altapy.flatten import loads
from altapy.formats.models import load_model
from altapy.formats.openpsa.writer import openpsa_text

STAGES, TRAINS, UNITS = 10, 3, 10  # stages in series, each of redundant trains of units in series
TIME, COMMON_RATE = 8760.0, 1e-8
CORPUS, PATIENCE = Path(__file__).resolve().parents[2] / "shared" / "corpus", 20
PAIRS = """import stdlib.components;
class Pair NonRepairable Main (failureRate = 1e-4); ColdSpare Spare (failureRate = 1e-4); Boolean up (reset = false);
  assertion Spare.demand := not Main.working; up := Main.working or Spare.working;
end
block Plant Pair P[40]; observer Boolean TE = #(P[*].up) < 38; end"""
PROBES = """import stdlib.components;
block Plant NonRepairable A, B; Boolean onB (init = false); Boolean fed (reset = false); event swap (delay = 0);
  block Probe[i in 1:30] Boolean seen (init = true); event drop, rise (delay = 0);
    transition drop: seen and not main.fed -> seen := false; rise: not seen and main.fed -> seen := true;
  end
  transition swap: not onB and #(Probe[*].seen) < 28 -> onB := true;
  assertion fed := if onB then B.working else A.working;
  observer Boolean TE = not fed;
end"""


def rate(stage: int, unit: int) -> float:
    return (1 + stage + unit) * 1e-7


def model_text() -> str:
    """In each stage, one common cause fails the first unit of every train."""
    lines = ["import stdlib.logic;", "class Unit extends Stage; extends NonRepairable; end", "block Plant"]
    supply = "true"
    for stage in range(STAGES):
        trains = [[f"S{stage}T{train}U{unit}" for unit in range(UNITS)] for train in range(TRAINS)]
        for train in trains:
            for unit, name in enumerate(train):
                feed = f"{train[unit - 1]}.out" if unit else supply
                lines.append(f"Unit {name} (failureRate = {rate(stage, unit)!r}); assertion {name}.in := {feed};")
        supply = f"stage{stage}"
        lines += [
            f"event common{stage} (delay = exponential({COMMON_RATE}));",
            f"transition common{stage}: {' & '.join(f'?{train[0]}.failure' for train in trains)};",
            f"Boolean {supply} (reset = false);",
            f"assertion {supply} := {' or '.join(f'{train[-1]}.out' for train in trains)};",
        ]
    return "\n".join([*lines, f"observer Boolean TE = not {supply};", "end"])


def closed_form() -> float:
    lost_trains = (-math.expm1(-TIME * sum(rate(stage, unit) for unit in range(UNITS))) for stage in range(STAGES))
    return -math.expm1(sum(math.log1p(-(lost**TRAINS)) - COMMON_RATE * TIME for lost in lost_trains))


def run_scram(tree: str) -> tuple[float, float, int]:
    """Seconds, the probability and the number of cut sets."""
    with tempfile.TemporaryDirectory() as folder:
        source, report = Path(folder, "tree.xml"), Path(folder, "report.xml")
        source.write_text(tree, encoding="utf-8")
        start = time.perf_counter()
        subprocess.run(["scram", "--probability", "1", "--importance", "1", source, "-o", report], check=True)
        seconds = time.perf_counter() - start
        (products,) = ElementTree.parse(report).iter("sum-of-products")
    return seconds, float(products.attrib["probability"]), len(products)


def trains() -> dict:
    """Wall-clock seconds to read the model and find all its cut sets, the probability and the importance."""
    start = time.perf_counter()
    model = loads(model_text())
    result = cut_sets(model, "TE", TIME)
    seconds = time.perf_counter() - start
    figures = {
        "components": STAGES * TRAINS * UNITS,
        "cutsets": len(result.cutsets),
        "probability": result.probability,
        "seconds": seconds,
        "baseline_seconds": None,
        "ratio": None,
        "agrees": math.isclose(result.probability, closed_form(), rel_tol=1e-10),
    }
    if shutil.which("scram"):
        baseline, probability, count = run_scram(openpsa_text(fault_tree(model, "TE", TIME)))
        agrees = count == len(result.cutsets) and math.isclose(probability, result.probability, rel_tol=1e-5)
        figures.update(baseline_seconds=baseline, ratio=seconds / baseline, agrees=figures["agrees"] and agrees)
    return figures


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def wheel_brake(path: Path) -> dict:
    """The two analyses share no search, and must find the same sets."""
    model = loads(path.read_text(encoding="utf-8"))
    seconds, result = timed(lambda: cut_sets(model, "Loss_of_Braking", 1, max_order=3))
    ordered, found = timed(lambda: find_sequences(model, "Loss_of_Braking", 3, time=1))
    sets = {frozenset(each.events) for each in found.sequences}
    agrees = {frozenset(cut.events) for cut in result.cutsets} == {a for a in sets if not any(b < a for b in sets)}
    return {"cutsets_seconds": seconds, "sequences_seconds": ordered, "cutsets": len(result.cutsets), "agrees": agrees}


def whole_command(*words: object) -> float:
    """Processor seconds, with start-up. Infinite if it takes too long."""
    before = os.times()
    try:
        subprocess.run([*map(str, words)], check=True, capture_output=True, timeout=PATIENCE)
    except subprocess.TimeoutExpired:
        return math.inf
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def tree(path: Path) -> dict:
    """With the lists, altapy writes the 100,000 likeliest sets, and scram all up to order 20. Without, order 1."""
    own = sys.executable, "-m", "altapy", "cutsets", path, "--format", "json"
    start = time.process_time()
    cut_sets(load_model(path), max_order=1)
    figures = {"in_process_seconds": time.process_time() - start}
    figures |= {"seconds": whole_command(*own, "--max-order", 1), "listing_seconds": whole_command(*own)}
    if shutil.which("scram"):
        scram = "scram", "--probability", 1, "--importance", 1, path, "-o", os.devnull
        figures["baseline_seconds"] = whole_command(*scram, "--limit-order", 1)
        figures["baseline_listing_seconds"] = whole_command(*scram)
    return figures


def aralia(paths: list[Path]) -> dict:
    figures = {path.stem: tree(path) for path in paths}
    columns = dict.fromkeys(key for each in figures.values() for key in each)
    return figures | {"median": {key: median(each[key] for each in figures.values()) for key in columns}}


def measure(corpus: Path = CORPUS) -> dict:
    figures = {
        "trains": trains(),
        "forty_pairs_seconds": timed(lambda: cut_sets(loads(PAIRS), "TE", 1000))[0],
        "thirty_probes_seconds": timed(lambda: find_sequences(loads(PROBES), "TE", time=1000))[0],
    }
    if (path := corpus / "airbus" / "wheel_brake.alt").exists():
        figures["wheel_brake"] = wheel_brake(path)
    if trees := sorted(corpus.glob("aralia/*.xml")):
        figures["aralia"] = aralia(trees)
    return figures


if __name__ == "__main__":
    print(json.dumps(measure(*map(Path, sys.argv[1:2])), indent=2))
