"""`solve` on the control system, on modules, on dated events and on a million states, and beside Storm.

Name cases to run only those: `python -m benchmarks.markov modules repeated`.
"""

import contextlib
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from altapy.analysis.markov.solve import solve
from altapy.flatten import load, loads
from altapy.gts.parameters import with_parameters

EXAMPLE = Path(__file__).resolve().parent.parent / "examples" / "control_system"
DATES = [43800, 87600, 131400, 175200]
PUBLISHED = [0.315438, 0.646189, 0.829901, 0.920068]  # had-value(TE), from 1e7 histories
STORM_PRECISION = 1e-6  # its default


def unit_rates(count: int) -> list[tuple[float, float]]:
    return [(1e-3 * (1 + index / 10), 0.02 * (1 + index / 7)) for index in range(count)]


def units_altarica(count: int, needed: int) -> str:
    units = (
        f"""block U{n}
              Boolean down (init = false);
              event flip (delay = exponential(if down then {repair!r} else {failure!r}));
              transition flip: true -> down := not down;
            end"""
        for n, (failure, repair) in enumerate(unit_rates(count))
    )
    down = ", ".join(f"U{n}.down" for n in range(count))
    return f"block Units {' '.join(units)} observer Boolean TE = #({down}) >= {needed}; end"


def units_prism(count: int, needed: int) -> str:
    modules = (
        f"module u{n} d{n}: [0..1]; [] d{n}=0 -> {a!r}: (d{n}'=1); [] d{n}=1 -> {b!r}: (d{n}'=0); endmodule"
        for n, (a, b) in enumerate(unit_rates(count))
    )
    return "\n".join(["ctmc", *modules, f"formula failed = {'+'.join(f'd{n}' for n in range(count))} >= {needed};"])


# Cold spares that may refuse to start, and one repairer. AltaRica says it with immediate events.
SPARES_ALTARICA = """
    block Spares
      Integer running (init = 2);
      Integer idle (init = 4);
      Integer broken (init = 0);
      event start (delay = Dirac(0), expectation = 0.9);
      event refuse (delay = Dirac(0), expectation = 0.1);
      event fail (delay = exponential(0.01 * running));
      event repair (delay = exponential(0.05));
      transition
        start: running < 2 and idle > 0 -> {running := running + 1; idle := idle - 1;}
        refuse: running < 2 and idle > 0 -> {broken := broken + 1; idle := idle - 1;}
        fail: true -> {running := running - 1; broken := broken + 1;}
        repair: broken > 0 -> {broken := broken - 1; idle := idle + 1;}
      observer Boolean TE = running == 0;
    end"""


def spares_prism() -> str:
    """The same with no immediate step: the state is the number of sound units, and the refusals are in the rates."""
    commands = []
    for sound in range(1, 7):
        rate, spares = 0.01 * min(sound, 2), max(sound - 2, 0)
        for refusals in range(spares + 1):
            chance = 0.1**refusals * (0.9 if refusals < spares else 1)
            commands.append(f"[] n={sound} -> {rate * chance!r}: (n'={sound - 1 - refusals});")
    commands.append("[] n<6 -> (n<2 ? 0.05*0.9 : 0.05): (n'=n+1);")
    return "\n".join(["ctmc", "module pool n: [0..6] init 6;", *commands, "endmodule", "formula failed = n=0;"])


@contextlib.contextmanager
def _output_to_stderr():
    """Storm prints its warnings on standard output, where the results go."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


def beside_storm(altarica: str, prism: str, date: float) -> dict:
    import stormpy

    queries = {
        "has-value(TE)": f'P=? [F[{date},{date}] "failed"]',
        "had-value(TE)": f'P=? [F<={date} "failed"]',
        "sojourn-time(TE)": f'R{{"down"}}=? [C<={date}]',
        "unavailability(TE)": 'LRA=? ["failed"]',
        "MTTF(TE)": 'T=? [F "failed"]',
    }
    start = time.process_time()
    solution = solve(loads(altarica), date, indicators=list(queries)[:3], steady=True, split=False)
    ours = {curve.label: float(curve.mean[0]) for curve in solution}
    ours |= {label: solution.steady[label].mean for label in list(queries)[3:]}
    middle = time.process_time()
    with tempfile.TemporaryDirectory() as folder, _output_to_stderr():
        path = Path(folder) / "chain.prism"
        path.write_text(f'{prism}\nlabel "failed" = failed;\nrewards "down" failed: 1; endrewards\n', encoding="utf-8")
        program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
    properties = stormpy.parse_properties(";".join(queries.values()), program)
    chain = stormpy.build_model(program, properties)
    theirs = {
        label: stormpy.model_checking(chain, query, only_initial_states=True).get_value(chain.initial_states[0])
        for label, query in zip(queries, properties, strict=True)
    }
    storm_seconds = time.process_time() - middle
    differences = {label: abs(theirs[label] / ours[label] - 1) for label in queries}
    return {
        "states": solution.states,
        "storm_states": chain.nr_states,
        "seconds": middle - start,
        "storm_seconds": storm_seconds,
        "ratio": (middle - start) / storm_seconds,
        "figures": ours,
        "relative_differences": differences,
        "agrees": solution.states == chain.nr_states and max(differences.values()) < 10 * STORM_PRECISION,
    }


def control_system(pattern: str) -> dict:
    start = time.process_time()
    solution = solve(load([EXAMPLE / f"{pattern}.alt"]), at=DATES)
    found = solution["had-value(TE)"].mean.tolist()
    return {
        "states": solution.states,
        "immediate_states": solution.immediate_states,
        "seconds": time.process_time() - start,
        "had_value": found,
        "agrees": all(abs(p - q) <= 4 * math.sqrt(p * (1 - p) / 1e7) for p, q in zip(found, PUBLISHED, strict=True)),
    }


def _peak_bytes() -> int:
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def million_states() -> dict:
    """Twenty units, all down at the top event, which no state can be left out of. Run it in a process of its own."""
    start, date = time.process_time(), 100
    solution = solve(loads(units_altarica(20, 20)), date, steady=True, split=False)
    expected = math.prod(a / (a + b) * -math.expm1(-(a + b) * date) for a, b in unit_rates(20))
    long_run = math.prod(a / (a + b) for a, b in unit_rates(20))
    curve, figure = solution["has-value(TE)"], solution.steady["unavailability(TE)"]
    return {
        "states": solution.states,
        "transitions": solution.transitions,
        "seconds": time.process_time() - start,
        "peak_megabytes": _peak_bytes() / 1e6,
        "probability": float(curve.mean[0]),
        "agrees": bool(abs(curve.mean[0] - expected) <= curve.error[0] and abs(figure.mean - long_run) <= figure.error),
    }


PAIRS = """import stdlib.components;
    class Pair
      parameter Real rate = 1.0e-5;
      Repairable Main (failureRate = rate, repairRate = main.repairRate);
      ColdSpare Spare (failureRate = rate, repairRate = main.repairRate);
      Boolean up (reset = false);
      assertion Spare.demand := not Main.working; up := Main.working or Spare.working;
    end
    block Plant
      parameter Real repairRate = 0;
      Pair P[i in 1:40] (rate = 1.0e-5 * (1 + i / 40));
      observer Boolean TE = #(P[*].up) < 38;
    end"""
STAGGERED = """import stdlib.components;
    block Plant
      ProofTested P[i in 1:20] (failureRate = 1.0e-5, testInterval = 2160, firstTest = 108 * i);
      observer Boolean TE = #(P[*].working) < 18;
    end"""
VALVES = """import stdlib.maintenance;
    class Valve extends ProofTested (failureRate = main.rate); extends VirtualCrewed (virtual Crew = main.Team); end
    block Loop
      parameter Real rate = 1.0e-7;
      Crew Team;
      Valve V[2];
      observer Boolean TE = not any(V[*].working);
    end"""


def _timed(model, date: float, kinds: list[str]) -> dict:
    start = time.process_time()
    solution = solve(model, date, indicators=[f"{kind}(TE)" for kind in kinds])
    seconds = time.process_time() - start
    error = max(float(curve.error[0] / curve.mean[0]) for curve in solution)
    return {"states": solution.states, "modules": solution.modules, "seconds": seconds, "relative_error": error}


def modules() -> dict:
    """No two modules are alike, so each is solved."""
    kinds = ["has-value", "sojourn-time", "number-of-occurrences"]
    return {
        "forty_pairs": _timed(loads(PAIRS), 8760, [*kinds, "had-value", "first-occurrence-date"]),
        "forty_repaired_pairs": _timed(loads(PAIRS, parameters={"repairRate": 0.1}), 8760, kinds),
        "twenty_staggered_tests": _timed(loads(STAGGERED), 87600, kinds),
    }


def repeated() -> dict:
    """Milliseconds for each parameter point, as an uncertainty study asks."""
    cases = {
        "valves_tested_yearly": (loads(VALVES), "rate", "sojourn-time(TE)"),
        "spares": (loads(SPARES_ALTARICA.replace("0.05));", "mu)); parameter Real mu = 1;")), "mu", "had-value(TE)"),
    }
    results, points = {}, 50
    for name, (model, parameter, indicator) in cases.items():
        solve(model, 87600, indicators=indicator)
        start = time.process_time()
        for point in range(points):
            solve(with_parameters(model, {parameter: 1e-4 * (1 + point)}), 87600, indicators=indicator)
        results[name] = 1000 * (time.process_time() - start) / points
    return results


def storm() -> dict | None:
    """None when stormpy is not installed."""
    try:
        return {
            "spares": beside_storm(SPARES_ALTARICA, spares_prism(), 1000),
            "units": beside_storm(units_altarica(16, 4), units_prism(16, 4), 1000),
        }
    except ImportError:
        return None


def _in_own_process() -> dict:
    return json.loads(subprocess.run([sys.executable, __file__, "million"], capture_output=True, check=True).stdout)


CASES = {
    "control_system": lambda: {name: control_system(name) for name in ("flow", "event", "virtual")},
    "modules": modules,
    "repeated": repeated,
    "million_states": _in_own_process,
    "storm": storm,
}


def measure(names=CASES) -> dict:
    """CPU seconds, from the model to the figures."""
    solve(loads(units_altarica(1, 1)), 1)  # loads the compiled explorer
    return {name: CASES[name]() for name in names}


if __name__ == "__main__":
    print(json.dumps(million_states() if sys.argv[1:] == ["million"] else measure(sys.argv[1:] or CASES), indent=2))
