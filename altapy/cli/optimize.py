"""`altapy optimize`: the best values of some parameters."""

from typing import Any

import click

from altapy.cli.declare import COUNT, single_option
from altapy.cli.options import ModelFiles, model_options
from altapy.cli.outputs import Outputs, result_options
from altapy.cli.studies import question_options, replayable, running_options
from altapy.cli.vary import varied_values


@click.command("optimize")
@model_options
@click.option(
    "--vary",
    metavar="PATH=FROM:TO",
    multiple=True,
    help="A parameter's range, or its choices as PATH=V,V,... Repeatable.",
)
@single_option("--minimize", metavar="IND", help="The indicator to make least.")
@single_option("--maximize", metavar="IND", help="The indicator to make greatest.")
@click.option("--subject-to", metavar="'IND >= X'", multiple=True, help="A limit on an indicator's mean. Repeatable.")
@click.option("--budget", "--runs", type=COUNT, metavar="N", help="The histories in all. Default: some 10 s of work.")
@question_options
@running_options
@result_options()
def command(files: ModelFiles, vary: tuple[str, ...] | None, outputs: Outputs, **study: Any) -> None:
    """Find the parameter values with the best figure at the mission time, by simulation.

    \b
    Example:
      altapy optimize plant.alt --time 87600 --vary interval=500:8000 --vary Fitters.size=1,2,3
          --minimize "count(P[*].service) + 10 * count(P[*].failure)" --subject-to "mean-value(up) >= 5.9"
    """
    varied = varied_values(vary or (), files, with_ranges=True)
    model = files.load(varied)
    with replayable([files], study):
        outputs.deliver(model.optimize(vary=varied, **study))
