"""A dozen models whose indicator owes much to a rare outcome, each with its exact mean.

All have a channel A that fails every 2,000 h and is repaired in 8 h, so that a short run looks settled.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.integrate import quad
from scipy.linalg import expm

TIME, RATE, REPAIR = 8760.0, 5e-4, 0.125

_UNIT = """
class Unit
  Boolean up (init = true);
  event failure (delay = exponential(5e-4));
  event repair (delay = exponential(0.125));
  transition failure: up -> up := false; repair: not up -> up := true;
end
"""


class Case(NamedTuple):
    text: str
    indicator: str
    exact: float
    precision: float = 0.1


def _model(body: str) -> str:
    return f"{_UNIT} block Skewed Unit A; Boolean lost (init = false); {body} end"


def _lost_for_good(attributes: str, guard: str = "true", more: str = "") -> str:
    return _model(
        f"{more} event loss ({attributes}); transition loss: not lost and {guard} -> lost := true;"
        "observer Boolean down = lost or not A.up;"
    )


def _available(date: float, rate: float = RATE, repair: float = REPAIR) -> float:
    return (repair + rate * math.exp(-(rate + repair) * date)) / (rate + repair)


def _integral(function: Callable[[float], float], end: float = TIME) -> float:
    return quad(function, 0, end, points=[50.0], epsrel=1e-10)[0]


def _downtime(other_available: Callable[[float], float]) -> float:
    return _integral(lambda date: 1 - _available(date) * other_available(date))


def _times_in_states(rates: dict[tuple[int, int], float]) -> np.ndarray:
    """Of a Markov chain that starts in state 0."""
    size = max(map(max, rates)) + 1
    matrix = np.zeros((2 * size, 2 * size))
    matrix[:size, size:] = np.eye(size)
    for (source, target), rate in rates.items():
        matrix[source, target] += rate
        matrix[source, source] -= rate
    return expm(matrix * TIME)[0, size:]


def cases() -> dict[str, Case]:
    downtime, failures = "sojourn-time(down)", RATE * _integral(_available)
    long_repair = "Unit B (failure.delay = exponential(2e-6), repair.delay = exponential(5e-4));"
    either = "observer Boolean down = not (A.up and B.up);"
    long_downtime = _downtime(lambda date: _available(date, 2e-6, 5e-4))
    on_demand = """Boolean judged (init = false);
      event mend (delay = Dirac(0), expectation = 0.999); event scrap (delay = Dirac(0), expectation = 0.001);
      event reset (delay = Dirac(0));
      transition mend: not A.up and not judged -> judged := true; reset: A.up and judged -> judged := false;
        scrap: not A.up and not judged -> { judged := true; lost := true; }
      observer Boolean down = lost or not A.up;"""
    time_out = """event flat (delay = Dirac(48)); event reset (delay = Dirac(0));
      transition flat: not A.up and not lost -> lost := true; reset: A.up and lost -> lost := false;"""
    second = "Unit B (failure.delay = exponential(5e-5), repair.delay = exponential(0.1));"
    both = _times_in_states({(0, 1): RATE, (1, 0): REPAIR, (0, 2): 5e-5, (2, 0): 0.1, (1, 3): 5e-5, (2, 3): RATE})
    guard = "Unit G (failure.delay = exponential(4e-6), repair.delay = exponential(1e-2));"
    guarded = np.array([[-4e-6, 4e-6], [1e-2, -1e-2 - 1e-3]])
    names = [f"U{number}" for number in range(50)]
    fleet = f"""Unit {", ".join(names)} (failure.delay = exponential(1e-8), repair.delay = exponential(0.0));
      observer Integer out = #(not A.up, {", ".join(f"not {name}.up" for name in names)});"""
    ageing = "Real age (init = 0.0); assertion der(age) := 1.0;"
    return {
        "hidden failure": Case(
            _lost_for_good("delay = exponential(5e-7)"), downtime, _downtime(lambda date: math.exp(-5e-7 * date))
        ),
        "long repair": Case(_model(long_repair + either), downtime, long_downtime),
        "wear-out": Case(
            _lost_for_good("delay = Weibull(1.5e5, 2)"),
            downtime,
            _downtime(lambda date: math.exp(-((date / 1.5e5) ** 2))),
        ),
        "scrapped on demand": Case(
            _model(on_demand),
            downtime,
            _times_in_states({(0, 1): 0.999 * RATE, (1, 0): REPAIR, (0, 2): 0.001 * RATE})[1:].sum(),
        ),
        "battery runs flat": Case(
            _model(time_out),
            "count(A.failure) + 300 * count(flat)",
            failures + 300 * math.exp(-48 * REPAIR) * RATE * _integral(_available, TIME - 48),
        ),
        "costly failure": Case(
            _model("Unit B (failure.delay = exponential(2e-7));"),
            "count(A.failure) + 1000 * count(B.failure)",
            failures + 1000 * 2e-7 * _integral(lambda date: _available(date, 2e-7)),
        ),
        "production": Case(
            _model(long_repair + "observer Real output = if A.up and B.up then 100.0 else 0.0;"),
            "mean-value(output)",
            100 * (1 - long_downtime / TIME),
            0.01,
        ),
        "failure while unguarded": Case(
            _lost_for_good("delay = exponential(1e-3)", "not G.up", guard),
            downtime,
            _downtime(lambda date: expm(guarded * date)[0].sum()),
        ),
        "fleet of rare failures": Case(
            _model(fleet),
            "integral(out)",
            _integral(lambda date: 1 - _available(date) - 50 * math.expm1(-1e-8 * date)),
        ),
        "double failure": Case(
            _lost_for_good("delay = Dirac(0)", "not A.up and not B.up", second), downtime, both[1] + both[3]
        ),
        "failure during repair": Case(
            _lost_for_good("delay = exponential(1e-4)", "not A.up"),
            downtime,
            _times_in_states({(0, 1): RATE, (1, 0): REPAIR, (1, 2): 1e-4})[1:].sum(),
        ),
        "rising hazard": Case(
            _lost_for_good("delay = exponential(2e-10 * age)", more=ageing),
            downtime,
            _downtime(lambda date: math.exp(-1e-10 * date**2)),
        ),
    }
