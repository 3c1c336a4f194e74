"""`altapy uncertainty`: what uncertain data do to the figures."""

from typing import Any

import click

from altapy.cli.declare import COUNT, NUMBER, single_option
from altapy.cli.options import ModelFiles, model_options, split_setting
from altapy.cli.outputs import Outputs, result_options
from altapy.cli.studies import question_options, rare_options, replayable, running_options
from altapy.errors import UsageError


def _laws(settings: tuple[str, ...], files: ModelFiles) -> dict[str, str]:
    laws: dict[str, str] = {}
    for setting in settings:
        path, law = split_setting(setting)
        if not path or not law or "(" in path:
            raise UsageError(f"--uncertain takes PATH=LAW, as in 'A.failureRate=uniform(0, 9e-4)', not '{setting}'")
        if path in laws or path in files.parameters:
            raise UsageError(
                f"'{path}' is given twice, by --uncertain and {'--uncertain' if path in laws else '--set'}"
            )
        laws[path] = law
    return laws


@click.command("uncertainty")
@model_options
@click.option(
    "--uncertain",
    metavar="PATH=LAW",
    multiple=True,
    help="A law of the language, or lognormal(median=1e-4, ef=3). Repeatable; --parameters may give laws too.",
)
@click.option(
    "--method", type=click.Choice(["simulate", "solve", "cutsets"]), default="simulate", help="Default: simulate."
)
@question_options
@single_option("--top", metavar="OBS", help="A top event, as for cutsets: the same as -i 'has-value(OBS)'.")
@click.option("--draws", type=COUNT, metavar="N", help="The number of draws. Default: as needed, up to 1,024.")
@click.option("--runs", type=COUNT, metavar="N", help="The histories of each draw. Default: some 20 ms of work.")
@rare_options
@click.option("--precision", type=NUMBER, metavar="R", help="With --rare: that of each draw. Default here: 0.04.")
@running_options
@result_options()
def command(files: ModelFiles, uncertain: tuple[str, ...] | None, outputs: Outputs, **study: Any) -> None:
    """Give the mean and quantiles of indicators when parameters are uncertain, and rank these by Sobol's indices.

    \b
    Example:
      altapy uncertainty plant.alt --time 8760 -i "had-value(lost)" --uncertain "A.failureRate=uniform(0, 9e-4)"
    """
    laws, model = _laws(uncertain or (), files), files.load()
    with replayable([files], study):
        outputs.deliver(model.uncertainty(uncertain=laws, **study))
