"""Switches, latches, spares and crews: against closed forms, and on random models against solve and sequences."""

import math
import random

import pytest
from scipy import stats

from altapy.analysis.cutsets import decompose, trails
from altapy.analysis.cutsets.analyse import cut_sets, fault_tree
from altapy.analysis.markov.solve import solve
from altapy.analysis.sequences.find import find_sequences
from altapy.flatten import loads
from altapy.formats.openpsa.writer import openpsa_text
from altapy.warning_names import name_of
from tests.cutsets.oracles import analysed, close, failed_by, minimal, needs_scram, plant, scram, sets, sets_of

SWAP = "Boolean onB (init = false); event swap (delay = 0); transition swap: not onB and {} -> onB := true;"
LOST = "if onB then not B.ok else not A.ok"
P = failed_by(1e-3)


def orders_of(result):
    return {order.runs: order.probability for orders in result.orders.values() for order in orders}


def train(name, size, rate=1e-3):
    names = [f"{name}{index}" for index in range(size)]
    declared = f"Unit {', '.join(names)} (rate = {rate}); Boolean {name} (reset = false);"
    return f"{declared} assertion {name} := {' and '.join(f'{each}.ok' for each in names)};"


def test_a_switch_leaves_a_fault_tree_with_any_laws():
    result = analysed("Unit A, B (failure.delay = Weibull(200, 2));" + SWAP.format("not A.ok"), LOST)
    assert result.cutsets == ((("A.failure", "B.failure"), close(math.expm1(-0.25) ** 2)),)
    assert result.probability == close(math.expm1(-0.25) ** 2)
    assert [each.birnbaum for each in result.importance] == close([-math.expm1(-0.25)] * 2)
    assert not result.orders and not result.warnings


@pytest.mark.parametrize("chance", [0.01, 0.5, 0.9])
def test_a_switch_between_long_trains_may_fail_on_demand(chance):
    body = f"""{train("a", 30)} {train("b", 30)} Integer s (init = 0);
               event miss (delay = 0, expectation = {chance}); event swap (delay = 0, expectation = 1 - {chance});
               transition miss: s == 0 and not a -> s := 2; swap: s == 0 and not a -> s := 1;"""
    result, lost = analysed(body, "not (if s == 1 then b else a)"), failed_by(30e-3)
    assert result.probability == close(lost * (chance + (1 - chance) * lost))
    assert result.total == 30 + 30 * 30 and sets("a7.failure miss") <= sets_of(result)


def test_a_switch_that_may_be_dead_when_it_is_needed():
    result = analysed("Unit A, S; Unit B (rate = 0);" + SWAP.format("not A.ok and S.ok"), LOST)
    assert result.probability == close(P**2 / 2)
    assert orders_of(result) == {(("S.failure", "A.failure"),): close(P**2 / 2)}
    assert result.to_dict()["cutsets"][0]["order_matters"] and result.to_dict()["exact"]


def test_bounds_where_the_order_matters_in_a_large_module():
    body = f"{train('a', 20, 1e-6)} Unit S (rate = 1e-6);" + SWAP.format("not a and S.ok")
    result, (s, a) = analysed(body, "not (a or onB)"), (1e-6, 20e-6)
    truth = s / (s + a) * failed_by(s + a) - math.exp(-100 * a) * failed_by(s)
    low, high = result.probability_bounds
    assert 0.99 * truth < low <= truth <= high < 1.01 * truth
    assert orders_of(result)[(("S.failure", "a3.failure"),)] == close(failed_by(1e-6) ** 2 / 2)
    assert "probability-bounds" in map(name_of, result.warnings)


def test_a_latch_outlasts_the_repair():
    result = analysed("Mended A; Unit B;" + SWAP.format("not A.ok"), LOST)
    assert result.cutsets == ((("A.failure", "B.failure"), close(P**2)),)
    assert result.probability == close(P**2)


@pytest.mark.parametrize("chance", [0.02, 0.5, 0.7])
def test_a_cold_spare(chance):
    body = f"Unit A; ColdSpare B (failureRate = 1e-3, demandFailure = {chance}); assertion B.demand := not A.ok;"
    result = analysed(body, "not (A.ok or B.working)")
    assert dict(result.cutsets) == {
        ("A.failure", "B.failure"): close((1 - chance) * stats.gamma(2).cdf(0.1)),
        ("A.failure", "B.failureOnDemand"): close(chance * P),
    }
    assert set(orders_of(result)) == {(("A.failure", "B.failure"),), (("A.failure", "B.failureOnDemand"),)}


def test_forty_pairs_under_a_vote():
    model = loads("""import stdlib.components;
        class Pair NonRepairable Main (failureRate = 1e-4); ColdSpare Spare (failureRate = 1e-4);
          Boolean up (reset = false); assertion Spare.demand := not Main.working; up := Main.working or Spare.working;
        end
        block Plant Pair P[40]; end""")
    result = cut_sets(model, "#(P[*].up) < 38", 1000, max_sets=5)
    assert result.probability == close(stats.binom(40, stats.gamma(2).cdf(0.1)).sf(2), 1e-10)
    assert result.total == math.comb(40, 3)


def test_what_is_listed_and_the_rest():
    result = analysed("Unit A, B, C;", "not A.ok or not (B.ok or C.ok)", max_order=1)
    assert (result.listed_probability, result.rest_bound) == close((P, (1 - P) * P**2))


def random_system(random, repairs, spares):
    """Units, with switches, monitors and draws that read them and each other."""
    count = random.randint(3, 4)
    lines = [
        f"{random.choice(['Mended', 'Unit']) if repairs else 'Unit'} U{n} (rate = {n + 2}e-3);" for n in range(count)
    ]
    lines.append("Valve V;")
    lost = [f"not U{n}.ok" for n in range(count)] + ["V.mode == OPEN", "V.mode != OK"]

    def condition():
        first, second = random.sample(lost, 2)
        return (
            "("
            + random.choice([first, f"{first} or {second}", f"{first} and {second}", f"{first} and not ({second})"])
            + ")"
        )

    for n in range(random.randint(1, 3)):
        kind, when = random.choice(["latch", "monitor", "draw", *["spare", "load"] * spares]), condition()
        lines.append(f"Integer s{n} (init = 0); event on{n} (delay = 0, expectation = 9);")
        lines.append(f"transition on{n}: s{n} == 0 and {when} -> s{n} := 1;")
        if kind == "monitor":
            lines.append(f"event off{n} (delay = 0); transition off{n}: s{n} == 1 and not {when} -> s{n} := 0;")
        if kind in ("draw", "spare"):
            lines.append(f"event miss{n} (delay = 0); transition miss{n}: s{n} == 0 and {when} -> s{n} := 2;")
        if kind in ("spare", "load"):
            lines.append(f"event end{n} (delay = exponential(if {lost[0]} then 1e-2 else 5e-3));")
            lines.append(f"transition end{n}: s{n} == 1 -> s{n} := 2;")
        lost += [f"s{n} == {random.choice([1, 2] if kind not in ('latch', 'monitor') else [1])}"] * 2
    return plant("\n".join(lines), f"{lost[-1]} {random.choice(['and', 'and', 'or'])} {condition()}")


def check(seed):
    repairs = seed % 3 == 0
    model = random_system(random.Random(seed), repairs, spares=seed % 2)
    indicators = ["has-value(TE)", "sojourn-time(TE)", "number-of-occurrences(TE)"]
    holds, sojourn, starts = (curve.mean[-1] for curve in solve(model, 100, indicators=indicators).estimates)
    result = cut_sets(model, "TE", 100)
    low, high = result.probability_bounds
    assert low * (1 - 1e-9) <= holds <= high * (1 + 1e-9), seed
    assert result.listed_probability + result.rest_bound == pytest.approx(high) or result.truncated_by
    if result.lower_bounds is not None:
        assert result.mean_probability >= sojourn / 100 * (1 - 1e-7), seed
        return "bounds"
    assert result.mean_probability == close(sojourn / 100, 1e-7), seed
    assert math.isnan(result.mean_frequency) or result.mean_frequency == close(starts / 100, 1e-6), seed
    for cut in result.cutsets:
        if orders := result.orders.get(cut.events):
            assert sum(each.probability for each in orders) == close(cut.probability, 1e-9), seed
    if not repairs and not any("likely-failure" in each for each in result.warnings):
        found = find_sequences(model, "TE", 6, failures="miss*" if any("miss" in e for e in model.events) else ())
        assert sets_of(result) == minimal({frozenset(each.events) for each in found.sequences}), seed
    return "ordered" if result.orders else "plain"


def test_random_systems():
    assert {check(seed) for seed in range(14)} == {"ordered", "plain"}


def test_random_systems_that_are_too_large_for_a_chain(monkeypatch):
    monkeypatch.setattr(trails, "MAX_STATES", 12)
    monkeypatch.setattr(decompose, "MAX_STATES", 2)
    assert "bounds" in {check(seed) for seed in range(14)}


def test_a_dead_switch_among_ageing_components():
    body = "Unit A, S (failure.delay = Weibull(200, 2)); Unit B (rate = 0);" + SWAP.format("not A.ok and S.ok")
    result = analysed(body, LOST)
    assert result.probability == close(math.expm1(-0.25) ** 2 / 2, 1e-7) and result.lower_bounds is None


def test_a_crew_after_tests_at_one_date():
    model = loads("""import stdlib.maintenance;
        class V extends ProofTested (failureRate = 1e-4); extends VirtualCrewed (virtual Crew = main.Team); end
        block Loop Crew Team; V A; V B (repairRate = 0.01); observer Boolean TE = not (A.working or B.working); end""")
    result, exact = cut_sets(model, "TE", 17530), solve(model, 17530, indicators=["has-value(TE)", "sojourn-time(TE)"])
    assert [result.probability, result.mean_probability * 17530] == close([e.mean[0] for e in exact.estimates], 1e-7)
    assert sets_of(result) == sets("A.failure B.failure")


@pytest.mark.parametrize("seed", range(6))
def test_sequences_add_up_while_failures_are_rare(seed):
    model = random_system(random.Random(seed), repairs=False, spares=True)
    (exact,) = solve(model, 0.01, indicators="had-value(TE)").estimates
    assert find_sequences(model, "TE", 5, time=0.01).probability == close(exact.mean[0], 1e-3)


@needs_scram
@pytest.mark.parametrize("guard", ["not A.ok", "not A.ok and S.ok"])
def test_the_exported_tree_of_a_switch(guard, tmp_path):
    model = plant("Unit A, B, S;" + SWAP.format(guard), LOST)
    _, probability, _ = scram(openpsa_text(fault_tree(model, "TE", 100)), tmp_path)
    assert probability == close(cut_sets(model, "TE", 100).probability, 1e-5)


@pytest.mark.parametrize("inside", [False, True])
def test_a_latch_keeps_in_effect_all_the_failures_that_set_it(inside):
    body = """Boolean a, b, c (init = true), dead (init = false); event trip (delay = 0);
        transition trip: not dead and #(a, b, c) < 2 -> dead := true;"""
    for unit in "abc":
        body += f"""event f{unit} (delay = exponential(0.01)), r{unit} (delay = exponential(0.1));
            transition f{unit}: {unit} -> {unit} := false; r{unit}: not {unit} -> {unit} := true;"""
    prefix = "Trip." * inside
    result = analysed(f"block Trip {body} end" if inside else body, f"{prefix}dead")
    assert {cut.events for cut in result.cutsets} == {(f"{prefix}f{x}", f"{prefix}f{y}") for x, y in ("ab", "ac", "bc")}
