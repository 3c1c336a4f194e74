"""The model of `--emit-alt` has the property in the same states as the system, also after repairs."""

import random

import pytest

from altapy.analysis.structural import altarica
from altapy.analysis.structural.altarica import altarica_text
from altapy.analysis.structural.assess import assess
from altapy.engine.interpreter.states import Interpreter
from altapy.flatten import loads
from altapy.formats.structured_system.system import build_system
from tests.structural.oracles import chances, failure_states, kalman_holds, random_system

OBSERVERS = {"controllability": "controllable", "observability": "observable"}


def with_failures(interpreter, state, failed):
    working = {name: name.removesuffix(".working") not in failed for name in state.values if name.endswith(".working")}
    return interpreter.complete({**state.values, **working})


@pytest.mark.parametrize("seed", range(20))
def test_every_state_and_the_exact_reliability(seed):
    property, data = list(OBSERVERS)[seed % 2], random_system(seed, most_parameters=8, conditions=seed % 3 > 0)
    system, states = build_system(data), failure_states(data, property)
    interpreter = Interpreter(loads(altarica_text(system, property=property)))
    initial, reliability = interpreter.initial(), 0
    for failed, weight in chances(data, states, 1).items():
        observed = interpreter.observe(with_failures(interpreter, initial, failed))
        assert observed == {OBSERVERS[property]: states[failed], "lost": not states[failed]}
        reliability += weight * states[failed]
    assert assess(system, property=property, time=1, exact=True).reliability.mean[0] == pytest.approx(reliability)
    for name, event in interpreter.model.events.items():
        assert interpreter.delay_arguments(initial, event) == [data["rates"][name.removesuffix(".failure")]]


def test_the_search_of_large_models_follows_failures_and_repairs(monkeypatch):
    monkeypatch.setattr(altarica, "_MAX_FORMULA_NODES", 2)
    verdicts = []
    for seed in range(8):
        rng, data = random.Random(seed), random_system(seed, most_states=6, most_parameters=16)
        if not kalman_holds(data, "controllability"):
            continue
        interpreter = Interpreter(loads(altarica_text(build_system(data))))
        assert "rematch" in interpreter.model.events
        state = interpreter.initial()
        for _ in range(12):
            failed = {name for name in data["rates"] if rng.random() < 0.35}
            state, seen = with_failures(interpreter, state, failed), []
            while immediate := [t for t in interpreter.enabled(state) if t.event.name == "rematch"]:
                state = interpreter.fire(state, rng.choice(immediate))
                seen.append(state.values["matched"])
                assert len(seen) < 100
            assert len(set(seen[:-1])) <= 1  # no flicker for a user's immediate events to react to
            verdicts.append(kalman_holds(data, "controllability", failed))
            assert interpreter.observe(state)["controllable"] == verdicts[-1]
    assert 10 < sum(verdicts) < len(verdicts) - 10


def test_names_that_altarica_would_not_take():
    names = ["end", "end_", "lost", "α1", "P-101", "feed pump", "a.b", "a_b", "1st", "matched", "time", "Component"]
    names += ["x1_connected", "System", "a\\", 'say "so"', "Block", "min", "working"]
    data = {"A": [[0]], "B": [[*names, "rest"]], "rate": 1e-5, "lost_when": {"rest": "'feed pump' and 'or'"}}
    model = loads(altarica_text(build_system(data)))
    assert (len(model.states), model.warnings) == (len(names) + 1, ())
    interpreter = Interpreter(model)
    for survivor in list(model.states):
        state = interpreter.complete({name: name == survivor for name in model.states})
        assert interpreter.observe(state)["controllable"]
    assert interpreter.observe(interpreter.complete(dict.fromkeys(model.states, False)))["lost"]
