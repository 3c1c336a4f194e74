"""`altapy simulate`: Monte Carlo estimates."""

import time
from functools import partial

import click

from altapy.analysis.simulate.options import SimulationOptions
from altapy.analysis.simulate.result import Result, SimulationInterrupted
from altapy.analysis.simulate.run import simulate
from altapy.cli.options import ModelFiles, Output, model_options, output_options, single_option, warn
from altapy.cli.pictures import Pictures, picture_options
from altapy.cli.studies import replayable, simulation_options
from altapy.formats.csv import csv_text
from altapy.formats.json import json_text
from altapy.formats.openaltarica import openaltarica_text
from altapy.report.estimates import result_text
from altapy.report.progress import Progress


def _emit(result: Result, output: Output) -> None:
    output.emit(
        table=lambda: result_text(result),
        json=lambda: json_text(result.lazy_dict()),
        csv=lambda: csv_text(*result.table()),
        openaltarica=lambda: openaltarica_text(result),
    )
    warn(result.warnings)


@click.command("simulate")
@model_options
@simulation_options
@single_option("--idf", metavar="FILE", help="Indicators, from an official indicator file.")
@single_option("--mdf", metavar="FILE", help="Time, dates, runs and seed, from an official mission file.")
@picture_options
@output_options("table", "json", "csv", "openaltarica")
def command(
    files: ModelFiles,
    options: SimulationOptions,
    idf: str | None,
    mdf: str | None,
    plot: str | None,
    report: str | None,
    output: Output,
) -> None:
    """Estimate indicators, with confidence intervals, by Monte Carlo simulation.

    \b
    Example:
      altapy simulate plant.alt --time 8760 --runs 1e6 -i "had-value(TE)"
    """
    pictures = Pictures(output, plot, report)
    start = time.perf_counter()
    model = files.load()
    if idf is not None or mdf is not None:
        from altapy.formats.study_files import with_study_files

        options, notes = with_study_files(options, model, idf, mdf, is_saved=output.path is not None)
        warn(notes)
    pictures.check_subject(options, [model])
    try:
        with replayable(files, options), Progress("histories") as progress:
            result = simulate(model, options, progress, time.perf_counter() - start)
    except SimulationInterrupted as interruption:
        pictures.give_up(partial(_emit, interruption.result))
    _emit(result, output)
    if options.seed is None and output.format == "csv":
        click.echo(f"seed {result.seed}", err=True)
    pictures.write(result)
