"""The `altapy` command. Each subcommand is the `command` of the module of its name, imported only when it is called."""

import atexit
import contextlib
import gc
import importlib
import io
import os
import sys
from types import ModuleType
from typing import Any

import click

from altapy.cli.session import FAULT, INTERRUPTED, WARNING_OPTIONS, WRONG_CALL, Session, session
from altapy.errors import AltapyError, UsageError, did_you_mean
from altapy.resources import collector_paused
from altapy.version import __version__

_COMMANDS = {
    "check": "Show a model's errors, warnings and sizes.",
    "flatten": "Write the flat model.",
    "diagram": "Draw the blocks and their wiring, or a state machine.",
    "parameters": "List the parameters, as a table to fill in.",
    "simulate": "Estimate indicators by Monte Carlo simulation.",
    "trace": "Show one history of a simulation.",
    "step": "Fire transitions by hand.",
    "compare": "Simulate several models or parameter values side by side.",
    "optimize": "Find the parameter values with the best figure, within constraints.",
    "uncertainty": "Show what uncertain data do to a figure, and which matter most.",
    "solve": "Compute exact values for a Markov model.",
    "cutsets": "List the minimal cut sets of a top event.",
    "sequences": "List the minimal sequences that reach a top event.",
    "structural": "Assess the reliability of controllability or observability.",
    "stdlib": "List or show the library's components.",
    "lsp": "Run the language server, for an editor.",
}


def _imported(name: str) -> ModuleType:
    """What modules hold lives to the end, so the collector need never scan it."""
    if name not in sys.modules:
        with collector_paused():
            importlib.import_module(name)
            gc.freeze()
    return sys.modules[name]


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in _COMMANDS:
            command = _imported(f"{__name__}.{cmd_name}").command
            command.params += [option for option in WARNING_OPTIONS if option not in command.params]
            return command
        if ctx.resilient_parsing:
            return None
        raise click.UsageError(f"there is no command '{cmd_name}'{did_you_mean(cmd_name, _COMMANDS)}", ctx)

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        Session(ctx, args)
        return super().resolve_command(ctx, args)

    def main(self, *args: Any, **settings: Any) -> Any:
        try:
            # On Windows, click would expand the wildcards of event and parameter patterns as file names.
            return super().main(*args, **{"windows_expand_args": False, **settings})
        except OSError as error:  # such as --help to a full disk
            with contextlib.suppress(OSError, ValueError):
                click.echo(f"error: {error.filename or 'cannot write the output'}: {error.strerror}", err=True)
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would flush it again
            sys.exit(FAULT)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> Any:
        atexit.register(gc.freeze)  # spares the collection at exit, a fifth of a short command's time
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")  # a console may lack a name's characters
        try:
            super().invoke(ctx)
            session().settle()
        except AltapyError as error:
            click.echo(str(error) if error.file else f"error: {error}", err=True)
            ctx.exit(WRONG_CALL if isinstance(error, UsageError) else FAULT)
        except MemoryError:
            click.echo("error: out of memory", err=True)
            ctx.exit(FAULT)
        except KeyboardInterrupt:
            click.echo("interrupted", err=True)
            ctx.exit(INTERRUPTED)


@click.group(
    "altapy", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(__version__, prog_name="altapy", message="%(prog)s %(version)s")
def main() -> None:
    """Check, simulate and solve AltaRica 3.0 models."""
