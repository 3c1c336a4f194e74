"""The process parts against their equations' solutions. Failures come at fixed dates, so one history is enough."""

from math import exp, log

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from tests.stdlib.reference import build, simulate


def values(model, name, dates, **parameters):
    changed = model.with_parameters({path.replace("__", "."): value for path, value in parameters.items()})
    return simulate(changed, dates, f"value({name})", runs=1, rtol=1e-9, atol=1e-12)[0].mean


def close(expected):
    return pytest.approx(expected, abs=1e-6)


@pytest.fixture(scope="module")
def basin():
    return build("""
        block Plant
          parameter Real pumpLife = 1000, valveLife = 1000, opening = 1000, closing = 2000;
          block Feed extends Pump (capacity = 4); extends NonRepairable (failure.delay = Dirac(main.pumpLife)); end
          block Drain extends Valve (capacity = 6);
            extends Repairable (failure.delay = Dirac(main.valveLife), repair.delay = Dirac(4)); end
          Tank Basin (area = 2, height = 10, initialLevel = 2);
          assertion
            Feed.command := true;
            Drain.command := time >= opening and time < closing;
            Basin.inflow := Feed.flow;
            Basin.draw := Drain.flow;
        end""")


def test_a_tank_fills_spills_drains_and_runs_empty(basin):
    dates = [1, 5, 9, 20]
    assert values(basin, "Basin.level", dates, opening=6) == close([4, 10, 7, 0])
    assert values(basin, "Basin.spill", dates, opening=6) == close([0, 4, 0, 0])
    assert values(basin, "Basin.outflow", dates, opening=6) == close([0, 0, 6, 4])


def test_an_empty_tank_fills_again(basin):
    assert values(basin, "Basin.level", [1, 4, 6], opening=0, closing=5) == close([1, 0, 2])


def test_a_tank_that_drains_by_gravity_stays_empty():
    model = build("""
        block Gravity
          Tank Basin (area = 2, initialLevel = 4);
          assertion
            Basin.inflow := if time >= 12 then 1 else 0;
            Basin.draw := sqrt(Basin.level);
        end""")
    assert values(model, "Basin.level", [2, 7, 11, 200]) == close([(2 - 2 / 4) ** 2, (2 - 7 / 4) ** 2, 0, 1])


def test_a_failed_pump_delivers_nothing(basin):
    assert values(basin, "Basin.level", [1, 3, 9], pumpLife=2) == close([4, 6, 6])


@pytest.mark.parametrize(
    ("position", "opening", "closing", "flows"),
    [
        ("AS_IS", 1, 6, [0, 6, 6, 6, 0]),
        ("AS_IS", 6, 20, [0, 0, 0, 0, 6]),
        ("FULLY_CLOSED", 1, 20, [0, 6, 0, 0, 6]),
        ("FULLY_OPEN", 20, 30, [0, 0, 6, 6, 0]),
    ],
)
def test_a_valve_that_is_down_from_5_to_9(basin, position, opening, closing, flows):
    settings = {"valveLife": 5, "Drain__failPosition": position, "opening": opening, "closing": closing}
    assert values(basin, "Drain.flow", [0.5, 2, 5.5, 8, 10], **settings) == close(flows)


def test_a_thermostat_cycles_and_then_sticks():
    model = build("""
        block Heating
          ThermalMass Room (heatCapacity = 6, conductance = 2, ambient = 10);
          Pump Heater (capacity = 40);
          parameter Real life = 1000;
          block Thermostat extends OnOffController (low = 18, high = 22);
            extends NonRepairable (failure.delay = Dirac(main.life)); end
          assertion
            Thermostat.measure := Room.temperature;
            Heater.command := Thermostat.command;
            Room.power := Heater.flow;
        end""")
    warm, cooling, heating = 3 * log(20 / 8), 3 * log(12 / 8), 3 * log(12 / 8)
    dates = [1, warm + 0.5, warm + 10 * (cooling + heating) + cooling + 0.5]
    expected = [30 - 20 * exp(-1 / 3), 10 + 12 * exp(-0.5 / 3), 30 - 12 * exp(-0.5 / 3)]
    assert values(model, "Room.temperature", dates) == close(expected)
    assert values(model, "Room.temperature", [9], life=1) == close([30 - 20 * exp(-3)])
    assert values(model, "Room.temperature", [warm + 6], life=warm + 0.1) == close([10 + 12 * exp(-2)])


@pytest.fixture(scope="module")
def regulated():
    return build("""
        block Regulated
          parameter Real life = 1000;
          ThermalMass Bath (heatCapacity = 6, conductance = 2, ambient = 10);
          block Control extends PIController (setpoint = 20, gain = 5, integralTime = 3, maxOutput = 1000);
            extends NonRepairable (failure.delay = Dirac(main.life)); end
          assertion
            Control.measure := Bath.temperature;
            Bath.power := Control.output;
        end""")


def test_a_pi_controller_that_cancels_the_lag_gives_a_first_order_loop(regulated):
    dates = np.array([0.5, 2, 30])
    assert values(regulated, "Bath.temperature", dates) == close(20 - 10 * np.exp(-5 / 6 * dates))


def test_a_saturated_pi_controller(regulated):
    def slopes(_, state):
        temperature, integral = state
        output = np.clip(5 * (20 - temperature) + integral, 0, 25)
        return (output - 2 * (temperature - 10)) / 6, (output - integral) / 0.5

    dates = [1, 4, 6, 9, 40]
    expected = solve_ivp(slopes, (0, 40), [10, 0], t_eval=dates, rtol=1e-11, atol=1e-12).y[0]
    assert values(regulated, "Bath.temperature", dates, Control__maxOutput=25, Control__integralTime=0.5) == close(
        expected
    )


def test_a_failed_pi_controller_gives_its_fail_output(regulated):
    at_failure = 20 - 10 * exp(-5 / 6 * 2)
    expected = 40 + (at_failure - 40) * exp(-1)
    assert values(regulated, "Bath.temperature", [5], life=2, Control__failOutput=60) == close([expected])
