"""`altapy solve`: exact values for Markov models."""

from typing import Any

import click

from altapy.cli.declare import COUNT
from altapy.cli.options import (
    ModelFiles,
    date_options,
    indicator_option,
    model_options,
)
from altapy.cli.outputs import Outputs, result_options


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
@click.option("--max-states", type=COUNT, metavar="N", help="Refuse a chain with more states. Default: 5,000,000.")
@click.option("--prune", is_flag=True, help="Leave out the variables and events on which no indicator depends.")
@result_options()
def command(files: ModelFiles, outputs: Outputs, **study: Any) -> None:
    """Compute indicators, with error bounds, for exponential delays, periodic tests and phases.

    \b
    Example:
      altapy solve plant.alt --time 8760 -i "had-value(TE)" --steady
    """
    outputs.check_dated(study)
    model = files.load()
    outputs.check_plottable(model.flat, study["indicators"])
    outputs.deliver(model.solve(**study))
