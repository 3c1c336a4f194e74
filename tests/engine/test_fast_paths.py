"""The cache, the lanes and the gates at their edges. `test_replay.py` runs them on random models."""

import math
from dataclasses import asdict

import numpy as np
import pytest

from altapy.engine.runtime.faults import HistoryFault
from altapy.engine.runtime.memory import CACHE_BYTES
from altapy.engine.runtime.plan import prepare
from altapy.engine.runtime.runner import Executable
from altapy.engine.runtime.survey import survey
from altapy.errors import SimulationError
from altapy.flatten import loads
from tests.engine.support import assert_agrees, run, study_of

# A walk whose every step starts a cascade, of which only some steps are choices, and only some are seen.
WALK = """
block Walk
  Integer place, left (init = 0);
  event step (delay = exponential(1));
  event settle (delay = Dirac(0));
  event up (delay = Dirac(0), expectation = {up});
  event down (delay = Dirac(0), expectation = {up});
  event tick (delay = {tick});
  transition
    step: true -> left := 2 + mod(place * 97, {cascade});
    settle: left > 1 -> left := left - 1;
    up: left == 1 -> {{ left := 0; place := {next}; }}
    down: left == 1 -> {{ left := 0; place := place - 1; }}
    tick: place > 0 -> place := place - 1;
  observer Boolean far = abs(place) >= 4 or left == 3;
end"""
USUAL = {"up": 1, "tick": "exponential(0.1)", "cascade": 4, "next": "place + 1"}
TIMED = {"tick": "Dirac(1 + 0.25 * abs(place))"}


def outcome(text, cache_bytes, runs=600, dates=(3, 20), **options):
    model = loads(text)
    study = study_of(
        model,
        dates,
        ["sojourn-time(far)", "number-of-occurrences(far)", "mean-value(place)", "count(settle)"],
        **options,
    )
    runner = Executable(prepare(model, study)).runner(cache_bytes)
    try:
        return asdict(runner.run(0, runs)), runner.machine
    except HistoryFault as fault:
        return asdict(fault), runner.machine


@pytest.mark.parametrize(
    ("changes", "options", "fails"),
    [
        ({}, {}, False),
        ({}, {"until": "far", "dates": (3, math.inf)}, False),
        ({"cascade": 700}, {"runs": 200}, False),  # some histories are too long for a lane
        ({}, {"max_events": 150}, True),
        ({"next": "place + div(13 - place, 13 - place)"}, {}, True),
        ({"up": "if place == 13 then 0 else 1"}, {}, True),
    ],
)
def test_lanes_give_the_digits_and_faults_of_single_histories(changes, options, fails):
    text = WALK.format(**USUAL | changes)
    (plain, _), (fast, machine) = (outcome(text, size, **options) for size in (0, CACHE_BYTES))
    np.testing.assert_equal(fast, plain)
    assert machine["lanes"]["blocks"] > 0
    assert ("code" in plain) == fails


@pytest.mark.parametrize("changes", [{}, TIMED])
@pytest.mark.parametrize(("runs", "dates"), [(3000, (3, 20)), (2, (3, 30_000))])
def test_a_full_cache_is_emptied_and_entered_again(changes, runs, dates):
    text = WALK.format(**USUAL | changes)
    (plain, _), (fast, machine) = (outcome(text, size, runs, dates) for size in (0, 8000))
    np.testing.assert_equal(fast, plain)
    assert machine["cache"]["flushes"] > runs // 1000 + 2


def fleet(start, free="busy < 3", count=20):
    """Units fail at rate 0.1, and three repairers mend them at rate 0.5."""
    units = [f"U{index}" for index in range(count)]
    return f"""
    class Unit
      Integer state (init = 0);
      Boolean ready (reset = false);
      event failure (delay = exponential(0.1));
      event start (delay = {start});
      event repair (delay = exponential(0.5));
      transition
        failure: state == 0 -> state := 1;
        start: ready -> state := 2;
        repair: state == 2 -> state := 0;
      assertion ready := state == 1 and main.free;
    end
    block Fleet
      Unit {", ".join(units)};
      Integer busy (reset = 0);
      Boolean free (reset = false);
      assertion
        busy := #({", ".join(f"{unit}.state == 2" for unit in units)});
        free := {free};
      observer Integer down = #({", ".join(f"{unit}.state != 0" for unit in units)});
    end"""


@pytest.mark.parametrize("start", ["Dirac(0)", "exponential(1e9)"])
def test_a_gated_crew_makes_the_repairmens_queue(start):
    odds = np.cumprod([1, *(0.1 * (21 - down) / (0.5 * min(down, 3)) for down in range(1, 21))])
    model = loads(fleet(start))
    assert len(prepare(model, study_of(model, 1)).program.network["gates"]) == 1
    batch = run(model, 100, ["value(down)", "value(U0.state)", "value(U19.state)"], runs=1000)
    down, busy = (np.average(values, weights=odds) for values in (np.arange(21), np.minimum(np.arange(21), 3)))
    for row, expected in enumerate([down, (down + busy) / 20, (down + busy) / 20]):
        assert_agrees(batch, expected, row)


def test_a_survey_does_not_count_time_behind_a_closed_gate():
    model = loads(fleet("exponential(1)", free="busy < 0"))
    seen = survey(Executable(prepare(model, study_of(model, 50))), 0, 3).findings.transitions
    names = np.array([transition.event.name.split(".")[1] for transition in model.transitions])
    assert seen["time_enabled"][names == "failure"].all() and not seen["time_enabled"][names == "start"].any()


@pytest.mark.parametrize(("reached", "fails"), [("state == 1", True), ("state == 7", False)])
def test_a_shared_conjunct_fails_only_where_a_guard_reaches_it(reached, fails):
    text = fleet("Dirac(0)").replace("start: ready", f"start: {reached} and 1 / main.busy > 0")
    if fails:
        with pytest.raises(SimulationError, match="zero"):
            run(text, 50)
    else:
        assert run(text, 500).firings == 20
