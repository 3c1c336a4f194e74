"""`--plot` and `--report`, and the end of a run of `simulate` or `compare`."""

from collections.abc import Callable, Iterable
from typing import NoReturn

import click

from altapy.analysis.compare.result import Comparison
from altapy.analysis.simulate.options import SimulationOptions
from altapy.analysis.simulate.result import Result
from altapy.cli import INTERRUPTED
from altapy.cli.options import Output, checked_output_path, stacked, warn
from altapy.cli.studies import command_line
from altapy.errors import UsageError
from altapy.gts.model import FlatModel

plot_option = click.option("--plot", metavar="FILE", help="Draw a picture, as PNG, SVG or PDF.")
picture_options = stacked(
    plot_option, click.option("--report", metavar="FILE.html", help="Write a self-contained report.")
)


def check_plottable(model: FlatModel, asked: object) -> None:
    """Before the run: a plot needs an indicator, which is `asked` for or comes with an observer."""
    if not asked and not model.observers:
        raise UsageError(f"there is nothing to plot: {model.name} has no observer; name a variable with -i")


class Pictures:
    """The files of `--plot` and `--report`. Making one checks them, so make it before the run."""

    def __init__(self, output: Output, plot: str | None, report: str | None = None) -> None:
        self._output, self._plot, self._report = output, plot, report
        if plot is not None:
            from altapy.report.figures import check_plot_path

            check_plot_path(plot)
        if report is not None and not report.lower().endswith((".html", ".htm")):
            raise UsageError(f"a report's file must end in .html, unlike '{report}'")
        self._paths = [checked_output_path(path) for path in (output.path, plot, report) if path is not None]
        if len({path.resolve() for path in self._paths}) < len(self._paths):
            raise UsageError("-o, --plot and --report need a file each")

    def check_subject(self, options: SimulationOptions, models: Iterable[FlatModel]) -> None:
        if self._plot is not None:
            for model in models:
                check_plottable(model, options.indicators or options.until)

    def write(self, result: Result | Comparison) -> None:
        if self._plot is not None:
            from altapy.report.figures import save_figure

            save_figure(result.plot(), self._plot)
            if isinstance(result, Result) and result.estimates and len(result.time) == 1:
                warn(["the plot has one date; for curves, add dates with --at FROM:TO:STEP"])
        if self._report is not None:
            from altapy.report.html import write_report

            write_report(result, self._report, command_line(result.seed))

    def give_up(self, emit: Callable[[Output], None]) -> NoReturn:
        """After Ctrl-C: the partial result goes to standard output, and replaces no file."""
        emit(Output(self._output.format))
        warn(f"'{path}' is not written, since the result is partial" for path in self._paths)
        raise click.exceptions.Exit(INTERRUPTED) from None
