"""The base of all plots, and the structural picture on it."""

import math

import pytest

from altapy.analysis.structural.assess import assess
from altapy.formats.structured_system.system import build_system
from altapy.report.figures import add_legend, draw_curve, label, new_figure, save_figure


@pytest.mark.parametrize(("extension", "start"), [("png", b"\x89PNG"), ("SVG", b"<?xml"), ("pdf", b"%PDF")])
@pytest.mark.filterwarnings("error")
def test_names_stay_text_in_every_format(tmp_path, extension, start):
    names = [r"$\nosuchsymbol$", "_mode", r"\$x^$", "泵", "<b>&\x07"]  # as mathematics, some could not be drawn
    figure, (axes,) = new_figure(panel=(4, 3))
    label(axes, title=names[0], x=names[2], y=names[4])
    add_legend(axes, {name: draw_curve(axes, [0, 1], [0, index]) for index, name in enumerate(names)})
    assert axes.get_legend().get_texts()[1].get_text() == "_mode"
    save_figure(figure, tmp_path / f"plot.{extension}")
    assert (tmp_path / f"plot.{extension}").read_bytes().startswith(start)


def test_a_lone_point_gets_an_error_bar():
    figure, (axes,) = new_figure(panel=(2, 2))
    draw_curve(axes, [1, 2, 3, 4], [5, math.nan, 6, 7], [4, math.nan, 5, 6], [6, math.nan, 7, 8])
    assert [segment.tolist() for segment in axes.collections[1].get_segments()] == [[[1, 4], [1, 6]]]
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_result_in_a_notebook():
    result = assess(build_system({"A": [[0]], "B": [["b", "c"]], "rate": 1}), at=[1, 2], exact=True)
    expected = [1 - math.expm1(-date) ** 2 for date in (1, 2)]
    reliability, contributions = result.plot().axes
    assert reliability.lines[0].get_ydata() == pytest.approx(expected)
    assert [text.get_text() for text in contributions.get_legend().get_texts()] == ["b", "c"]
    assert result.to_frame().query("quantity == 'reliability'")["mean"].tolist() == pytest.approx(expected)
    assert repr(result).startswith("Controllability of System (exact)")
