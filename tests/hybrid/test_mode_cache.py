"""The cache of modes changes no digit, and closed forms and thinning agree with numerical steps."""

from pathlib import Path
from random import Random

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from altapy.errors import SimulationError
from altapy.flatten import load
from tests.engine.support import run

ROOT = Path(__file__).parents[2]
TANKS = [ROOT / "examples/heated_tank/tank.alt", *sorted((ROOT / "benchmarks/tanks").glob("*.alt"))]
SLOPES = ["0.7", "-0.4", "0", "0.5 * (9 - {x})", "-0.3 * {x}", "(6 - {x}) / (1 + abs({y}))", "(3 - {x}) / (50 + time)",
          "0.2 * ({y} - {x})"]  # fmt: skip
SUBJECTS = ["x", "y", "x + y", "x / 3 + 12.5 - 12.5", "max(x, 2)", "floor(y)", "flow", "mod(time, 7)"]
ACTIONS = ["skip", "skip", "n := mod(n + 1, 4)", "x := n", "if y > 2 then y := 1", "y := x / 2", "level := floor(x)"]
DELAYS = ["exponential(0.3)", "exponential(0.02 * (1 + x * x))", "1.5", "uniform(1, 2 + n)", "Weibull(3, 2)"]


def random_model(random):
    def condition():
        return (
            f"{random.choice(SUBJECTS)} {random.choice(['>=', '>', '<', '<='])} {random.choice([1, 3, 'n', 'level'])}"
        )

    lines = ["""block B Real x (init = 1); Real y (init = 4); Real level (init = 2); Integer n (init = 0);
      Boolean a, b (init = false); Real flow (reset = 0); event up, down (delay = 0);
      transition up: not a and x <= 2 -> a := true; down: a and x >= 5 + n / 3 -> a := false;"""]  # fmt: skip
    for number in range(4):
        guard = random.choice(["true", "a", condition()])
        lines.append(f"""event e{number} (delay = {random.choice(DELAYS)});
          transition e{number}: {guard} -> {{ b := not b; {random.choice(ACTIONS)}; }}""")
    for x, y in ("xy", "yx"):
        slopes = [random.choice(SLOPES).format(x=x, y=y) for _ in range(3)]
        lines.append("assertion der({}) := if a then {} else if b then {} else {};".format(x, *slopes))
    lines.append(f"flow := if {condition()} then sqrt(y + 9) else n * x; observer Boolean o = {condition()}; end")
    return "\n".join(lines)


def outcome(text, cache_bytes):
    indicators = ["sojourn-time(o)", "value(x)", "value(n)", "count(e0)"]
    try:
        batch = run(text, [10, 40], indicators, 30, cache_bytes, max_events=20_000)
    except SimulationError as error:
        return str(error)
    return batch.samples.tobytes(), batch.work, batch.doubtful


def check_cache(seed):
    text = random_model(Random(seed))
    assert outcome(text, 0) == outcome(text, 2**14) == outcome(text, 2**22), text


@pytest.mark.parametrize("seed", range(8))
def test_the_cache_changes_no_digit(seed):
    check_cache(seed)


@pytest.mark.parametrize("above", [">=", ">"])
@pytest.mark.parametrize("slope", ["if on then 3 else -2", "(if on then 30 else 10) - x"])
def test_nor_do_repeated_cycles(slope, above):
    text = f"""block B Real x (init = 19); Boolean on, ok (init = true); Integer n (init = 0);
      event up, down (delay = 0); event flip (delay = exponential(0.05)); event ring (delay = 10 / 3);
      transition up: not on and x <= 18 -> on := true; down: ok and on and x {above} 22 -> on := false;
        flip: true -> ok := not ok; ring: true -> n := mod(n + #(on), 3);
      assertion der(x) := {slope}; observer Boolean o = x > 20.5 and n != 1; end"""
    plain, cached = (run(text, [7, 50, 300], ["sojourn-time(o)", "count(up)"], 20, size) for size in (0, 2**22))
    assert (plain.samples.tobytes(), plain.work) == (cached.samples.tobytes(), cached.work)


def test_nor_does_the_oven():
    oven = load(ROOT / "examples/oven/oven.alt")
    plain, cached = (run(oven, 1e5, ["sojourn-time(mode, 4)"], 5, size).samples for size in (0, 2**22))
    assert plain.tobytes() == cached.tobytes()


@pytest.mark.parametrize("fault", ["f := sqrt(5 - x);", "f := x; if true then f := min(x, 5) + 0 * x;"])
def test_a_flow_that_loses_its_value_in_a_known_mode_is_still_an_error(fault):
    text = f"""block B Real x (init = 0); Real f (reset = 0); event tick (delay = 1); transition tick: true -> skip;
      assertion der(x) := 1; {fault} end"""
    with pytest.raises(SimulationError) as raised:
        run(text, 10)
    assert raised.value.date <= 6


@pytest.mark.parametrize("path", TANKS, ids=lambda path: path.stem)
def test_each_tank_agrees_with_the_hand_written_simulator(path):
    indicators = [f"had-value({event})" for event in ("dryOut", "overflow", "overheating")]
    batch = run(load(path), 1000, indicators, 20_000, until="lost")
    expected = np.array([0.07880, 0.43856, 0.19885])
    assert (abs(batch.mean[:, 0] - expected) < 4 * np.sqrt(expected * (1 - expected) / 20_000)).all()
    assert not batch.doubtful


@pytest.mark.parametrize("ramp", [1.5, -0.5])
@pytest.mark.parametrize(
    "balance", ["(3 * (15 - x) + 24) / h", "6 * (15 - x) / (2 * h) + 24 / h", "(69 - 3 * x) * (1 / h)", "-24 / h"]
)
def test_a_balance_over_a_changing_volume_has_a_closed_form(ramp, balance):
    text = f"""block B Real h (init = 4); Real x (init = 50); observer Boolean cold = x < 30;
      assertion der(h) := {ramp}; der(x) := {balance}; end"""
    solution = solve_ivp(
        lambda time, y: eval(balance, {"h": 4 + ramp * time, "x": y}),
        (0, 7), [50], "DOP853", [1, 7], events=lambda _, y: y[0] - 30, rtol=1e-12, atol=1e-12,
    )  # fmt: skip
    batch = run(text, [1, 7], ["value(x)", "first-occurrence-date(cold)"], max_events=2)
    assert [*batch.mean[0], batch.mean[1, 1]] == pytest.approx([*solution.y[0], *solution.t_events[0]], rel=1e-10)


def test_a_closed_form_does_not_pass_its_pole():
    text = "block B Real h (init = 4); Real x (init = 50); assertion der(h) := -1; der(x) := 24 / h; end"
    with pytest.raises(SimulationError, match="'x'") as raised:
        run(text, 7)
    assert raised.value.date == pytest.approx(4)


def test_a_state_that_stands_still_counts_as_a_constant():
    text = """block B Real h (init = 4); Real x (init = 50); Real y (init = 0);
      assertion der(h) := 0; der(x) := (3 * (15 - x) + 24) / h; der(y) := sqrt(h); end"""
    batch = run(text, [1, 5], ["value(x)", "value(y)"], max_events=1)
    assert batch.mean == pytest.approx(np.array([23 + 27 * np.exp([-0.75, -3.75]), [2, 10]]), rel=1e-14)
