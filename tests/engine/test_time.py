"""When transitions fire, and which values the indicators see."""

import math

import numpy as np
import pytest

from tests.engine.support import assert_agrees, run, trace

REPAIRABLE = """block Unit Boolean up (init = true);
  event fail (delay = exponential(0.1)); event repair (delay = exponential(0.4));
  transition fail: up -> up := false; repair: not up -> up := true; end"""

INTERRUPTED = """block Job Boolean on, busy (init = true);
  event toggle (delay = 3); event finish (delay = Dirac(4) %s);
  transition toggle: true -> on := not on; finish: on and busy -> busy := false; end"""


def test_repairable_unit_follows_its_closed_forms():
    dates = np.array([0.5, 2, 10, 40])
    batch = run(REPAIRABLE, dates, ["has-value(up, false)", "had-value(up, false)", "sojourn-time(up, false)"], 200_000)
    assert_agrees(batch, 0.2 * (1 - np.exp(-0.5 * dates)))
    assert_agrees(batch, 1 - np.exp(-0.1 * dates), row=1)
    assert_agrees(batch, 0.2 * (dates - 2 * (1 - np.exp(-0.5 * dates))), row=2)


def test_mean_duration_keeps_both_terms_of_its_ratio():
    indicators = ["mean-duration(up)", "sojourn-time(up)", "number-of-occurrences(up, false)"]
    batch = run(REPAIRABLE, [3, 5, 8, 20, 40], indicators, 2000)
    time, stays = batch.samples[:, 1], batch.samples[:, 2]
    np.testing.assert_allclose(batch.mean[0], time.mean(axis=0))
    np.testing.assert_allclose(batch.y_mean[0], stays.mean(axis=0))
    np.testing.assert_allclose(batch.y_squares[0], 2000 * stays.var(axis=0))
    np.testing.assert_allclose(
        batch.products[0], ((time - time.mean(axis=0)) * (stays - stays.mean(axis=0))).sum(axis=0)
    )


def test_a_date_is_lost_when_its_transition_is_disabled():
    assert "finish" not in [event for _, event in trace(INTERRUPTED % "", 30).firings]


@pytest.mark.parametrize(("period", "end", "count"), [("0.1", 0.3, 3), ("0.7", 70_000, 100_000), ("1 / 60", 24, 1440)])
def test_periods_do_not_drift_past_a_date(period, end, count):
    clock = f"block Clock Integer n (init = 0); event tick (delay = {period}); transition tick: true -> n := n + 1; end"
    assert run(clock, [math.nextafter(end, 0), end], ["value(n)"], 1).mean.tolist() == [[count - 1, count]]


def test_a_tiny_delay_still_comes_later():
    model = """block B Integer n (init = 0); event wait (delay = 1000); event lag (delay = 1e-12);
      transition wait: n == 0 -> n := 1; lag: n == 1 -> n := 2; end"""
    assert trace(model, 2000).firings == [(1000.0, "wait"), (1000 + 1e-12, "lag")]


def test_equal_sums_of_delays_tie_after_a_random_date():
    model = """block Race Integer stage (init = 0); Boolean late (init = false);
      event fail (delay = exponential(1)); event call (delay = 0.1); event mend (delay = 0.2);
      event deadline (delay = 0.3, expectation = 9);
      transition fail: stage == 0 -> stage := 1; call: stage == 1 -> stage := 2; mend: stage == 2 -> stage := 3;
        deadline: (stage == 1 or stage == 2) and not late -> late := true; end"""
    assert_agrees(run(model, [100], ["has-value(late)"], 50_000), np.array([0.9]))


def test_memory_policy_resumes_the_time_left():
    assert (7.0, "finish") in trace(INTERRUPTED % ", policy = memory", 30).firings


@pytest.mark.parametrize("cache_bytes", [0, 2**20])
@pytest.mark.parametrize("delay", ["0", "1"])
def test_expectations_share_a_date(delay, cache_bytes):
    events = "".join(
        f"event e{n} (delay = {delay}, expectation = {weight}); transition e{n}: x == 0 -> x := {n};"
        for n, weight in enumerate([1, 0, 5, 2], 1)
    )
    indicators = [f"has-value(x, {n})" for n in range(1, 5)]
    batch = run(f"block B Integer x (init = 0); {events} end", 1, indicators, 50_000, cache_bytes)
    for row, share in enumerate([1 / 8, 0, 5 / 8, 2 / 8]):
        assert_agrees(batch, share, row)


def test_timers_and_immediate_transitions_compete_at_one_date():
    text = """block B Integer x (init = 0); Boolean armed (init = false);
      event arm (delay = 1); event late (delay = 1); event prompt (delay = 0, expectation = 3);
      transition arm: not armed -> armed := true; late: x == 0 -> x := 1; prompt: armed and x == 0 -> x := 2; end"""
    assert_agrees(run(text, 1, ["has-value(x, 2)"], 50_000), 1 / 2 * 3 / 4)


def test_a_rate_follows_the_variables_that_it_reads():
    text = """block B Integer load (init = 0); Boolean up (init = true);
      event more (delay = 1); event fail (delay = exponential(0.1 * load));
      transition more: true -> load := load + 1; fail: up -> up := false; end"""
    assert_agrees(run(text, [1, 2, 3.5], ["has-value(up)"], 100_000), np.exp([0, -0.1, -0.45]))


def test_values_that_last_no_time_are_not_seen():
    text = """block B Integer x (init = 0); event go (delay = 1); event skipping (delay = 0);
      transition go: x == 1 -> x := 2; skipping: x == 0 or x == 2 -> x := x + 1; end"""
    indicators = ["had-value(x, 0)", "number-of-occurrences(x, 1)", "had-value(x, 2)", "value(x)"]
    assert run(text, [0, 1], indicators).mean.tolist() == [[0, 0], [1, 1], [0, 0], [1, 3]]


def test_until_freezes_the_state():
    text = """block B Integer x (init = 0); event inc; transition inc: true -> x := x + 1;
      observer Boolean done = x >= 3; end"""
    batch = run(text, [2, 10, math.inf], ["value(x)", "sojourn-time(done)", "mean-value(x)"], until="done")
    assert batch.mean.tolist() == [[2, 3, 3], [0, 7, 0], [0.5, 2.4, 1]]
    assert batch.firings == 3


def test_a_small_spread_on_a_large_mean_keeps_its_digits():
    text = """block B Real x (init = 1e9); event e (delay = exponential(1));
      transition e: x == 1e9 -> x := 1e9 + 0.001953125; end"""
    batch = run(text, [0.5, 1], ["value(x)"], 10_000)
    np.testing.assert_allclose(batch.squares[0], 10_000 * (batch.samples[:, 0] - 1e9).var(axis=0), rtol=1e-3)
