"""`altapy stdlib`: the shipped library's classes, with their parameters and ports."""

import dataclasses
from collections.abc import Sequence

import click

from altapy.cli.outputs import Output, output_options
from altapy.formats.csv import csv_text
from altapy.formats.json import json_text
from altapy.report import library as report
from altapy.syntax.library import Feature, LibraryClass, LibraryModule, look_up, read_library


def _listing_csv(classes: Sequence[LibraryClass]) -> str:
    return csv_text(("module", "class", "summary"), [(each.module, each.name, each.summary) for each in classes])


def _class_csv(shown: LibraryClass) -> str:
    return csv_text([field.name for field in dataclasses.fields(Feature)], map(dataclasses.astuple, shown.features))


@click.command("stdlib")
@click.argument("name", required=False)
@output_options("table", "json", "csv", "md")
def command(name: str | None, output: Output) -> None:
    """List the library's classes, or show the module or class NAME with its parameters, ports and events."""
    modules = read_library()
    found = None if name is None else look_up(modules, name)
    if isinstance(found, LibraryClass):
        output.emit(
            table=lambda: report.class_text(found),
            json=lambda: json_text(dataclasses.asdict(found)),
            csv=lambda: _class_csv(found),
            md=lambda: report.class_markdown(found),
        )
        return
    module: LibraryModule | None = found
    classes = [each for listed in ([module] if module else modules) for each in listed.classes]
    output.emit(
        table=lambda: report.module_text(module) if module else report.listing_text(classes),
        json=lambda: json_text({"classes": [dataclasses.asdict(each) for each in classes]}),
        csv=lambda: _listing_csv(classes),
        md=lambda: report.module_markdown(module) if module else report.page_markdown(modules),
    )
