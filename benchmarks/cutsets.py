"""Cut sets of 300 components in redundant trains, beside scram on the exported fault tree where it is installed."""

import json
import math
import shutil
import subprocess
import tempfile
import time
import xml.etree.ElementTree as ElementTree
from pathlib import Path

from altapy.analysis.cutsets.analyse import cut_sets, fault_tree
from altapy.flatten import loads
from altapy.formats.openpsa.writer import openpsa_text

STAGES, TRAINS, UNITS = 10, 3, 10  # stages in series, each of redundant trains of units in series
TIME, COMMON_RATE = 8760.0, 1e-8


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


def measure() -> dict:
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


if __name__ == "__main__":
    print(json.dumps(measure(), indent=2))
