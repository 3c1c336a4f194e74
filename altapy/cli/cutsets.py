"""`altapy cutsets`: the minimal cut sets of a top event, its exact probability, and the importance of each failure."""

from typing import Any

import click

from altapy.cli.options import (
    COUNT,
    ModelFiles,
    Output,
    checked_output_path,
    date_options,
    model_options,
    output_options,
    warn,
)
from altapy.errors import UsageError


@click.command("cutsets")
@model_options
@click.option(
    "--top", required=True, metavar="OBS", help="The top event: a Boolean observer or variable, or 'not NAME'."
)
@date_options
@click.option("--max-order", type=COUNT, metavar="N", help="List the cut sets of at most N events; 0 lists none.")
@click.option("--cutoff", type=float, metavar="P", help="List the cut sets whose probability is at least P.")
@click.option("--max-sets", type=COUNT, metavar="N", help="List the N likeliest at most. Default: 100,000.")
@click.option("--max-nodes", type=COUNT, metavar="N", help="The limit on a decision diagram. Default: 4,000,000.")
@click.option("--plot", metavar="FILE", help="Draw the probability over the dates, as PNG, SVG or PDF.")
@output_options("table", "json", "csv", "openpsa")
def command(files: ModelFiles, plot: str | None, output: Output, **study: Any) -> None:
    """List the minimal cut sets of a top event, with its exact probability and the importance of each failure.

    The components must be independent, common causes apart. --format openpsa exports the fault tree.
    """
    if output.format == "openpsa":
        _export(files, output, plot=plot, **study)
        return
    from altapy.analysis.cutsets.analyse import cut_sets
    from altapy.formats.csv import csv_text
    from altapy.formats.json import json_text
    from altapy.report.cutsets_table import cutsets_table

    if plot is not None:
        from altapy.report.figures import check_plot_path, save_figure

        if study["time"] is None and not study["at"]:
            raise UsageError("--plot needs dates: give --at, as in --at 0:8760:120")
        if checked_output_path(check_plot_path(plot)).resolve() == (output.path and output.path.resolve()):
            raise UsageError("--plot and -o need a file each")
    result = cut_sets(files.load(), **study)
    warn(result.warnings)
    output.emit(
        table=lambda: cutsets_table(result),
        json=lambda: json_text(result.to_dict()),
        csv=lambda: csv_text(*result.table()),
    )
    if plot is not None:
        save_figure(result.plot(), plot)


def _export(
    files: ModelFiles,
    output: Output,
    top: str,
    time: float | None,
    at: tuple[str, ...],
    max_nodes: int | None,
    **unused: Any,
) -> None:
    from altapy.analysis.cutsets.analyse import fault_tree
    from altapy.formats.openpsa.writer import openpsa_text

    for name, value in unused.items():
        if value is not None:
            raise UsageError(
                f"--format openpsa exports the whole fault tree, so it takes no --{name.replace('_', '-')}"
            )
    tree = fault_tree(files.load(), top, time, at=at, max_nodes=max_nodes)
    warn(tree.warnings)
    if tree.time is None:
        warn(["the basic events have no probability; give --time for them"])
    output.write(openpsa_text(tree))
