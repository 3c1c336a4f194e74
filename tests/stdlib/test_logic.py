"""Blocks, links and common causes against the formulas for independent components."""

import numpy as np
import pytest
from scipy.stats import binom

from tests.stdlib.reference import assert_agrees, build, markov_probability, simulate

DATES = np.array([2.0, 6.0, 15.0])
P = np.exp(-0.1 * DATES)
GATES = {"Series2": 2, "Series3": 3, "Parallel2": 2, "Parallel3": 3, "Voter3": 3, "Voter4": 4}


@pytest.fixture(scope="module")
def diagram():
    gates = "".join(
        f"""block My{gate} extends {gate}; extends NonRepairable (failureRate = main.own); end
            assertion {"".join(f"My{gate}.in{i} := U{i}.working;" for i in range(1, inputs + 1))}"""
        for gate, inputs in GATES.items()
    )
    return build(f"""
        block Diagram
          parameter Real own = 0;
          NonRepairable U1, U2, U3, U4, U5 (failureRate = 0.1);
          block MyVoter extends Voter (needed = 3); extends NonRepairable (failureRate = main.own); end
          block MySource extends Source; extends NonRepairable (failureRate = main.own); end
          block MyStage extends Stage; extends NonRepairable (failureRate = main.own); end
          {gates}
          MyVoter.votes := #(U1.working, U2.working, U3.working, U4.working, U5.working);
          MyStage.in := U1.working;
        end""")


@pytest.mark.parametrize("own", [0, 0.05])
def test_each_block_is_k_out_of_n_in_series_with_itself(diagram, own):
    needs = {"Source": (0, 0), "Stage": (1, 1), "Series2": (2, 2), "Series3": (3, 3), "Parallel2": (1, 2)}
    needs |= {"Parallel3": (1, 3), "Voter3": (2, 3), "Voter4": (2, 4), "Voter": (3, 5)}
    result = simulate(diagram.with_parameters({"own": own}), DATES, *(f"has-value(My{name}.out)" for name in needs))
    for estimate, (k, n) in zip(result, needs.values(), strict=True):
        assert_agrees(estimate, binom.sf(k - 1, n, P) * np.exp(-own * DATES))


def test_links_make_the_bridge_polynomial():
    edges = ["sa", "sb", "ab", "at", "bt"]
    model = build(f"""
        class Cable extends Link; extends NonRepairable (failureRate = 0.1); end
        block Bridge
          Boolean s, a, b, t (reset = false);
          block Feed extends Source; extends NonRepairable (failureRate = 0.02); end
          Cable {", ".join(edges)};
          assertion
            Feed.out :=: s;
            {"".join(f"{edge}.left :=: {edge[0]}; {edge}.right :=: {edge[1]};" for edge in edges)}
        end""")
    bridge = 2 * P**2 + 2 * P**3 - 5 * P**4 + 2 * P**5
    assert_agrees(simulate(model, DATES, "has-value(t)")[0], bridge * np.exp(-0.02 * DATES))


@pytest.fixture(scope="module")
def groups():
    return build("""
        block Groups
          NonRepairable A, B, C, D, E (failureRate = 0.1);
          CommonCause2 Pair (failureRate = 0.03, virtual A = A, virtual B = B);
          CommonCause3 Triple (failureRate = 0.05, virtual A = C, virtual B = D, virtual C = E);
          CommonCauseUnion All (failureRate = 0.02, virtual A = Pair, virtual B = Triple);
          observer Boolean pair = A.working or B.working;
          observer Boolean triple = C.working or D.working or E.working;
          observer Boolean any = pair or triple;

          Repairable F, G (failureRate = 0.1, repairRate = 0.3);
          CommonCause2 Shock (failureRate = 0.2, virtual A = F, virtual B = G);
          observer Integer down = 2 - #(F.working, G.working);

          ProofTested Hidden (failureRate = 0);
          Degrading Worn (degradationRate = 0.1, failureRate = 0);
          ColdSpare Idle;
          CommonCause3 Flood (failureRate = 0.1, virtual A = Hidden, virtual B = Worn, virtual C = Idle);
          assertion Idle.demand := false;
        end""")


def test_common_causes(groups):
    pair, triple = (1 - (1 - P) ** 2) * np.exp(-0.03 * DATES), (1 - (1 - P) ** 3) * np.exp(-0.05 * DATES)
    result = simulate(groups, DATES, "has-value(pair)", "has-value(triple)", "has-value(any)")
    for estimate, expected in zip(result, (pair, triple, 1 - (1 - pair) * (1 - triple)), strict=True):
        assert_agrees(estimate, expected * np.exp(-0.02 * DATES))


def test_members_are_repaired_one_by_one(groups):
    def moves(down):
        return [(0.1 * (2 - down), min(down + 1, 2)), (0.3 * down, max(down - 1, 0)), (0.2, 2)]

    assert_agrees(simulate(groups, DATES, "value(down)")[0], markov_probability(0, moves, float, DATES))


def test_each_member_fails_in_its_own_way(groups):
    states = ("Hidden._health, UNDETECTED", "Worn._health, FAILED", "Idle._health, FAILED")
    for estimate in simulate(groups, DATES, *(f"has-value({state})" for state in states)):
        assert_agrees(estimate, 1 - P)
