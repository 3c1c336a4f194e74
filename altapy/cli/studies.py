"""What the commands that run histories share: their options, and the command that replays a faulty history."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import click

from altapy.analysis.common.dates import study_dates
from altapy.cli.declare import COUNT, NUMBER, single_option, stacked
from altapy.cli.options import (
    ModelFiles,
    confidence_option,
    date_options,
    indicator_option,
    runs_option,
    seed_option,
    workers_option,
)
from altapy.cli.session import joined
from altapy.engine.data.study import Settings
from altapy.errors import SimulationError
from altapy.report.tables import value_text

_until_option = single_option(
    "--until", metavar="OBS", help="End a history once this observer or expression is true; --time is then optional."
)
_engine_options = stacked(
    click.option(
        "--max-events",
        type=COUNT,
        metavar="N",
        help=f"Fail if a history takes more firings and integration steps. Default: {Settings.max_events:,}.",
    ),
    click.option(
        "--rtol", type=NUMBER, metavar="R", help=f"Relative tolerance of integration. Default: {Settings.rtol}."
    ),
    click.option(
        "--atol", type=NUMBER, metavar="A", help=f"Absolute tolerance of integration. Default: {Settings.atol}."
    ),
    click.option("--max-step", type=NUMBER, metavar="H", help="The longest integration step. Default: no limit."),
)

history_options = stacked(date_options, _until_option, indicator_option, seed_option, _engine_options)
question_options = stacked(date_options, _until_option, indicator_option)
rare_options = stacked(
    click.option("--rare", is_flag=True, help="Steer towards a rare target. --precision is then 0.1 by default."),
    single_option("--level", metavar="EXPR", help="With --rare: a number that rises towards the target. Optional."),
)
running_options = stacked(
    confidence_option,
    seed_option,
    workers_option,
    click.option("--cluster", "client", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler."),
    _engine_options,
)
simulation_options = stacked(
    question_options,
    runs_option,
    click.option(
        "--precision",
        type=NUMBER,
        metavar="R",
        help="Go on until each interval's half-width is within R of its mean; --runs is then the cap.",
    ),
    rare_options,
    running_options,
)


def _trace_arguments(files: ModelFiles, varied: Mapping[str, Any], study: Mapping[str, Any]) -> list[str]:
    time = study["time"]
    if time is None and study.get("mdf"):
        from altapy.analysis.simulate.official import read_mdf

        time = read_mdf(study["mdf"]).time
    end = study_dates(time, study["at"], open_ended=True)[-1]
    flags: list[tuple[str, object]] = [("--main", files.main), *(("-I", folder) for folder in files.include_dirs)]
    flags += [("--parameters", name) for name in files.parameter_files]
    flags += [("--set", f"{path}={value_text(value)}") for path, value in {**files.parameters, **varied}.items()]
    flags += [("--time", value_text(end) if end < float("inf") else None)]
    flags += [
        (f"--{name.replace('_', '-')}", study[name]) for name in ("until", "rtol", "atol", "max_step", "max_events")
    ]
    if not study.get("idf"):  # without any -i, the trace evaluates every observer
        flags += [("-i", indicator) for indicator in study["indicators"] or ()]
        goal = study.get("minimize") or study.get("maximize") or ""
        flags += [("-i", goal)] if "(" in goal and goal not in (study["indicators"] or ()) else []
    words = [*files.paths, *(str(word) for flag in flags if flag[1] is not None for word in flag)]
    return words + ["--paired"] * bool(study.get("paired"))


@contextlib.contextmanager
def replayable(models: Sequence[ModelFiles], study: Mapping[str, Any]) -> Iterator[None]:
    """Complete the `altapy trace` command in a history's error, so that it can be pasted as it is."""
    try:
        yield
    except SimulationError as error:
        position, varied = error.variant
        arguments = joined(_trace_arguments(models[position], varied, study))
        error.cause = error.cause.replace("altapy trace", f"altapy trace {arguments}")
        raise
