"""Counts, expressions, integrals and combinations, asked without editing the model."""

import math

import numpy as np
import pytest

import altapy
from altapy.analysis.common.indicators import indicator_label, parse_indicator
from tests.simulate.models import KETTLE, digits, run_json

# The failures of P1 are at 2, 7 and 12, and those of P2 at 4 and 11. The crew's events synchronize the hidden repairs.
STATION = """
class Pump
  Boolean up (init = true);
  parameter Real life = 2;
  event failure (delay = Dirac(life));
  event repair (hidden = true);
  transition failure: up -> up := false; repair: not up -> up := true;
end
block Station
  parameter Real fee = 300;
  Pump P1; Pump P2 (life = 4);
  event mend1, mend2 (delay = Dirac(3));
  transition mend1: !P1.repair; mend2: !P2.repair;
  observer Integer up = #(P1.up, P2.up);
end
"""


@pytest.fixture(scope="module")
def station():
    return altapy.loads(STATION)


def test_each_question_has_its_exact_answer(station):
    answers = {
        "count(P1.failure)": 3,
        "count(*.failure)": 5,
        "count(P?.repair)": 3,
        "count(P1.*, P1.repair, mend2)": 6,
        "integral(up)": 14,
        "integral(max(up, 1) * fee)": 300 * (14 + 1),  # both are down during [4, 5)
        "sojourn-time(up < 2)": 9,  # [2, 10) and [11, 12)
        "number-of-occurrences(not P1.up and not P2.up)": 2,
        "has-value(up + 1, 1)": 1,
        "bill = fee * count(P1.failure) - (integral(up) + 2) / 4 + mean-value(up) * 12": 900 - 4 + 14,
        "fee-value(up)": 300,
    }
    result = station.simulate(12, indicators=list(answers), runs=3, seed=1)
    assert {text: result[text].mean[0] for text in answers} == pytest.approx(answers)
    assert result["bill"].mean[0] == 910


def test_a_combination_has_the_spread_of_each_history_s_sum(unit):
    asked = ["count(failure)", "integral(output)", "bill = 300 * count(failure) + 0.3 * integral(output) + 5"]
    result = unit.simulate(at=[300, 1000], indicators=asked, runs=3000, seed=1, samples=True, workers=1)
    bills = 300 * result[0].samples + 0.3 * result[1].samples + 5
    assert np.allclose(result["bill"].samples, bills)
    assert np.allclose([result["bill"].mean, result["bill"].std], [bills.mean(axis=0), bills.std(axis=0, ddof=1)])
    uptime = 1000 / 1.1 + 1 / (1.1 * 0.11) * 0.1
    assert abs(result["bill"].mean[1] - (33 * uptime + 5)) < 4 * result["bill"].std[1] / math.sqrt(3000)
    assert digits(result) == digits(unit.simulate(at=[300, 1000], indicators=asked, runs=3000, seed=1, samples=True))


def test_continuous_values_are_integrated_and_compared():
    kettle = altapy.loads(KETTLE)
    asked = [
        "integral(theta)",
        "first-occurrence-date(theta >= 50)",
        "integral(max(theta, 50))",
        "2 * integral(kelvin)",
    ]
    result = kettle.simulate(5, indicators=asked, runs=2, seed=1)

    def area(date):  # theta = 140 - 120 exp(-t / 10)
        return 140 * date + 1200 * math.expm1(-date / 10)

    warm = 10 * math.log(4 / 3)
    expected = [area(5), warm, 50 * warm + area(5) - area(warm), 2 * (area(5) + 5 * 273.15)]
    assert [each.mean[0] for each in result] == pytest.approx(expected, rel=1e-5)


def test_an_integral_ends_with_the_history(station):
    result = station.simulate(until="up == 0", indicators=["integral(up)", "count(*.failure)"], runs=2, seed=1)
    assert [each.mean[0] for each in result] == [6, 2]


def test_json_names_a_combination():
    (row,) = run_json("simulate", STATION, "--time", 12, "--runs", 2, "-i", "bill = 2 * count(P1.repair)")["estimates"]
    assert (row["name"], row["indicator"], row["observer"], row["mean"]) == (
        "bill",
        "combination",
        "2 * count(P1.repair)",
        4,
    )


@pytest.mark.parametrize("text", ["count(P1.failure, *.repair)", "had-value(min(up, 3) < 2)", "2 * count(mend1) + 1"])
def test_a_label_can_be_typed_again(station, text):
    assert indicator_label(parse_indicator(station.flat, text)) == text


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ("count(failure)", r"did you mean '\*.failure'"),
        ("count(P3.*)", "has no event"),
        ("count(up)", "number-of-occurrences"),
        ("had-value(mend1)", r"count\(mend1\)"),
        ("integral(P1.up)", "use sojourn-time"),
        ("had-value(upp < 2)", "upp"),
        ("had-value(time > 2)", "time"),
        ("count(mend1) * count(mend2)", "only be added"),
        ("1 / count(mend1)", "only be added"),
        ("count(mend1) > 2", "only be added"),
        ("count(mend1) / 0", "zero"),
        ("up * count(mend1)", r"integral\(P1.up\)|put it in an indicator"),
        ("2 * mean-duration(P1.up)", "can't be part of a combination"),
        ("2 * count(mend1", "never closed"),
        ("bill = 3", r"KIND\(NAME\)"),
    ],
)
def test_mistakes_are_named(station, written, cause):
    with pytest.raises(altapy.UsageError, match=cause):
        parse_indicator(station.flat, written)


def test_a_name_stands_once(station):
    with pytest.raises(altapy.UsageError, match="two indicators are named 'a'"):
        station.simulate(1, indicators=["a = count(mend1)", "a = count(mend2)"])
