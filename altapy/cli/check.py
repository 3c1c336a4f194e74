"""`altapy check`: a model's errors, warnings and sizes."""

import click

from altapy.cli.options import ModelFiles, Output, model_options, output_options
from altapy.engine.interpreter.states import Interpreter
from altapy.errors import EvaluationError, ModelWarning
from altapy.formats.csv import csv_text
from altapy.formats.json import json_text
from altapy.gts.model import FlatModel
from altapy.report.tables import table_text


def initial_faults(model: FlatModel) -> list[ModelWarning]:
    """The fault that every history would meet at its start, if there is one."""
    try:
        interpreter = Interpreter(model)
        state = interpreter.initial()
        interpreter.observe(state)
        interpreter.derivatives(state)
        for transition in interpreter.enabled(state):
            interpreter.delay_arguments(state, transition.event)
    except EvaluationError as error:
        return [ModelWarning(f"in the initial state, {error.cause}", error.position)]
    return []


@click.command("check")
@model_options
@output_options()
def command(files: ModelFiles, output: Output) -> None:
    """Show a model's errors and warnings, and the sizes of its flat form. Hidden events do not count."""
    model = files.load(show_warnings=False)
    warnings = [*model.warnings, *initial_faults(model)]
    for warning in warnings:
        click.echo(str(warning), err=True)
    summary = {"model": model.name, **model.sizes}
    header, row = [*summary, "warnings"], [*summary.values(), len(warnings)]
    lines = [f"{each.position}: {each.cause}" if each.position else each.cause for each in warnings]
    output.emit(
        table=lambda: table_text(header, [row]),
        json=lambda: json_text({**summary, "warnings": lines}),
        csv=lambda: csv_text(header, [row]),
    )
