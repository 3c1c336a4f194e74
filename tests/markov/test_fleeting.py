"""`solve` warns of a value that mostly lasts no time, however rare it is."""

import pytest

import altapy

CREWED = """import stdlib.maintenance;
class Unit extends Repairable (failureRate = {rate}, repairRate = 1); extends VirtualCrewed (virtual Crew = main.C); end
block B Crew C; Unit P[2]; observer Boolean failed = P[1]._health == FAILED; end"""


@pytest.mark.parametrize("indicator", ["had-value(failed)", "number-of-occurrences(P[1]._health, FAILED)"])
@pytest.mark.parametrize(("rate", "share"), [(1e-9, 99), (0.15, 86)])
def test_a_failure_that_a_free_crew_takes_at_once(indicator, rate, share):
    # It waits only if the other unit is in repair, which is so for rate / (1 + rate) of the time that this one works.
    with pytest.warns(altapy.AltapyWarning, match=rf"\({share} times in 100\).*\[fleeting-value\]"):
        altapy.loads(CREWED.format(rate=rate)).solve(1e4, indicators=indicator)


@pytest.mark.parametrize(("rate", "indicator"), [(5, "had-value(failed)"), (0.1, "had-value(P[1].working, false)")])
def test_a_value_that_lasts_is_not_warned_of(rate, indicator):
    assert not altapy.loads(CREWED.format(rate=rate)).solve(100, indicators=indicator).warnings
