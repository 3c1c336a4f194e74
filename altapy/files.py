"""Output files: a path is checked before the work starts, and a file is written whole or not at all."""

import contextlib
import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from altapy.errors import AltapyError, UsageError

PathLike = str | os.PathLike[str]


def _is_stream(path: Path) -> bool:
    """A device or a pipe, which must be written in place."""
    return path.exists() and not path.is_file() and not path.is_dir()


def _scratch_beside(target: Path) -> Path:
    return target.with_name(f".altapy-{os.urandom(6).hex()}.tmp")


def _reason(error: Exception) -> str:
    reason = getattr(error, "strerror", None) or str(error)
    return reason[:1].lower() + reason[1:]


def _obstacle(path: PathLike, inputs: Iterable[PathLike]) -> str | None:
    if Path(path).is_dir() or os.fspath(path).endswith(("/", os.sep)):
        return "it is a folder"
    if _is_stream(Path(path)):
        return None
    target = Path(path).resolve()
    if not target.parent.is_dir():
        return f"there is no folder '{Path(path).parent}'"
    if target.exists():
        if any(os.path.exists(name) and target.samefile(name) for name in inputs):
            return "it is an input of this command"
        target.open("ab").close()  # fails if it is read-only, or open in a spreadsheet on Windows
    scratch = _scratch_beside(target)
    scratch.touch(exist_ok=False)
    scratch.unlink()
    return None


def check_writable(path: PathLike, *, inputs: Iterable[PathLike] = ()) -> Path:
    """Raise UsageError unless `write_whole` can be expected to work and spares the inputs. Leaves nothing behind."""
    try:
        obstacle = _obstacle(path, inputs)
    except (OSError, ValueError, RuntimeError) as error:
        obstacle = _reason(error)
    if obstacle:
        raise UsageError(f"cannot write '{os.fspath(path)}': {obstacle}")
    return Path(path)


def write_whole(path: PathLike, content: str | bytes) -> None:
    """Replace the file in one step, so that a failure leaves what was there. Text is written as UTF-8."""
    data = content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
    try:
        if _is_stream(Path(path)):
            Path(path).write_bytes(data)
        else:
            _replace(Path(path).resolve(), data)
    except OSError as error:
        raise AltapyError(f"cannot write '{os.fspath(path)}': {_reason(error)}") from None


def _replace(target: Path, data: bytes) -> None:
    scratch = _scratch_beside(target)
    try:
        with scratch.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with contextlib.suppress(OSError):
            shutil.copymode(target, scratch)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)
