import _thread
import threading
import tracemalloc

import pytest

import altapy
from altapy.analysis.simulate.options import SimulationOptions
from altapy.analysis.simulate.run import simulate
from tests.simulate.models import ENDLESS, FAULTY, digits


class CtrlC:
    """A monitor that presses Ctrl-C once enough histories are done."""

    def __init__(self, after):
        self.after = after

    def announce(self, text):
        pass

    def update(self, done, total=None):
        if done >= self.after:
            raise KeyboardInterrupt


def test_the_digits_do_not_depend_on_the_workers(unit):
    results = [unit.simulate(at="100:1000:300", runs=200_001, seed=1, workers=workers) for workers in (1, 2, 7)]
    assert digits(results[0]) == digits(results[1]) == digits(results[2])
    assert results[0].runs == 200_001


def test_seeds_are_fresh_and_can_be_given_again(unit):
    first, second = unit.simulate(500, runs=500), unit.simulate(500, runs=500)
    assert digits(first) != digits(second)
    assert digits(unit.simulate(500, runs=500, seed=first.seed)) == digits(first)


def test_the_fault_reported_is_that_of_the_lowest_history():
    model, errors = altapy.loads(FAULTY), []
    for workers in (1, 5):
        with pytest.raises(altapy.SimulationError, match="division by zero") as caught:
            model.simulate(10, runs=10**6, seed=1, workers=workers)
        errors.append(caught.value)
    assert str(errors[0]) == str(errors[1])
    assert (errors[0].line, errors[0].seed) == (9, 1)
    assert model.simulate(10, runs=errors[0].history, seed=1).events.max < 4


def test_an_endless_history_ends_at_the_cap_with_an_error():
    with pytest.raises(altapy.SimulationError, match="5,000 events.*--max-events"):
        altapy.loads(ENDLESS).simulate(until="never", max_events=5000)


def test_ctrl_c_keeps_the_first_histories(unit):
    with pytest.raises(altapy.SimulationInterrupted) as caught:
        simulate(unit.flat, SimulationOptions(time=100, runs=10**12, seed=1), CtrlC(50_000))
    partial = caught.value.result
    assert partial.partial
    assert "PARTIAL" in str(partial)
    assert partial.to_frame()["partial"].all()
    assert digits(partial) == digits(unit.simulate(100, runs=partial.runs, seed=1))


def test_ctrl_c_stops_a_history_that_never_ends():
    model = altapy.loads(ENDLESS)
    model.simulate(1, runs=1, indicators="has-value(on)")
    threading.Timer(0.2, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        model.simulate(until="never", max_events=10**18)
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("altapy")]


def test_nothing_is_kept_per_batch(unit):
    def peak(runs):
        tracemalloc.start()
        unit.simulate(at="1:100:0.1", runs=runs, seed=1, workers=1, indicators=["had-value(down)"] * 4)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    few = peak(100)
    assert peak(3 * 10**6) < few + 10**6  # some 50 batches of 100 kB


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"runs": 0}, "--runs"),
        ({"runs": 1.5}, "--runs"),
        ({"seed": -1}, "--seed"),
        ({"seed": 2**64}, "--seed"),
        ({"workers": 0}, "--workers"),
        ({"workers": 2, "client": "tcp://127.0.0.1:1"}, "exclude"),
        ({"confidence": 95}, "--confidence"),
        ({"precision": 0}, "--precision"),
        ({"rtol": float("nan")}, "--rtol"),
        ({"max_events": 0}, "--max-events"),
        ({"until": "output"}, "Boolean"),
    ],
)
def test_wrong_arguments_are_refused(unit, arguments, cause):
    with pytest.raises(altapy.UsageError, match=cause):
        unit.simulate(10, **arguments)


def test_too_many_samples_are_refused_before_the_run(unit):
    with pytest.raises(altapy.LimitError, match="samples"):
        unit.simulate(10, runs=10**10, samples=True)
