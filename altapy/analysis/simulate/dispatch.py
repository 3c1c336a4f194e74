"""Handing spans of histories to the workers, and giving their batches back in order."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, Protocol

from altapy.analysis.simulate.batches import Cutter, Span
from altapy.analysis.simulate.options import MAX_HISTORIES, SimulationOptions
from altapy.analysis.simulate.workers import Threads, Workers
from altapy.engine.data.study import Batch
from altapy.engine.runtime.faults import HistoryFault
from altapy.engine.runtime.plan import Plan
from altapy.engine.runtime.runner import Executable

_POLL_SECONDS = 0.1  # on Windows, Ctrl-C is heard only between waits
_TASKS_PER_THREAD = 4  # so that a slow batch leaves no worker idle
_ESTIMATES_IN_FLIGHT = 10**7


class Monitor(Protocol):
    """Hears how a run is going. `report.progress.Progress` is one."""

    def announce(self, text: str) -> None: ...
    def update(self, done: int, total: int | None = None) -> None: ...


def open_workers(plan: Plan, options: SimulationOptions, monitor: Monitor | None) -> Workers:
    announce = monitor.announce if monitor else None
    if options.client is None:
        # A run of the default length is mostly over sooner than its code could be optimised.
        is_brief = options.runs is None and options.precision is None
        return Threads(Executable(plan, announce, is_brief=is_brief), options.workers)
    from altapy.analysis.simulate.cluster import Cluster

    return Cluster(plan, options.client, announce)


def batches(
    workers: Workers,
    cutter: Cutter,
    cells: int,
    progress: Callable[[], tuple[int, int | None]],
    monitor: Monitor | None,
) -> Iterator[Batch]:
    """In order, so the fault that is raised is that of the lowest history.

    `progress` gives the histories that are done, and how many the run will have as far as is known.
    """
    tasks: deque[Any] = deque()
    start, next_tuning, earlier = time.perf_counter(), _POLL_SECONDS, progress()[0]
    while True:
        room = _ESTIMATES_IN_FLIGHT // max(cells * workers.spans_per_task, 1)
        most_tasks = max(workers.threads + 1, min(_TASKS_PER_THREAD * workers.threads, room))
        while len(tasks) < most_tasks and (spans := _next_spans(workers, cutter, most_tasks, progress()[1])):
            tasks.append(workers.submit(spans))
        if not tasks:
            return
        if (outcomes := workers.collect(tasks[0], _POLL_SECONDS)) is not None:
            tasks.popleft()
            for outcome in outcomes:
                if isinstance(outcome, HistoryFault):
                    raise outcome
                yield outcome
        done, expected = progress()
        if monitor:
            monitor.update(done, expected)
        if (elapsed := time.perf_counter() - start) >= next_tuning:
            next_tuning = 2 * elapsed
            workers.tune(elapsed * max((expected or 2 * max(done, 1)) - done, 0) / max(done - earlier, 1))


def _next_spans(workers: Workers, cutter: Cutter, most_tasks: int, expected: int | None) -> list[Span]:
    """One task's spans: no more than leaves work for the other tasks."""
    first = cutter.next_history
    fair_share = min(first, (expected or MAX_HISTORIES) - first) // most_tasks
    spans: list[Span] = []
    while len(spans) < workers.spans_per_task and cutter.next_history - first <= max(fair_share, 0):
        if (span := cutter.next_span()) is None:
            break
        spans.append(span)
    return spans
