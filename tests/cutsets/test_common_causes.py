"""Events that strike several components."""

import math

import numpy as np
import pytest
from scipy import linalg

from tests.cutsets.oracles import analysed, close, failed_by, sets, sets_of

OWN, SHARED = failed_by(1e-3), failed_by(1e-4)


@pytest.mark.parametrize(
    ("cause", "top"),
    [
        ("transition ccf: ?A.failure & ?B.failure;", "not (A.ok or B.ok)"),
        ("transition ccf: A.ok or B.ok -> {A.ok := false; B.ok := false;}", "not (A.ok or B.ok)"),
        ("transition ccf: not hit -> {hit := true; A.ok := false; B.ok := false;}", "not (A.ok or B.ok)"),
        ("transition ccf: not hit -> hit := true;", "(hit or not A.ok) and (hit or not B.ok)"),
    ],
)
def test_ways_to_write_a_common_cause(cause, top):
    result = analysed(f"Unit A, B; Boolean hit (init = false); event ccf (delay = exponential(1e-4)); {cause}", top)
    assert result.cutsets == ((("ccf",), close(SHARED)), (("A.failure", "B.failure"), close(OWN**2)))
    assert result.probability == close(SHARED + (1 - SHARED) * OWN**2)


def test_a_large_group_with_any_laws():
    names = [f"U{index}" for index in range(60)]
    body = f"""Unit {", ".join(names)} (failure.delay = Weibull(50, 2)); event ccf (delay = uniform(0, 1000));
               transition ccf: {" & ".join(f"?{name}.failure" for name in names)};"""
    result = analysed(body, " and ".join(f"not {name}.ok" for name in names))
    assert result.probability == close(0.1 + 0.9 * (1 - math.exp(-4)) ** 60)
    assert sorted(len(cut.events) for cut in result.cutsets) == [1, 60]


def test_the_librarys_groups():
    body = """NonRepairable A (failureRate = 1e-3); WearOut B (scale = 1000, shape = 1); NonRepairable C, D;
              CommonCause2 AB (failureRate = 0, virtual A = A, virtual B = B);
              CommonCause2 CD (virtual A = C, virtual B = D);
              CommonCauseUnion All (failureRate = 1e-4, virtual A = AB, virtual B = CD);"""
    result = analysed(body, "not (A.working or B.working)")
    assert sets_of(result) == sets("All.failure", "A.failure B.failure")
    assert result.probability == close(SHARED + (1 - SHARED) * OWN**2)


def test_repairable_members():
    body = "Mended A, B; event ccf (delay = exponential(1e-4)); transition ccf: ?A.failure & ?B.failure;"
    rates = np.array([[0, 2e-3, 1e-4], [1e-2, 0, 1.1e-3], [0, 2e-2, 0]])  # by the number of failed units
    result = analysed(body, "not (A.ok or B.ok)")
    assert result.probability == close(linalg.expm(100 * (rates - np.diag(rates.sum(axis=1))))[0, 2])
    assert sets_of(result) == sets("ccf", "A.failure B.failure")
    assert result.coherent
    assert sum(cut.probability for cut in result.cutsets) == close(result.probability)


def test_four_tested_members():
    body = """ProofTested A, B, C, D (failureRate = 1e-3, repairRate = 1e9, testInterval = 60);
              CommonCause2 AB (failureRate = 0, virtual A = A, virtual B = B);
              CommonCause2 CD (failureRate = 0, virtual A = C, virtual B = D);
              CommonCauseUnion All (failureRate = 1e-4, virtual A = AB, virtual B = CD);"""
    result = analysed(body, "#(A.working, B.working, C.working, D.working) == 0")
    shared = failed_by(1e-4, 40)  # since the test, which is followed by a prompt repair
    assert result.probability == close(shared + (1 - shared) * failed_by(1e-3, 40) ** 4, 1e-8)
    assert sets_of(result) == sets("All.failure", "A.failure B.failure C.failure D.failure")


def test_the_order_of_immediate_consequences_is_no_basic_event():
    body = """Worn A, B (snap.delay = Dirac(0)); event ccf (delay = exponential(1e-4));
              transition ccf: ?A.wear & ?B.wear;"""
    result = analysed(body, "A.level + B.level == 4")
    assert sets_of(result) == sets("ccf", "A.wear B.wear")
    assert result.probability == close(SHARED + (1 - SHARED) * OWN**2)


def test_one_event_for_several_components_is_split_by_its_action():
    body = """Unit A, B; event one (delay = exponential(1e-3));
              transition one: !A.failure | !B.failure; hide A.failure, B.failure;"""
    result = analysed(body, "not (A.ok or B.ok)")
    assert result.cutsets == ((("one[A.ok=false]", "one[B.ok=false]"), close(OWN**2)),)
