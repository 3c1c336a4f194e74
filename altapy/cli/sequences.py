"""`altapy sequences`: the minimal sequences of failures that reach a top event."""

import click

from altapy.analysis.sequences.find import MAX_STATES, Sequences, find_sequences
from altapy.cli.options import COUNT, ModelFiles, Output, model_options, output_options, warn
from altapy.errors import UsageError
from altapy.formats.csv import csv_text
from altapy.formats.json import json_text
from altapy.report.progress import Progress
from altapy.report.tables import printable, table_text


def _table(result: Sequences) -> str:
    count = len(result.sequences)
    title = printable(
        f"{result.model}: {f'{count:,}' if count else 'no'} minimal sequence{'s' * (count != 1)} "
        f"to {result.top}, up to order {result.max_order}"
    )
    rows = [
        (number, len(each.events), " -> ".join(each.events) or "(no failure is needed)")
        for number, each in enumerate(result.sequences, 1)
    ]
    return f"{title}\n\n{table_text(('#', 'order', 'sequence'), rows)}" if rows else title


def _csv(result: Sequences) -> str:
    rows = [(len(each.events), " -> ".join(each.events), " -> ".join(each.firings)) for each in result.sequences]
    return csv_text(("order", "events", "firings"), rows)


def _script(result: Sequences, number: int) -> str:
    if number > len(result.sequences):
        raise UsageError(f"--replay {number} names no sequence: there are {len(result.sequences)}")
    subject = result.top.removeprefix("not ")
    return "".join(f"fire {name}\n" for name in result.sequences[number - 1].firings) + f"why {subject}\n"


@click.command("sequences")
@model_options
@click.option(
    "--top", required=True, metavar="OBS", help="The top event: a Boolean observer or variable, or 'not NAME'."
)
@click.option("--max-order", type=int, default=3, metavar="N", help="The most failures in a sequence. Default: 3.")
@click.option("--failure", "failures", metavar="EVENTS", multiple=True, help="Count these events, as '*.stall'.")
@click.option("--free", metavar="EVENTS", multiple=True, help="Do not count these events, as '*.repair'.")
@click.option("--untimed", is_flag=True, help="Let delayed events fire in any order, whatever their delays.")
@click.option("--max-states", type=COUNT, default=MAX_STATES, metavar="N", help=f"Default: {MAX_STATES:,}.")
@click.option("--replay", type=click.IntRange(min=1), metavar="K", help="Write sequence K as commands for step.")
@output_options()
def command(
    files: ModelFiles,
    top: str,
    max_order: int,
    failures: tuple[str, ...],
    free: tuple[str, ...],
    untimed: bool,
    max_states: int,
    replay: int | None,
    output: Output,
) -> None:
    """List the minimal ordered sequences of failures that reach a top event.

    Each event with a random delay counts towards the order, repairs included, and so does the less likely of two
    competing events, such as a failure on demand. --failure and --free, which are repeatable, change that.
    """
    if replay is not None and output.format != "table":
        raise UsageError(f"--replay writes commands for step, not {output.format}")
    model = files.load()
    with Progress("states") as progress:
        result = find_sequences(
            model,
            top,
            max_order,
            failures=failures,
            free=free,
            untimed=untimed,
            max_states=max_states,
            progress=progress.update,
        )
    warn(result.warnings)
    if replay is not None:
        Output("text", output.path).write(_script(result, replay))
    else:
        output.emit(table=lambda: _table(result), json=lambda: json_text(result.to_dict()), csv=lambda: _csv(result))
