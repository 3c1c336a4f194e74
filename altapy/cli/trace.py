"""`altapy trace`: one history."""

import click

from altapy.analysis.common.indicators import find_subject
from altapy.analysis.simulate.options import HistoryOptions
from altapy.analysis.trace.history import trace
from altapy.cli.options import COUNT, ModelFiles, Output, model_options, output_options, warn
from altapy.cli.pictures import Pictures, plot_option
from altapy.cli.studies import history_options, replayable
from altapy.errors import UsageError
from altapy.formats.csv import csv_text
from altapy.formats.json import json_text
from altapy.report.history import trace_text
from altapy.report.progress import Progress


@click.command("trace")
@model_options
@click.option("--history", type=COUNT, default=0, metavar="K", help="Which history, counting from 0. Default: 0.")
@history_options
@plot_option
@click.option("--show", metavar="NAME", multiple=True, help="A variable or observer for --plot to draw. Repeatable.")
@output_options()
def command(
    files: ModelFiles, history: int, options: HistoryOptions, plot: str | None, show: tuple[str, ...], output: Output
) -> None:
    """Show one history: the same that `simulate` runs under this seed and number.

    As CSV, a hybrid model gives its continuous curves, and a discrete one a row per change.
    """
    if show and plot is None:
        raise UsageError("--show chooses what --plot draws; give --plot a file")
    Pictures(output, plot)
    model = files.load()
    shown = [find_subject(model, name)[0] for name in show]
    with replayable(files, options):
        found = trace(model, options, history, Progress("steps").announce)
        output.emit(
            table=lambda: trace_text(found),
            json=lambda: json_text(found.to_dict()),
            csv=lambda: csv_text(*found.table()),
        )
        warn(found.warnings)
        if options.seed is None and output.format == "csv":
            click.echo(f"seed {found.seed}", err=True)
        if plot is not None:
            from altapy.report.figures import save_figure

            save_figure(found.plot(shown), plot)
        if found.fault is not None:
            raise found.fault
