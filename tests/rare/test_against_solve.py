"""On random small models with scaled-down failure rates, `rare=True` agrees with `solve`."""

import random

import pytest

import altapy
from tests.rare.support import assert_agrees, rare

KINDS = ("had-value", "has-value", "sojourn-time", "number-of-occurrences")


def random_model(draw):
    """Units that may be spares, fail on demand or share a repairer, a common cause, and a formula of their failures."""
    count, scale = draw.randint(3, 5), 10 ** -draw.uniform(3, 5)
    idle = " and ".join(f"s{index} != IN_REPAIR" for index in range(count)) if draw.random() < 0.5 else "true"
    lines = []
    for index in range(count):
        s, is_spare = f"s{index}", index > 0 and draw.random() < 0.4
        called = f"s{index - 1} == FAILED or s{index - 1} == IN_REPAIR" if is_spare else "true"
        refusal = 10 * scale * draw.random() if is_spare else 0.0
        moves = [
            ("Dirac(0)", f"{s} == STANDBY and ({called})", "RUNNING"),
            ("Dirac(0)", f"{s} == RUNNING and not ({called})", "STANDBY"),
            (f"exponential({scale * draw.uniform(0.2, 5)!r})", f"{s} == RUNNING", "FAILED"),
            ("Dirac(0)", f"{s} == FAILED and {idle}", "IN_REPAIR"),
            (f"exponential({draw.choice([0.0, 0.05, 0.3, 2.0])})", f"{s} == IN_REPAIR", "STANDBY"),
        ]
        moves += [(f"Dirac(0), expectation = {refusal!r}", moves[0][1], "FAILED")] * is_spare
        lines.append(f"State {s} (init = STANDBY);")
        for number, (delay, guard, value) in enumerate(moves):
            name = f"e{index}_{number}"
            lines.append(f"event {name} (delay = {delay}); transition {name}: {guard} -> {s} := {value};")
    lines.append(f"event shock (delay = exponential({10 * scale**2!r}));")
    lines.append("transition shock: s0 == RUNNING and s2 == RUNNING -> { s0 := FAILED; s2 := FAILED; }")
    down = [f"(s{index} == FAILED or s{index} == IN_REPAIR)" for index in range(count)]
    cuts = [" and ".join(draw.sample(down, draw.randint(2, 3))) for _ in range(draw.randint(0, 2))]
    cuts.append(f"#({', '.join(down)}) >= 3")
    lines.append(f"observer Boolean lost = {' or '.join(cuts)};")
    return "\n".join(["domain State {STANDBY, RUNNING, FAILED, IN_REPAIR}", "block Random", *lines, "end"])


@pytest.mark.filterwarnings("ignore::altapy.AltapyWarning")  # of guards that are never true
@pytest.mark.parametrize("seed", range(6))
def test_a_random_model(seed):
    draw = random.Random(seed)
    model, indicator = altapy.loads(random_model(draw)), f"{KINDS[seed % 4]}(lost)"
    dates = [draw.choice([5, 20]), draw.choice([50, 400])]
    exact = model.solve(at=dates, indicators=indicator)[indicator].mean
    assert exact[0] < 1e-2
    assert_agrees(rare(model, indicator, dates), exact)
