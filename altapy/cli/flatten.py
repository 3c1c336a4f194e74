"""`altapy flatten`: the flat model, as text that loads again, as the official XML, as a graph or as a list."""

import click

from altapy.cli.options import ModelFiles, Output, model_options, output_options
from altapy.formats.csv import csv_text
from altapy.formats.dot import dot_text
from altapy.formats.gts.writer import flat_text, gts_text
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
        alt=lambda: flat_text(model),
        gts=lambda: gts_text(model),
        dot=lambda: dot_text(model),
        table=lambda: table_text(HEADER, listing_rows(model)),
        json=lambda: json_text(listing(model)),
        csv=lambda: csv_text(HEADER, listing_rows(model)),
    )
