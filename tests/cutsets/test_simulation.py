"""The exact probability against the simulator's estimate."""

import math

from altapy.analysis.cutsets.analyse import cut_sets
from altapy.api import Model
from tests.cutsets.oracles import plant

BODY = """
Valve V (open.delay = Weibull(200, 2), shut.delay = lognormal(5, 1));
Worn W (wear.delay = triangular(0, 150, 20), snap.delay = normal(30, 40));
ProofTested P1, P2 (failureRate = 5e-3, repairRate = 0.05, testInterval = 25);
CommonCause2 Frost (failureRate = 4e-3, virtual A = P1, virtual B = P2);
ColdSpare S (demandFailure = 0.2, failureRate = 5e-3, repairRate = 0.02);
Degrading D (degradationRate = 0.02, failureRate = 0.03, repairRate = 0.05);
Unit U (failure.delay = empirical(10, 0.1, 60, 0.3, 60, 0.5, 300, 1));
assertion S.demand := true;
observer Boolean valve = V.mode == OPEN;
observer Boolean worn = W.level == 1;
observer Boolean pair = not (P1.working or P2.working);
observer Boolean spare = not S.working;
"""


def test_every_kind_of_component():
    model = plant(BODY, "#(valve, worn, pair, spare, not D.working, not U.ok) >= 2")
    dates, runs = [0, 25, 60, 110], 40_000
    indicators = [f"has-value({name})" for name in model.observers]
    simulated = Model(model).simulate(at=dates, indicators=indicators, runs=runs, seed=1, workers=1, progress=False)
    for name in model.observers:
        exact = cut_sets(model, name, at=dates).probabilities
        for probability, estimate in zip(exact, simulated[f"has-value({name})"].mean, strict=True):
            assert abs(estimate - probability) <= 4 * math.sqrt(probability * (1 - probability) / runs), name
