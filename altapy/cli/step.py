"""`altapy step`: fire transitions by hand, at a prompt or from a pipe."""

import dataclasses
import sys

import click

from altapy.analysis.step.stepper import Stepper
from altapy.cli.console import Console
from altapy.cli.options import ModelFiles, model_options
from altapy.cli.outputs import Output, output_options
from altapy.cli.prompt import piped_lines, typed_lines
from altapy.errors import AltapyError
from altapy.formats.csv import csv_text
from altapy.formats.json import json_text
from altapy.report.tables import printable, table_text
from altapy.syntax.decode import read_source

_HEADER = ("step", "event", "variable", "value")


def _converse(console: Console, script: str | None, *, to_stderr: bool) -> None:
    """At a prompt, a failed command is reported. In a script it is the end, since the rest would rely on it."""
    at_prompt = script is None and sys.stdin is not None and sys.stdin.isatty()
    lines = read_source(script).text.split("\n") if script else typed_lines(console) if at_prompt else piped_lines()
    click.echo(
        console.greeting() + "\nType a number or a name to fire, or 'help'. Tab completes." * at_prompt, err=to_stderr
    )
    for number, line in enumerate(lines, 1):
        if not at_prompt and line.strip():
            click.echo(f"step> {printable(line.strip())}", err=to_stderr)
        try:
            if answer := console.answer(line):
                click.echo(answer, err=to_stderr)
        except AltapyError as error:
            if not at_prompt:
                raise AltapyError(f"line {number} of {script or 'the input'}: {error}") from None
            click.echo(f"error: {error}", err=True)
        if console.is_done:
            return


def _write_history(stepper: Stepper, output: Output) -> None:
    steps = [
        {"event": move.name, "changes": {name: new for name, (_, new) in move.changes.items()}}
        for move in stepper.history
    ]
    rows: list[tuple[object, ...]] = [(0, None, *item) for item in stepper.initial_values.items()]
    for number, move in enumerate(stepper.history, 1):
        changes: list[tuple[object, object]] = [(name, new) for name, (_, new) in move.changes.items()]
        rows += [(number, move.name, *change) for change in changes or [(None, None)]]
    data = {
        "model": stepper.model.name,
        "initial": stepper.initial_values,
        "steps": steps,
        "values": stepper.values,
        "enabled": [dataclasses.asdict(each) for each in stepper.enabled],
    }
    output.emit(
        table=lambda: table_text(_HEADER, rows, align="><<<"),
        json=lambda: json_text(data),
        csv=lambda: csv_text(_HEADER, rows),
    )


@click.command("step")
@model_options
@click.option("--script", metavar="FILE", help="Read the commands from this file, not from standard input.")
@output_options()
def command(files: ModelFiles, script: str | None, output: Output) -> None:
    """Fire transitions by hand, with undo. Type 'help' at the prompt for the commands.

    Commands may also come from a pipe; the first one that fails there ends the run, with exit status 1.
    With -o, or the formats json and csv, the moves are written at the end.
    """
    stepper = files.load().step()
    has_result = output.format != "table" or output.path is not None
    _converse(Console(stepper), script, to_stderr=has_result and output.path is None)
    if has_result:
        _write_history(stepper, output)
