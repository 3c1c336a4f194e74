"""What no indicator depends on: counters always go, and the rest on request."""

import math

import pytest

from altapy.errors import LimitError, UnsupportedModelError
from tests.markov.models import assert_within, solved

UNIT = """block B Boolean down (init = false); Integer n (init = 0); Real cost (reset = 0);
    event fail (delay = exponential({rate})); event repair (delay = exponential(3));
    transition fail: not down -> {{ down := true; n := n + 1; }} repair: down -> down := false;
    assertion cost := 2 * n; observer Boolean TE = down; {more} end"""
DOWN = -math.expm1(-4 * 0.5) / 4


def unit(more="", rate="1", **options):
    return solved(UNIT.format(more=more, rate=rate), 0.5, **{"indicators": "has-value(TE)", **options})


def test_a_counter_that_decides_nothing_is_left_out():
    result = unit("observer Real bill = cost;", steady=True)
    assert result.states == 2
    assert_within(result[0], DOWN)
    assert_within(result.steady["MTTF(TE)"], 1)
    assert result.warnings == ("left out, as no indicator depends on them: the variables n [left-out]",)


@pytest.mark.parametrize("prune", [False, True])
@pytest.mark.parametrize("options", [{"indicators": "value(cost)"}, {"rate": "1 + cost"}])
def test_a_counter_that_matters_stays(options, prune):
    with pytest.raises(LimitError, match="'n' may take ever more values; raise that limit.*simulate$"):
        unit(max_states=1000, prune=prune, **options)


@pytest.mark.parametrize(
    ("more", "name"),
    [
        ("Boolean w (init = false); event e (delay = Weibull(5, 2)); transition e: down -> w := true;", "e"),
        ("Real x (init = 0); assertion der(x) := if down then 1 else 0;", "x"),
        ("Boolean late (reset = false); assertion late := time > 5;", "late"),
    ],
)
def test_a_part_that_is_not_markov_is_refused_unless_pruned(more, name):
    with pytest.raises(UnsupportedModelError, match=f"'{name}'.*--prune"):
        unit(more)
    assert_within(unit(more, prune=True)[0], DOWN)


def test_a_part_that_matters_through_a_guard_is_not_pruned():
    more = """Boolean w (init = false); event e (delay = Weibull(5, 2)); event reset (delay = 0);
        transition e: not w -> w := true; reset: w and down -> down := false;"""
    with pytest.raises(UnsupportedModelError, match="'e' has the delay Weibull.*use simulate\n"):
        unit(more, prune=True)


def test_a_pruned_immediate_event_leaves_the_odds_of_the_others():
    text = """block B Integer s (init = 0); Boolean noted (init = false);
        event a (delay = 0); event b (delay = 0, expectation = 3); event note (delay = 0, expectation = 7);
        transition a: s == 0 -> s := 1; b: s == 0 -> s := 3; note: not noted -> noted := true; end"""
    for prune in (False, True):
        assert_within(solved(text, 1, indicators="has-value(s, 3)", prune=prune)[0], 0.75)


def test_an_indicator_that_nothing_changes():
    assert_within(unit("observer Boolean on = true;", indicators="has-value(on)", prune=True)[0], 1)
