"""The compiled engine against the plain interpreter, on random models. It guards every fast path."""

from dataclasses import asdict
from random import Random

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from altapy.engine.codegen import library
from altapy.engine.lowering import gates
from altapy.engine.runtime.faults import HistoryFault
from altapy.engine.runtime.memory import CACHE_BYTES
from altapy.engine.runtime.plan import prepare
from altapy.engine.runtime.runner import Executable
from altapy.engine.runtime.tracing import trace_history
from altapy.flatten import loads
from altapy.gts.expressions import Expr, Op
from altapy.gts.indicators import Kind
from tests.engine.random_models import ModelWriter
from tests.engine.replay import Replay
from tests.engine.support import study_of

INDICATORS = [f"{kind}({'load' if kind in ('value', 'mean-value') else 'up'})" for kind in list(Kind)[:9]]
DATES = [0, 1, 2.5, 3, 7, 12]
SMALL_CACHE = 8000  # bytes, which many of the models fill again and again


def outcome(executable, cache_bytes, runs):
    try:
        return asdict(executable.runner(cache_bytes).run(0, runs))
    except HistoryFault as fault:
        return {"history": fault.history, "date": fault.date, "code": fault.code}


def check_model(seed):
    model = loads(ModelWriter(Random(seed)).text())
    study = study_of(model, DATES, INDICATORS, seed=seed)
    executable = Executable(prepare(model, study))
    for number, cache_bytes in enumerate([0, SMALL_CACHE, 2**20]):
        replay = Replay(model, study)
        if replay.follow(trace_history(model, study, number, cache_bytes=cache_bytes)):
            samples = executable.runner(cache_bytes).run(number, 1).samples[0]
            assert samples.tolist() == [[replay.expected(each, date) for date in DATES] for each in study.indicators]

    direct = outcome(executable, 0, 300)
    executable.tune(1e9)
    for cache_bytes in (SMALL_CACHE, CACHE_BYTES):
        np.testing.assert_equal(outcome(executable, cache_bytes, 300), direct)
    if "samples" in direct:
        samples = np.ma.masked_invalid(direct["samples"][:, :-1])
        np.testing.assert_array_equal(direct["count"][:-1], samples.count(axis=0))
        np.testing.assert_allclose(direct["mean"][:-1], samples.mean(axis=0).filled(0), atol=1e-9)
        np.testing.assert_allclose(
            direct["squares"][:-1], (samples.var(axis=0) * samples.count(axis=0)).filled(0), atol=1e-7
        )


@settings(max_examples=40, phases=[Phase.generate])  # a smaller seed is no simpler a model
@given(st.integers(0, 2**32))
def test_histories_replay_through_the_interpreter(seed):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(library, "SECONDS_NOT_NOTICED", 0)  # start on unoptimised code, so that both kinds are compared
        patch.setattr(gates, "FEWEST_SHARING", 2)
        check_model(seed)


@settings(max_examples=10, phases=[Phase.generate])
@given(st.integers(0, 2**32))
def test_idle_states_change_no_digit(seed):
    """With so many, a history starts by undoing the one before, and not from a copy."""
    text = ModelWriter(Random(seed)).text()
    idle = f"Boolean {', '.join(f'idle{number}' for number in range(5000))} (init = false); end"
    small, large = (
        outcome(Executable(prepare(model, study_of(model, DATES[:4], INDICATORS, seed=seed))), 0, 200) | {"work": 0}
        for model in (loads(text), loads(text.removesuffix("end") + idle))
    )
    np.testing.assert_equal(large, small)


def test_a_trace_draws_from_the_same_trees():
    """Other gaps between the leaves would round their sums otherwise."""
    for seed in range(25):
        model = loads(ModelWriter(Random(seed)).text())
        study = study_of(model, DATES, INDICATORS)
        shown = tuple(Expr(Op.VARIABLE, flow.type, value=name) for name, flow in model.flows.items())
        plain, traced = prepare(model, study).program, prepare(model, study, shown=shown).program
        assert traced.exponentials.tolist() == plain.exponentials.tolist()
        assert traced.immediates.tolist() == plain.immediates.tolist()
