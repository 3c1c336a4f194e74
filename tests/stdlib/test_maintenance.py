"""Policies and crews against closed forms and Markov chains, and their combinations with the other classes."""

import itertools

import numpy as np
import pytest
from scipy.linalg import expm

from tests.stdlib.reference import assert_agrees, build, markov_probability, simulate, unavailability

DATES = np.array([3.0, 12.0, 27.0, 44.0])
INSTANT = 1e9
PATTERNS = ["Flow", "Event", "Virtual"]


def crewed(pattern, bases, units, members=""):
    """A model whose units extend `bases`, and share the crew `Team` in this pattern."""
    listed = ", ".join(units)
    mixin, wiring = {
        "Flow": (
            "FlowCrewed",
            f"FlowCrew Team; assertion Team.busy := #({', '.join(f'{unit}.inWork' for unit in units)});"
            + "".join(f"{unit}.crewFree := Team.free;" for unit in units),
        ),
        "Event": (
            "EventCrewed",
            "Crew Team;" + "".join(f"CrewAssignment Job{u} (virtual Crew = Team, virtual Unit = {u});" for u in units),
        ),
        "Virtual": ("VirtualCrewed (virtual Crew = main.Team)", "Crew Team;"),
    }[pattern]
    return build(f"class Unit {bases} extends {mixin}; end block Shop Unit {listed}; {members} {wiring} end")


@pytest.mark.parametrize("pattern", PATTERNS)
def test_a_limited_crew_is_a_birth_and_death_chain(pattern):
    members = "observer Integer down = 4 - #(A.working, B.working, C.working, D.working);"
    model = crewed(pattern, "extends Repairable (failureRate = 0.1, repairRate = 0.2);", "ABCD", members)
    for size in (0, 1, 2, 4):

        def moves(down, size=size):
            return [(0.1 * (4 - down), min(down + 1, 4)), (0.2 * min(down, size), max(down - 1, 0))]

        result = simulate(
            model.with_parameters({"Team.size": size}), DATES, "value(down)", "value(Team.busy)", runs=5000
        )
        assert_agrees(result[0], markov_probability(0, moves, float, DATES))
        assert_agrees(result[1], markov_probability(0, moves, lambda down, size=size: min(down, size), DATES))


@pytest.mark.parametrize("pattern", PATTERNS)
def test_a_degraded_unit_runs_on_until_the_crew_comes(pattern):
    bases = """extends Degrading (degradationRate = 0.2, failureRate = 0.3, repairRate = 0.1);
               extends ConditionBased (serviceRate = 0.4); extends Stage;"""
    model = crewed(pattern, bases, "AB", "assertion A.in := true; B.in := A.out;")

    def moves(state):
        job, other = state  # the repairer's job, and the unit that is not in work
        if job is None:
            return [(0.4, ("service", "sound"))]
        following = {"sound": None, "degraded": "service", "failed": "repair"}[other]
        ageing = {"sound": [(0.2, (job, "degraded"))], "degraded": [(0.3, (job, "failed"))], "failed": []}[other]
        return [(0.4 if job == "service" else 0.1, (following, "sound")), *ageing]

    result = simulate(model, DATES, "has-value(B.out)", "has-value(A._health, IN_REPAIR)")
    assert_agrees(result[0], markov_probability((None, "sound"), moves, lambda state: state[0] is None, DATES))
    assert_agrees(result[1], markov_probability((None, "sound"), moves, lambda state: state[0] == "repair", DATES) / 2)


@pytest.mark.parametrize("pattern", PATTERNS)
def test_a_crew_does_calendar_work_in_turn_and_keeps_replaced_delays(pattern):
    bases = "extends Component; extends CalendarBased (visitInterval = 10, service.delay = Dirac(2));"
    model = crewed(pattern, bases, "ABC", "observer Boolean whole = A.working and B.working and C.working;")
    for size, outage in ((1, 6), (2, 4), (3, 2)):
        result = simulate(model.with_parameters({"Team.size": size}), [39], "sojourn-time(whole, false)", runs=10)
        assert result[0].mean == pytest.approx(3 * outage)


@pytest.fixture(scope="module")
def policies():
    return build("""
        class Ageing extends Degrading (degradationRate = 0.1, failureRate = 0.2, repairRate = 0.3); end
        block Policies
          block Fixed extends NonRepairable (failureRate = 0.05); extends Corrective (repairRate = 0.2); end
          block Renewed extends WearOut (scale = 12, shape = 3);
            extends CalendarBased (visitInterval = 10, firstVisit = 5, repairOnFailure = false, repairRate = 1); end
          block Watched extends Ageing; extends ConditionBased (serviceRate = 0.5); end
          block Checked extends Ageing; extends Inspected (inspectionInterval = 10, serviceRate = 0.5); end
          block Hidden extends ProofTested (failureRate = 0.03, testInterval = 1000);
            extends Inspected (inspectionInterval = 10); end
        end""")


def down(model, name):
    return simulate(model, DATES, f"has-value({name}.working, false)")[0]


def test_corrective(policies):
    assert_agrees(down(policies, "Fixed"), unavailability(0.05, 0.2, DATES))


def test_calendar_visits_reset_the_age(policies):
    model = policies.with_parameters({"Renewed.repairRate": INSTANT, "Renewed.serviceRate": INSTANT})
    age = np.where(DATES < 5, DATES, (DATES - 5) % 10)
    assert_agrees(down(model, "Renewed"), 1 - np.exp(-((age / 12) ** 3)))


def test_monitoring_prevents_every_failure(policies):
    assert_agrees(down(policies, "Watched"), unavailability(0.1, 0.5, DATES))
    assert_agrees(simulate(policies, DATES, "had-value(Watched._health, IN_REPAIR)")[0], 0)


def test_inspections(policies):
    # Sound, degraded, in repair, in service.
    rates = np.array([[-0.1, 0.1, 0, 0], [0, -0.2, 0.2, 0], [0.3, 0, -0.3, 0], [0.5, 0, 0, -0.5]])
    period = expm(10 * rates) @ np.eye(4)[[0, 3, 2, 3]]
    expected = [(np.linalg.matrix_power(period, int(t // 10)) @ expm(t % 10 * rates))[0, 2:].sum() for t in DATES]
    assert_agrees(down(policies, "Checked"), expected)


def test_an_inspection_finds_hidden_failures(policies):
    model = policies.with_parameters({"Hidden.repairRate": INSTANT})
    assert_agrees(down(model, "Hidden"), 1 - np.exp(-0.03 * (DATES % 10)))


def test_deferred_work_waits_for_a_voter_to_fail():
    members = """Voter3 Vote; assertion Vote.in1 := A.working; Vote.in2 := B.working; Vote.in3 := C.working;
                 A.trigger := not Vote.out; B.trigger := not Vote.out; C.trigger := not Vote.out;"""
    model = crewed("Virtual", "extends Repairable (failureRate = 0.1, repairRate = 0.3), Deferred;", "ABC", members)

    def moves(state):
        left, called = state
        broken = left + called
        after_failure = (1, 0) if broken == 0 else (0, min(broken + 1, 3))
        return [(0.1 * (3 - broken), after_failure), (0.3 * (called > 0), (left, max(called - 1, 0)))]

    expected = markov_probability((0, 0), moves, lambda state: sum(state) < 2, DATES)
    assert_agrees(simulate(model, DATES, "has-value(Vote.out)")[0], expected)


def test_every_failure_model_takes_every_policy_and_crew():
    failures = ["NonRepairable", "Repairable", "WearOut", "Degrading", "ProofTested", "ColdSpare", "WarmSpare"]
    policies = ["Corrective", "CalendarBased", "ConditionBased", "Inspected", "Deferred", "CalendarBased, Deferred"]
    crews = {
        "": "",
        "extends FlowCrewed;": "assertion crewFree := true;",
        "extends EventCrewed;": "CrewAssignment Job (virtual Crew = main.Team, virtual Unit = owner.NAME);",
        "extends VirtualCrewed (virtual Crew = main.Team);": "",
    }
    blocks = []
    for failure, policy, crew in itertools.product(failures, policies, crews):
        name = f"U{len(blocks)}"
        inputs = "in := true;" + "demand := true;" * ("Spare" in failure) + "trigger := true;" * ("Deferred" in policy)
        body = f"extends {failure}, Stage; extends {policy.replace(',', '; extends')} (repairRate = 1); {crew}"
        body += f" {crews[crew].replace('NAME', name)} assertion {inputs}"
        blocks.append(f"block {name} {body} end")
    model = build(f"block All Crew Team; {' '.join(blocks)} end")
    assert sum(name.endswith("._health") for name in model.flat.states) == len(blocks)  # one state, however reached
    assert sum(name.endswith(".repair") for name in model.flat.events) == len(blocks)


@pytest.mark.parametrize("pattern", PATTERNS)
def test_a_spare_that_fails_again_at_once_gives_its_repairer_back(pattern):
    bases = "extends ColdSpare (failureRate = 0.1, demandFailure = 0.4, repairRate = 0.5);"
    model = crewed(pattern, bases, "A", "assertion A.demand := true;")
    # Repairs that end in a good start come at 0.3, and the first start fails with probability 0.4.
    expected = unavailability(0.1, 0.3, DATES) + 0.4 * np.exp(-0.4 * DATES)
    assert_agrees(simulate(model, DATES, "value(Team.busy)")[0], expected)
