"""`altapy structural`: the reliability of a structured linear system's controllability or observability."""

from typing import Any

import click

from altapy.cli.options import (
    confidence_option,
    date_options,
    runs_option,
    seed_option,
    workers_option,
)
from altapy.cli.outputs import Output, Outputs, checked_output_path, result_options
from altapy.errors import UsageError
from altapy.studies import structural


@click.command("structural")
@click.argument("path", metavar="SYSTEM.toml", type=click.Path(readable=False))
@click.option(
    "--property",
    type=click.Choice(["controllability", "observability"], case_sensitive=False),
    default="controllability",
    help="Default: controllability.",
)
@date_options
@runs_option
@click.option("--exact", is_flag=True, help="Exact figures in place of Monte Carlo, where the size allows.")
@seed_option
@confidence_option
@workers_option
@click.option("--secure", metavar="NAME,...", multiple=True, help="Parameters or components that never fail.")
@click.option("--max-order", type=int, metavar="N", help="The largest cut sets to seek. Default: a second's work.")
@click.option("--emit-alt", metavar="FILE", help="Write the equivalent AltaRica model; - is standard output.")
@result_options()
def command(path: str, secure: tuple[str, ...] | None, emit_alt: str | None, outputs: Outputs, **study: Any) -> None:
    """Assess how long a structured linear system stays controllable, or observable, as its parts fail."""
    is_asked = study["exact"] or any(study[name] is not None for name in ("time", "at", "runs"))
    wants_figures = is_asked or emit_alt is None or outputs.paths
    if emit_alt == "-" and wants_figures and outputs.output.path is None:
        raise UsageError("the model and the figures can't both go to standard output; give --emit-alt a file")
    target = None if emit_alt in (None, "-") else checked_output_path(str(emit_alt))
    if target and target.resolve() in [each.resolve() for each in outputs.paths]:
        raise UsageError("--plot, --report, --emit-alt and -o need a file each")
    names = [name for group in secure or () for name in group.split(",")]
    if wants_figures:
        outputs.deliver(structural(path, secure=names, **study))
    if emit_alt is not None:
        from altapy.analysis.structural.altarica import altarica_text
        from altapy.formats.structured_system import read_system

        Output("alt", target).write(altarica_text(read_system(path), property=study["property"], secure=names))
