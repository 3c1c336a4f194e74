"""A progress bar on standard error. It appears only on a terminal, and only once the work has lasted a moment."""

import sys
import time
from datetime import timedelta
from typing import Any, Self

_QUIET_SECONDS = 0.5
_REFRESH_SECONDS = 0.1


class Progress:
    """`with Progress("histories") as progress:`, then call `progress.update` as often as you like."""

    def __init__(self, unit: str) -> None:
        self._unit = unit
        self._on_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._first: tuple[float, int] | None = None  # the first update's moment and count
        self._next_refresh = 0.0
        self._display: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._erase()

    def announce(self, text: str) -> None:
        """Print a line that stays, on a terminal or not."""
        self._erase()
        print(text, file=sys.stderr, flush=True)

    def update(self, done: int, total: int | None = None) -> None:
        """`total` may change from call to call, and is None while it is unknown."""
        if not self._on_terminal:
            return
        now = time.monotonic()
        if self._first is None:
            self._first, self._next_refresh = (now, done), now + _QUIET_SECONDS
        if now < self._next_refresh:
            return
        self._next_refresh = now + _REFRESH_SECONDS
        text = f"{done:,} {self._unit}" if total is None else f"{done:,} of {total:,} {self._unit}"
        start, done_then = self._first
        if total is not None and done_then < done <= total:  # rich's own estimate restarts when the total changes
            text += f", {timedelta(seconds=round(min((now - start) * (total - done) / (done - done_then), 1e9)))} left"
        if self._display is None:
            self._display = _new_display()
            self._display.add_task(text, total=total, completed=done)
            self._display.start()
        self._display.update(self._display.task_ids[0], description=text, completed=done, total=total, refresh=True)

    def _erase(self) -> None:
        if self._display is not None:
            self._display.stop()
            self._display = None


def _new_display() -> Any:
    from rich import console, progress

    return progress.Progress(
        progress.BarColumn(),
        progress.TextColumn("{task.description}", markup=False),
        console=console.Console(stderr=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
