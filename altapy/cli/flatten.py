"""`altapy flatten`: the flat model, as text that loads again, as the official XML, as a graph or as a list."""

import click

from altapy.cli.options import ModelFiles, model_options
from altapy.cli.outputs import Output, output_options
from altapy.formats.csv import csv_text
from altapy.formats.json import json_text
from altapy.formats.listing import HEADER, listing, listing_rows
from altapy.report.tables import table_text


@click.command("flatten")
@model_options
@output_options("alt", "gts", "dot", "table", "json", "csv")
def command(files: ModelFiles, output: Output) -> None:
    """Write the flat model: one block, with instances, inheritance and synchronizations expanded.

    The formats alt (AltaRica text) and gts (the official tools' XML) load again, and dot is the flow graph.
    """
    model = files.load()
    output.emit(
        alt=lambda: model.flatten("alt"),
        gts=lambda: model.flatten("gts"),
        dot=lambda: model.flatten("dot"),
        table=lambda: table_text(HEADER, listing_rows(model.flat)),
        json=lambda: json_text(listing(model.flat)),
        csv=lambda: csv_text(HEADER, listing_rows(model.flat)),
    )
