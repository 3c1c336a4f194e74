"""Stocks and dispatched crews against closed forms, Markov chains and schedules worked out by hand."""

import numpy as np
import pytest
from scipy.stats import poisson

import altapy
from tests.stdlib.reference import assert_agrees, build, markov_probability, simulate

DATES = np.array([3.0, 12.0, 27.0])
PARTS = "extends NeedsParts (virtual Stock = main.Store);"
CALLED = "extends Dispatched (virtual Crew = main.Team);"


@pytest.mark.parametrize("lead", ["leadTime = 10", "delivery.delay = uniform(5, 15)"])
def test_the_parts_on_order_are_poisson_whatever_the_law(lead):
    """Palm's theorem. The shelf is so full that no demand waits."""
    model = build(f"""class U extends Repairable (failureRate = 0.1, repair.delay = Dirac(0)); {PARTS} end
        block S Stock Store (size = 15, {lead}); U P[2]; end""")
    result = simulate(model, [40], "value(Store.parts)", "has-value(Store.parts, 15)", runs=5000)
    assert_agrees(result[0], 15 - 2)
    assert_agrees(result[1], poisson.pmf(0, 2))


@pytest.mark.parametrize(("size", "orders"), [(0, 3), (1, 1), (1, 4), (2, 2)])
def test_shortages_are_a_birth_and_death_chain(size, orders):
    model = build(f"""class U extends Repairable (failureRate = 0.1, repair.delay = Dirac(0)); {PARTS} end
        block S Stock Store (size = {size}, orders = {orders}, delivery.delay = exponential(0.15)); U P[3];
        observer Integer down = #(P[*].lacksPart); end""")

    def down(missing):
        return max(missing - size, 0)

    def moves(missing):
        return [
            (0.1 * (3 - down(missing)), min(missing + 1, size + 3)),
            (0.15 * min(missing, orders), max(missing - 1, 0)),
        ]

    expected = markov_probability(0, moves, down, DATES)
    assert model.solve(at=DATES, indicators="value(down)")[0].mean == pytest.approx(expected)


@pytest.mark.parametrize(("uses_part", "first_service"), [("false", 10), ("true", 17)])
def test_a_service_may_wait_for_a_part(uses_part, first_service):
    model = build(f"""block S Stock Store (size = 0, leadTime = 7); extends CalendarBased (visitInterval = 10);
        extends NeedsParts (virtual Stock = main.Store, partForService = {uses_part}); end""")
    assert simulate(model, [19], "first-occurrence-date(working, false)", runs=2)[0].mean == first_service


def test_priorities_without_preemption():
    model = build(f"""class U extends Repairable (failureRate = 0.2, repairRate = 0.3); {CALLED} end
        block S DispatchCrew Team; U P[i in 1:3] (priority = i); end""")

    def moves(state):
        job, waiting = state
        for unit in {1, 2, 3} - {job, *waiting}:
            yield 0.2, (job, waiting | {unit}) if job else (unit, waiting)
        following = min(waiting, default=0)
        yield 0.3 * (job > 0), (following, waiting - {following})

    result = model.solve(at=DATES, indicators=[f"has-value(P[{unit}].working, false)" for unit in (1, 3)])
    for estimate, unit in zip(result, (1, 3), strict=True):
        expected = markov_probability((0, frozenset()), moves, lambda s, unit=unit: unit in (s[0], *s[1]), DATES)
        assert estimate.mean == pytest.approx(expected)


def test_jobs_of_one_date_go_by_priority_and_run_on_during_the_call_out():
    model = build(f"""class U extends CalendarBased (visitInterval = 100, service.delay = Dirac(5)); {CALLED} end
        block S DispatchCrew Team (callOutDelay = 2); U P[i in 1:3] (priority = 4 - i); end""")
    stops = [f"first-occurrence-date(P[{unit}].working, false)" for unit in (3, 2, 1)]
    result = simulate(model, [150], *stops, "integral(Team.busy)", runs=200)
    assert [each.mean[0] for each in result] == pytest.approx([102, 109, 116, 21])


def test_a_call_out_adds_to_each_outage():
    model = build("""block S DispatchCrew Team; extends Repairable (failureRate = 0.1, repairRate = 0.25);
        extends Dispatched (virtual Crew = main.Team, arrival.delay = exponential(0.5)); end""")
    result = model.solve(at=[1000], indicators="has-value(working)")
    assert result[0].mean == pytest.approx(10 / (10 + 2 + 4))


@pytest.mark.parametrize(
    ("crew", "pattern", "wait"),
    [
        ("DispatchCrew Team (callOutDelay = 2);", CALLED, 9),
        ("Crew Team;", "extends VirtualCrewed (virtual Crew = main.Team);", 7),
        ("", "extends FlowCrewed; assertion crewFree := true;", 7),
    ],
)
def test_a_job_waits_for_its_part_and_then_for_its_repairer(crew, pattern, wait):
    model = build(f"""block S Stock Store (size = 0, leadTime = 7); {crew}
        extends Repairable (failure.delay = Dirac(10), repair.delay = Dirac(3)); {PARTS} {pattern} end""")
    assert simulate(model, [3 * (13 + wait)], "sojourn-time(working)", runs=20)[0].mean == pytest.approx(30)


def test_all_at_once_is_a_renewal_cycle():
    """A spare that starts, wears, is replaced by age, and waits for a part and a call-out."""
    model = build(f"""block S Stock Store (size = 0, leadTime = 7); DispatchCrew Team (callOutDelay = 2);
        extends DelayedSpare (startTime = 1, demandFailure = 0.1);
        extends WearOut (scale = 20, shape = 1, repair.delay = 3);
        extends AgeBased (replacementAge = 15, service.delay = 1); {PARTS} {CALLED} assertion demand := true; end""")
    lasts, is_called = np.exp(-17 / 20), np.exp(-15 / 20)  # the call-out comes on top of the replacement age
    running = 0.9 * 20 * (1 - lasts)
    # A failure during the call-out finds the repairer already on the way.
    stopped = (0.1 + 0.9 * (1 - is_called)) * (7 + 2 + 3) + 0.9 * (is_called - lasts) * (7 + 3) + 0.9 * lasts
    result = simulate(model, [1000, 21_000], "sojourn-time(working)", runs=100)[0]
    assert np.diff(result.mean)[0] == pytest.approx(
        20_000 * running / (1 + running + stopped), abs=4 * result.std[1] / 10
    )


@pytest.mark.parametrize(("limit", "up"), [("", 60 * 10 / (10 + 30)), (", orders = 30", 30 * 10 / 30)])
def test_a_fleet_has_as_many_orders_under_way_as_it_needs_or_may(limit, up):
    """Each unit runs for 10 and waits for 30. With 30 orders at most, a part arrives per unit of time."""
    model = build(f"""class U extends Repairable (failureRate = 0.1, repair.delay = Dirac(0)); {PARTS} end
        block S Stock Store (size = 0, delivery.delay = exponential(1/30){limit}); U P[60]; end""")
    assert_agrees(simulate(model, [200], "value(#(P[*].working))", runs=200)[0], up)


def test_a_priority_is_not_taken_for_a_rare_failure():
    text = """import stdlib.logistics;
      class Job extends Repairable (failure.delay = 10, repair.delay = 100);
        extends Dispatched (virtual Crew = main.C); end
      block B DispatchCrew C (callOutDelay = 1); Job P[i in 1:3] (priority = 4 - i); end"""
    with altapy.silenced("few-histories"):
        result = altapy.loads(text).simulate(112, runs=200, seed=1, workers=1, indicators="count(P[1].repair)")
    assert not result.warnings
