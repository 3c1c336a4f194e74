"""`altapy solve`: exact values for Markov models."""

from time import perf_counter

import click

from altapy.cli.options import (
    COUNT,
    ModelFiles,
    Output,
    checked_output_path,
    date_options,
    indicator_option,
    model_options,
    output_options,
    warn,
)
from altapy.cli.pictures import check_plottable
from altapy.errors import UsageError
from altapy.formats.csv import csv_text
from altapy.formats.json import json_text
from altapy.report.progress import Progress


@click.command("solve")
@model_options
@date_options
@indicator_option
@click.option(
    "--steady",
    is_flag=True,
    help="Long-run availability, MTTF, MUT and MTTR. An observer that is true means failed; "
    "name another value as in -i 'has-value(up, false)'.",
)
@click.option("--max-states", type=COUNT, metavar="N", help="Refuse a model with more states. Default: 5,000,000.")
@click.option("--prune", is_flag=True, help="Leave out the variables and events on which no indicator depends.")
@click.option("--plot", metavar="FILE", help="Draw the curves, as PNG, SVG or PDF.")
@output_options()
def command(
    files: ModelFiles,
    time: float | None,
    at: tuple[str, ...],
    indicators: tuple[str, ...],
    steady: bool,
    max_states: int | None,
    prune: bool,
    plot: str | None,
    output: Output,
) -> None:
    """Compute indicators, with error bounds, for a model whose delays are exponential or immediate.

    \b
    Example:
      altapy solve plant.alt --time 8760 -i "had-value(TE)" --steady
    """
    from altapy.analysis.markov.solve import solve
    from altapy.report.solution_table import solution_text

    if plot is not None:
        _check_plot(plot, output, has_dates=time is not None or bool(at))
    start = perf_counter()
    model = files.load()
    if plot is not None:
        check_plottable(model, indicators)
    solution = solve(
        model,
        time,
        at=at,
        indicators=indicators,
        steady=steady,
        max_states=max_states,
        prune=prune,
        progress=Progress,
        load_seconds=perf_counter() - start,
    )
    output.emit(
        table=lambda: solution_text(solution),
        json=lambda: json_text(solution.to_dict()),
        csv=lambda: csv_text(*solution.table()),
    )
    warn(solution.warnings)
    if plot is not None:
        from altapy.report.figures import save_figure

        save_figure(solution.plot(), plot)


def _check_plot(plot: str, output: Output, *, has_dates: bool) -> None:
    from altapy.report.figures import check_plot_path

    if not has_dates:
        raise UsageError("--plot needs dates, as in --at 0:8760:100")
    check_plot_path(plot)
    if checked_output_path(plot).resolve() == (output.path and output.path.resolve()):
        raise UsageError("--plot and -o need a file each")
