"""The pictures show the result's own numbers."""

import os
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import altapy
from altapy.cli import main
from tests.simulate.models import ENDLESS, FAULTY, KETTLE, UNIT, run


def tick_texts(axes):
    return [text.get_text() for text in axes.get_yticklabels()]


def test_curves_have_their_bands_and_labelled_axes(unit):
    result = unit.simulate(at="10:100:10", runs=1000, seed=1, indicators=["had-value(down)", "sojourn-time(down)"])
    for axes, estimate in zip(result.plot().axes, result, strict=True):
        assert axes.lines[0].get_xydata().tolist() == np.transpose([estimate.time, estimate.mean]).tolist()
        assert set(axes.collections[0].get_paths()[0].vertices[:, 1]) == {*estimate.low, *estimate.high}
        assert (axes.get_xlabel(), axes.get_title("left")) == ("time", estimate.label)
        assert axes.get_ylabel()


def test_one_date_gives_intervals_even_at_the_end_of_time(unit):
    result = unit.simulate(until="down", runs=1000, seed=1, indicators="first-occurrence-date(down)")
    (axes,) = result.plot().axes
    assert axes.collections[0].get_segments()[0][:, 0].tolist() == [result[0].low[0], result[0].high[0]]


def test_a_sweep_has_the_parameter_on_the_x_axis(unit):
    vary = {"rate": [0.1, 0.001, 0.01], "mu": [1, 2]}
    found = altapy.compare(unit, 10, vary=vary, runs=1000, seed=1, indicators="had-value(down)")
    (axes,) = found.plot().axes
    assert (axes.get_xlabel(), axes.get_xscale()) == ("rate", "log")
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["mu=1", "mu=2"]
    expected = [[rate, found[f"rate={rate}, mu=2"][0].mean[0]] for rate in (0.001, 0.01, 0.1)]
    assert axes.lines[1].get_xydata().tolist() == expected


def test_models_are_drawn_beside_their_differences(unit):
    found = altapy.compare({"a": unit, "b": unit}, at=[10, 20], runs=1000, seed=1, indicators="had-value(down)")
    _, right = found.plot().axes
    assert right.lines[-1].get_ydata().tolist() == [each.difference for each in found.differences]


def test_a_trace_has_its_curves_lanes_and_events():
    trace = altapy.loads(KETTLE).trace(30, seed=1)
    kelvin, theta, lanes, events = trace.plot().axes
    assert theta.lines[0].get_ydata().tolist() == trace.curves["theta"].tolist()
    assert (kelvin.get_ylabel(), tick_texts(lanes), tick_texts(events)) == ("kelvin", ["hot", "on"], ["trip"])
    assert events.collections[0].get_segments()[0][0, 0] == pytest.approx(10 * np.log(120 / 45), rel=1e-6)
    assert [axes.get_ylabel() for axes in trace.plot("theta").axes] == ["theta", ""]


def test_a_long_history_is_summed_up_by_slices_of_time():
    model = altapy.loads(ENDLESS.replace("exponential(1.0)", "Dirac(if on then 0.25 else 0.75)"))
    lanes, events = model.trace(10_000, seed=1).plot().axes
    band, average = lanes.collections[0].get_paths()[0].vertices[:, 1], lanes.lines[0].get_ydata()
    assert (average - band.min()) / np.ptp(band) == pytest.approx(np.full(800, 0.25))
    assert len(events.collections[0].get_segments()) == 400


@pytest.mark.parametrize(
    ("command", "name", "start"),
    [("simulate", "p.png", b"\x89PNG"), ("simulate", "p.PDF", b"%PDF"), ("trace", "p.svg", b"<?xml")],
)
def test_the_extension_picks_the_format(command, name, start):
    assert run(command, UNIT, "--time", 100, "-i", "had-value(down)", "--plot", name).exit_code == 0
    assert Path(name).read_bytes().startswith(start)


def test_a_history_is_drawn_up_to_its_fault():
    assert run("trace", FAULTY, "--time", 1e6, "--plot", "p.png").exit_code == 1
    assert Path("p.png").exists()


@pytest.mark.parametrize(
    ("command", "words", "message"),
    [
        ("simulate", "--plot p.jpg", ".png, .svg or .pdf"),
        ("simulate", "--report no/r.html", "no folder"),
        ("simulate", "--plot p.svg -o p.svg --format csv", "a file each"),
        ("trace", "--plot no/p.png", "no folder"),
        ("trace", "--plot p.png --show lode", "did you mean 'load'"),
        ("trace", "--show load", "give --plot"),
    ],
)
def test_paths_and_names_are_checked_before_the_run(command, words, message):
    outcome = run(command, FAULTY, "--time", 1e6, *words.split())
    assert (outcome.exit_code, os.listdir()) == (2, ["model.alt"])
    assert message in outcome.stderr


@pytest.mark.parametrize("command", ["simulate", "solve", "compare --vary rate=1,2"])
def test_having_nothing_to_plot_is_found_before_the_run(command, tmp_path):
    path = tmp_path / "m.alt"
    path.write_text("block M parameter Real rate = 1; end")
    result = CliRunner().invoke(main, [*command.split(), str(path), "--time", "1", "--plot", str(tmp_path / "m.png")])
    assert (result.exit_code, result.stdout) == (2, "")
    assert "nothing to plot" in result.stderr
