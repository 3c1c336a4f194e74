"""PFDavg, the greatest probability and PFH, against closed forms and against simulate."""

import math
from itertools import combinations, pairwise

import numpy as np
import pytest
from scipy import integrate, stats

from altapy.analysis.cutsets.analyse import cut_sets
from altapy.analysis.cutsets.sil import LOW_DEMAND, sil_band
from altapy.api import Model
from tests.cutsets.oracles import analysed, close, failed_by, plant

RATE, COMMON, INTERVAL, TIME = 2e-6, 2e-7, 8760, 3.5 * 8760


def vote(needed, count):
    """Channels with a common cause, whose staggered tests restore them at once."""
    names = [f"C{n}" for n in range(count)]
    body = f"Unit {', '.join(names)} (rate = {RATE}); event ccf (delay = exponential({COMMON}));"
    body += (
        f"transition ccf: {' or '.join(f'{c}.ok' for c in names)} -> {{{' '.join(f'{c}.ok := false;' for c in names)}}}"
    )
    for n, name in enumerate(names):
        body += f"""Boolean t{n} (init = false);
            event test{n} (delay = Dirac(if t{n} then {INTERVAL} else {INTERVAL * (n + 1) / count}));
            transition test{n}: true -> {{ t{n} := true; {name}.ok := true; }}"""
    return analysed(body, f"#({', '.join(f'{c}.ok' for c in names)}) < {needed}", TIME)


def working(exactly, count, date):
    """By inclusion and exclusion: some channels all work if nothing has struck any of them since its test."""
    ages = [min(date, (date - INTERVAL * (n + 1) / count) % INTERVAL) for n in range(count)]
    return sum(
        (-1) ** (size - exactly)
        * math.comb(size, exactly)
        * math.exp(-RATE * sum(some) - COMMON * max(some, default=0))
        for size in range(exactly, count + 1)
        for some in combinations(ages, size)
    )


@pytest.mark.parametrize(("needed", "count"), [(1, 1), (1, 2), (2, 3)])
def test_votes_with_a_common_cause_and_staggered_tests(needed, count):
    def down(date):
        return sum(working(exactly, count, date) for exactly in range(needed))

    def frequency(date):
        return COMMON * (1 - down(date)) + needed * RATE * working(needed, count, date)

    dates = [*range(0, int(TIME), INTERVAL // count), TIME]
    result = vote(needed, count)

    def mean(function):
        return sum(integrate.fixed_quad(np.vectorize(function), *span, n=8)[0] for span in pairwise(dates)) / TIME

    assert (result.mean_probability, result.mean_frequency) == close((mean(down), mean(frequency)), 1e-8)
    assert result.max_probability == close(max(down(date - 1e-6) for date in dates[1:]), 1e-8)


def test_the_librarys_proof_test():
    result = analysed("ProofTested A (failureRate = 1e-6);", "not A.working", 87600)
    assert result.to_dict()["mean_probability"] == close(4.37612091e-3, 1e-8)
    assert result.to_dict()["sil"] == {"low_demand": 2, "high_demand": 2}
    teeth = result.chart().panels[0].curves[0].y
    assert sum(a < b > c for a, b, c in zip(teeth, teeth[1:], teeth[2:], strict=False)) >= 9


@pytest.mark.parametrize("shape", [0.4, 3])
def test_an_ageing_unit_beside_a_repairable_one(shape):
    result, law = (
        analysed(f"Unit A (failure.delay = Weibull(150, {shape})); Mended B;", "not (A.ok or B.ok)"),
        stats.weibull_min(shape, scale=150),
    )

    def down(date):
        return failed_by(0.011, date) / 11

    starts = integrate.quad(lambda t: law.pdf(t) * down(t) + law.cdf(t) * (1 - down(t)) * 1e-3, 0, 100)[0]
    assert result.mean_probability == close(integrate.quad(lambda t: law.cdf(t) * down(t), 0, 100)[0] / 100, 1e-7)
    assert result.mean_frequency == close(starts / 100, 1e-6)


def test_a_peak_between_dates_and_a_frequency_that_has_no_formula():
    result = analysed("Worn W;", "W.level == 1", 3000)
    assert result.max_probability == close(0.25, 1e-7) and result.mean_frequency == close(
        failed_by(1e-3, 3000) / 3000, 1e-7
    )
    assert math.isnan(analysed("Mended A, B;", "A.ok != B.ok").mean_frequency)


def test_against_simulate():
    body = """ProofTested A (failureRate = 2e-3, testInterval = 100, firstTest = 50);
              block B extends Repairable (failureRate = 4e-3);
                extends CalendarBased (visitInterval = 130, serviceRate = 0.2); end
              Mended C (rate = 1e-3, repair.delay = 8);"""
    model, runs = plant(body, "not (A.working or B.working) or not C.ok"), 40_000
    exact, indicators = cut_sets(model, "TE", 520), ["sojourn-time(TE)", "number-of-occurrences(TE)"]
    simulated = Model(model).simulate(520, indicators=indicators, runs=runs, seed=1, workers=1, progress=False)
    for name, figure in zip(indicators, (exact.mean_probability, exact.mean_frequency), strict=True):
        assert abs(simulated[name].mean[0] - 520 * figure) <= 4 * simulated[name].std[0] / math.sqrt(runs)


def test_a_figure_on_a_limit_is_in_the_worse_band():
    assert [sil_band(figure, LOW_DEMAND) for figure in (0.1, 0.099, 1e-3, 9e-5, 0, math.nan)] == [0, 1, 2, 4, 4, None]
