"""Random models against the enumeration of their states through the plain interpreter."""

import math
import random

import pytest

from altapy.analysis.cutsets import quantify
from altapy.analysis.cutsets.analyse import cut_sets
from altapy.errors import EvaluationError
from tests.cutsets.oracles import close, enumerated, minimal, plant, random_plant, sets_of


def check(seed, looped):
    body, top, outcomes = random_plant(random.Random(seed), looped)
    model = plant(body, top)
    try:
        rows = enumerated(model, outcomes)
    except EvaluationError:
        if looped:  # the fault must lie in what the top event reads
            every_flow = plant(body, "#(f0, f1, f2, f3) > 1")
            with pytest.raises(EvaluationError, match="flow 'f[0-3]'"):
                cut_sets(every_flow, "TE", 100)
            return "faulty"
        raise
    result = cut_sets(model, "TE", 100)
    top = sum(chance for _, chance, holds in rows if holds)
    assert result.probability == close(top, 1e-10)
    assert sets_of(result) == minimal({events for events, _, holds in rows if holds})
    assert result.total == len(result.cutsets)
    assert result.coherent == all(later for a, _, holds in rows if holds for b, _, later in rows if a < b)
    assert {each.event for each in result.importance} == set().union(*sets_of(result))
    for each in result.importance:
        occurred = sum(chance for events, chance, _ in rows if each.event in events)
        given = sum(chance for events, chance, holds in rows if holds and each.event in events) / occurred
        without = sum(chance for events, chance, holds in rows if holds and each.event not in events) / (1 - occurred)
        expected = occurred, given - without, 1 - without / top, given / top, top / without if without else math.inf
        assert each[1:] == pytest.approx(expected, rel=1e-9, abs=1e-12)
    if result.coherent:
        for cut in result.cutsets:
            assert cut.probability == close(sum(p for events, p, _ in rows if events >= set(cut.events)), 1e-10)
    if len(result.cutsets) > 1:
        cutoff = result.cutsets[len(result.cutsets) // 2].probability * 1.001
        pruned = cut_sets(model, "TE", 100, cutoff=cutoff, max_order=2)
        assert list(pruned.cutsets) == [c for c in result.cutsets if c.probability >= cutoff and len(c.events) <= 2]
        assert "cutoff" in pruned.truncated_by or "max_order" in pruned.truncated_by
        assert cut_sets(model, "TE", 100, max_sets=1).cutsets[0].probability == close(result.cutsets[0].probability)
    return "coherent" if result.coherent else "not coherent"


def test_models_without_loops():
    assert {check(seed, False) for seed in range(50)} == {"coherent", "not coherent"}


def test_looped_models():
    assert {check(seed, True) for seed in range(50)} == {"coherent", "not coherent", "faulty"}


def test_importance_in_floats(monkeypatch):
    monkeypatch.setattr(quantify, "_HUGE", 0)
    assert {check(seed, False) for seed in range(12)} == {"coherent", "not coherent"}
