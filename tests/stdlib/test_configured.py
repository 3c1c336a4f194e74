"""Library classes with other delay laws, and with parameters at and past their edges."""

import numpy as np
import pytest

import altapy
from tests.formats.shapes import assert_same, reloaded
from tests.stdlib.reference import MODULE_OF, assert_agrees, build, simulate, warnings_of

DUTY = "Boolean duty (init = true); event swap (delay = Dirac(10)); transition swap: true -> duty := not duty;"
DATES = np.array([5.0, 15.0, 28.0, 47.0])
RUNNING = np.array([5.0, 10.0, 18.0, 27.0])  # by those dates, on that duty


def weibull(age, scale=20, shape=2.5):
    return -np.expm1(-((age / scale) ** shape))


@pytest.mark.parametrize(
    ("delays", "dates", "running", "failed"),
    [
        ("start.delay = Dirac(1)", [0.5, 2], [0, 0.8], [0.2, 0.2]),
        ("failureOnDemand.delay = Dirac(1)", [0.5, 2], [0.8, 0.8], [0, 0.2]),
        ("start.delay = uniform(0, 4), failureOnDemand.delay = Dirac(3)", [2, 5], [0.4, 0.8], [0, 0.2]),
        ("start.delay = exponential(20), failureOnDemand.delay = exponential(20)", [5], [0.8], [0.2]),
        ("start.delay = Dirac(1), start.expectation = 0.2", [2], [0.5], [0.5]),
    ],
)
def test_the_odds_of_a_start_do_not_depend_on_its_delays(delays, dates, running, failed):
    model = build(
        f"block B ColdSpare S (failureRate = 0, demandFailure = 0.2, {delays}); assertion S.demand := true; end"
    )
    result = simulate(model, dates, "has-value(S.working)", "has-value(S._health, FAILED)")
    assert_agrees(result[0], running)
    assert_agrees(result[1], failed)


def test_an_abandoned_start_is_drawn_again():
    model = build(f"""block B {DUTY} ColdSpare S (failureRate = 0, demandFailure = 0.2, start.delay = Dirac(11));
        assertion S.demand := duty; end""")
    result = simulate(model, DATES, "has-value(S._health, FAILED)", "had-value(S.working)")
    assert_agrees(result[0], 1 - 0.8 ** np.array([1, 1, 2, 3]))
    assert_agrees(result[1], 0)


def test_a_random_start_is_solved_exactly():
    model = build("""block B ColdSpare S (failureRate = 0, demandFailure = 0.2, start.delay = exponential(2));
        assertion S.demand := true; end""")
    assert model.solve(at=[1], indicators="has-value(S.working)")[0].mean == pytest.approx(0.8 * -np.expm1(-2))


def test_the_next_spare_runs_while_a_repaired_one_starts():
    model = build("""block B
        ColdSpare First (failure.delay = Dirac(10), repair.delay = Dirac(5), start.delay = Dirac(2));
        ColdSpare Second (failureRate = 0);
        assertion First.demand := true; Second.demand := First.unmet; end""")
    assert simulate(model, [25], "sojourn-time(Second.working)", runs=2)[0].mean == pytest.approx(5 + 2)


@pytest.mark.parametrize(
    "spare",
    [
        "ColdSpare (failure.delay = Weibull(20, 2.5))",
        "ColdSpare (failure.delay = Weibull(20, 2.5), failure.policy = memory)",
        "WarmSpare (failure.delay = Weibull(20, 2.5), standbyFailureRate = 0)",
        "ColdSpare; extends WearOut (scale = 20, shape = 2.5)",
        "Remembering, ColdSpare",
    ],
)
def test_a_spare_keeps_its_age_while_it_rests(spare):
    model = build(f"""class Remembering
        extends NonRepairable (failure.delay = Weibull(20, 2.5), failure.policy = memory); end
        block S extends {spare}; {DUTY} assertion demand := duty; end""")
    assert_agrees(simulate(model, DATES, "has-value(_health, FAILED)")[0], weibull(RUNNING))


def test_a_warm_spare_keeps_its_standby_age_while_it_runs():
    model = build(f"""block S extends WarmSpare (failureRate = 0, failureInStandby.delay = Weibull(20, 2.5)); {DUTY}
        assertion demand := not duty; end""")
    assert_agrees(simulate(model, DATES, "has-value(_health, FAILED)")[0], weibull(RUNNING))


@pytest.mark.parametrize(
    "unit",
    [
        "extends WearOut (scale = 20, shape = 2.5, failure.policy = memory);",
        "extends NonRepairable (failure.delay = Weibull(20, 2.5), failure.policy = memory);",
        "extends Degrading (degradation.delay = Weibull(20, 2.5), degradation.policy = memory, failure.delay = 0);",
        "extends Degrading (failure.delay = Weibull(20, 2.5), failure.policy = memory, degradation.delay = 0);",
        "extends ColdSpare (failure.delay = Weibull(20, 2.5)); assertion demand := true;",
        "extends WarmSpare (failureInStandby.delay = Weibull(20, 2.5)); assertion demand := false;",
    ],
)
def test_a_service_renews_whatever_the_policy(unit):
    model = build(f"""block U {unit}
        extends CalendarBased (visitInterval = 10, service.delay = Dirac(0), repair.delay = Dirac(1000)); end""")
    survival = (1 - weibull(10)) ** (DATES // 10) * (1 - weibull(DATES % 10))
    assert_agrees(simulate(model, DATES, "has-value(_health, IN_REPAIR)")[0], 1 - survival)


@pytest.mark.parametrize("physics", ["", "Real x (init = 0); assertion der(x) := 1;"])
def test_a_repair_after_a_common_cause_renews_a_resting_spare(physics):
    model = build(f"""block B {DUTY} ColdSpare S (failure.delay = Dirac(14), repair.delay = Dirac(1)); Component C;
        CommonCause2 Flood (failure.delay = Dirac(if C.working then 15 else 1000), virtual A = S, virtual B = C);
        assertion S.demand := duty; observer Boolean again = S._health == FAILED and duty; {physics} end""")
    assert simulate(model, [50], "first-occurrence-date(again)", runs=2)[0].mean == pytest.approx(44)


def test_a_common_cause_keeps_its_age_while_its_members_are_serviced():
    model = build("""class U extends CalendarBased (visitInterval = 10, service.delay = 0, repair.delay = 99); end
        block B U P[2]; CommonCause Cause (failure.delay = Weibull(20, 2.5), virtual Units = P); end""")
    assert_agrees(simulate(model, DATES, "has-value(P[1]._health, IN_REPAIR)")[0], weibull(DATES))


@pytest.mark.parametrize("format", ["alt", "gts"])
def test_written_files_keep_ages_alternatives_and_requirements(format, tmp_path):
    model = build(f"""block S extends DelayedSpare, WearOut; {DUTY} assertion demand := duty; end""")
    again = reloaded(model.flat, tmp_path, format)
    assert_same(model.flat, again)
    assert again.events["failure"].forget and again.requirements


def test_a_markov_spare_is_written_without_extensions():
    text = build("block S extends WarmSpare; assertion demand := true; end").flat
    assert not any(event.memory or event.forget for event in text.events.values())
    assert list(text.states) == ["_health", "_relieved"]


PAST_THE_EDGE = [
    ("ColdSpare", "demandFailure", 1, 1.5),
    ("ColdSpare", "demandFailure", 0, -0.1),
    ("DelayedSpare", "startTime", 0, -1),
    ("Repairable", "failureRate", 0, -1),
    ("WearOut", "shape", 0.1, 0),
    ("ProofTested", "testInterval", 1, 0),
    ("ProofTested", "firstTest", 0, -1),
    ("PartiallyTested", "coverage", 1, 90),
    ("CalendarBased", "visitInterval", 1, 0),
    ("Inspected", "firstInspection", 0, -1),
    ("AgeBased", "replacementAge", 1, 0),
    ("ImperfectRepair", "repairEffect", 1, 1.1),
    ("Crew", "size", 0, -1),
    ("Stock", "size", 0, -1),
    ("Voter3", "needed", 3, 4),
    ("Voter4", "needed", 0, -1),
    ("Tank", "initialLevel", 10, 10.5),
    ("Tank", "area", 0.1, 0),
    ("ThermalMass", "conductance", 0, -1),
    ("OnOffController", "low", 1, 2),
    ("PIController", "integralTime", 0.1, 0),
    ("PIController", "minOutput", 1, 2),
]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("name", "parameter", "valid", "invalid"), PAST_THE_EDGE)
def test_a_value_past_the_edge_is_an_error_that_names_it(name, parameter, valid, invalid):
    model = altapy.loads(f"import {MODULE_OF[name]}; block B {name} X ({parameter} = {valid}); end")
    with pytest.raises(altapy.ModelError, match=rf"X\.{parameter} = {invalid}\b"):
        model.with_parameters({f"X.{parameter}": invalid})


def test_a_level_above_the_tank_is_refused_however_it_comes():
    text = "import stdlib.process; block B Tank T (initialLevel = 8{}); assertion T.inflow := 0; T.draw := 1; end"
    message = r"T\.initialLevel = 8, T\.height = 3"
    with pytest.raises(altapy.ModelError, match=message) as error:
        altapy.loads(text.format(", height = 3"), name="mine.alt")
    assert error.value.file == "mine.alt"
    with pytest.raises(altapy.ModelError, match=message):
        altapy.loads(text.format(""), parameters={"T.height": 3})
    with pytest.raises(altapy.ModelError, match=message):
        altapy.compare(altapy.loads(text.format("")), vary={"T.height": [10, 3]}, at=[1], indicators="value(T.level)")


def test_degrading_with_a_spare_names_the_class_to_use():
    with pytest.raises(altapy.ModelError, match="extend DegradingSpare"):
        build("block S extends Degrading, ColdSpare; assertion demand := true; end")


CREWED = "extends VirtualCrewed (virtual Crew = main.Team);"


@pytest.mark.parametrize(
    ("unit", "expected"),
    [
        (f"extends WearOut; {CREWED}", ["never-repaired"]),
        (f"extends Repairable (repairRate = 0); {CREWED}", ["never-repaired"]),
        (f"extends CalendarBased (serviceRate = 0); {CREWED}", ["never-repaired"]),
        ("extends Degrading, Inspected;", ["never-repaired"]),
        (f"extends WearOut (repair.delay = Dirac(8)); {CREWED}", []),
        ("extends WearOut (repairRate = 0); extends CalendarBased;", []),
        (f"extends CalendarBased; {CREWED}", []),
        ("extends WearOut;", []),
        (
            "extends Repairable; extends VirtualCrewed (virtual Crew = main.Team, startWork.delay = 4);",
            ["idle-override"],
        ),
        ("extends Repairable; extends Corrective (startWork.delay = 4);", []),
        ("extends WearOut; extends ProofTested (failureRate = 0.1);", ["idle-override"]),
        ("extends ImperfectRepair (repairRate = 1, failure.delay = gamma(2, 5));", ["idle-override"]),
        ("extends ImperfectRepair (repairRate = 1, failure.delay = exponential(age));", []),
    ],
)
def test_what_was_surely_not_meant(unit, expected):
    crew = "Crew Team;" * ("Team" in unit)
    assert warnings_of(f"class U {unit} end block B {crew} U A; end") == expected


@pytest.mark.parametrize("also", ["", "extends WarmSpare (standbyFailureRate = 0);"])
def test_a_degrading_spare_keeps_its_wear_while_it_rests(also):
    """Its life in running time is the sum of two exponential stages."""
    model = build(f"""block S block U extends DegradingSpare (degradationRate = 0.1, failureRate = 0.1); {also} end
        {DUTY} assertion U.demand := duty; end""")
    result = simulate(model, DATES, "has-value(U._health, FAILED)", runs=5000)
    assert_agrees(result[0], 1 - (1 + RUNNING / 10) * np.exp(-RUNNING / 10))


def test_a_service_in_standby_renews_a_degrading_spare():
    """It degrades at 6, rests from 10, is renewed at 15, and runs again from 20."""
    model = build(f"""block S block U extends DegradingSpare (degradation.delay = Dirac(6), failure.delay = Dirac(5));
        extends CalendarBased (firstVisit = 15, repairRate = 1, service.delay = Dirac(0)); end
        {DUTY} assertion U.demand := duty; end""")
    assert list(simulate(model, [7, 25, 27], "has-value(U.degraded)", runs=100)[0].mean) == [1, 0, 1]
