"""What lasts for one command: its words, the files that it will write, and the warnings that it has met."""

import dataclasses
import os
import shlex
import subprocess
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import click

from altapy.alerts import audible, heard_by, issue, silenced
from altapy.errors import AltapyError, ModelWarning
from altapy.warning_names import named

if TYPE_CHECKING:
    from altapy.analysis.common.presentable import Presentable

FAULT, WRONG_CALL, INTERRUPTED = 1, 2, 130
_KEY = "altapy.session"


def joined(words: Sequence[str]) -> str:
    """A command as this system's shell takes it."""
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


class Session:
    def __init__(self, context: click.Context, words: Sequence[str]) -> None:
        self.outputs: list[str | os.PathLike[str]] = []
        self.is_strict = False
        self._words = list(words)
        self._shown: dict[str, bool] = {}  # each text, and whether it is about the model
        self._held: list[str | ModelWarning] = []  # a result's warnings follow it, where they are seen
        context.meta[_KEY] = self
        context.with_resource(heard_by(self._hear))

    def _hear(self, warning: str | ModelWarning, with_result: bool) -> None:
        if with_result:
            self._held.append(warning)
        else:
            self.show([warning])

    def show(self, warnings: Iterable[str | ModelWarning]) -> None:
        """Each text once."""
        for each in audible(warnings):
            if str(each) not in self._shown:
                self._shown[str(each)] = isinstance(each, ModelWarning)
                click.echo(str(each) if isinstance(each, ModelWarning) else f"warning: {each}", err=True)

    def fresh_seed(self, result: "Presentable") -> int | None:
        """The result's seed, unless the user gave it."""
        is_given = click.get_current_context().params.get("seed") is not None
        return None if is_given else getattr(result, "seed", None)

    def complete(self, result: "Presentable") -> None:
        """Give the result the command that repeats it, and the warnings that came before it."""
        name, *arguments = self._words
        seed = self.fresh_seed(result)
        command = joined(["altapy", name, *([] if seed is None else ["--seed", str(seed)]), *arguments])
        earlier = [text for text, is_of_model in self._shown.items() if not is_of_model]
        result._record(dataclasses.replace(result.provenance, command=command), [*earlier, *result.warnings])

    def settle(self) -> None:
        """Show what is held back. Under --strict, a warning then ends the command."""
        self.show(self._held)
        if self.is_strict and (count := len(self._shown)):
            warnings = "a warning" if count == 1 else f"{count} warnings"
            raise AltapyError(f"{warnings} under --strict; cure each, or accept its kind with --silence NAME")


def session() -> Session:
    return click.get_current_context().meta[_KEY]


def warn(name: str, text: str) -> None:
    issue([named(name, text)])


def _be_strict(context: click.Context, parameter: click.Parameter, is_strict: bool) -> None:
    if is_strict and not context.resilient_parsing:
        session().is_strict = True


def _silence(context: click.Context, parameter: click.Parameter, lists: Any) -> None:
    names = [name.strip(" []") for listed in lists for name in listed.split(",")]
    context.find_root().with_resource(silenced(*names))


WARNING_OPTIONS = (
    click.Option(["--strict"], is_flag=True, expose_value=False, callback=_be_strict, help="Fail on any warning."),
    click.Option(
        ["--silence"],
        metavar="NAME",
        multiple=True,
        expose_value=False,
        callback=_silence,
        help="Drop the warnings that end in [NAME]. Repeatable.",
    ),
)
