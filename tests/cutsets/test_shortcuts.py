"""The quick ways for large trees give what the plain ones give."""

import math
import random

import pytest

from altapy.analysis.cutsets import quantify, space, study
from altapy.analysis.cutsets.analyse import cut_sets
from tests.cutsets.oracles import close, plant


def formula(rng, depth, negations):
    if not depth:
        return f"({'not ' * (rng.random() >= negations)}U[{rng.randint(1, 7)}].ok)"
    a, b, c = (formula(rng, depth - 1, negations) for _ in range(3))
    gates = [f"({a} and {b})", f"({a} or {b})", f"(#({a}, {b}, {c}) >= 2)", f"(#(not {a}, not {b}, not {c}) < 2)"]
    return rng.choice([f"({a} != {b})", f"(not {a})", f"(1 > #({a}, {b}))"] if rng.random() < negations else gates)


@pytest.mark.parametrize("seed", range(12))
def test_shortcuts_change_nothing(seed, monkeypatch):
    rng = random.Random(seed)
    inner, outer = (formula(rng, 2, 0.1 * (seed % 3)) for _ in range(2))
    body = f"Unit U[i in 1:7] (rate = 1e-3 * i); Boolean g (reset = false); assertion g := {inner};"
    model = plant(body, f"g or {outer}")
    with monkeypatch.context() as patch:
        patch.setattr(study, "never_falls", lambda *_: False)
        plain = cut_sets(model, "TE", 100)
    monkeypatch.setattr(space, "_EXPORTED", 2)
    monkeypatch.setattr(quantify, "_LARGE", 2)
    quick = cut_sets(model, "TE", 100)
    assert (quick.coherent, quick.cutsets) == (plain.coherent, plain.cutsets)
    assert quick.probability == close(plain.probability)
    assert {each.event: each.birnbaum for each in quick.importance} == close(
        {each.event: each.birnbaum for each in plain.importance}, 1e-8
    )


@pytest.mark.parametrize("can_write", [True, False])
def test_a_large_diagram_with_or_without_a_temporary_folder(can_write, monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path if can_write else tmp_path / "absent"))
    result, p = cut_sets(plant("Unit U[150];", "#(U[*].ok) < 75"), "TE", 700, max_sets=0), -math.expm1(-0.7)
    assert result.total == math.comb(150, 76)
    assert result.probability == close(sum(math.comb(150, k) * p**k * (1 - p) ** (150 - k) for k in range(76, 151)))


@pytest.mark.parametrize("rate", [1e-3, 1e-15])
def test_what_a_short_list_leaves_out_keeps_its_digits(rate):
    result = cut_sets(
        plant(f"Unit A, B; Unit C (rate = {rate});", "not (A.ok and (B.ok or C.ok))"), "TE", 100, max_order=1
    )
    p = -math.expm1(-0.1)
    assert result.listed_probability == close(p)
    assert result.rest_bound == close((1 - p) * p * -math.expm1(-100 * rate))
