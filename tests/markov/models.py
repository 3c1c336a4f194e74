"""Models for the tests, as text."""

import numpy as np

from altapy.analysis.markov.solve import solve
from altapy.flatten import loads


def solved(text, time=None, *, split=False, **options):
    """As one chain, unless told otherwise: independent units are the easy way to test large ones."""
    return solve(loads(text), time, split=split, **options)


def units(rates, observers="", *, needed=None):
    """Independent units, from (failure rate, repair rate) pairs. `TE` holds when `needed` are down; by default all."""
    down = ", ".join(f"U{index}.down" for index in range(len(rates)))
    return f"""
        class Unit
          parameter Real lambda = 0;
          parameter Real mu = 0;
          Boolean down (init = false);
          event fail (delay = exponential(lambda));
          event repair (delay = exponential(mu));
          transition
            fail: not down -> down := true;
            repair: down -> down := false;
        end
        block Units
          {" ".join(f"Unit U{index} (lambda = {a!r}, mu = {b!r});" for index, (a, b) in enumerate(rates))}
          observer Boolean TE = #({down}) >= {needed or len(rates)};
          {observers}
        end"""


def graph(arcs, observers):
    """One Integer `s`, from 0. An arc is (from, to, rate), or (from, to, "now", expectation)."""
    lines = ["block Graph", "Integer s (init = 0);", observers]
    for index, (source, target, *law) in enumerate(arcs):
        delay = f"Dirac(0), expectation = {law[1]!r}" if law[0] == "now" else f"exponential({law[0]!r})"
        lines.append(f"event e{index} (delay = {delay}); transition e{index}: s == {source} -> s := {target};")
    return "\n".join([*lines, "end"])


def assert_within(figure, expected, relative=1e-9):
    """The stated error holds the expected values, give or take their own rounding, and is small."""
    expected = np.asarray(expected, dtype=float)
    assert np.all(np.abs(figure.mean - expected) <= figure.error + 1e-14 * np.abs(expected)), (figure.mean, expected)
    assert np.all(figure.error <= relative * np.abs(expected) + 1e-250), (figure.error, expected)
