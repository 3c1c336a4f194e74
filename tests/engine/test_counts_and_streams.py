"""Counts of firings, integrals, combinations, a stream per transition, and surveys, against closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest

from altapy.engine.runtime.plan import prepare
from altapy.engine.runtime.runner import Executable
from altapy.engine.runtime.survey import survey
from altapy.flatten import loads
from altapy.gts.indicators import Kind, event_count
from tests.engine.support import assert_agrees, study_of

PAIR = """
class Unit
  Boolean up (init = true);
  event failure (delay = exponential(0.1), hidden = true); event repair (delay = Dirac(3));
  transition failure: up -> up := false; repair: not up -> up := true;
end
block Pair
  Unit A; Unit B (up.init = false, repair.delay = Dirac(100));
  event shock (delay = Dirac(2));
  transition shock: ?A.failure & ?B.failure;
  observer Real output = if A.up then 5.0 else 0.0;
end
"""

# The rate doubles at date 1, and a failure is long with odds of 1 in 4.
SHIFT = """
block Shift
  Integer s (init = 0); Boolean late (init = false);
  event turn (delay = Dirac(1)); event fail (delay = exponential(if late then 0.6 else 0.3));
  event brief (delay = Dirac(0), expectation = 3); event long (delay = Dirac(0));
  event scrap (delay = uniform(0, 2));
  transition
    turn: not late -> late := true; fail: s == 0 -> s := 1; brief: s == 1 -> s := 2; long: s == 1 -> s := 3;
    scrap: s == 3 -> s := 4;
end
"""


def executable(text, dates, indicators=(), more=lambda parsed: (), paired=False):
    model = loads(text)
    study = study_of(model, dates, indicators)
    return Executable(
        prepare(model, replace(study, indicators=(*study.indicators, *more(study.indicators)), paired=paired))
    )


@pytest.mark.parametrize("cache_bytes", [0, 10**5])
def test_counts_integrals_and_their_combination(cache_bytes):
    def more(parsed):
        counts = [event_count(name, [name]) for name in ("A.failure", "B.failure", "shock")]
        integral = replace(parsed[0], kind=Kind.INTEGRAL)
        bill = replace(counts[0], kind=Kind.COMBINATION, terms=((300.0, counts[0]), (-2.0, integral)), offset=1.0)
        return [*counts, integral, bill]

    # A is up during [0, 2), [5, 7) and [10, 12); B stays down, so it takes no part in the shocks.
    batch = executable(PAIR, [6, 12], ["value(output)"], more).runner(cache_bytes).run(0, 3)
    assert batch.mean.tolist() == [[5, 0], [1, 3], [0, 0], [1, 3], [15, 30], [271, 841]]
    assert not batch.squares.any()
    assert (batch.samples == batch.mean).all()


def test_streams_keep_the_laws_and_follow_the_names():
    indicators = ["has-value(s, 0)", "has-value(s, 2)"]
    batch = executable(SHIFT, 2, indicators, paired=True).runner().run(0, 20_000)
    assert_agrees(batch, math.exp(-0.9))
    assert_agrees(batch, 0.75 * (1 - math.exp(-0.9)), row=1)
    noise = "Boolean on (init = false); event flip (delay = exponential(3.0)); transition flip: true -> on := not on;"
    other = executable(SHIFT.replace("transition", noise), 2, indicators, paired=True).runner(0).run(0, 500)
    assert (other.samples == batch.samples[:500]).all()


@pytest.mark.parametrize("paired", [False, True])
def test_a_survey_finds_the_expected_firings(paired):
    found = survey(executable(SHIFT, 2, ["had-value(s, 1)", "had-value(s, 2)"], paired=paired), 0, 4000).findings
    turn, fail, brief, long, scrap = found.transitions
    assert (turn["firings"], turn["time_enabled"], turn["oldest"]) == (4000, pytest.approx(4000), 1)
    assert fail["hazard"] / 4000 == pytest.approx(1 - math.exp(-0.9), rel=0.05)
    assert np.allclose([brief["odds"], long["odds"]], [0.75 * fail["firings"], 0.25 * fail["firings"]])
    assert 1 < scrap["oldest"] < 2
    assert found.passes == {0: (fail["firings"], 0), 1: (0, brief["firings"])}
