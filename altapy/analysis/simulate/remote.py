"""What a cluster's worker does. It compiles each run's plan once, and keeps it for that run's tasks."""

import functools
import hashlib
import pickle
import threading
import zlib
from pathlib import Path

import altapy.engine
from altapy.analysis.simulate.batches import Span
from altapy.analysis.simulate.workers import Outcomes, RunnerPool
from altapy.engine.runtime.runner import Executable, Interrupted

_MOST_RUNS = 16  # a client that dies never ends its run

_lock = threading.Lock()
_pools: dict[str, RunnerPool | None] = {}  # None once the run has ended
_tuned_for: dict[str, float] = {}


@functools.cache
def engine_digest() -> str:
    """Two checkouts may share a version number, but a plan only means something to the engine that made it."""
    folder = Path(altapy.engine.__file__).parent
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.py")):
        digest.update((folder / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def _keep(run_id: str, pool: RunnerPool | None) -> None:
    _pools[run_id] = pool
    if len(_pools) > _MOST_RUNS:
        oldest = next(iter(_pools))
        del _pools[oldest]
        _tuned_for.pop(oldest, None)


def run_spans(run_id: str, packed_plan: bytes, spans: list[list[int]], seconds_left: float) -> bytes:
    """The pickled outcomes."""
    with _lock:
        if run_id not in _pools:
            _keep(run_id, RunnerPool(Executable(pickle.loads(zlib.decompress(packed_plan)))))
        pool = _pools[run_id]
        if pool and seconds_left > _tuned_for.get(run_id, 0.0):
            _tuned_for[run_id] = seconds_left
            pool.executable.tune(seconds_left)
    try:
        outcomes: Outcomes = pool.run([Span(*span) for span in spans]) if pool else []
    except Interrupted:
        outcomes = []  # nobody waits for them
    return pickle.dumps(outcomes)


def end_run(run_id: str) -> None:
    """Stop the run's tasks and free its memory. This runs in the worker's event loop, so it takes no lock."""
    if pool := _pools.get(run_id):
        _pools[run_id] = None
        pool.executable.interrupt()
