"""Distinct repairable units, against rebop (Gillespie's method in Rust) and SimPy, per firing.

All three run one long history, which spares the others their set-up; only altapy also keeps an indicator.
"""

import random
import time
from collections.abc import Iterator

import rebop
import simpy

import altapy
from benchmarks.models import unit_rates, units
from benchmarks.timing import REPEATS, fastest, per_firing


def firing_rate(count: int) -> float:
    return sum(2 * failure * repair / (failure + repair) for failure, repair in unit_rates(count))


def rebop_seconds(count: int, firings: int) -> float:
    """Per firing, at the faster of its two representations."""
    system = rebop.Gillespie()
    for index, (failure, repair) in enumerate(unit_rates(count)):
        system.add_reaction(failure, [f"up{index}"], [f"down{index}"], repair)
    timings = []
    for sparse in (True, False) * REPEATS:
        start = time.perf_counter()
        initial = {f"up{index}": 1 for index in range(count)}
        system.run(initial, firings / firing_rate(count), 1, rng=1, sparse=sparse, var_names=["up0"])
        timings.append(time.perf_counter() - start)
    return min(timings) / firings


def simpy_seconds(count: int, firings: int) -> float:
    environment, generator = simpy.Environment(), random.Random(1)

    def unit(failure: float, repair: float) -> Iterator[simpy.Event]:
        while True:
            yield environment.timeout(generator.expovariate(failure))
            yield environment.timeout(generator.expovariate(repair))

    for rates in unit_rates(count):
        environment.process(unit(*rates))
    start = time.perf_counter()
    environment.run(firings / firing_rate(count))
    return (time.perf_counter() - start) / firings


def measure() -> dict:
    figures = {}
    for count in (10, 100):
        mission = 10**7 / firing_rate(count)
        ours = per_firing(fastest(altapy.loads(units(count)), time=mission, runs=1, indicators=["mean-value(working)"]))
        figures[f"{count} units"] = {
            "ns per firing": 1e9 * ours,
            "times faster than rebop": rebop_seconds(count, 10**8 // count // 2) / ours,
            "times faster than SimPy": simpy_seconds(count, 10**6) / ours,
        }
    return figures
