"""Running the batches on a Dask cluster. The plan travels once, and each worker compiles it for its own processor."""

import contextlib
import logging
import os
import pickle
import sys
import threading
import time
import warnings
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import Any

from altapy.analysis.simulate.batches import Span
from altapy.analysis.simulate.remote import engine_digest
from altapy.analysis.simulate.workers import Outcomes
from altapy.engine.runtime.plan import Plan
from altapy.errors import AltapyError, UsageError
from altapy.version import __version__

CONNECT_SECONDS = 5
FIRST_WORKER_SECONDS = 15
NEXT_WORKER_SECONDS = 300  # when all were lost midway, a long run is worth the wait
_CENSUS_SECONDS = 1.0
_GLANCE_SECONDS, _FETCH_SECONDS = 0.002, 60
_MOST_SPANS = 16  # a task of about 0.3 s hides the scheduler's millisecond
_ESTIMATES_PER_TASK = 10**6


def _remote_caller() -> Callable[..., Any]:
    """A function that travels by value, so it runs on a worker with any altapy or none, and the scheduler needs none.

    It calls a function of `remote.py`, and gives back a text instead if this worker can't be used.
    """
    version, digest = __version__, engine_digest()

    def altapy_task(name: str, *arguments: Any) -> Any:
        try:
            from altapy.version import __version__ as found
        except ImportError:
            return f"has no altapy; install altapy {version} there"
        if found != version:
            return f"has altapy {found}, but this is altapy {version}; install the same version on both"
        from altapy.analysis.simulate import remote

        if remote.engine_digest() != digest:
            return f"has another build of altapy {version}; install the same one on both"
        return getattr(remote, name)(*arguments) if name else None

    return altapy_task


def _connect(address: str) -> Any:
    try:
        from distributed import Client
        from distributed.comm import get_address_host
    except ImportError:
        raise UsageError("--cluster needs Dask: pip install 'altapy[cluster]'") from None
    try:
        get_address_host(address)  # a Client that fails on this would take 10 s to close
    except (ValueError, ImportError) as error:
        raise UsageError(f"'{address}' is not a scheduler's address such as tcp://HOST:8786: {error}") from None
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # its faults come back as ours
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False, name="altapy")
    except Exception as error:
        raise AltapyError(f"cannot reach a Dask scheduler at {address}: {error}") from None


class Cluster:
    """`client` is a dask.distributed.Client, which is left open, or a scheduler's address."""

    def __init__(self, plan: Plan, client: Any, announce: Callable[[str], None] | None) -> None:
        self._is_own = isinstance(client, str)
        if not self._is_own and not hasattr(client, "nthreads"):
            raise UsageError("client must be a dask.distributed.Client or a scheduler's address")
        self._client = _connect(client) if self._is_own else client
        self._announce = announce
        self._call, self._run_id = _remote_caller(), os.urandom(8).hex()
        self._tasks: set[Any] = set()
        self._checked: set[str] = set()  # the workers whose Python is ours
        self._seconds_left = self._counted_at = 0.0
        self.threads = 0
        self.spans_per_task = max(1, min(_MOST_SPANS, _ESTIMATES_PER_TASK // max(plan.cells, 1)))
        try:
            with self._faults_explained():
                self._count_threads(FIRST_WORKER_SECONDS)
                for address, obstacle in self._client.run(self._call, "", on_error="ignore").items():
                    if obstacle:
                        raise AltapyError(f"the worker at {address} {obstacle}")
                # As a task's result, not scattered data: the scheduler can make it again if its holder dies.
                with warnings.catch_warnings(action="ignore", category=UserWarning):  # of a large graph
                    packed = zlib.compress(pickle.dumps(plan), 1)
                    self._plan = self._client.submit(bytes, packed, key=f"altapy-plan-{self._run_id}")
        except BaseException:
            self.close()
            raise

    @contextlib.contextmanager
    def _faults_explained(self) -> Iterator[None]:
        try:
            yield
        except AltapyError:
            raise
        except Exception as error:
            if isinstance(error, CancelledError) or self._client.status != "running":
                raise AltapyError("the connection to the cluster's scheduler was lost") from error
            raise AltapyError(f"the cluster failed: {type(error).__name__}: {error}") from error

    def _count_threads(self, patience: float) -> None:
        start, is_announced = time.monotonic(), False
        while not (threads := sum(self._client.nthreads().values())):
            waited = time.monotonic() - start
            if waited > patience:
                address = self._client.scheduler.address
                raise AltapyError(f"the cluster has had no worker for {patience:g} s; start one: dask worker {address}")
            if self._announce and waited > _CENSUS_SECONDS and not is_announced:
                self._announce(f"The cluster has no worker. Waiting for one, {patience:g} s at most.")
                is_announced = True
            time.sleep(0.1)
        if (workers := set(self._client.nthreads())) - self._checked:
            self._check_pythons()
            self._checked = workers
        self.threads, self._counted_at = threads, time.monotonic()

    def _check_pythons(self) -> None:
        """Tasks travel as bytecode, which crashes another minor version of Python."""
        versions, ours = self._client.get_versions(check=False), "{}.{}".format(*sys.version_info)
        peers = {f"the worker at {address}": each for address, each in versions["workers"].items()}
        for name, each in (peers | {"the scheduler": versions["scheduler"]}).items():
            theirs = ".".join(each["packages"]["python"].split(".")[:2])
            if theirs != ours:
                raise AltapyError(f"{name} has Python {theirs}, but this is Python {ours}; use the same on both")

    def submit(self, spans: list[Span]) -> Any:
        first = spans[0].first
        arguments = ("run_spans", self._run_id, self._plan, [list(span) for span in spans], self._seconds_left)
        with self._faults_explained():
            # Earlier histories go first, since the batches are added in order.
            task = self._client.submit(self._call, *arguments, key=f"altapy-{self._run_id}-{first}", priority=-first)
        self._tasks.add(task)
        return task

    def collect(self, task: Any, timeout: float) -> Outcomes | None:
        with self._faults_explained():
            if time.monotonic() - self._counted_at > _CENSUS_SECONDS:
                self._count_threads(NEXT_WORKER_SECONDS)
            # Not `task.result(timeout)`: a timeout just as the fetch begins breaks every later fetch of the client.
            deadline = time.monotonic() + timeout
            while not task.done():
                if time.monotonic() >= deadline:
                    return None
                time.sleep(_GLANCE_SECONDS)
            try:
                answer = task.result(_FETCH_SECONDS)
            except TimeoutError:
                return None
        self._tasks.remove(task)
        if isinstance(answer, str):
            raise AltapyError(f"a worker that joined the cluster {answer}")
        return pickle.loads(answer)

    def tune(self, seconds_left: float) -> None:
        self._seconds_left = seconds_left

    def close(self) -> None:
        # In a thread, so that a cluster which no longer answers can't keep the user waiting.
        leaving = threading.Thread(target=self._leave, daemon=True)
        leaving.start()
        leaving.join(CONNECT_SECONDS)

    def _leave(self) -> None:
        with contextlib.suppress(Exception):
            if self._client.status == "running":
                self._client.cancel(list(self._tasks))
                if workers := list(self._checked & set(self._client.nthreads())):
                    self._client.run(self._call, "end_run", self._run_id, workers=workers, on_error="ignore")
        if self._is_own:
            with contextlib.suppress(Exception):
                self._client.close(timeout=1)
