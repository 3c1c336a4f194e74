"""Tells whoever watches how far the flattening of a large model has come."""

import contextlib
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Protocol, TypeVar

from altapy.errors import Source

Item = TypeVar("Item")
_ANNOUNCED = 500_000  # steps, which take about five seconds
_LARGE_TEXT = 3_000_000  # characters, which take as long
_STRIDE = 2048


class Watcher(Protocol):
    def announce(self, text: str) -> None: ...
    def update(self, done: int, total: int | None = None) -> None: ...


@dataclass
class _Count:
    watcher: Watcher
    done: int = 0
    total: int | None = None


_count: ContextVar[_Count | None] = ContextVar("flattening", default=None)


@contextlib.contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    token = _count.set(_Count(watcher))
    try:
        yield
    finally:
        _count.reset(token)


def reading(source: Source) -> None:
    if len(source.text) >= _LARGE_TEXT and (count := _count.get()):
        count.watcher.announce(f"Reading {len(source.text) / 1e6:,.0f} MB from {source.name}. This takes a while.")


def expect(instances: int, elements: int) -> None:
    """Each instance and each element is counted by two passes."""
    if count := _count.get():
        count.done, count.total = 0, 2 * (instances + elements)
        if count.total >= _ANNOUNCED:
            count.watcher.announce(
                f"Flattening {instances:,} instances with {elements:,} elements. This takes a while."
            )


def advance(steps: int) -> None:
    if count := _count.get():
        count.done += steps
        count.watcher.update(count.done, max(count.total or 0, count.done))


def counted(items: list[Item]) -> Iterable[Item]:
    for start in range(0, len(items), _STRIDE):
        yield from (stride := items[start : start + _STRIDE])
        advance(len(stride))
