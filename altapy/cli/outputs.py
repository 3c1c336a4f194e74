"""Where a command's result goes: `--format` and `-o`, and for an analysis `--plot` and `--report`."""

import dataclasses
import functools
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from altapy.cli.declare import Command, Decorator, stacked
from altapy.cli.session import INTERRUPTED, session, warn
from altapy.errors import AltapyError, UsageError
from altapy.files import check_writable, write_whole
from altapy.formats.csv import csv_text
from altapy.formats.json import json_text
from altapy.gts.model import FlatModel

if TYPE_CHECKING:
    from altapy.analysis.common.presentable import Presentable

# The formats that an extension may stand for, the likeliest first.
_FORMATS_BY_EXTENSION = {
    ".txt": ("table", "text", "alt"),
    ".alt": ("alt", "text", "altarica"),
    ".gv": ("dot",),
    ".xml": ("openpsa", "gts"),
    ".opsa": ("openpsa",),
    ".tsv": ("openaltarica",),
}
_INPUT_OPTIONS = ("idf", "mdf", "script", "parameter_files")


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
    context = click.get_current_context()
    inputs: list[Any] = []
    for parameter in context.command.params:
        if isinstance(parameter, click.Argument) or parameter.name in _INPUT_OPTIONS:
            value = context.params.get(parameter.name or "")
            inputs += value if isinstance(value, tuple) else [value]
    session().outputs.append(path)
    return check_writable(path, inputs=[name for name in inputs if isinstance(name, str | os.PathLike)])


def spare(inputs: Iterable[str]) -> None:
    """Refuse the running command's outputs that are among these files, which a project or an include led to."""
    names = list(inputs)
    for path in session().outputs:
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
                if output_format == "xlsx":
                    raise UsageError("a workbook needs a file: give -o FILE.xlsx")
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


@dataclass(frozen=True)
class Outputs:
    """All that an analysis's result is written to. The paths were checked before the work."""

    output: Output
    plot: str | None
    report: str | None
    other_formats: Mapping[str, Callable[[Any], str]]

    @property
    def paths(self) -> list[Path]:
        return [Path(path) for path in (self.output.path, self.plot, self.report) if path is not None]

    def check_plottable(self, model: FlatModel, asked: object) -> None:
        """Before the run: a plot needs an indicator, which is `asked` for or comes with an observer."""
        if self.plot is not None and not asked and not model.observers:
            raise UsageError(f"there is nothing to plot: {model.name} has no observer; name a variable with -i")

    def check_dated(self, study: Mapping[str, Any]) -> None:
        if self.plot is not None and study["time"] is None and not study["at"]:
            raise UsageError("--plot needs dates: give --at, as in --at 0:8760:120")

    def deliver(self, result: "Presentable", **plotting: Any) -> None:
        session().complete(result)
        output = self.output
        if output.format == "xlsx" and output.path is not None:
            result.workbook(output.path)
        else:
            output.emit(
                table=lambda: repr(result),
                json=lambda: json_text(result.lazy_dict()),
                csv=lambda: csv_text(*result.table()),
                **{name: functools.partial(write, result) for name, write in self.other_formats.items()},
            )
        session().show(result.warnings)
        if output.format == "csv" and (seed := session().fresh_seed(result)) is not None:
            click.echo(f"seed {seed}", err=True)
        if self.report is not None:
            result.report(self.report)
        if self.plot is not None:
            from altapy.report.figures import save_figure

            save_figure(result.plot(**plotting), self.plot)

    def give_up(self, partial: "Presentable") -> None:
        """After Ctrl-C: the partial result goes to standard output, and replaces no file."""
        format = "table" if self.output.format == "xlsx" else self.output.format
        dataclasses.replace(self, output=Output(format), plot=None, report=None).deliver(partial)
        for path in self.paths:
            warn("not-written", f"'{path}' is not written, since the result is partial")
        raise click.exceptions.Exit(INTERRUPTED) from None


def result_options(**other_formats: Callable[[Any], str]) -> Decorator:
    """Every output of an analysis, passed as `outputs: Outputs`. A further format is a function of the result."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def gather(*args: Any, output: Output, plot: str | None, report: str | None, **rest: Any) -> None:
            if plot is not None:
                from altapy.report.figures import check_plot_path

                checked_output_path(check_plot_path(plot))
            if report is not None:
                if not report.lower().endswith((".html", ".htm")):
                    raise UsageError(f"a report's file must end in .html, unlike '{report}'")
                checked_output_path(report)
            outputs = Outputs(output, plot, report, other_formats)
            if len({path.resolve() for path in outputs.paths}) < len(outputs.paths):
                raise UsageError("-o, --plot and --report need a file each")
            try:
                command(
                    *args, outputs=outputs, **{name: None if value == () else value for name, value in rest.items()}
                )
            except KeyboardInterrupt as interruption:
                if not hasattr(interruption, "result"):
                    raise
                outputs.give_up(interruption.result)

        return stacked(
            click.option("--plot", metavar="FILE", help="Draw a picture, as PNG, SVG or PDF."),
            click.option("--report", metavar="FILE.html", help="Write a self-contained report."),
            output_options("table", "json", "csv", "xlsx", *other_formats),
        )(gather)

    return decorate
