"""`altapy sequences`: the minimal sequences of failures that reach a top event."""

from typing import Any

import click

from altapy.analysis.common.subjects import named_subject
from altapy.analysis.sequences.find import MAX_STATES
from altapy.analysis.sequences.result import Sequences
from altapy.cli.declare import COUNT, NUMBER
from altapy.cli.options import (
    ModelFiles,
    model_options,
    top_option,
)
from altapy.cli.outputs import Output, Outputs, result_options
from altapy.errors import UsageError
from altapy.gts.model import FlatModel


def _script(model: FlatModel, result: Sequences, number: int) -> str:
    if number > len(result.sequences):
        raise UsageError(f"--replay {number} names no sequence: there are {len(result.sequences)}")
    subject = result.top.removeprefix("not ")
    why = f"why {subject}\n" if named_subject(model, subject) else ""  # an expression has no name to ask about
    return "".join(f"fire {name}\n" for name in result.sequences[number - 1].firings) + why


@click.command("sequences")
@model_options
@top_option
@click.option("--max-order", type=int, default=3, metavar="N", help="The most failures in a sequence. Default: 3.")
@click.option("--time", type=NUMBER, metavar="T", help="The mission time, for the probability of each sequence.")
@click.option("--failure", "failures", metavar="EVENTS", multiple=True, help="Count these events, as '*.stall'.")
@click.option("--free", metavar="EVENTS", multiple=True, help="Do not count these events, as '*.repair'.")
@click.option("--untimed", is_flag=True, help="Let delayed events fire in any order, whatever their delays.")
@click.option("--max-states", type=COUNT, default=MAX_STATES, metavar="N", help=f"Default: {MAX_STATES:,}.")
@click.option("--replay", type=click.IntRange(min=1), metavar="K", help="Write sequence K as commands for step.")
@result_options()
def command(files: ModelFiles, replay: int | None, outputs: Outputs, **study: Any) -> None:
    """List the minimal ordered sequences of failures that reach a top event.

    Each event with a random delay counts towards the order, repairs included, and so does the less likely of two
    competing events, such as a failure on demand. --failure and --free, which are repeatable, change that.
    """
    if replay is not None and (outputs.output.format != "table" or outputs.plot or outputs.report):
        asked = "a plot or a report" if outputs.output.format == "table" else outputs.output.format
        raise UsageError(f"--replay writes commands for step, not {asked}")
    model = files.load()
    result = model.sequences(**{name: value for name, value in study.items() if value is not None})
    if replay is None:
        outputs.deliver(result)
    else:
        Output("text", outputs.output.path).write(_script(model.flat, result, replay))
