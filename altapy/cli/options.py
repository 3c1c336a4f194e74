"""What the commands share: naming a model, choosing a format, and writing the result.

@click.command("check")
@model_options                   # gives `files`
@output_options()                # gives `output`
def command(files: ModelFiles, output: Output) -> None:
    model = files.load()
    output.emit(table=lambda: table_text(…), json=lambda: json_text(…), csv=lambda: csv_text(…))
"""

import dataclasses
import functools
import math
import os
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from altapy.errors import AltapyError, UsageError
from altapy.files import check_writable, write_whole
from altapy.gts.model import FlatModel

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]

# The formats that an extension may stand for, the likeliest first.
_FORMATS_BY_EXTENSION = {
    ".txt": ("table", "text", "alt"),
    ".alt": ("alt", "text", "altarica"),
    ".gv": ("dot",),
    ".xml": ("openpsa", "gts"),
    ".opsa": ("openpsa",),
    ".tsv": ("openaltarica",),
}
_OUTPUTS = "altapy.outputs"  # the key in click's context of the paths that the command will write


def stacked(*decorators: Decorator) -> Decorator:
    """One decorator from several, which `--help` lists in this order."""
    return lambda command: functools.reduce(lambda inner, decorate: decorate(inner), reversed(decorators), command)


def single_option(flag: str, **settings: Any) -> Decorator:
    """An option that users may take for repeatable. Click would keep the last value and drop the others in silence."""

    def only(context: click.Context, parameter: click.Parameter, values: tuple[str, ...]) -> str | None:
        if len(set(values)) > 1:
            raise UsageError(f"{flag} takes one value, but was given {' and '.join(map(repr, values))}")
        return values[0] if values else None

    return click.option(flag, multiple=True, callback=only, **settings)


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        click.echo(f"warning: {message}", err=True)


class _Count(click.ParamType):
    name = "count"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        try:
            return int(value)
        except ValueError:
            pass
        try:
            number = float(value)
        except ValueError:
            number = math.nan
        if not number.is_integer() or re.fullmatch(r"\d+\.000", str(value)):  # in some countries, thousands
            self.fail(f"'{value}' is not a whole number such as 10000 or 1e6", param, ctx)
        return int(number)


COUNT = _Count()  # a whole number, also written as 1e6


@dataclass(frozen=True)
class ModelFiles:
    """A model as the command line names it."""

    paths: tuple[str, ...]
    main: str | None
    include_dirs: tuple[str, ...]
    parameters: Mapping[str, str]

    def load(self, *, show_warnings: bool = True) -> FlatModel:
        from altapy.formats.models import load_model

        model = load_model(self.paths, main=self.main, include_dirs=self.include_dirs, parameters=self.parameters)
        _spare(source.name for source in model.sources)
        if show_warnings:
            for warning in model.warnings:
                click.echo(str(warning), err=True)
        return model

    def each(self) -> list["ModelFiles"]:
        """Each file as a model of its own."""
        return [dataclasses.replace(self, paths=(path,)) for path in self.paths]


def split_setting(setting: str) -> tuple[str, str]:
    """The two sides of `PATH=VALUE`; the second is empty if there is none. A quoted name may hold an equals sign."""
    sides = re.fullmatch(r"((?:'[^']*'|[^='])*)=(.*)", setting, re.DOTALL)
    return (sides[1].strip(), sides[2].strip()) if sides else (setting, "")


def _parameter_settings(settings: Iterable[str]) -> dict[str, str]:
    parameters: dict[str, str] = {}
    for setting in settings:
        path, value = split_setting(setting)
        if not path or not value:
            raise UsageError(f"--set takes PATH=VALUE, as in Pump.rate=2e-4, not '{setting}'")
        if parameters.setdefault(path, value) != value:
            raise UsageError(f"--set gives '{path}' two values: {parameters[path]} and {value}")
    return parameters


def model_options(command: Command) -> Command:
    """FILE…, `--main`, `-I` and `--set`, passed to the command as `files: ModelFiles`."""

    @functools.wraps(command)
    def gather(
        *args: Any,
        paths: tuple[str, ...],
        main: str | None,
        include_dirs: tuple[str, ...],
        sets: list[str],
        **rest: Any,
    ) -> Any:
        return command(*args, files=ModelFiles(paths, main, include_dirs, _parameter_settings(sets)), **rest)

    folder = click.Path(exists=True, file_okay=False)
    return stacked(
        click.argument("paths", metavar="FILE...", nargs=-1, required=True, type=click.Path(readable=False)),
        click.option("--main", metavar="NAME", help="The main block or class, where several could be."),
        click.option("-I", "include_dirs", metavar="DIR", multiple=True, type=folder, help="A folder for imports."),
        click.option("--set", "sets", metavar="PATH=VALUE", multiple=True, help="Set a parameter. Repeatable."),
    )(gather)


@dataclass(frozen=True)
class Output:
    """Where a result goes, and in which format. The path, if any, was found writable."""

    format: str
    path: Path | None = None

    def emit(self, **renderers: Callable[[], str]) -> None:
        """Write the text of the renderer that has the chosen format's name."""
        self.write(renderers[self.format]())

    def write(self, text: str) -> None:
        text = text if not text or text.endswith("\n") else text + "\n"
        if self.path is not None:
            write_whole(self.path, text)
            return
        try:
            # Data is UTF-8 wherever it is piped; what people read follows their console.
            for_people = self.format == "table" or sys.stdout.isatty()
            click.echo(text if for_people else text.encode("utf-8", "backslashreplace"), nl=False)
        except BrokenPipeError:
            raise  # the reader has seen enough: click ends quietly
        except OSError as error:
            raise AltapyError(f"cannot write to standard output: {error.strerror}") from None


def checked_output_path(path: str | os.PathLike[str]) -> Path:
    """A path that can be written and is none of the files that the running command was given to read."""
    context = click.get_current_context(silent=True)
    inputs: list[Any] = []
    for parameter in context.command.params if context else ():
        if context and (isinstance(parameter, click.Argument) or parameter.name in ("idf", "mdf")):
            value = context.params.get(parameter.name or "")
            inputs += value if isinstance(value, tuple) else [value]
    if context:
        context.meta.setdefault(_OUTPUTS, []).append(path)
    return check_writable(path, inputs=[name for name in inputs if isinstance(name, str | os.PathLike)])


def _spare(inputs: Iterable[str]) -> None:
    """Refuse the running command's outputs that are among these files, which a project or an include led to."""
    context, names = click.get_current_context(silent=True), list(inputs)
    for path in context.meta.get(_OUTPUTS, ()) if context else ():
        check_writable(path, inputs=names)


def _format_of(path: str, formats: tuple[str, ...]) -> str:
    extension = Path(path).suffix.lower()
    if not extension:
        return formats[0]
    for candidate in (extension[1:], *_FORMATS_BY_EXTENSION.get(extension, ())):
        if candidate in formats:
            return candidate
    raise UsageError(f"the extension of '{path}' names no format of this command; add --format {'|'.join(formats)}")


def output_options(*formats: str) -> Decorator:
    """`--format` and `-o`, passed as `output: Output`. The first format is the default; with none: table, json, csv."""
    formats = formats or ("table", "json", "csv")

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def gather(*args: Any, output_format: str | None, output_path: str | None, **rest: Any) -> Any:
            if output_path is None or output_path == "-":
                output = Output(output_format or formats[0])
            else:
                output = Output(output_format or _format_of(output_path, formats), checked_output_path(output_path))
            return command(*args, output=output, **rest)

        choice = click.Choice(formats, case_sensitive=False)
        return stacked(
            click.option(
                "--format", "output_format", type=choice, help=f"Default: {formats[0]}, or as -o's extension."
            ),
            click.option("-o", "--output", "output_path", metavar="FILE", help="Write the result to this file."),
        )(gather)

    return decorate


# `time: float | None` and `at: tuple[str, ...]`, for analysis.dates.study_dates.
date_options = stacked(
    click.option("--time", type=float, metavar="T", help="The mission time. Default: the last --at date."),
    click.option("--at", metavar="DATES", multiple=True, help="More dates: D,D,... or FROM:TO:STEP."),
)

# `indicators: tuple[str, ...]`, for analysis.indicators.parse_indicators.
indicator_option = click.option(
    "-i",
    "--indicator",
    "indicators",
    metavar="KIND(NAME[,VALUE])",
    multiple=True,
    help="What to measure, such as 'had-value(TE)'. Repeatable. Default: the usual ones for each observer.",
)
seed_option = click.option("--seed", type=int, metavar="S", help="The random seed. Default: a fresh one, printed.")
workers_option = click.option("--workers", type=int, metavar="N", help="The number of threads. Default: all cores.")
confidence_option = click.option(
    "--confidence", type=float, default=0.95, metavar="C", help="The level of the intervals. Default: 0.95."
)
