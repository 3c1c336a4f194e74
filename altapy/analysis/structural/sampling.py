"""Monte Carlo: draw each component's failure date, and count the histories that still have the property."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from altapy.analysis.structural.kernel import Floats, Indices
from altapy.analysis.structural.losses import Losses


class Counts(NamedTuple):
    """Numbers of histories, with a column per date, and a row for each of the graph's names."""

    lost: Indices  # the property is lost
    failed: Indices  # the name is lost
    both: Indices


def sample(losses: Losses, dates: Floats, runs: int, seed: int, progress: Callable[[int, int], None] | None) -> Counts:
    """Failures are never undone, so a history has one date of loss, whatever the number of dates."""
    graph = losses.graph
    rates = np.array([graph.rates.get(name, 0.0) for name in graph.names])
    lasting = np.flatnonzero(rates == 0)
    generator = np.random.Generator(np.random.PCG64(seed))
    slots = len(dates) + 1  # the last is for what happens after the last date
    lost = np.zeros(slots, np.int64)
    failed, both = np.zeros((2, len(rates) * slots), np.int64)
    ceiling = float(np.nextafter(dates[-1], np.inf))
    for done in range(0, runs, losses.batch_size):
        failures = generator.standard_exponential((min(losses.batch_size, runs - done), len(rates)))
        with np.errstate(all="ignore"):
            failures /= rates
        failures[:, lasting] = np.inf
        loss_slots = np.searchsorted(dates, losses.dates(failures, ceiling))
        cells = np.flatnonzero(failures < ceiling)
        histories, names = np.divmod(cells, len(rates))
        failure_slots = np.searchsorted(dates, failures.ravel()[cells])
        np.add.at(lost, loss_slots, 1)
        np.add.at(failed, names * slots + failure_slots, 1)
        np.add.at(both, names * slots + np.maximum(failure_slots, loss_slots[histories]), 1)
        if progress:
            progress(done + len(failures), runs)
    return Counts(lost.cumsum()[:-1], *(count.reshape(-1, slots).cumsum(axis=1)[:, :-1] for count in (failed, both)))
