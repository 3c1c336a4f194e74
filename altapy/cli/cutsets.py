"""`altapy cutsets`: the minimal cut sets of a top event, its exact probability, and the importance of each failure."""

from typing import Any

import click

from altapy.cli.declare import COUNT, NUMBER
from altapy.cli.options import (
    ModelFiles,
    date_options,
    model_options,
    top_option,
)
from altapy.cli.outputs import Outputs, result_options
from altapy.cli.session import warn
from altapy.errors import UsageError


def _export(files: ModelFiles, outputs: Outputs, study: dict[str, Any]) -> None:
    asked = {name: study.pop(name) for name in ("top", "time", "at", "max_nodes")}
    for name, value in {**study, "plot": outputs.plot, "report": outputs.report}.items():
        if value is not None:
            flag = f"--{name.replace('_', '-')}"
            raise UsageError(f"--format openpsa exports the whole fault tree, so it takes no {flag}")
    text = files.load().openpsa(**asked)
    if asked["time"] is None and asked["at"] is None:
        warn("no-probability", "the basic events have no probability; give --time for them")
    outputs.output.write(text)


@click.command("cutsets")
@model_options
@top_option
@date_options
@click.option("--max-order", type=COUNT, metavar="N", help="List the cut sets of at most N events; 0 lists none.")
@click.option("--cutoff", type=NUMBER, metavar="P", help="List the cut sets whose probability is at least P.")
@click.option("--max-sets", type=COUNT, metavar="N", help="List the N likeliest at most. Default: 100,000.")
@click.option("--max-nodes", type=COUNT, metavar="N", help="The limit on a decision diagram. Default: 4,000,000.")
@result_options(openpsa=str)
def command(files: ModelFiles, outputs: Outputs, **study: Any) -> None:
    """List the minimal cut sets of a top event, with its exact probability and the importance of each failure.

    It also gives PFDavg and PFH, and the orders of failures where they matter. --format openpsa exports the fault tree.
    """
    if outputs.output.format == "openpsa":
        _export(files, outputs, study)
    else:
        outputs.check_dated(study)
        outputs.deliver(files.load().cutsets(**study))
