"""`altapy lsp`: the language server, for editors."""

import signal

import click


@click.command("lsp")
@click.option("-I", "include_dirs", metavar="DIR", multiple=True, help="A folder for imports.")
@click.option("--stdio", is_flag=True, expose_value=False, help="Changes nothing; editors pass it.")
@click.option("--clientProcessId", hidden=True, expose_value=False)
def command(include_dirs: tuple[str, ...]) -> None:
    """Serve an editor on standard input and output, by the Language Server Protocol."""
    from altapy.lsp.server import serve

    signal.signal(signal.SIGINT, signal.SIG_DFL)  # or Ctrl-C would wait for the thread that reads the input
    click.get_current_context().exit(serve(include_dirs))
