"""`altapy simulate`: Monte Carlo estimates."""

from typing import Any

import click

from altapy.analysis.simulate.official_layout import openaltarica_text
from altapy.cli.declare import single_option
from altapy.cli.options import (
    ModelFiles,
    model_options,
)
from altapy.cli.outputs import Outputs, result_options
from altapy.cli.session import warn
from altapy.cli.studies import replayable, simulation_options


def _warn_of_results_file(mdf: str) -> None:
    from altapy.analysis.simulate.official import read_mdf

    if path := read_mdf(mdf).results_path:
        warn("not-written", f"{mdf}: results-csv is not written; for that, add --format openaltarica -o {path}")


@click.command("simulate")
@model_options
@simulation_options
@single_option("--idf", metavar="FILE", help="Indicators, from an official indicator file.")
@single_option("--mdf", metavar="FILE", help="Time, dates, runs and seed, from an official mission file.")
@result_options(openaltarica=openaltarica_text)
def command(files: ModelFiles, outputs: Outputs, **study: Any) -> None:
    """Estimate indicators, with confidence intervals, by Monte Carlo simulation.

    \b
    Example:
      altapy simulate plant.alt --time 8760 --runs 1e6 -i "had-value(TE)"
    """
    model = files.load()
    outputs.check_plottable(model.flat, study["indicators"] or study["until"] or study["idf"])
    with replayable([files], study):
        result = model.simulate(**study)
    if study["mdf"] is not None and outputs.output.path is None:
        _warn_of_results_file(study["mdf"])
    outputs.deliver(result)
