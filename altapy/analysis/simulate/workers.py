"""Who runs the batches: what the driver asks of any workers, and the threads of this machine."""

import os
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Protocol

from altapy.analysis.simulate.batches import Span
from altapy.engine.data.study import Batch
from altapy.engine.runtime.faults import HistoryFault
from altapy.engine.runtime.runner import Executable, Runner

Outcomes = list[Batch | HistoryFault]  # one per span; a fault is the last


class Workers(Protocol):
    threads: int
    spans_per_task: int

    def submit(self, spans: list[Span]) -> Any:
        """Start a task, and return its handle."""

    def collect(self, task: Any, timeout: float) -> Outcomes | None:
        """None if the task has not ended in time."""

    def tune(self, seconds_left: float) -> None:
        """Say how long the run will still take."""

    def close(self) -> None:
        """Give up the tasks that are left."""


class RunnerPool:
    """Lends each running task a runner, so that there are as many as threads at most."""

    def __init__(self, executable: Executable) -> None:
        self.executable = executable
        self._idle: list[Runner] = []

    def run(self, spans: list[Span]) -> Outcomes:
        try:
            runner = self._idle.pop()
        except IndexError:
            runner = self.executable.runner()
        outcomes: Outcomes = []
        try:
            for first, runs in spans:
                outcomes.append(runner.run(first, runs))
        except HistoryFault as fault:
            outcomes.append(fault)
        self._idle.append(runner)
        return outcomes


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Threads:
    """Even a single worker is a thread, which leaves the main one free to hear Ctrl-C."""

    spans_per_task = 1

    def __init__(self, executable: Executable, threads: int | None) -> None:
        self.threads = threads or core_count()
        self._runners = RunnerPool(executable)
        self._pool = ThreadPoolExecutor(self.threads, thread_name_prefix="altapy")

    def submit(self, spans: list[Span]) -> Future[Outcomes]:
        return self._pool.submit(self._runners.run, spans)

    def collect(self, task: Future[Outcomes], timeout: float) -> Outcomes | None:
        try:
            return task.result(timeout)
        except TimeoutError:
            return None

    def tune(self, seconds_left: float) -> None:
        self._runners.executable.tune(seconds_left * min(self.threads, core_count()))

    def close(self) -> None:
        self._runners.executable.interrupt()
        self._pool.shutdown(cancel_futures=True)
