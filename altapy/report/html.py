"""A result as HTML: the report, which is one file that loads nothing, and the tables that a notebook shows."""

import base64
import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import jinja2

from altapy.analysis.compare.result import Comparison
from altapy.analysis.compare.variants import value_text
from altapy.analysis.simulate.result import Result
from altapy.files import PathLike, write_whole
from altapy.report.comparison_tables import comparison_heading, comparison_sections
from altapy.report.sections import Section, estimates_section, result_heading
from altapy.report.structure import Component, component_tree, element_sections
from altapy.report.tables import date_text, printable

_ROWS_IN_REPORT, _ROWS_IN_NOTEBOOK = 2000, 60
_MOST_WARNINGS = 100
_MOST_MODELS = 12  # whose structure is shown
_MOST_LISTED = 1000  # dates or indicators


class _ModelPart(NamedTuple):
    name: str
    tree: Component | None
    elements: list[Section]
    parameters: list[str]  # all of them, as `--set` takes them
    sources: Section


def _shown(value: Any) -> Any:
    """Text keeps its line feeds, and has other control characters spelled out. Escaping comes after this."""
    return "\n".join(map(printable, value.split("\n"))) if type(value) is str else value


@functools.cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("altapy.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def _summary(found: Result | Comparison, most_rows: int) -> dict[str, Any]:
    if isinstance(found, Result):
        title, lines, models = found.model, result_heading(found), [found.flat]
        sections = [estimates_section(found, most_rows)] if found.estimates else []
    else:
        origins = {variant.origin: variant.result.flat for variant in found.variants}
        models, lines = list(origins.values()), [comparison_heading(found)]
        title = f"Comparison of {', '.join(origins) if len(origins) <= 4 else f'{len(origins)} models'}"
        sections = comparison_sections(found, most_rows)
    of_models = (
        f"{each.position}: {each.cause}" if each.position else each.cause for m in models for each in m.warnings
    )
    warnings = list(dict.fromkeys([*found.warnings, *of_models]))
    if len(warnings) > _MOST_WARNINGS:
        warnings[_MOST_WARNINGS:] = [f"and {len(warnings) - _MOST_WARNINGS:,} more"]
    return {"title": title, "lines": lines, "partial": found.partial, "warnings": warnings, "sections": sections}


def notebook_html(found: Result | Comparison) -> str:
    return _templates().get_template("notebook.html").render(_summary(found, _ROWS_IN_NOTEBOOK))


def _some(items: Sequence[str]) -> str:
    if len(items) <= _MOST_LISTED:
        return ", ".join(items)
    return f"{', '.join(items[: _MOST_LISTED - 1])}, …, {items[-1]} ({len(items):,} in all)"


def _settings(found: Result | Comparison) -> Section:
    result = found if isinstance(found, Result) else found[0]
    options, settings = result.options, result.settings
    rows: dict[str, Any] = {
        "altapy version": result.version,
        "started": result.started.astimezone().isoformat(" ", "seconds"),
        "seed": found.seed,
        "dates": _some([date_text(date) for date in result.time.tolist()]),
        "indicators": _some([estimate.label for estimate in result]) if options.indicators else "the usual ones",
        "until": options.until,
        "runs": options.most_runs,
        "precision": options.precision,
        "confidence": options.confidence,
        "max-events": settings.max_events,
    }
    if isinstance(found, Result):
        results = [found]
    else:
        results = [variant.result for variant in found.variants]
        for path in found.variants[0].parameters:
            values = (variant.parameters[path] for variant in found.variants if path in variant.parameters)
            rows[f"vary {path}"] = ", ".join(dict.fromkeys(map(value_text, values)))
    if any(each.flat.is_hybrid for each in results):
        rows |= {"rtol": settings.rtol, "atol": settings.atol, "max-step": settings.max_step}
    return Section("", ("setting", "value"), [(k, value_text(v)) for k, v in rows.items() if v is not None], "<<")


def _model_parts(found: Result | Comparison) -> list[_ModelPart]:
    if isinstance(found, Result):
        results, note = {found.model: found}, {}
    else:
        firsts = {variant.origin: variant for variant in reversed(found.variants)}
        results = {variant.origin: firsts[variant.origin].result for variant in found.variants}
        note = dict.fromkeys(found.variants[0].parameters, " (varied: this is its first value)")
    return [
        _ModelPart(
            name,
            component_tree(result.flat) if rank < _MOST_MODELS else None,
            element_sections(result.flat) if rank < _MOST_MODELS else [],
            [f"{path}={value_text(value)}{note.get(path, '')}" for path, value in result.parameters.items()],
            Section("", ("file", "SHA-256"), list(result.sources.items()), "<<"),
        )
        for rank, (name, result) in enumerate(results.items())
    ]


def report_html(found: Result | Comparison, command: str | None = None) -> str:
    from altapy.report.figures import figure_bytes

    picture = None
    if (found if isinstance(found, Result) else found[0]).estimates:
        figure = found.plot()
        data = base64.b64encode(figure_bytes(figure, "png")).decode("ascii")
        picture = {"data": data, "width": round(96 * figure.get_figwidth())}
    parts = {"picture": picture, "command": command, "settings": _settings(found), "models": _model_parts(found)}
    return _templates().get_template("report.html").render(_summary(found, _ROWS_IN_REPORT) | parts)


def write_report(found: Result | Comparison, path: PathLike, command: str | None = None) -> None:
    write_whole(path, report_html(found, command))
