"""A value that only nears a threshold does not cross it, and what the tolerance decides comes with a warning."""

import math

import pytest

import altapy

LAGS = "der(x) := 100 - x; der(y) := 0.1 * (x - y);"
BODIES = """import stdlib.process;
block B parameter Real zero = 0; parameter Real k = 0;
  ThermalMass A (ambient = zero, initialTemperature = zero + 2);
  ThermalMass B (ambient = zero, initialTemperature = zero + 1, heatCapacity = 3);
  assertion A.power := 2 * (B.temperature - A.temperature) - k * pow(A.temperature - zero, 3);
    B.power := 2 * (A.temperature - B.temperature);
  observer Boolean o = A.temperature < zero; observer Boolean late = time > 5000 and A.temperature <= zero; end"""
REGULATED = """import stdlib.process;
block B parameter Real zero = 0; ThermalMass B (heatCapacity = 10, conductance = 1, ambient = zero);
  PIController C (setpoint = zero + 3, gain = 2, integralTime = 10, maxOutput = 1000);
  assertion C.measure := B.temperature; B.power := C.output;
  observer Boolean o = B.temperature > C.setpoint; end"""
POPULATION = """block B parameter Real zero = 0; Real x (init = zero + 0.5); Boolean dosing (init = true);
  event stop (delay = 60); transition stop: dosing -> dosing := false;
  assertion der(x) := (if dosing then -1.0 else 0.5) * %s;
  observer Boolean o = not dosing and x > zero + 0.1; end"""


def model_of(slopes, condition):
    text = f"block B Real x (init = 4); Real y (init = 0); assertion {slopes}\n observer Boolean o = {condition}; end"
    return altapy.loads(text)


def simulate(model, indicator="had-value(o)", time=1e4):
    """The indicator's value, and the names of the warnings."""
    result = model.simulate(time, runs=1, indicators=[indicator], workers=1, seed=1)
    return result[indicator].mean[-1], {warning.rpartition("[")[2][:-1] for warning in result.warnings}


pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.mark.parametrize(
    ("slopes", "condition"),
    [
        (LAGS, "y > 100"),
        (LAGS, "y > x"),
        ("der(x) := 0.3 * (y + 4 - x) + 0.7 * (4.1 - 0.1 - x); der(y) := (x - 4 - y) / 3;", "x > 4 or x < 4"),
        ("der(x) := -x * (0.1 + y); der(y) := x * (0.1 + y);", "x + y > 4"),
        (LAGS, "sqrt(y) >= 10"),
        ("der(x) := -x * (1 + x);", "x <= 0"),
        ("der(x) := y; der(y) := -x - 3 * y;", "x < 0"),
        ("der(x) := 8.1 - x; der(y) := 1;", "x + 1e6 >= 1000008.1"),
    ],
)
def test_an_asymptote_is_not_crossed(slopes, condition):
    assert simulate(model_of(slopes, condition)) == (0, set())


@pytest.mark.parametrize("zero", [0, 273.15, 1e6])
@pytest.mark.parametrize(("text", "observer"), [(BODIES, "o"), (BODIES, "late"), (REGULATED, "o")])
def test_nor_is_it_on_another_scale(text, observer, zero):
    for each in {text.replace("k = 0", f"k = {k}") for k in (0, 0.1)}:
        model = altapy.loads(each.replace("zero = 0", f"zero = {zero}"))
        assert simulate(model, f"had-value({observer})") == (0, set())


@pytest.mark.parametrize(
    ("slopes", "condition"),
    [
        (LAGS, "y > 99"),
        (LAGS, "y > 99.999999"),
        (LAGS, "abs(y - x) > 1"),
        ("der(x) := -x * (1 + x);", "x < 1e-20"),
        ("der(x) := if x > 0 then -sqrt(x) else 0;", "x <= 0"),
        ("der(x) := if x < 10 or time > 5000 then 1 / x else 0;", "x > 10.000001"),
        ("der(x) := y; der(y) := -x;", "x > 3.999"),
        ("der(x) := (if time < 5000 then 100 else 101) - x; der(y) := 0.1 * (x - y);", "y > 100"),
    ],
)
def test_a_true_crossing_has_no_warning(slopes, condition):
    assert simulate(model_of(slopes, condition)) == (1, set())


def test_a_population_regrows_from_far_below_atol():
    date, warnings = simulate(altapy.loads(POPULATION % "x * (1 - x)"), "first-occurrence-date(o)", 400)
    assert (date, warnings) == (pytest.approx(60 + 2 * (60 - math.log(9)), rel=1e-4), set())


@pytest.mark.parametrize("growth", ["(x - zero) * (1 + zero - x)", "(x - zero)"])
def test_regrowth_from_an_error_is_warned_of(growth):
    model = altapy.loads((POPULATION % growth).replace("zero = 0", "zero = 5"))
    assert simulate(model, time=400)[1] == {"regrowth-from-error"}


@pytest.mark.parametrize(
    ("slopes", "condition", "name"),
    [
        ("der(x) := y; der(y) := -x;", "x < -4", "threshold-grazed"),
        ("der(x) := y; der(y) := -x - y;", "x < 0", "threshold-on-equilibrium"),
        ("der(x) := (if time < 80 then 0 else 3) * y * (1 - y) - x; der(y) := x - y;", "y > 9", "regrowth-from-error"),
        ("der(x) := 1 / x; der(y) := 1;", "x >= 6 and y < 10", "tie-within-tolerance"),
        ("der(x) := 1 / x;", "x >= sqrt(416)", "tie-within-tolerance"),
        ("der(x) := 0;", "floor(time / (200 / 11)) == 11", "rounding-decides"),
    ],
)
def test_a_close_call_is_warned_of(slopes, condition, name):
    assert simulate(model_of(slopes, condition), time=200)[1] == {name}


def test_a_jump_to_within_rounding_of_a_threshold_is_warned_of():
    text = """block B Real x (init = 0); event set (delay = 1); transition set: true -> x := 0.1 + 0.2;
      assertion der(x) := 0; observer Boolean o = x > 0.3; end"""
    assert simulate(altapy.loads(text), time=2)[1] == {"rounding-decides"}


def test_a_rate_that_is_negative_within_a_step_is_warned_of():
    text = """block B Boolean o (init = false); event fail (delay = exponential(1e-18 * (cos(time) + 0.5)));
      transition fail: not o -> o := true; end"""
    assert simulate(altapy.loads(text), time=6.2)[1] == {"negative-rate"}


def test_a_trace_warns_too():
    with pytest.warns(UserWarning, match="threshold on 'x' at line 2"):
        model_of("der(x) := y; der(y) := -x;", "x < -4").trace(10)


@pytest.mark.parametrize("zero", [0, 273.15, 1e5, 1e7, 1e9, 1e10, 1e11, 1e12])
def test_a_far_zero_changes_no_date_without_a_warning(zero):
    model = altapy.loads(f"""block B parameter Real zero = {zero}; Real x (init = zero + 0.1);
        assertion der(x) := (x - zero) * (1 + zero - x); observer Boolean o = x > zero + 0.9; end""")
    date, warnings = simulate(model, "first-occurrence-date(o)", 20)
    if zero > 1e8:
        assert "narrow-range" in warnings
    else:
        assert (date, warnings) == (pytest.approx(2 * math.log(9), rel=1e-4), set())
