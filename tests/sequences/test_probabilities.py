"""The probability of each sequence, against closed forms and against solve."""

import math

import pytest
from scipy import integrate, stats

from altapy.analysis.markov.solve import solve
from altapy.analysis.sequences.find import find_sequences
from altapy.errors import UsageError
from altapy.flatten import loads
from altapy.warning_names import name_of
from tests.cutsets.oracles import close, failed_by, plant

P = failed_by(1e-3)


def chances(body, top, **options):
    found = find_sequences(plant(body, top), "TE", time=100, **options)
    return {" ".join(each.events): each.probability for each in found.sequences}


def test_the_orders_of_a_cut_set_share_its_probability():
    first = failed_by(3e-3) / 3 - math.exp(-0.2) * P
    expected = {"A.failure B.failure": first, "B.failure A.failure": P * failed_by(2e-3) - first, "C.failure": P}
    assert chances("Unit A, C; Unit B (rate = 2e-3);", "not (A.ok or B.ok) or not C.ok") == close(expected, 1e-10)


def test_another_failure_mode_competes():
    assert chances("Valve V;", "V.mode == OPEN") == close({"V.open": failed_by(3e-3) / 3})


def test_a_cold_spare():
    body = "Unit A; ColdSpare B (failureRate = 1e-3, demandFailure = 0.02); assertion B.demand := not A.ok;"
    expected = {"A.failure B.failure": 0.98 * stats.gamma(2).cdf(0.1), "A.failure B.failureOnDemand": 0.02 * P}
    assert chances(body, "not (A.ok or B.working)") == close(expected)


def test_repairs_come_between_the_failures():
    model = plant("Mended A (mu = 0.5); Mended B (rate = 3e-3, mu = 0.1);", "not (A.ok or B.ok)")
    found = find_sequences(model, "TE", time=1000)
    assert found.probability == close(solve(model, 1000, indicators="had-value(TE)").estimates[0].mean[0], 1e-9)
    assert found.sequences[1].probability / found.sequences[0].probability == close(0.503 / 0.101, 0.02)


def test_only_the_tests_that_matter_are_followed():
    others = " ".join(f"ProofTested X{n} (testInterval = {100 + 100 * n});" for n in range(3))
    body = f"ProofTested A, B (failureRate = 1e-3, repairRate = 1e9, testInterval = 50); {others}"
    found = chances(body, "not (A.working or B.working) or #(X0.working, X1.working, X2.working) == 0", max_order=2)
    both = 1 - (1 - failed_by(1e-3, 50) ** 2) ** 2
    assert found == close({"A.failure B.failure": both / 2, "B.failure A.failure": both / 2}, 1e-8)


def test_delays_without_an_exact_method_give_no_figure():
    model = plant("Mended A, B (repair.delay = uniform(1, 2)); Unit C;", "not (A.ok or B.ok) or not C.ok")
    found = find_sequences(model, "TE", time=100)
    assert [each.probability for each in found.sequences] == pytest.approx([P, math.nan, math.nan], nan_ok=True)
    assert list(map(name_of, found.warnings)) == ["unquantified-sequence"] and math.isnan(found.probability)
    with pytest.raises(UsageError, match="--untimed"):
        find_sequences(model, "TE", time=100, untimed=True)


@pytest.mark.parametrize("misses", [0, 0.25])
def test_thirty_probes_fire_in_one_order(misses):
    body = f"""Unit A, B; Integer s (init = 0); Boolean fed (reset = false);
        block Probe[i in 1:30] Boolean seen (init = true); event drop, rise (delay = 0);
          transition drop: seen and not main.fed -> seen := false; rise: not seen and main.fed -> seen := true; end
        event swap (delay = 0, expectation = 1 - {misses}); event miss (delay = 0, expectation = {misses});
        transition swap: s == 0 and #(Probe[*].seen) < 28 -> s := 1; miss: s == 0 and #(Probe[*].seen) < 28 -> s := 2;
        assertion fed := if s == 1 then B.ok else A.ok;"""
    both = (1 - misses) * P**2 / 2
    expected = {"A.failure B.failure": both, "B.failure A.failure": P**2 / 2}  # with B lost, the draw changes nothing
    assert chances(body, "not fed", max_order=2) == close(expected | ({"A.failure miss": misses * P} if misses else {}))


@pytest.mark.parametrize("shape", [0.5, 3])
def test_ageing_components(shape):
    first, second = stats.weibull_min(shape, scale=300), stats.lognorm(1, scale=math.exp(5))
    body = f"Unit A (failure.delay = Weibull(300, {shape})); Unit B (failure.delay = lognormal(5, 1));"
    ahead = integrate.quad(lambda t: first.cdf(t) * second.pdf(t), 0, 100, epsrel=1e-10)[0]
    expected = {"A.failure B.failure": ahead, "B.failure A.failure": first.cdf(100) * second.cdf(100) - ahead}
    assert chances(body, "not (A.ok or B.ok)") == close(expected, 1e-7)


@pytest.mark.parametrize(
    ("body", "top"),
    [
        (
            "ProofTested A (firstTest = 20), B; CommonCause2 C (failureRate = 1e-7, virtual A = A, virtual B = B);",
            "not (A.working or B.working)",
        ),
        (
            "Repairable A; WarmSpare B (standbyFailureRate = 1e-6, demandFailure = 1e-4); ColdSpare C;"
            "assertion B.demand := not A.working; C.demand := B.unmet;",
            "not (A.working or B.working or C.working)",
        ),
        ("PartiallyTested A, B (coverage = 0.6, fullTestInterval = 80);", "not (A.working or B.working)"),
        (
            "Repairable A, B; Boolean x (init = true), y (init = false); event stop, start (delay = 10);"
            "transition stop: x -> x := false; start: not y -> y := true;",
            "not (x and A.working or y and B.working)",
        ),
    ],
    ids=["a common cause", "two modes with one effect", "tests that tie", "a handover that takes no time"],
)
def test_rare_sequences_add_up_to_had_value(body, top):
    classes = "Repairable", "ProofTested", "PartiallyTested", "WarmSpare", "ColdSpare"
    own = "".join(
        f"class {name} extends stdlib.components.{name} (failureRate = 1e-6, repairRate = 0.1"
        f"{', testInterval = 40' * name.endswith('Tested')}); end "
        for name in classes
    )
    model = loads(f"import stdlib.logic; {own} block B {body} observer Boolean TE = {top}; end")
    expected = solve(model, 100, indicators="had-value(TE)").estimates[0].mean[0]
    assert find_sequences(model, "TE", time=100).probability == close(expected, 1e-3)


def test_a_sum_of_likely_sequences_is_warned_of():
    found = find_sequences(plant("Unit A, B;", "not (A.ok and B.ok)"), "TE", time=1000)
    assert found.probability == close(2 * failed_by(1e-3, 1000))
    assert [name_of(each) for each in found.warnings] == ["overlapping-sequences"]
