"""The search against a brute force that shares none of its reductions, and the replay of what it finds."""

import random

from altapy.analysis.sequences import moves, search
from altapy.analysis.sequences.find import find_sequences
from altapy.analysis.step.stepper import Stepper
from altapy.flatten import loads
from tests.sequences.brute_force import minimal_words, random_model


def is_spelling(events, word):
    rest = iter(events)
    return len(events) == sum(map(len, word)) and all(sorted(next(rest) for _ in g) == list(g) for g in word)


def check(seed, order=3):
    model = loads(random_model(random.Random(seed)))
    found, expected = find_sequences(model, "top", order).sequences, minimal_words(model, "top", order)
    assert all(any(is_spelling(each.events, word) for word in expected) for each in found), seed
    assert all(any(is_spelling(each.events, word) for each in found) for word in expected), seed
    for sequence in found:
        stepper = Stepper(model)
        for name in sequence.firings:
            stepper.fire(name)
        assert stepper.values["top"]
        assert not any(each.is_immediate for each in stepper.enabled)
    return len(found)


def test_random_models():
    assert sum(check(seed) > 0 for seed in range(40)) > 13


def test_random_models_through_the_diagrams(monkeypatch):
    monkeypatch.setattr(moves, "_WIDE_CASCADE", -1)
    monkeypatch.setattr(moves, "_WIDE_ONCE_KNOWN", -1)
    monkeypatch.setattr(search, "_LONG_SEARCH", -1)
    assert sum(check(seed) > 0 for seed in range(60, 85)) > 8
