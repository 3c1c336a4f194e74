"""What all plots share. Nothing here uses pyplot or changes matplotlib's settings.

figure, (axes,) = new_figure()
line = draw_curve(axes, dates, mean, low, high)
label(axes, title=model.name, x="time", y="probability")
add_legend(axes, {"had-value(TE)": line})
save_figure(figure, "plot.svg")

Any other text that comes from a model goes through `plain`.
"""

import io
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from altapy.errors import UsageError
from altapy.files import check_writable, write_whole
from altapy.report.tables import printable, shortened

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", ":", "-.")
# Without a date, the same result gives the same PNG and PDF.
_METADATA: dict[str, dict[str, Any]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_LONGEST_TEXT = 80
_MARKED_UP_TO = 15  # points on a curve


class NotebookFigure(Figure):
    """A figure that a notebook shows without `%matplotlib`."""

    def _repr_png_(self) -> bytes:
        return figure_bytes(self, "png", dpi=100)


def new_figure(
    rows: int = 1, columns: int = 1, *, panel: tuple[float, float] = (7.0, 4.0)
) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, row by row. `panel` is the size of each, in inches."""
    figure = NotebookFigure(figsize=(panel[0] * columns, panel[1] * rows), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    for axes in panels:
        axes.set_prop_cycle(color=COLOURS * len(DASHES), linestyle=[dash for dash in DASHES for _ in COLOURS])
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="0.9", linewidth=0.8)
        axes.set_axisbelow(True)
    return figure, panels


def plain(text: str) -> str:
    """The text as matplotlib must get it to show it as it is, never as mathematics. A long one loses its middle."""
    return shortened(printable(text), _LONGEST_TEXT).replace("$", r"\$")


def label(axes: Axes, *, title: str = "", x: str = "", y: str = "") -> None:
    axes.set_title(plain(title), loc="left", fontsize="medium", usetex=False)
    axes.set_xlabel(plain(x), usetex=False)
    axes.set_ylabel(plain(y), usetex=False)


def add_legend(axes: Axes | Figure, entries: Mapping[str, Artist], **options: Any) -> None:
    """Unlike matplotlib's own, it keeps the names that start with an underscore."""
    legend = axes.legend(list(entries.values()), ["-"] * len(entries), frameon=False, fontsize="small", **options)
    for text, name in zip(legend.get_texts(), entries, strict=True):
        text.set(text=plain(name), usetex=False)


def headed(figure: Figure, *lines: str) -> Figure:
    """The figure with its title, and with whole numbers on its axes, not offsets from one."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            getattr(axis.get_major_formatter(), "set_useOffset", bool)(False)
    if title := "\n".join(map(plain, filter(None, lines))):
        figure.suptitle(title, x=0.01, ha="left", fontsize="medium", usetex=False)
    return figure


def draw_curve(
    axes: Axes, x: ArrayLike, mean: ArrayLike, low: ArrayLike | None = None, high: ArrayLike | None = None, **style: Any
) -> Line2D:
    """A curve with its confidence band, or error bars where a point stands alone. NaN leaves a gap."""
    x, mean = np.asarray(x, dtype=float), np.asarray(mean, dtype=float)
    known = np.pad(np.isfinite(x) & np.isfinite(mean), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    marked = known[1:-1] if len(x) <= _MARKED_UP_TO else alone
    marks = {"marker": "o", "markersize": 3.5, "markevery": marked.tolist()} if marked.any() else {}
    (line,) = axes.plot(x, mean, **{"linewidth": 1.6, **marks, **style})
    if low is not None and high is not None:
        low, high = np.asarray(low, dtype=float), np.asarray(high, dtype=float)
        axes.fill_between(x, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
        axes.vlines(x[alone], low[alone], high[alone], color=line.get_color())
    return line


def check_plot_path(path: str | os.PathLike[str]) -> Path:
    """Raise UsageError, before a run, unless `save_figure` can be expected to work."""
    _format_of(path)
    return check_writable(path)


def figure_bytes(figure: Figure, format: str, *, dpi: int = 150) -> bytes:
    """The picture as `png`, `svg` or `pdf`."""
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # the picture shows a box in its place
        figure.savefig(buffer, format=format, dpi=dpi, metadata=_METADATA[format])
    return buffer.getvalue()


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write the picture whole or not at all, in the format that the extension names."""
    write_whole(path, figure_bytes(figure, _format_of(path)))


def _format_of(path: str | os.PathLike[str]) -> str:
    extension = Path(path).suffix.lower()[1:]
    if extension not in _METADATA:
        raise UsageError(f"a plot's file must end in .png, .svg or .pdf, unlike '{os.fspath(path)}'")
    return extension
