import pytest

import altapy
from altapy.analysis.common.indicators import default_indicators, indicator_label, parse_indicator
from tests.simulate.models import KETTLE

PLANT = """
domain Mode {IDLE, BROKEN}
block Plant
  block Pump
    Mode _mode (init = IDLE);
  end
  Integer 'spares, (new)' (init = 2);
  parameter Real rate = 1.0;
  observer Boolean TE = Pump._mode == BROKEN;
  observer Mode mode = Pump._mode;
  observer Integer stock = 'spares, (new)';
end
"""


@pytest.fixture(scope="module")
def plant():
    return altapy.loads(PLANT).flat


@pytest.mark.parametrize(
    ("written", "label"),
    [
        ("had-value(TE)", "had-value(TE)"),
        (" has-value ( TE , true ) ", "has-value(TE)"),
        ("has-value(TE,false)", "has-value(TE, false)"),
        ("sojourn-time(Pump . _mode, BROKEN)", "sojourn-time(Pump._mode, BROKEN)"),
        ("has-value(stock, 1)", "has-value(stock, 1)"),
        ("value(main.stock)", "value(stock)"),
    ],
)
def test_spellings_share_one_label(plant, written, label):
    assert indicator_label(parse_indicator(plant, written)) == label


def test_a_quoted_name_may_hold_commas_and_brackets(plant):
    indicator = parse_indicator(plant, "has-value('spares, (new)', 2)")
    assert indicator.value == 2
    assert parse_indicator(plant, indicator_label(indicator)).observer == indicator.observer


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ("TE", r"KIND\(NAME\)"),
        ("has-value()", r"KIND\(NAME\)"),
        ("has-value(TE, true, 1)", r"KIND\(NAME\)"),
        ("had_value(TE)", "did you mean 'had-value'"),
        ("has-value(te)", "did you mean 'TE'"),
        ("has-value(_mode, IDLE)", "did you mean 'Pump._mode'"),
        ("has-value(mode, BROKN)", "did you mean 'BROKEN'"),
        ("has-value(mode)", "needs a value"),
        ("has-value(TE, 1)", "true or false"),
        ("has-value(stock, 1.5)", "whole number"),
        ("has-value(stock, 1e30)", "whole number"),
        ("value(TE)", "use has-value"),
        ("value(stock, 1)", "takes no value"),
        ("value(rate)", "it is a parameter"),
    ],
)
def test_mistakes_are_named(plant, written, cause):
    with pytest.raises(altapy.UsageError, match=cause):
        parse_indicator(plant, written)


@pytest.mark.parametrize("name", ["theta", "kelvin"])
def test_a_continuous_value_is_never_compared_for_equality(name):
    with pytest.raises(altapy.UsageError, match=f"varies continuously.*{name} >= 95"):
        parse_indicator(altapy.loads(KETTLE).flat, f"had-value({name}, 95)")


def test_defaults_follow_each_type(plant):
    assert [indicator_label(indicator) for indicator in default_indicators(plant)] == [
        "has-value(TE)",
        "had-value(TE)",
        "number-of-occurrences(TE)",
        "sojourn-time(TE)",
        "has-value(mode, IDLE)",
        "has-value(mode, BROKEN)",
        "value(stock)",
        "mean-value(stock)",
    ]
