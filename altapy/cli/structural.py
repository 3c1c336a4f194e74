"""`altapy structural`: the reliability of a structured linear system's controllability or observability."""

from typing import Any

import click

from altapy.cli.options import (
    COUNT,
    Output,
    checked_output_path,
    confidence_option,
    date_options,
    output_options,
    seed_option,
    warn,
    workers_option,
)
from altapy.errors import UsageError
from altapy.files import write_whole
from altapy.formats.structured_system.system import StructuredSystem


@click.command("structural")
@click.argument("path", metavar="SYSTEM.toml", type=click.Path(readable=False))
@click.option(
    "--property",
    type=click.Choice(["controllability", "observability"], case_sensitive=False),
    default="controllability",
    help="Default: controllability.",
)
@date_options
@click.option("--runs", type=COUNT, metavar="N", help="The number of histories. Default: 10,000.")
@click.option("--exact", is_flag=True, help="Exact figures in place of Monte Carlo, where the size allows.")
@seed_option
@confidence_option
@workers_option
@click.option("--secure", metavar="NAME,...", multiple=True, help="Parameters or components that never fail.")
@click.option("--max-order", type=int, metavar="N", help="The largest cut sets to seek. Default: a second's work.")
@click.option("--plot", metavar="FILE", help="Draw the curves, as PNG, SVG or PDF.")
@click.option("--emit-alt", metavar="FILE", help="Write the equivalent AltaRica model; - is standard output.")
@output_options()
def command(
    path: str, secure: tuple[str, ...], plot: str | None, emit_alt: str | None, output: Output, **study: Any
) -> None:
    """Assess how long a structured linear system stays controllable, or observable, as its parts fail."""
    from altapy.formats.structured_system import read_system

    has_dates = study["time"] is not None or bool(study["at"])
    wants_figures = has_dates or emit_alt is None or plot or output.path or study["exact"] or study["runs"] is not None
    if emit_alt == "-" and wants_figures and output.path is None:
        raise UsageError("the model and the figures can't both go to standard output; give --emit-alt a file")
    _check_outputs(plot, None if emit_alt == "-" else emit_alt, output)
    system = read_system(path)
    names = [name for group in secure for name in group.split(",")]
    if wants_figures:
        _assess(system, names, plot, output, study)
    if emit_alt is not None:
        from altapy.analysis.structural.altarica import altarica_text

        text = altarica_text(system, property=study["property"], secure=names)
        if emit_alt == "-":
            Output("alt").write(text)
        else:
            write_whole(emit_alt, text)


def _check_outputs(plot: str | None, emit_alt: str | None, output: Output) -> None:
    if plot is not None:
        from altapy.report.figures import check_plot_path

        check_plot_path(plot)
    paths = [checked_output_path(path).resolve() for path in (plot, emit_alt, output.path) if path is not None]
    if len(set(paths)) < len(paths):
        raise UsageError("--plot, --emit-alt and -o need a file each")


def _assess(
    system: StructuredSystem, secure: list[str], plot: str | None, output: Output, study: dict[str, Any]
) -> None:
    from altapy.analysis.structural.assess import assess
    from altapy.formats.csv import csv_text
    from altapy.formats.json import json_text
    from altapy.report.progress import Progress
    from altapy.report.structural_table import structural_table

    with Progress("histories") as progress:
        result = assess(system, secure=secure, progress=progress.update, **study)
    warn(result.warnings)
    output.emit(
        table=lambda: structural_table(result),
        json=lambda: json_text(result.to_dict()),
        csv=lambda: csv_text(*result.table()),
    )
    if plot is not None:
        from altapy.report.figures import save_figure

        save_figure(result.plot(), plot)
