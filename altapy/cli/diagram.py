"""`altapy diagram`: a picture of the model."""

from typing import Any

import click

from altapy.cli.options import ModelFiles, model_options
from altapy.cli.outputs import Output, output_options


@click.command("diagram")
@model_options
@click.option("--depth", type=int, metavar="N", help="The levels of blocks to draw. Default: as many as stay readable.")
@click.option("--focus", metavar="PATH", help="Draw the inside of this block, and its neighbours.")
@click.option("--states", metavar="PATH", help="Draw this component's state machine; main is the whole model.")
@output_options("svg", "dot")
def command(files: ModelFiles, output: Output, **view: Any) -> None:
    """Draw the blocks nested, with the flows, synchronizations and aliases between them.

    \b
    Example:
      altapy diagram plant.alt -o plant.svg
    """
    diagram = files.load().diagram(**view)
    output.emit(svg=lambda: diagram.svg, dot=lambda: diagram.dot)
