"""The studies built from the library, against calculations that know nothing of it."""

import itertools

import networkx as nx
import numpy as np
import pytest
from scipy.linalg import expm

import altapy
from tests.stdlib.reference import assert_agrees, generator, markov_probability, simulate, unavailability


def working_counts(rate, common_rate, size, interval, periods):
    """For `size` proof-tested parts, the probabilities of 0, 1, ... of them working, on a grid of dates."""

    def moves(state):
        working, hidden = state
        return [
            (rate * working, (working - 1, hidden + 1) if working else state),
            (common_rate, (0, hidden + working)),
            ((size - working - hidden) / 8, (working + 1, hidden) if working + hidden < size else state),
        ]

    def moves_and_tests(state):
        return [*moves(state), (0, (state[0], 0))]

    states, rates = generator((size, 0), moves_and_tests)
    test = np.eye(len(states))[[states.index((working, 0)) for working, _ in states]]
    counts = np.eye(size + 1)[[working for working, _ in states]]
    half_step, now, rows = expm(rates * interval / 2000), np.eye(len(states))[0], []
    for _ in range(periods):
        for _ in range(1000):
            now = now @ half_step
            rows.append(now @ counts)
            now = now @ half_step
        now = now @ test
    return np.array(rows)


@pytest.mark.parametrize("interval", [8760, 4 * 8760])
def test_safety_loop(examples, interval):
    model = altapy.load(examples / "safety_loop" / "loop.alt", parameters={"testInterval": interval})
    assert model.warnings == ()
    sensing = working_counts(2e-6, 0, 3, interval, 3)[:, 2:].sum(axis=1)
    solving = working_counts(1e-7, 0, 1, interval, 3)[:, 1]
    acting = working_counts(3.6e-6, 4e-7, 2, interval, 3)[:, 1:].sum(axis=1)
    exact = 1 - np.mean(sensing * solving * acting)
    usual = (2e-6 * interval) ** 2 + 1e-7 * interval / 2 + (3.6e-6 * interval) ** 2 / 3 + 4e-7 * interval / 2
    assert exact < usual < 1.1 * exact  # the first-order formula is slightly pessimistic
    assert_agrees(simulate(model, [3 * interval], "mean-value(pfd)", runs=200_000)[0], exact)


def test_power_supply(examples):
    def demanded(rate):
        return [(rate * 0.97, "on diesel"), (rate * 0.03, "blackout")]

    moves = {
        "on grid": demanded(1e-3),
        "on diesel": [(0.1, "on grid"), (5e-3, "blackout")],
        "blackout": [(0.1, "no spare"), *demanded(0.05)],
        "no spare": [(0.05, "on grid"), (1e-3, "blackout")],
    }
    model = altapy.load(examples / "power_supply" / "supply.alt")
    assert model.warnings == ()
    result = simulate(model, [8760], "had-value(blackout)", "sojourn-time(blackout)", runs=50_000)
    assert_agrees(result[0], markov_probability("on grid", (moves | {"blackout": []}).get, "blackout".__eq__, [8760]))
    states, rates = generator("on grid", moves.get)
    with_integral = np.block([[rates, np.eye(4)], [np.zeros((4, 8))]])
    assert_agrees(result[1], expm(with_integral * 8760)[0, 4 + states.index("blackout")])


def test_looped_network(examples):
    dates = np.array([100, 1000])
    edges = dict.fromkeys(["ab", "bc", "ad", "be", "cf", "de", "ef"], unavailability(1e-3, 0.01, dates))
    edges |= dict.fromkeys(["*a", "*f"], unavailability(2e-3, 0.02, dates))
    hospital = anyone = 0
    for broken in itertools.product([False, True], repeat=len(edges)):
        chance = np.prod([q if is_broken else 1 - q for q, is_broken in zip(edges.values(), broken, strict=True)], 0)
        network = nx.Graph([tuple(edge) for edge, is_broken in zip(edges, broken, strict=True) if not is_broken])
        network.add_node("*")
        fed = nx.node_connected_component(network, "*")
        hospital, anyone = hospital + chance * ("c" not in fed), anyone + chance * (len(fed) < 7)
    model = altapy.load(examples / "looped_network" / "network.alt")
    assert model.warnings == ()
    result = simulate(model, dates, "has-value(hospitalDry)", "has-value(anyoneDry)", runs=50_000)
    assert_agrees(result[0], hospital)
    assert_agrees(result[1], anyone)
