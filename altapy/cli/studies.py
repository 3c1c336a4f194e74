"""The options of the commands that run histories: `simulate`, `compare` and `trace`."""

import contextlib
import dataclasses
import functools
import os
import shlex
import subprocess
from collections.abc import Iterator
from typing import Any

import click

from altapy.analysis.common.dates import study_dates
from altapy.analysis.simulate.options import DEFAULT_RUNS, HistoryOptions, SimulationOptions
from altapy.cli.options import (
    COUNT,
    Command,
    Decorator,
    ModelFiles,
    confidence_option,
    date_options,
    indicator_option,
    seed_option,
    single_option,
    stacked,
    workers_option,
)
from altapy.engine.data.study import Settings
from altapy.errors import SimulationError


def _gathered(kind: type[HistoryOptions], *flags: Decorator) -> Decorator:
    """The flags, passed to the command as one `options` of this kind."""
    names = [field.name for field in dataclasses.fields(kind)]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def gather(*args: Any, **rest: Any) -> Any:
            given = {name: rest.pop(name) for name in names if name in rest}
            return command(*args, options=kind(**{k: v for k, v in given.items() if v != ()}), **rest)

        return stacked(*flags)(gather)

    return decorate


_until_option = single_option(
    "--until", metavar="OBS", help="End a history once this is true; --time is then optional."
)
_engine_options = stacked(
    click.option(
        "--max-events",
        type=COUNT,
        metavar="N",
        help=f"Fail if a history takes more firings and integration steps. Default: {Settings.max_events:,}.",
    ),
    click.option(
        "--rtol", type=float, metavar="R", help=f"Relative tolerance of integration. Default: {Settings.rtol}."
    ),
    click.option(
        "--atol", type=float, metavar="A", help=f"Absolute tolerance of integration. Default: {Settings.atol}."
    ),
    click.option("--max-step", type=float, metavar="H", help="The longest integration step. Default: no limit."),
)

history_options = _gathered(HistoryOptions, date_options, _until_option, indicator_option, seed_option, _engine_options)
simulation_options = _gathered(
    SimulationOptions,
    date_options,
    _until_option,
    indicator_option,
    click.option("--runs", type=COUNT, metavar="N", help=f"The number of histories. Default: {DEFAULT_RUNS:,}."),
    click.option(
        "--precision",
        type=float,
        metavar="R",
        help="Go on until each interval's half-width is within R of its mean; --runs is then the cap.",
    ),
    confidence_option,
    seed_option,
    workers_option,
    click.option("--cluster", "client", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler."),
    _engine_options,
)


def _trace_arguments(files: ModelFiles, options: HistoryOptions) -> list[str]:
    end = study_dates(options.time, options.at, open_ended=True)[-1]
    flags: list[tuple[str, object]] = [("--main", files.main), *(("-I", folder) for folder in files.include_dirs)]
    flags += [("--set", f"{path}={value}") for path, value in files.parameters.items()]
    flags += [("--time", repr(end).removesuffix(".0") if end < float("inf") else None), ("--until", options.until)]
    flags += [("--rtol", options.rtol), ("--atol", options.atol), ("--max-step", options.max_step)]
    flags += [("--max-events", options.max_events)]
    if isinstance(options.indicators, tuple):  # from -i; without any, the trace evaluates every observer
        flags += [("-i", indicator) for indicator in options.indicators]
    return [*files.paths, *(str(word) for flag in flags if flag[1] is not None for word in flag)]


@contextlib.contextmanager
def replayable(files: ModelFiles, options: HistoryOptions) -> Iterator[None]:
    """Complete the `altapy trace` command in a history's error, so that it can be pasted as it is."""
    try:
        yield
    except SimulationError as error:
        error.cause = error.cause.replace("altapy trace", f"altapy trace {_joined(_trace_arguments(files, options))}")
        raise


def _joined(words: list[str]) -> str:
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def command_line(seed: int) -> str:
    """The running command, with its seed, as it can be typed again."""
    context = click.get_current_context()
    words = ["altapy", context.command.name or ""]
    for parameter in context.command.params:
        name = parameter.name or ""
        if name == "seed":
            words += ["--seed", str(seed)]
        elif context.get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE:
            flag = parameter.opts[:1] if isinstance(parameter, click.Option) else []
            given = context.params[name]
            for value in given if isinstance(given, tuple) else [given]:
                words += [*flag, repr(value).removesuffix(".0") if isinstance(value, float) else str(value)]
    return _joined(words)
