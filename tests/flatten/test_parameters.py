import numpy as np
import pytest

import altapy
from altapy.errors import ModelError, UsageError
from altapy.flatten import loads
from altapy.gts.evaluate import parameter_values
from altapy.gts.parameters import with_parameters
from altapy.warning_names import name_of

TEXT = """domain Mode {IDLE, BROKEN} block S
  block Pump parameter Real mttf = 10; parameter Real rate = 1 / mttf; Boolean up (init = true);
    event fail (delay = exponential(rate), expectation = main.crew); transition fail: up -> up := false; end
  parameter Integer crew = 1; parameter Boolean spare = false; parameter Mode start = IDLE;
end"""


@pytest.fixture(scope="module")
def model():
    return loads(TEXT)


@pytest.mark.parametrize(
    ("path", "given", "value"),
    [
        ("Pump.mttf", "1e-3", 0.001),
        ("Pump.mttf", 4, 4.0),
        ("Pump.mttf", np.float32(0.5), 0.5),
        ("crew", "1e3", 1000),
        ("crew", "9007199254740993", 2**53 + 1),
        ("crew", np.int64(2), 2),
        ("spare", "true", True),
        ("spare", np.True_, True),
        ("start", "BROKEN", "BROKEN"),
    ],
)
def test_a_value_takes_the_parameters_exact_type(model, path, given, value):
    found = parameter_values(with_parameters(model, {path: given}))[path]
    assert (found, type(found)) == (value, type(value))


def test_the_copy_shares_all_else_and_dependent_parameters_follow(model):
    changed = with_parameters(model, {"main.Pump.mttf": 4})
    assert changed.transitions is model.transitions
    assert (parameter_values(changed)["Pump.rate"], parameter_values(model)["Pump.rate"]) == (0.25, 0.1)


@pytest.mark.parametrize(
    ("path", "given", "message"),
    [
        ("Pump.mtf", 1, "did you mean 'Pump.mttf'"),
        ("rate", 1, "did you mean 'Pump.rate'"),
        ("Pump.up", True, "it is a state variable"),
        ("Pump.mttf", "1,5", "decimal comma"),
        ("Pump.mttf", "nan", "takes a number"),
        ("Pump.mttf", True, "takes a number"),
        ("Pump.mttf", [1.0], "takes a number"),
        ("crew", 1.5, "whole number"),
        ("crew", 2**63, "64 bits"),
        ("spare", 1, "true or false"),
        ("start", "BROKE", "did you mean 'BROKEN'"),
    ],
)
def test_a_wrong_setting_is_a_wrong_call(model, path, given, message):
    with pytest.raises(UsageError, match=message):
        with_parameters(model, {path: given})


@pytest.mark.parametrize(
    ("setting", "message"),
    [({"Pump.mttf": 0}, "division by zero"), ({"Pump.mttf": -1}, "rate >= 0"), ({"crew": -1}, "expectation")],
)
def test_what_follows_from_a_setting_is_checked_again(model, setting, message):
    with pytest.raises(ModelError, match=message):
        with_parameters(model, setting)


def test_a_setting_may_replace_an_invalid_default():
    model = loads(TEXT.replace("mttf = 10", "mttf = 0"), parameters={"Pump.mttf": 2})
    assert parameter_values(model)["Pump.rate"] == 0.5


DRIVE = """block Drive parameter Real mttr = 8, rate = 1 / mttr, life = 100, idle = 1; Boolean up (init = true);
  event fail (delay = life), unused (delay = idle, hidden = true); transition fail: up -> up := false;
  event both (delay = 1); transition unused: up -> skip; both: !unused; end"""


@pytest.mark.parametrize(
    ("settings", "is_unread"),
    [
        ({"rate": 2}, True),
        ({"mttr": 2}, True),
        ({"idle": 2}, True),
        ({"life": 2}, False),
        ({"*": 2}, False),
        ({"mttr": 8}, False),
    ],
)
def test_a_setting_that_nothing_reads_gets_a_warning(settings, is_unread):
    for model in (loads(DRIVE, parameters=settings), with_parameters(loads(DRIVE), settings)):
        assert [name_of(each.cause) for each in model.warnings] == ["unread-parameter"] * is_unread


def test_a_sweep_over_an_unread_parameter_warns_once():
    with pytest.warns(altapy.AltapyWarning, match="nothing in the model reads 'rate'"):
        result = altapy.compare(altapy.loads(DRIVE), vary={"rate": [1, 2]}, time=1, runs=2, indicators="has-value(up)")
    assert [name_of(each) for each in result.warnings].count("unread-parameter") == 1
