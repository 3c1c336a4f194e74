"""Settings are judged by the study that uses them: its indicators, and the values that it varies."""

import warnings

import pytest

import altapy
from altapy.warning_names import name_of
from tests.simulate.models import run, run_json

ROW = """class U parameter Real life = 5; parameter Real price = 1; Boolean up (init = true);
  event failure (delay = Dirac(life)); transition failure: up -> up := false; end
block M parameter Integer n = 2; parameter Real price = 3; parameter Real fee = 2 * price; parameter Real idle = 1 / 48;
  U P[n]; observer Integer up = #(P[*].up); end"""
CREWED = """import stdlib.maintenance;
block M Crew C; block U extends WearOut; extends VirtualCrewed (virtual Crew = main.C); end
  observer Boolean up = U.working; end"""
QUICK = ("--time", "2", "--runs", "20", "--workers", "1", "--silence", "few-histories")


def test_a_setting_may_name_an_element_that_only_a_varied_size_makes():
    found = run_json("compare", ROW, *QUICK, "--vary", "n=3,7,6", "--set", "P[5].life=1", "-i", "value(up)")
    assert [each["result"]["estimates"][0]["mean"] for each in found["variants"]] == [3, 6, 5]
    refused = run("compare", ROW, *QUICK, "--vary", "n=6,7", "--set", "P[8].life=1")
    assert refused.exit_code == 2 and "to 'P[7].life'" in refused.stderr


@pytest.mark.parametrize(
    ("setting", "indicator", "is_unread"),
    [
        ("price=4", "bill = price * count(*.failure)", False),
        ("price=4", "bill = fee * count(*.failure)", False),
        ("P[2].price=4", "integral(sum(P[i].price for i in 1:n))", False),
        ("fee=4", "bill = price * count(*.failure)", True),
        ("idle=0.0208333333333333", "value(up)", False),  # the model's own, as a spreadsheet saves it
        ("idle=0.02", "value(up)", True),
    ],
)
def test_a_parameter_that_an_indicator_reads_is_not_unread(setting, indicator, is_unread):
    for command, option in (("simulate", ("--set", setting)), ("compare", ("--vary", f"{setting},1"))):
        if command == "simulate" or "idle" not in setting:
            outcome = run(command, ROW, *QUICK, *option, "-i", indicator, "--strict")
            assert (outcome.exit_code, "[unread-parameter]" in outcome.stderr) == (is_unread, is_unread)


@pytest.mark.parametrize(("rates", "is_endless"), [("0.1,0.2", False), ("0.1,0", True)])
def test_endless_repairs_are_judged_in_each_variant(rates, is_endless):
    outcome = run("compare", CREWED, *QUICK, "--vary", f"U.repairRate={rates}", "-i", "has-value(up)")
    assert outcome.stderr.count("[never-repaired]") == is_endless


def test_endless_repairs_are_judged_after_each_setting():
    model = altapy.loads(CREWED, parameters={"U.repairRate": 1})
    with pytest.warns(altapy.AltapyWarning, match="holds its repairer"):
        stuck = model.with_parameters({"U.repairRate": 0})
    assert [name_of(each.cause) for each in stuck.warnings] == ["never-repaired"]
    with warnings.catch_warnings(action="error"):
        assert not stuck.with_parameters({"U.repairRate": 2}).warnings


def test_count_takes_ranges_and_computed_indices():
    model = altapy.loads(ROW, parameters={"n": 12})
    counts = {"P[2:n].failure": 11, "P[n - 1].failure": 1, "P[2*3:7].*": 2, "P[1?].failure": 3}
    solution = model.solve(6, indicators=[f"count({each})" for each in counts])
    assert [solution[index].mean[0] for index in range(4)] == pytest.approx(list(counts.values()))
    for wrong in ("P[2:13].failure", "P.failure", "P[up].failure"):
        with pytest.raises(altapy.UsageError, match=r"did you mean 'P\[\*\].failure'|reads parameters only"):
            model.solve(6, indicators=f"count({wrong})")


def test_an_empty_array_counts_nothing():
    found = run_json("compare", ROW, *QUICK, "--vary", "n=0,1", "--set", "P[*].life=1", "-i", "count(P[*].failure)")
    assert [each["result"]["estimates"][0]["mean"] for each in found["variants"]] == [0, 1]
    assert altapy.loads(ROW, parameters={"n": 0}).solve(1, indicators="count(P[*].failure)")[0].mean == 0
