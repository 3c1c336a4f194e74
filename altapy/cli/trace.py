"""`altapy trace`: one history."""

from typing import Any

import click

from altapy.alerts import silenced
from altapy.analysis.common.indicators import find_subject
from altapy.cli.declare import COUNT
from altapy.cli.options import (
    ModelFiles,
    model_options,
)
from altapy.cli.outputs import Outputs, result_options
from altapy.cli.studies import history_options, replayable
from altapy.errors import UsageError


@click.command("trace")
@model_options
@click.option("--history", type=COUNT, default=0, metavar="K", help="Which history, counting from 0. Default: 0.")
@history_options
@click.option("--paired", is_flag=True, help="Replay a history of compare --paired.")
@click.option("--show", metavar="NAME", multiple=True, help="A variable or observer for --plot to draw. Repeatable.")
@result_options()
def command(files: ModelFiles, show: tuple[str, ...] | None, outputs: Outputs, **study: Any) -> None:
    """Show one history: the same that `simulate` runs under this seed and number.

    As CSV, a hybrid model gives its continuous curves, and a discrete one a row per change.
    """
    if show and outputs.plot is None:
        raise UsageError("--show chooses what --plot draws; give --plot a file")
    model = files.load()
    shown = [find_subject(model.flat, name)[0] for name in show or ()]
    with replayable([files], study):
        with silenced("fault-in-history"):  # here it is an error
            found = model.trace(**study)
        outputs.deliver(found, show=shown)
        if found.fault is not None:
            raise found.fault
