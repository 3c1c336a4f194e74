"""`altapy check`: a model's errors, warnings and sizes."""

import click

from altapy.alerts import audible, issue
from altapy.cli.options import ModelFiles, model_options
from altapy.cli.outputs import Output, output_options
from altapy.formats.csv import csv_text
from altapy.formats.json import json_text
from altapy.report.tables import table_text


@click.command("check")
@model_options
@output_options()
def command(files: ModelFiles, output: Output) -> None:
    """Show a model's errors and warnings, and the sizes of its flat form. Hidden events do not count."""
    model = files.read()
    issue(warnings := audible(model.check()))
    summary = {"model": model.name, **model.sizes}
    header, row = [*summary, "warnings"], [*summary.values(), len(warnings)]
    lines = [each.summary for each in warnings]
    output.emit(
        table=lambda: table_text(header, [row]),
        json=lambda: json_text({**summary, "warnings": lines}),
        csv=lambda: csv_text(header, [row]),
    )
