"""When the property is lost, for many failure scenarios at once."""

import numpy as np
from numpy.typing import NDArray

from altapy.analysis.structural.graph import Graph
from altapy.analysis.structural.kernel import Floats, Indices, loss_dates
from altapy.formats.structured_system.conditions import fold, names_in

Flags = NDArray[np.bool_]

_BATCH_CELLS = 2**18  # a batch's dates stay in the processor's cache


class Losses:
    """For a graph without defect. Arrays have a row per scenario, and a column for each of the graph's names."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.columns = {name: column for column, name in enumerate(graph.names)}
        self.batch_size = max(16, _BATCH_CELLS // len(self.columns))
        self._reads = {p: {n: self.columns[n] for n in names_in(c)} for p, c in graph.lost_when.items()}
        states, drivers, names = np.array([(s, d, self.columns[p]) for s, d, p in graph.edges], np.int64).T.copy()
        self._states = states
        self._backward = _links(states, drivers, names, graph.states)
        self._forward = _links(np.minimum(drivers, graph.states), states, names, graph.states + 1)
        self._matching = np.array(graph.matching, np.int64)

    def dates(self, failures: Floats, ceiling: float) -> Floats:
        """The dates of loss, up to `ceiling`. Each parameter's date in `failures` is lowered to its condition's."""
        return self._run(failures, ceiling, np.zeros((0, 0), np.bool_))

    def survive(self, failed: Indices) -> tuple[Flags, Flags]:
        """Whether the property survives the loss of each row's columns, and if so, names that suffice to keep it."""
        failures = np.ones((len(failed), len(self.columns)))
        np.put_along_axis(failures, failed, -np.inf, axis=1)
        relied_on = np.zeros(failures.shape, np.bool_)
        holds = self._run(failures, 1.0, relied_on) == 1.0
        for parameter, reads in reversed(self._reads.items()):
            relied_on[:, list(reads.values())] |= relied_on[:, [self.columns[parameter]]]
        return holds, relied_on

    def _run(self, failures: Floats, ceiling: float, relied_on: Flags) -> Floats:
        for parameter, condition in self.graph.lost_when.items():
            reads = {name: failures[:, column] for name, column in self._reads[parameter].items()}
            own = failures[:, self.columns[parameter]]
            np.minimum(own, fold(condition, reads, np.maximum, np.minimum), out=own)
        work = np.zeros((7, max(self.graph.drivers, len(self.graph.edges))), np.int64)
        losses = np.empty(len(failures))
        loss_dates(
            self._forward, self._backward, self._states, self._matching, failures, ceiling, work, losses, relied_on
        )
        return losses


def _links(tails: Indices, heads: Indices, names: Indices, count: int) -> tuple[Indices, ...]:
    order = np.argsort(tails, kind="stable")
    return np.searchsorted(tails[order], np.arange(count + 1)).astype(np.int64), heads[order], names[order]
