"""The kernel's machine code: built once per installation and processor, then loaded from the user's cache.

Numba's own cache would cost each run numba's start-up, and it misses changes in the files that a function calls into.
"""

import contextlib
import hashlib
import os
import re
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import llvmlite

from altapy.engine.codegen import native
from altapy.errors import AltapyError
from altapy.resources import cache_folder

Announce = Callable[[str], None] | None

# Each is built when first needed, so discrete models never wait for the integrator.
ENTRY_POINTS = {
    "simulator": ("discrete.history", "run_batch"),
    "integrator": ("integrator.motion", "advance"),
    "explorer": ("explorer.exploration", "explore"),
    "splitter": ("rare.history", "run_batch"),
}

_ENGINE = Path(__file__).resolve().parents[1]
_DIGEST_SIZE = hashlib.sha256().digest_size
_addresses: dict[str, int] = {}


def entry_point(name: str, announce: Announce = None) -> int:
    with native.lock:
        if name not in _addresses:
            folder = cache_folder()
            path = folder / f"{name}-{_fingerprint(name)}.o" if folder else None
            code = _read(path) if path else None
            if code is None:
                if announce:
                    announce(f"Compiling the {name}. This is done once, and takes about 15 s.")
                code = _build(name)
                if path:
                    _write(path, code)
            _addresses[name] = native.load_object(code, name)
        return _addresses[name]


def _fingerprint(name: str) -> str:
    """Of the processor, of LLVM, and of the sources from which the entry point is built."""
    digest = hashlib.sha256(repr((llvmlite.__version__, native.processor())).encode())
    modules = [f"kernel.{ENTRY_POINTS[name][0]}", "runtime.build"]
    for module in modules:
        source = (_ENGINE / f"{module.replace('.', '/')}.py").read_bytes()
        digest.update(source)
        imported = re.findall(
            r"^from altapy\.engine\.(?!runtime\.toolchain)([\w.]+) import", source.decode(), re.MULTILINE
        )
        modules += [each for each in dict.fromkeys(imported) if each not in modules]
    return digest.hexdigest()[:24]


def _read(path: Path) -> bytes | None:
    """None when the file is missing or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    code = stored[_DIGEST_SIZE:]
    return code if hashlib.sha256(code).digest() == stored[:_DIGEST_SIZE] else None


def _write(path: Path, code: bytes) -> None:
    """A cache that can't be written only costs time."""
    draft = path.with_suffix(f".{os.getpid()}")
    with contextlib.suppress(OSError):
        draft.write_bytes(hashlib.sha256(code).digest() + code)
        draft.replace(path)


def _build(name: str) -> bytes:
    """In a process and a folder of its own, which keep out the user's NUMBA_ variables and `.numba_config.yaml`."""
    environment = {key: value for key, value in os.environ.items() if not key.upper().startswith("NUMBA_")}
    environment["NUMBA_OPT"] = "0"  # the whole kernel is optimised once, at the end
    paths = [str(_ENGINE.parents[1]), *filter(None, sys.path)]
    environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, paths))
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "kernel.o"
        command = [sys.executable, "-P", "-m", "altapy.engine.runtime.build", name, str(output)]
        for options in ([], ["--plain"]):
            finished = subprocess.run(
                command + options, cwd=folder, env=environment, capture_output=True, text=True, errors="replace"
            )
            if finished.returncode == 0:
                return output.read_bytes()
    said = (finished.stdout + finished.stderr).strip()[-2000:]
    cause = f"the {name} could not be compiled on this machine: the compiler {_ending(finished.returncode)}"
    raise AltapyError(f"{cause}\n{said}" if said else cause)


def _ending(status: int) -> str:
    """A crash prints nothing, so its status is all that there is to tell."""
    if 0 < status < 256:
        return f"ended with status {status}"
    how = f"signal {-status} ({signal.strsignal(-status)})" if status < 0 else f"status {status:#x}"
    return (
        f"was ended by {how}. It needs about 500 MB of memory; "
        "if it had them, try `pip install --force-reinstall numba llvmlite`"
    )
