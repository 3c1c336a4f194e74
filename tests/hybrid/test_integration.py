"""Trajectories against closed forms and scipy's solve_ivp."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from tests.engine.support import run, trace

SYSTEMS = {
    "predator and prey": ({"x": (10, "1.5 * x - x * y"), "y": (5, "x * y - 3 * y")}, 10),
    "forced pendulum": ({"x": (2, "y"), "y": (0, "-sin(x) - 0.1 * y + 0.2 * cos(time)")}, 20),
    "coupled affine": ({"x": (20, "0.5 * (190 - x) + y"), "y": (0, "0.2 * (190 - x)"), "z": (1, "time - z")}, 30),
    "stiff affine": ({"x": (1, "-1e7 * (x - y)"), "y": (0, "1 - 0.001 * x")}, 5000),
    "stiff chemistry": (
        {
            "x": (1, "-0.04 * x + 1e4 * y * z"),
            "y": (0, "0.04 * x - 1e4 * y * z - 3e7 * y * y"),
            "z": (0, "3e7 * y * y"),
        },
        1e5,
    ),
    "stiff oscillator": ({"x": (2, "y"), "y": (0, "200 * (1 - x * x) * y - x")}, 390),
    "stiff tracking": ({"x": (0, "-1e6 * (x - cos(time))")}, 10),
    "every function": ({"x": (1, "sqrt(x) + log(x + 1) - pow(x, 1.5) + exp(-x) / x + tan(0.1 * x) - log10(x)")}, 5),
}


def model_text(system, extra=""):
    states = " ".join(f"Real {name} (init = {start});" for name, (start, _) in system.items())
    slopes = " ".join(f"der({name}) := {slope};" for name, (_, slope) in system.items())
    return f"block System {states} {extra} assertion {slopes} end"


@pytest.mark.parametrize("name", SYSTEMS)
@pytest.mark.parametrize(("rtol", "agreement"), [(1e-6, 1e-4), (1e-10, 1e-7)])
def test_trajectory_agrees_with_scipy(name, rtol, agreement):
    system, end = SYSTEMS[name]
    dates, slopes = np.linspace(0, end, 14)[1:], compile(", ".join(s for _, s in system.values()) + ",", name, "eval")
    reference = solve_ivp(
        lambda time, y: eval(slopes, vars(math) | dict(zip(system, y, strict=True)), {"time": time}),
        (0, end),
        [start for start, _ in system.values()],
        "LSODA",
        dates,
        rtol=1e-12,
        atol=1e-14,
    )
    # Explicit steps would need far more than this on the stiff systems.
    batch = run(
        model_text(system),
        dates,
        [f"value({state})" for state in system],
        rtol=rtol,
        atol=rtol / 1e4,
        max_events=60_000,
    )
    scale = np.abs(reference.y).max(axis=1, keepdims=True)
    np.testing.assert_allclose(batch.mean / scale, reference.y / scale, rtol=0, atol=agreement)


def test_one_affine_equation_is_exact_and_takes_one_step():
    dates = np.array([1e-9, 0.1, 3, 200, 1e12])
    batch = run(
        model_text({"x": (1, "-2 * x"), "y": (20, "(300 - y) / 4")}), dates, ["value(x)", "value(y)"], max_events=1
    )
    np.testing.assert_allclose(
        batch.mean, [np.exp(-2 * dates), 300 - 280 * np.exp(-dates / 4)], rtol=1e-13, atol=1e-299
    )


def test_an_undamped_oscillator_does_not_drift():
    batch = run(model_text({"x": (1, "y"), "y": (0, "-x")}), 1e4, ["value(x)"])
    assert batch.mean[0, 0] == pytest.approx(math.cos(1e4), abs=1e-9)


def test_a_long_calm_stretch_is_cheap():
    assert run(model_text({"x": (3, "4 - x * x")}), 1e9, ["value(x)"], max_events=300).mean[0, 0] == pytest.approx(2)


def test_mean_value_follows_the_curve():
    dates = np.array([0, 0.5, 2, 30])
    text = model_text({"x": (1, "-x")}, "observer Real square = x * x;")
    batch = run(text, dates, ["mean-value(x)", "mean-value(square)"])
    expected = [[1, *(-np.expm1(-rate * dates[1:]) / (rate * dates[1:]))] for rate in (1, 2)]
    np.testing.assert_allclose(batch.mean, expected, rtol=1e-5)


def test_continuous_values_freeze_at_until():
    text = model_text({"x": (0, "2")}, "observer Boolean full = x >= 6;")
    batch = run(text, [1, 6, math.inf], ["value(x)", "mean-value(x)"], until="full")
    np.testing.assert_allclose(batch.mean, [[2, 6, 6], [1, 4.5, 3]])


@pytest.mark.parametrize("pulse", ["exp(-pow(time - 523, 2)) / 1.7724538509055159", "max(0, 1 - abs(time - 523))"])
def test_a_narrow_pulse_is_not_stepped_over(pulse):
    assert run(model_text({"x": (0, pulse)}), 1e4, ["value(x)"]).mean[0, 0] == pytest.approx(1, rel=1e-4)


def test_a_date_sees_the_jump_that_happens_on_it():
    text = model_text({"x": (0, "1")}, "event drop (delay = 2); transition drop: true -> x := x / 4;")
    assert run(text, [1, 2, 3, 4], ["value(x)"]).mean[0].tolist() == [1, 0.5, 1.5, 0.625]


def test_continuous_flows_pass_through_two_way_links():
    text = """block B Real x (init = 1); Real a, b, c (reset = 0); Boolean linked (init = true); event cut (delay = 1);
      transition cut: linked -> linked := false;
      assertion a := x; a :=: b; if linked then b :=: c; der(x) := -c; end"""
    assert run(text, [0.5, 3], ["value(x)"]).mean[0] == pytest.approx(np.exp([-0.5, -1]))


def test_trace_gives_curves_with_both_sides_of_a_jump():
    extra = "observer Real twice = 2 * x; event refill (delay = 2); transition refill: true -> x := 1;"
    history = trace(model_text({"x": (1, "-x")}, extra), 3)
    dates, x = history.curve_dates, history.curves["x"]
    assert x[dates == 2] == pytest.approx([math.exp(-2), 1])
    assert x[dates != 2] == pytest.approx(np.exp(-(dates[dates != 2] % 2)))
    assert history.curves["twice"] == pytest.approx(2 * x)
    assert np.diff(dates).max() < 0.2


@pytest.mark.parametrize(("start", "slope"), [(0, "1 - x"), (1, "-x")])
def test_a_settled_closed_form_neither_limits_nor_spoils_the_steps(start, slope):
    text = model_text({"x": (start, slope), "y": (0, "x * (1 - x)")})
    assert run(text, 1e9, ["value(y)"], max_events=500).mean[0, 0] == pytest.approx(0.5, rel=1e-5)


def test_a_stiff_mode_that_reads_a_closed_form():
    text = model_text({"x": (1, "-x"), "y": (1, "1e6 * (x * x - y)")})
    batch = run(text, [5, 1e6], ["value(y)"], max_events=1000)
    assert batch.mean[0] == pytest.approx([math.exp(-10) / (1 - 2e-6), 0], rel=1e-4, abs=1e-9)


def test_a_total_does_not_drift_over_ten_years_of_days():
    sunshine = "max(0, sin(6.283185307179586 * time / 24))"
    batch = run(
        model_text({"x": (0, sunshine)}, f"observer Real sun = {sunshine};"), 87600, ["value(x)", "mean-value(sun)"]
    )
    assert batch.mean[:, 0] == pytest.approx([87600 / math.pi, 1 / math.pi], rel=1e-4)


def test_a_variable_that_stays_near_atol_keeps_its_digits():
    text = model_text({"x": (0, "1e-9 * (1 + sin(time)) - 0.1 * x")})
    expected = 1e-9 * (10 + (0.1 * math.sin(200) - math.cos(200)) / 1.01)
    assert run(text, 200, ["value(x)"]).mean[0, 0] == pytest.approx(expected, rel=1e-5, abs=0)


def test_the_kink_of_a_drag_is_cheap_once_all_is_at_rest():
    text = model_text({"x": (0, "y"), "y": (1, "-x - y - 0.1 * y * abs(y)")})
    assert run(text, 1e7, ["value(x)"], max_events=10_000).mean[0, 0] == pytest.approx(0, abs=1e-9)
