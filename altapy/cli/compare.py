"""`altapy compare`: several models, or several values of parameters, side by side."""

from pathlib import Path
from typing import Any

import click

from altapy.analysis.compare.variants import blaming, distinct, file_names
from altapy.api import Model
from altapy.cli.declare import single_option
from altapy.cli.options import (
    ModelFiles,
    model_options,
)
from altapy.cli.outputs import Outputs, result_options
from altapy.cli.studies import replayable, simulation_options
from altapy.cli.vary import varied_values
from altapy.errors import UsageError
from altapy.studies import compare

_USUAL_MISSION = "compare.mdf"


def _load(name: str, files: ModelFiles, grid: dict[str, Any]) -> Model:
    try:
        return files.load(grid)
    except UsageError:  # unlike a fault in a model, it names no file
        with blaming(name):
            raise


def _usual_mission(files: ModelFiles, study: dict[str, Any]) -> str | None:
    path = Path(files.paths[0]).with_name(_USUAL_MISSION)
    if any(study[name] is not None for name in ("time", "at", "until")) or not path.is_file():
        return None
    click.echo(f"The mission is that of {path}.", err=True)
    return str(path)


@click.command("compare")
@model_options
@click.option(
    "--vary",
    metavar="PATH=V,V,...",
    multiple=True,
    help="Run each of these values of a parameter; also FROM:TO:STEP. Several give a grid.",
)
@simulation_options
@click.option("--paired", is_flag=True, help="Give the variants the same luck, so that small differences show sooner.")
@single_option("--minimize", metavar="IND", help="Name the variant with the lowest value of this indicator.")
@single_option("--maximize", metavar="IND", help="Name the variant with the highest value of this indicator.")
@single_option(
    "--mdf",
    metavar="FILE",
    help=f"Time, dates, runs and seed, from a mission file. With no date: {_USUAL_MISSION} beside the first model.",
)
@result_options()
def command(files: ModelFiles, vary: tuple[str, ...] | None, outputs: Outputs, **study: Any) -> None:
    """Simulate several models, or one under several parameter values, and test their differences.

    Each FILE is a model of its own.

    \b
    Examples:
      altapy compare old.alt new.alt --time 8760 -i "had-value(TE)"
      altapy compare plant.alt --vary repairers=1,2,3 --time 8760 --plot crews.png
    """
    grid, each = varied_values(vary or (), files), files.each()
    names = distinct(file_names(files.paths))
    models = {name: _load(name, one, grid) for name, one in zip(names, each, strict=True)}
    study["mdf"] = study["mdf"] or _usual_mission(files, study)
    for model in models.values():
        outputs.check_plottable(
            model.flat, any(study[name] for name in ("indicators", "until", "minimize", "maximize"))
        )
    with replayable(each, study):
        outputs.deliver(compare(models, vary=grid, **study))
