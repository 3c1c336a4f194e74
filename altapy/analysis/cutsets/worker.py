"""Work on decision diagrams runs in a thread of its own.

The library recurses once for each variable, which needs a deep stack, and one of its operations can last long, during
which the main thread must still hear Ctrl-C.
"""

import gc
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import TypeVar

_STACK_BYTES = 128 * 2**20

Result = TypeVar("Result")


class _Worker(threading.Thread):
    abandoned = False


def stop_if_abandoned() -> None:
    """Long work calls this often, so that it ends soon after its caller was interrupted."""
    if getattr(threading.current_thread(), "abandoned", False):
        raise KeyboardInterrupt


@contextmanager
def _fewer_collections() -> Iterator[None]:
    """Python's collector would go through the millions of nodes again and again, and find no cycle among them."""
    thresholds = gc.get_threshold()
    gc.set_threshold(200_000, 50, 100)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def on_deep_stack(work: Callable[[], Result]) -> Result:
    future: Future[Result] = Future()

    def run() -> None:
        try:
            with _fewer_collections():
                future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    worker = _Worker(target=run, daemon=True)
    try:
        usual = threading.stack_size(_STACK_BYTES)
        try:
            worker.start()
        finally:
            threading.stack_size(usual)
        while not future.done():
            wait([future], timeout=0.1)  # on Windows, Ctrl-C does not end a wait
    finally:
        worker.abandoned = True
    return future.result()
