"""Generated models: very long sums, deep chains, large loops."""

import math

import numpy as np
import pytest

from tests.engine.support import assert_agrees, run

COUNTER = "block B Integer n (init = 0); event inc; transition inc: true -> n := n + 250; %s end"


def test_sum_of_100000_terms():
    total = " + ".join(["n", "1"] * 50_000)
    assert run(COUNTER % f"observer Integer o = {total};", 2, ["value(o)"]).mean[0, 0] == 50_000 * 501


def test_a_long_sum_inside_a_loop():
    model = f"""block B Real x (init = 1.1); Real a, b (reset = 0); Boolean fed (init = true);
      assertion if fed then a := 0.37; else a := b; b := a{" + x" * 40}; end"""
    assert run(model, 1, ["value(b)"]).mean[0, 0] == pytest.approx(44.37, rel=1e-14)


def test_chain_of_1000_expressions():
    chain = " ".join(f"if n == {k} then {2 * k} else" for k in range(1000))
    batch = run(COUNTER % f"observer Integer o = {chain} -1;", [0, 1, 3, 4], ["value(o)"])
    assert batch.mean[0].tolist() == [0, 500, 1500, -1]


def test_chain_of_1000_instructions():
    chain = " ".join(f"if n == {k} then f := {2 * k}; else" for k in range(1000))
    batch = run(COUNTER % f"Integer f (reset = 0); assertion {chain} f := -1;", [0, 1, 3, 4], ["value(f)"])
    assert batch.mean[0].tolist() == [0, 500, 1500, -1]


def test_a_ring_feeds_a_node_from_either_side_and_never_from_itself():
    size, survival = 30, math.exp(-0.02)
    links = "".join(f"Link L{k}; assertion L{k}.right :=: L{(k + 1) % size}.left;" for k in range(size))
    text = f"""class Link Boolean up (init = true); Boolean left, right (reset = false);
      event cut (delay = exponential(0.02)); transition cut: up -> up := false; assertion if up then left :=: right; end
      block Ring {links} Link Feeder; assertion if Feeder.up then L0.left := true; end"""
    either_side = 1 - (1 - survival**10) * (1 - survival**20)
    assert_agrees(run(text, 1, ["has-value(L10.left)"], 100_000), survival * either_side)


@pytest.mark.parametrize("scale", ["1", "0.25"])
def test_many_levels_of_one_value(scale):
    levels = [(relation, k * float(scale)) for k in range(-70, 70) for relation in ("<", "<=", "==", ">=")]
    observers = "".join(f"observer Boolean o{n} = x {rel} {level:g};" for n, (rel, level) in enumerate(levels))
    text = f"""block B Integer n (init = 0); {"Integer" if scale == "1" else "Real"} x (init = 0); event e;
      transition e: true -> {{ n := n + 1; x := (mod(37 * n, 151) - 75) * {scale}; }} {observers} end"""
    batch = run(text, range(1, 152), [f"has-value(o{n})" for n in range(len(levels))])
    x = (37 * np.arange(151) % 151 - 75) * float(scale)
    compare = {"<": np.less, "<=": np.less_equal, "==": np.equal, ">=": np.greater_equal}
    np.testing.assert_array_equal(batch.mean, [compare[relation](x, level) for relation, level in levels])
