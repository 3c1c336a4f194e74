"""`altapy parameters`: a model's parameters, as a table to fill in."""

import click

from altapy.cli.options import ModelFiles, model_options
from altapy.cli.outputs import Output, output_options
from altapy.files import write_whole
from altapy.formats.csv import csv_text
from altapy.formats.json import json_text
from altapy.formats.parameter_tables.settings import HEADER, parameter_rows
from altapy.report.content import Table
from altapy.report.tables import table_text, value_text


@click.command("parameters")
@model_options
@output_options("table", "json", "csv", "xlsx")
def command(files: ModelFiles, output: Output) -> None:
    """List the parameters, as a table that --parameters reads again.

    \b
    Example:
      altapy parameters plant.alt -o data.xlsx
    """
    model = files.load()
    rows = parameter_rows(model.flat)
    if output.format == "xlsx" and output.path is not None:
        from altapy.report.workbook import tables_workbook

        write_whole(output.path, tables_workbook([("Parameters", Table(HEADER, rows, ""))]))
        return
    values = model.parameters
    shown = [(name, value_text(values[name]), follows, comment) for name, *_, follows, _, comment in rows]
    output.emit(
        table=lambda: table_text(("parameter", "value", "follows", "comment"), shown, align="<><<"),
        json=lambda: json_text(
            {"model": model.name, "parameters": [dict(zip(HEADER, row, strict=True)) for row in rows]}
        ),
        csv=lambda: csv_text(HEADER, rows),
    )
