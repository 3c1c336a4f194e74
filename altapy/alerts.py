"""How warnings reach the user: as Python warnings, or through the command that listens. Silenced ones never do."""

import contextlib
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import TypeVar

from altapy.errors import ModelWarning
from altapy.warning_names import name_of

Alert = TypeVar("Alert", bound=str | ModelWarning)
Listener = Callable[[str | ModelWarning, bool], None]  # hears each warning, and whether it comes with a result

_PACKAGE = os.path.dirname(__file__) + os.sep
_silenced: ContextVar[frozenset[str]] = ContextVar("silenced", default=frozenset())
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


class AltapyWarning(UserWarning):
    """`warnings.simplefilter("error", altapy.AltapyWarning)` does for a script what `--strict` does for a command."""

    @property
    def name(self) -> str | None:
        return name_of(str(self))


@contextlib.contextmanager
def silenced(*names: str) -> Iterator[None]:
    """Within this block, the warnings of these names are not issued, and results do not list them."""
    token = _silenced.set(_silenced.get() | set(names))
    try:
        yield
    finally:
        _silenced.reset(token)


@contextlib.contextmanager
def heard_by(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def audible(alerts: Iterable[Alert]) -> list[Alert]:
    names = _silenced.get()
    return [each for each in alerts if name_of(each.cause if isinstance(each, ModelWarning) else each) not in names]


def issue(alerts: Iterable[str | ModelWarning], *, with_result: bool = False) -> None:
    listener = _listener.get()
    for each in audible(alerts):
        if listener:
            listener(each, with_result)
        else:
            warnings.warn(each.summary if isinstance(each, ModelWarning) else each, AltapyWarning, _caller_level())


def _caller_level() -> int:
    """The stack level of the user's own line, seen from `issue`."""
    frame, level = sys._getframe(1), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    return level
