"""Distinct repairable units, against rebop (Gillespie's method in Rust) and SimPy, per firing.

All three run one long history, which spares the others their set-up; only altapy also keeps an indicator.
"""

import random
import time
from collections.abc import Iterator
from functools import partial

import rebop
import simpy

import altapy
from benchmarks.models import unit_rates, units
from benchmarks.timing import best_in_turns, per_firing, simulate


def firing_rate(count: int) -> float:
    return sum(2 * failure * repair / (failure + repair) for failure, repair in unit_rates(count))


def altapy_seconds(count: int, firings: int) -> float:
    study = {"time": firings / firing_rate(count), "runs": 1, "indicators": ["mean-value(working)"]}
    return per_firing(simulate(altapy.loads(units(count)), **study))


def rebop_seconds(count: int, firings: int, sparse: bool) -> float:
    system = rebop.Gillespie()
    for index, (failure, repair) in enumerate(unit_rates(count)):
        system.add_reaction(failure, [f"up{index}"], [f"down{index}"], repair)
    initial = {f"up{index}": 1 for index in range(count)}
    start = time.perf_counter()
    system.run(initial, firings / firing_rate(count), 1, rng=1, sparse=sparse, var_names=["up0"])
    return (time.perf_counter() - start) / firings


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
        ours, sparse, dense, in_simpy = best_in_turns(
            partial(altapy_seconds, count, 4 * 10**6),
            partial(rebop_seconds, count, 4 * 10**7 // count, sparse=True),
            partial(rebop_seconds, count, 10**7 // count, sparse=False),
            partial(simpy_seconds, count, 200_000),
            repeats=10,
        )
        figures[f"{count} units"] = {
            "ns per firing": 1e9 * ours,
            "times faster than rebop": min(sparse, dense) / ours,
            "times faster than SimPy": in_simpy / ours,
        }
    return figures
