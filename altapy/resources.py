"""Where the shipped grammar and library are, where altapy may keep what it has compiled, and the garbage collector."""

import contextlib
import gc
import os
from collections.abc import Iterator
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent


def shipped_folder(name: str) -> Path:
    """The folder `grammar` or `stdlib`: beside the package in a checkout, inside it in a wheel."""
    inside = _PACKAGE / "_data" / name
    return inside if inside.is_dir() else _PACKAGE.parent / name


def cache_folder() -> Path | None:
    """The user's own folder for compiled files, or None when it can't be made."""
    import platformdirs

    folder = Path(os.environ.get("ALTAPY_CACHE_DIR") or platformdirs.user_cache_dir("altapy", appauthor=False))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return folder


@contextlib.contextmanager
def collector_paused() -> Iterator[None]:
    """For work that makes millions of objects and frees few. Scanning them again and again would double its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
