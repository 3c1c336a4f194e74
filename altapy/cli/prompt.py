"""Where `altapy step` gets its lines: from a prompt with completion on a terminal, or from a pipe or a file."""

import re
import sys
from collections.abc import Callable, Iterator
from typing import Any

import click

from altapy.cli.console import Console
from altapy.syntax.decode import decoded, text_source

_LAST_NAME = re.compile(r"[\w.#]*$")


def piped_lines() -> Iterator[str]:
    """Each line as it comes, so that another program can wait for the answer."""
    if sys.stdin is None:
        return
    stream = sys.stdin.buffer
    while data := stream.readline():
        if b"\0" in data:  # UTF-16, whose lines can't be cut at a byte
            data += stream.read()
        # The first line keeps a blank one from being refused as an empty file.
        yield from text_source(f"//\n{decoded(data)[0]}", "standard input").text.splitlines()[1:]


def typed_lines(console: Console) -> Iterator[str]:
    """Ctrl-C drops the line, and Ctrl-D ends."""
    ask = _line_editor(console)
    while True:
        try:
            yield ask("step> ")
        except KeyboardInterrupt:
            continue
        except EOFError:
            return


def _plain_prompt(prompt: str) -> str:
    click.echo(prompt, nl=False, err=True)
    return input()


def completions(console: Console, typed: str) -> list[tuple[str, int]]:
    """Each candidate, with how many of the typed characters it replaces. Any segment of a path may be the start."""
    word, space, _ = typed.lstrip().partition(" ")
    start = next(_LAST_NAME.finditer(typed))[0].lower()
    names = list(console.completions(word.lower() if space else ""))
    found = [name for name in names if name.lower().startswith(start)]
    return [(name, len(start)) for name in found or (each for each in names if f".{start}" in each.lower())]


def _line_editor(console: Console) -> Callable[[str], str]:
    if not sys.stdout.isatty():
        return _plain_prompt
    from prompt_toolkit import PromptSession
    from prompt_toolkit.completion import Completer, Completion

    class Names(Completer):
        def get_completions(self, document: Any, complete_event: Any) -> list[Completion]:
            return [Completion(name, -length) for name, length in completions(console, document.text_before_cursor)]

    try:
        return PromptSession[str](completer=Names(), complete_while_typing=False).prompt
    except Exception:  # Windows terminals that are no console, such as mintty; the error's class exists there only
        return _plain_prompt
