"""How many times fewer histories a paired comparison needs, when one repair rate in a fleet of 20 rises by 10%."""

import time

import altapy
from altapy.analysis.compare.run import compare
from altapy.analysis.compare.variants import Subject, candidates
from altapy.analysis.simulate.options import SimulationOptions

_NAMES = [f"P{number}" for number in range(1, 21)]
_OBSERVERS = (
    f"observer Integer up = #({', '.join(f'{name}.working' for name in _NAMES)}); observer Boolean short = up < 18;"
)
FLEETS = {
    "independent pumps": f"""import stdlib.components;
        block Fleet Repairable {", ".join(_NAMES)} (failureRate = 1e-3, repairRate = 0.05); {_OBSERVERS} end""",
    "worn pumps with two fitters": f"""import stdlib.maintenance;
        class Pump
          extends WearOut (scale = 1500, shape = 2, repairRate = 0.05);
          extends VirtualCrewed (virtual Crew = main.Fitters);
        end
        block Fleet Crew Fitters (size = 2); Pump {", ".join(_NAMES)}; {_OBSERVERS} end""",
}
INDICATORS = ("mean-value(up)", "sojourn-time(short)")


def savings(text: str, runs: int) -> dict:
    variants = candidates([Subject("fleet", altapy.loads(text).flat)], {"P1.repairRate": [0.05, 0.055]})
    widths, seconds = [], []
    for paired in (False, True):
        start = time.process_time()
        options = SimulationOptions(time=8760, indicators=INDICATORS, runs=runs, seed=1, workers=1, paired=paired)
        widths.append([each.high - each.low for each in compare(variants, options).differences])
        seconds.append(time.process_time() - start)
    ratios = {f"{name}, times fewer histories": (a / b) ** 2 for name, a, b in zip(INDICATORS, *widths, strict=True)}
    return ratios | {"time per history, paired against not": seconds[1] / seconds[0]}


def measure(runs: int = 20_000) -> dict:
    return {name: savings(text, runs) for name, text in FLEETS.items()}
