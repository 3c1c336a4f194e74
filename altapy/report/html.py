"""A report as HTML: a page, which is one file that loads nothing, or the part of it that a notebook shows."""

import base64
import functools
from typing import Any

import jinja2
from markupsafe import Markup

from altapy.errors import AltapyError
from altapy.report.charts import Chart, Timeline
from altapy.report.content import PARTIAL, Report, Role
from altapy.report.graphs import Graph, inline_svg
from altapy.report.tables import printable

_MOST_WARNINGS = 100
_ROWS_OPEN, _ROWS_FOLDED = 40, 2000


def _shown(value: Any) -> Any:
    """Text keeps its line feeds, and has other control characters spelled out. Escaping comes after this."""
    return "\n".join(map(printable, value.split("\n"))) if type(value) is str else value


def _drawn(graph: Graph) -> Markup | str:
    try:
        return Markup(inline_svg(graph))
    except AltapyError as error:  # the figures matter more than the picture
        return str(error)


@functools.cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("altapy.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"Role": Role, "PARTIAL": PARTIAL, "MOST_WARNINGS": _MOST_WARNINGS}
    environment.globals |= {"ROWS_OPEN": _ROWS_OPEN, "ROWS_FOLDED": _ROWS_FOLDED, "drawn": _drawn}
    return environment


def notebook_html(report: Report) -> str:
    return _templates().get_template("notebook.html").render(report=report)


def page_html(report: Report, chart: Chart | Timeline | None) -> str:
    pictures = []
    if chart is not None:
        from altapy.report.figures import figure_bytes
        from altapy.report.picture import panel_figures

        for words, figure in panel_figures(chart):
            data = base64.b64encode(figure_bytes(figure, "png", dpi=160)).decode("ascii")
            pictures.append({"words": words, "data": data, "width": round(100 * figure.get_figwidth())})
    caption = "; ".join(filter(None, chart.heading)) if isinstance(chart, Chart) else ""
    return _templates().get_template("report.html").render(report=report, pictures=pictures, caption=caption)
