"""Monte Carlo: draw each component's failure date, and count the histories that still have the property."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from altapy.analysis.structural.kernel import Floats, Indices
from altapy.analysis.structural.losses import Losses


class Counts(NamedTuple):
    """Numbers of histories, with a column per date, and a row for each of the graph's names."""

    lost: Indices  # the property is lost
    failed: Indices  # the name is lost
    both: Indices


def _histories(losses: Losses, ceiling: float, runs: int, seed: int, workers: int) -> Iterator[tuple[Floats, Floats]]:
    """Each batch's dates of failure and of loss. One thread draws them all, so the workers change no digit."""
    rates = np.array([losses.graph.rates.get(name, 0.0) for name in losses.graph.names])
    generator = np.random.Generator(np.random.PCG64(seed))
    running = deque[tuple[Floats, Future[Floats]]]()
    with ThreadPoolExecutor(workers) as pool:
        for done in range(0, runs, losses.batch_size):
            failures = generator.standard_exponential((min(losses.batch_size, runs - done), len(rates)))
            with np.errstate(all="ignore"):
                failures /= rates
            failures[:, rates == 0] = np.inf
            running.append((failures, pool.submit(losses.dates, failures, ceiling)))
            while len(running) >= (workers if done + len(failures) < runs else 1):
                oldest, task = running.popleft()
                yield oldest, task.result()


def sample(
    losses: Losses, dates: Floats, runs: int, seed: int, workers: int, progress: Callable[[int, int], None] | None
) -> Counts:
    """Failures are never undone, so a history has one date of loss, whatever the number of dates."""
    width, done = len(losses.graph.names), 0
    slots = len(dates) + 1  # the last is for what happens after the last date
    lost = np.zeros(slots, np.int64)
    failed, both = np.zeros((2, width * slots), np.int64)
    ceiling = float(np.nextafter(dates[-1], np.inf))
    for failures, loss_dates in _histories(losses, ceiling, runs, seed, workers):
        loss_slots = np.searchsorted(dates, loss_dates)
        cells = np.flatnonzero(failures < ceiling)
        histories, names = np.divmod(cells, width)
        failure_slots = np.searchsorted(dates, failures.ravel()[cells])
        np.add.at(lost, loss_slots, 1)
        np.add.at(failed, names * slots + failure_slots, 1)
        np.add.at(both, names * slots + np.maximum(failure_slots, loss_slots[histories]), 1)
        done += len(failures)
        if progress:
            progress(done, runs)
    return Counts(lost.cumsum()[:-1], *(count.reshape(-1, slots).cumsum(axis=1)[:, :-1] for count in (failed, both)))
