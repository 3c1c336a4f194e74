"""A crossing that only the integration's error makes comes with a warning, and a true one does not."""

import pytest

import altapy

LAGS = "der(x) := 100 - x; der(y) := 0.1 * (x - y);"


def model_of(slopes, condition):
    text = f"block B Real x (init = 4); Real y (init = 0); assertion {slopes}\n observer Boolean o = {condition}; end"
    return altapy.loads(text)


def simulate(slopes, condition):
    return model_of(slopes, condition).simulate(1e4, runs=2, indicators=["had-value(o)"], workers=1)


@pytest.mark.parametrize(
    ("slopes", "condition"),
    [
        (LAGS, "y > 100"),
        (LAGS, "y > x"),
        ("der(x) := -x * (1 + x);", "x <= 0"),
        ("der(x) := y; der(y) := -x - 3 * y;", "x < 0"),
    ],
)
def test_an_asymptote_is_not_crossed_in_silence(slopes, condition):
    with pytest.warns(UserWarning, match="at line 2 was crossed at a creep"):
        simulate(slopes, condition)


def test_a_trace_warns_too():
    with pytest.warns(UserWarning, match="crossed at a creep"):
        model_of(LAGS, "y > 100").trace(1e4)


@pytest.mark.parametrize(
    ("slopes", "condition"),
    [
        (LAGS, "y > 99"),
        (LAGS, "abs(y - x) > 1"),
        ("der(x) := if x > 0 then -sqrt(x) else 0;", "x <= 0"),
        ("der(x) := if x < 10 or time > 5000 then 1 / x else 0;", "x > 10.000001"),
        ("der(x) := y; der(y) := -x;", "x > 3.999"),
    ],
)
def test_a_true_crossing_has_no_warning(slopes, condition):
    result = simulate(slopes, condition)
    assert (result["had-value(o)"].mean[-1], result.warnings) == (1, ())
