"""`altapy compare`: several models, or several values of parameters, side by side."""

import re
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import click

from altapy.analysis.common.dates import date_range
from altapy.analysis.compare.result import Comparison, ComparisonInterrupted
from altapy.analysis.compare.run import compare
from altapy.analysis.compare.variants import Subject, blaming, candidates, file_names, value_text, variant_seeds
from altapy.analysis.simulate.options import SimulationOptions, fresh_seed
from altapy.cli.options import ModelFiles, Output, model_options, output_options, single_option, split_setting, warn
from altapy.cli.pictures import Pictures, picture_options
from altapy.cli.studies import replayable, simulation_options
from altapy.errors import SimulationError, UsageError
from altapy.formats.csv import csv_text
from altapy.formats.json import json_text
from altapy.formats.study_files import with_mission
from altapy.report.comparison_tables import comparison_text
from altapy.report.progress import Progress

_USUAL_MISSION = "compare.mdf"


def _values(item: str) -> list[str]:
    if re.match(r"0\d", item):
        raise UsageError(f"in --vary, commas separate values, and '{item}' is not one: write 1000 and 0.05")
    if ":" not in item or item.startswith("'"):
        return [item]
    try:
        start, stop, step = map(float, item.split(":"))
        return [value_text(value) for value in date_range(start, stop, step)]
    except (ValueError, UsageError):
        raise UsageError(f"a range of values is FROM:TO:STEP, rising from 0 or more, not '{item}'") from None


def _grid(settings: tuple[str, ...], files: ModelFiles) -> dict[str, list[str]]:
    grid: dict[str, list[str]] = {}
    for setting in settings:
        path, listed = split_setting(setting)
        items = [item.strip() for item in listed.split(",")]
        if not path or not all(items):
            raise UsageError(f"--vary takes PATH=VALUE,VALUE,..., as in repairers=1,2,3, not '{setting}'")
        if path in grid or path in files.parameters:
            raise UsageError(f"'{path}' is given twice, by --vary and {'--vary' if path in grid else '--set'}")
        grid[path] = [value for item in items for value in _values(item)]
    return grid


def _subject(name: str, files: ModelFiles) -> Subject:
    start = time.perf_counter()
    try:
        return Subject(name, files.load(), time.perf_counter() - start)
    except UsageError:  # unlike a fault in a model, it names no file
        with blaming(name):
            raise


def _usual_mission(files: ModelFiles, options: SimulationOptions) -> str | None:
    path = Path(files.paths[0]).with_name(_USUAL_MISSION)
    if (options.time, options.at, options.until) != (None, None, None) or not path.is_file():
        return None
    click.echo(f"The mission is that of {path}.", err=True)
    return str(path)


def _emit(comparison: Comparison, output: Output) -> None:
    output.emit(
        table=lambda: comparison_text(comparison),
        json=lambda: json_text(comparison.lazy_dict()),
        csv=lambda: csv_text(*comparison.table()),
    )
    warn(comparison.warnings)


@click.command("compare")
@model_options
@click.option(
    "--vary",
    metavar="PATH=V,V,...",
    multiple=True,
    help="Run each of these values of a parameter; also FROM:TO:STEP. Several give a grid.",
)
@simulation_options
@single_option(
    "--mdf",
    metavar="FILE",
    help=f"Time, dates, runs and seed, from a mission file. With no date: {_USUAL_MISSION} beside the first model.",
)
@picture_options
@output_options()
def command(
    files: ModelFiles,
    vary: tuple[str, ...],
    options: SimulationOptions,
    mdf: str | None,
    plot: str | None,
    report: str | None,
    output: Output,
) -> None:
    """Simulate several models, or one under several parameter values, and test their differences.

    Each FILE is a model of its own.

    \b
    Examples:
      altapy compare old.alt new.alt --time 8760 -i "had-value(TE)"
      altapy compare plant.alt --vary repairers=1,2,3 --time 8760 --plot crews.png
    """
    pictures, grid, models = Pictures(output, plot, report), _grid(vary, files), files.each()
    variants = candidates(list(map(_subject, file_names(files.paths), models)), grid)
    if mdf := mdf or _usual_mission(files, options):
        options, notes = with_mission(options, mdf, is_saved=True)
        warn(notes)
    pictures.check_subject(options, (variant.flat for variant in variants))
    seed = fresh_seed() if options.seed is None else options.seed
    try:
        with Progress("histories") as progress:
            comparison = compare(variants, replace(options, seed=seed), progress)
    except SimulationError as error:
        position = variant_seeds(seed, len(variants)).index(error.seed)
        varied = {path: value_text(value) for path, value in variants[position].parameters.items()}
        model = models[position * len(models) // len(variants)]
        with replayable(replace(model, parameters={**model.parameters, **varied}), options):
            raise
    except ComparisonInterrupted as interruption:
        pictures.give_up(partial(_emit, interruption.result))
    _emit(comparison, output)
    pictures.write(comparison)
