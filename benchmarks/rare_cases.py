"""Rare-event questions whose answers are known without simulation."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm
from scipy.special import gammainc

import altapy

MODELS = Path(__file__).resolve().parent / "rare_models"
LONG = 100_000  # hours; a sojourn time over it is the long-run probability times this, to within 1e-4


class Case(NamedTuple):
    file: str
    indicator: str
    time: float
    known: float | None = None  # by default, what `solve` gives
    parameters: dict = {}

    def model(self) -> altapy.Model:
        return altapy.load(MODELS / f"{self.file}.alt", parameters=self.parameters)

    def exact(self) -> float:
        if self.known is not None:
            return self.known
        return float(self.model().solve(self.time, indicators=[self.indicator])[self.indicator].mean[-1])


def _six_down(time: float) -> float:
    """The fleet's number of units down is a birth-and-death chain."""
    rates = np.diag((100 - np.arange(6)) * 1e-4, 1) + np.diag([1.0] * 5 + [0.0], -1)
    return float(expm((rates - np.diag(rates.sum(axis=1))) * time)[0, 6])


def _long_outages(failure: float, repair: float, grace: float, time: float) -> float:
    """The failures by `time - grace`, times the probability that a repair takes longer than that."""
    total, window = failure + repair, time - grace
    failures = failure * repair / total * window + (failure / total) ** 2 * -math.expm1(-total * window)
    return failures * math.exp(-repair * grace)


def _overheating(time: float) -> float:
    """Double failures that last for 10 log 2 hours. The first hour sees few, as both fans start new."""
    down, grace = 1e-3 / 1.001, 10 * math.log(2)
    return 2 * down * (1 - down) * 1e-3 * (time - grace - 1) * math.exp(-2 * grace)


# The values of these come from closed forms or from chains that were written apart; the third is that of QVBS.
STANDARD = {
    "hecs, two lost": Case("hecs", "had-value(twoLost)", 1, 3.629334822e-8),
    "hecs, all lost": Case("hecs", "had-value(allLost)", 1, 1.330780544e-12),
    "cluster, at a date": Case("cluster", "has-value(belowMinimum)", 20, 1.991721308e-6),
    "cluster, by a date": Case("cluster", "had-value(belowMinimum)", 2000, 1.02295363e-9, {"quality": 0.001}),
    "cluster, long run": Case("cluster", "sojourn-time(belowMinimum)", LONG, 2.05065131e-12 * LONG, {"quality": 0.001}),
    "database, long run": Case("database", "sojourn-time(lost)", LONG, 9.563704777e-8 * LONG),
    "better database, long run": Case("database", "sojourn-time(lost)", LONG, 1.082713538e-12 * LONG, {"quality": 0.1}),
    "better database, by a date": Case("database", "had-value(lost)", 100, 3.477206085e-10, {"quality": 0.1}),
    "pipeline, K=4": Case("pipeline", "sojourn-time(lost)", LONG, 4.382956117e-7 * LONG, {"byRank": False, "K": 4}),
    "pipeline, K=6": Case("pipeline", "sojourn-time(lost)", LONG, 1.815509437e-9 * LONG, {"byRank": False, "K": 6}),
    "Weibull spares, 3000": Case("weibull_spares", "had-value(exhausted)", 3000, 2.541887744e-8),
    "Weibull spares, 1000": Case("weibull_spares", "had-value(exhausted)", 1000, 3.957687174e-12),
    "sump": Case("sump", "had-value(overflow)", 5000, 1.030576812e-9),
}
OTHERS = {
    "two ways": Case("two_ways", "had-value(lost)", 500),
    "harmless events": Case("busy", "had-value(lost)", 100),
    "one repairer": Case("fleet", "had-value(sixDown)", 1000, _six_down(1000)),
    "tandem queue": Case("tandem", "had-value(full)", 100),
    "gamma spares": Case("gamma_spares", "had-value(exhausted)", 4000, float(gammainc(20, 4))),
    "battery": Case("battery", "had-value(dark)", 1000, _long_outages(1e-3, 2, 10, 1000)),
    "overheating": Case("overheating", "had-value(hot)", 1000, _overheating(1000)),
    "failures on demand": Case("standby", "number-of-occurrences(dark)", 8760),
    "periodic tests": Case("tested", "has-value(blind)", 8759, (-math.expm1(-729e-6)) ** 3),
}
CASES = STANDARD | OTHERS
