"""Every answer of the graph methods, against the Kalman rank on random systems."""

import random

import numpy as np
import pytest

from altapy.analysis.structural import sweep
from altapy.analysis.structural.assess import assess
from altapy.analysis.structural.diagrams import Diagrams
from altapy.analysis.structural.graph import build_graph
from altapy.analysis.structural.losses import Losses
from altapy.formats.structured_system.system import build_system
from tests.structural.oracles import chances, failure_states, kalman_holds, lost_names, random_system

PROPERTIES = ("controllability", "observability")


@pytest.mark.parametrize("property", PROPERTIES)
def test_intact_systems_are_judged_as_kalman_does(property):
    verdicts = []
    for seed in range(150):
        data = random_system(seed, most_states=8, most_parameters=14)
        verdicts.append(build_graph(build_system(data), property).defect is None)
        assert verdicts[-1] == kalman_holds(data, property), seed
    assert 20 < sum(verdicts) < 130


@pytest.mark.parametrize("property", PROPERTIES)
def test_the_date_of_loss_is_where_the_rank_falls(property):
    checked = 0
    for seed in range(40):
        data = random_system(seed, most_states=9, most_parameters=30)
        graph = build_graph(build_system(data), property)
        if graph.defect:
            continue
        rng = random.Random(seed)
        failures = np.array([[rng.randrange(20) for _ in graph.names] for _ in range(4)], float)  # with ties
        for dates, loss in zip(failures, Losses(graph).dates(failures, np.inf), strict=True):
            assert kalman_holds(data, property, set(np.array(graph.names)[dates < loss])), seed
            assert not kalman_holds(data, property, set(np.array(graph.names)[dates <= loss])), seed
            checked += 1
    assert checked > 100


@pytest.mark.parametrize("seed", range(60))
def test_results_match_the_enumeration_of_all_failure_states(seed):
    property, data = PROPERTIES[seed % 2], random_system(seed, conditions=seed % 3 > 0)
    states = failure_states(data, property)
    weights = chances(data, states, 0.8)
    exact = assess(build_system(data), property=property, time=0.8, exact=True)
    sampled = assess(build_system(data), property=property, time=0.8, runs=4000, seed=seed)

    reliability = sum(weights[failed] for failed in states if states[failed])
    assert exact.reliability.mean[0] == pytest.approx(reliability, abs=1e-12)
    assert (
        abs(sampled.reliability.mean[0] - reliability)
        <= 4 * np.sqrt(abs(reliability * (1 - reliability)) / 4000) + 1e-12
    )

    cuts = {cut for cut in states if not states[cut] and all(states[cut - {name}] for name in cut)}
    assert sorted(map(sorted, exact.cutsets)) == sorted(map(sorted, cuts))
    assert exact.cutsets_max_order is None
    if not states[frozenset()]:
        return

    losable = lost_names(data, max(states, key=len))
    parameters = {p for matrix in ("A", "BC"[seed % 2]) for row in data[matrix] for p in row} & losable
    assert set(exact.essential) == {p for p in parameters if not kalman_holds(data, property, {p})}
    assert parameters <= set(exact.contributions) == set(sampled.contributions)
    lost = {failed: lost_names(data, failed) for failed in states}
    for name, curve in exact.contributions.items():
        given = sum(weights[failed] for failed in states if name in lost[failed])
        share = sum(weights[failed] for failed in states if name in lost[failed] and not states[failed]) / given
        assert curve.mean[0] == pytest.approx(share, abs=1e-12)
        error = np.sqrt(abs(share * (1 - share)) / (4000 * given))
        assert abs(sampled.contributions[name].mean[0] - share) <= 4 * error + 1e-12


@pytest.mark.parametrize("max_choices", [0, 10**5], ids=["by paths", "by cases"])
def test_diagrams_of_larger_systems_agree_with_kalman(monkeypatch, max_choices):
    monkeypatch.setattr(sweep, "_MAX_CHOICES", max_choices)
    verdicts = []
    for seed in range(40):
        rng, data = random.Random(seed), random_system(seed, most_states=8, most_parameters=20)
        graph = build_graph(build_system(data), "controllability")
        if graph.defect:
            continue
        diagrams = Diagrams(graph, graph.rates)
        holds = diagrams.reached() & diagrams.matched()
        for _ in range(8):
            failed = {name for name in graph.rates if rng.random() < 0.25}
            verdicts.append(holds.eval([(index, name in failed) for index, name in enumerate(diagrams.variables)]))
            assert verdicts[-1] == kalman_holds(data, "controllability", failed), seed
    assert 40 < sum(verdicts) < len(verdicts) - 40
