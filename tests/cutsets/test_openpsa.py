"""The exported fault tree, read by scram."""

import itertools
import random
import xml.etree.ElementTree as ElementTree

import pytest

from altapy.analysis.cutsets.analyse import cut_sets, fault_tree
from altapy.errors import EvaluationError
from altapy.formats.openpsa.writer import openpsa_text
from tests.cutsets.oracles import close, needs_scram, plant, random_plant, scram, sets_of

PRINTED = 1e-5  # scram prints six digits


def compare(model, folder):
    result, tree = cut_sets(model, "TE", 100), fault_tree(model, "TE", 100)
    cuts, probability, measures = scram(openpsa_text(tree), folder)
    assert probability == close(result.probability, PRINTED)
    assert cuts == sets_of(result) or tree.warnings
    return result, tree, measures


@needs_scram
@pytest.mark.parametrize("looped", [False, True])
def test_random_models(looped, tmp_path):
    compared, seeds = 0, itertools.count()
    while compared < 10:
        try:
            _, tree, _ = compare(plant(*random_plant(random.Random(next(seeds)), looped)[:2]), tmp_path)
        except EvaluationError:
            continue
        assert not tree.warnings
        compared += 1


@needs_scram
def test_importance_with_a_common_cause_and_a_vote(tmp_path):
    body = """Unit A, B (rate = 2e-3); Unit C; Mended D; event ccf (delay = exponential(1e-4));
              transition ccf: ?A.failure & ?B.failure;"""
    result, tree, measures = compare(plant(body, "#(A.ok, B.ok, C.ok) < 2 or not D.ok"), tmp_path)
    assert '<atleast min="2">' in openpsa_text(tree)
    assert "<not>" not in openpsa_text(tree)
    assert len(measures) == len(result.importance) == 5
    for each in result.importance:
        theirs = [float(measures[each.event][key]) for key in ("probability", "MIF", "CIF", "RAW", "RRW")]
        assert list(each[1:]) == close(theirs, PRINTED)


@needs_scram
@pytest.mark.parametrize(
    ("body", "top"),
    [
        ("Unit A;", "not A.ok"),
        ("Unit A;", "A.ok and not A.ok"),
        ("Unit A;", "A.ok or not A.ok"),
        ("Unit 'a<b> & é', '1', a, A, '泵';", "not ('a<b> & é'.ok and '1'.ok and (a.ok or A.ok or '泵'.ok))"),
        ("ProofTested A (testInterval = 30); Degrading B; WearOut C;", "not (A.working or B.working and C.working)"),
        ("ColdSpare A (demandFailure = 0.01); assertion A.demand := true;", "not A.working"),
    ],
)
def test_particular_trees(body, top, tmp_path):
    assert not compare(plant(body, top), tmp_path)[1].warnings


@needs_scram
def test_a_repaired_common_cause_keeps_the_probability_and_warns_of_its_cut_sets(tmp_path):
    body = "Mended A, B; event ccf (delay = exponential(1e-4)); transition ccf: ?A.failure & ?B.failure;"
    _, tree, _ = compare(plant(body, "not (A.ok or B.ok)"), tmp_path)
    assert "several basic events" in tree.warnings[0]


def test_gates_take_the_names_of_flows():
    body = "Unit A, B, C; Boolean line (reset = false); assertion line := A.ok and B.ok;"
    root = ElementTree.fromstring(openpsa_text(fault_tree(plant(body, "not (line or C.ok)"), "TE", 100)))
    gates = {gate.get("name"): [each.get("name") for each in gate[-1]] for gate in root.iter("define-gate")}
    assert gates == {"TE": ["not-line", "C-failure"], "not-line": ["A-failure", "B-failure"]}
