"""`altapy compare`: several models, or several values of parameters, side by side."""

import re
from pathlib import Path
from typing import Any

import click

from altapy.alerts import issue
from altapy.analysis.common.dates import date_range
from altapy.analysis.common.readings import list_doubts
from altapy.analysis.compare.variants import MAX_VARIANTS, blaming, distinct, file_names
from altapy.api import Model
from altapy.arguments import number_hint
from altapy.cli.declare import single_option
from altapy.cli.options import (
    ModelFiles,
    model_options,
    split_setting,
)
from altapy.cli.outputs import Outputs, result_options
from altapy.cli.studies import replayable, simulation_options
from altapy.errors import LimitError, UsageError
from altapy.report.tables import value_text
from altapy.studies import compare

_USUAL_MISSION = "compare.mdf"


def _values(item: str) -> list[str]:
    if re.match(r"0\d", item):
        raise UsageError(f"in --vary, commas separate values, and '{item}' is not one: write 1000 and 0.05")
    if ":" not in item or item.startswith("'"):
        return [item]
    try:
        start, stop, step = map(float, item.split(":"))
        count = (stop - start) / step
        if not count > MAX_VARIANTS:
            return [value_text(value) for value in date_range(start, stop, step)]
    except (ValueError, ZeroDivisionError, UsageError):
        hint = next(filter(None, map(number_hint, item.split(":"))), "")
        raise UsageError(f"a range of values is FROM:TO:STEP, rising from 0 or more, not '{item}'{hint}") from None
    cause = f"the range '{item}' has {count + 1:,.0f} values, past the limit of {MAX_VARIANTS} variants"
    raise LimitError(f"{cause}; it is FROM:TO:STEP, so take a longer step")


def _grid(settings: tuple[str, ...], files: ModelFiles) -> dict[str, list[str]]:
    grid: dict[str, list[str]] = {}
    for setting in settings:
        path, listed = split_setting(setting)
        items = [item.strip() for item in listed.split(",")]
        if re.search(r";(?=([^']*'[^']*')*[^']*$)", setting):
            cure = "separate values by commas, and give each parameter a --vary of its own"
            raise UsageError(f"--vary takes no semicolon, unlike '{setting}': {cure}, as in --vary a=1,2 --vary b=3,4")
        if not path or not all(items):
            raise UsageError(f"--vary takes PATH=VALUE,VALUE,..., as in repairers=1,2,3, not '{setting}'")
        if path in grid or path in files.parameters:
            raise UsageError(f"'{path}' is given twice, by --vary and {'--vary' if path in grid else '--set'}")
        grid[path] = [value for item in items for value in _values(item)]
        issue(list_doubts(f"--vary {path}", listed))
    return grid


def _load(name: str, files: ModelFiles) -> Model:
    try:
        return files.load()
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
    grid, each = _grid(vary or (), files), files.each()
    names = distinct(file_names(files.paths))
    models = dict(zip(names, map(_load, names, each), strict=True))
    study["mdf"] = study["mdf"] or _usual_mission(files, study)
    for model in models.values():
        outputs.check_plottable(
            model.flat, any(study[name] for name in ("indicators", "until", "minimize", "maximize"))
        )
    with replayable(each, study):
        outputs.deliver(compare(models, vary=grid, **study))
