"""Advancing paired variants together, in rounds, so that memory does not grow with the number of histories."""

import itertools
from collections.abc import Sequence

from altapy.analysis.compare.paired import PairSums, added_pair, influences
from altapy.analysis.compare.variants import blaming
from altapy.analysis.simulate.options import MAX_HISTORIES
from altapy.analysis.simulate.run import Simulation

_FIRST_ROUND, _GROWTH = 100, 10
_VALUES_PER_ROUND = 10**7  # of all variants together
_WORK_PER_ROUND = 10**9  # Ctrl-C loses the running round


class Rounds:
    """The simulations share a seed, are `paired`, and have `duration_parts` as their extras."""

    def __init__(self, simulations: dict[str, Simulation]) -> None:
        self.simulations = simulations
        self.sums: dict[tuple[int, int], PairSums] = {}  # by the variants' positions
        self.runs = 0

    def advance(self, runs: int) -> None:
        """One round, up to so many histories in all. If it is interrupted, all is as it was before."""
        totals = [simulation.total for simulation in self.simulations.values()]
        try:
            values = []
            for name, simulation in self.simulations.items():
                with blaming(name):
                    samples = simulation.advance(runs)
                estimator = simulation.estimator
                assert simulation.total
                values.append(influences(samples, estimator.indicators, estimator.figures(simulation.total).mean))
            pairs = itertools.combinations(range(len(values)), 2)
            self.sums, self.runs = (
                {(i, j): added_pair(self.sums.get((i, j)), values[i], values[j]) for i, j in pairs},
                runs,
            )
        except KeyboardInterrupt:
            for simulation, total in zip(self.simulations.values(), totals, strict=True):
                simulation.total = total
            raise

    def complete(self) -> None:
        """Until every variant has the histories or the precision that its options ask for."""
        simulations = list(self.simulations.values())
        while short := [simulation for simulation in simulations if not simulation.is_complete()]:
            self.advance(min(self._next_end(simulations, short), simulations[0].options.most_runs or MAX_HISTORIES))

    def _next_end(self, simulations: Sequence[Simulation], short: Sequence[Simulation]) -> int:
        room = max(_VALUES_PER_ROUND // max(sum(simulation.cells for simulation in simulations), 1), 1)
        if not self.runs:
            return min(_FIRST_ROUND, room)
        work = sum(simulation.total.work for simulation in simulations if simulation.total)
        room = min(room, max(_WORK_PER_ROUND * self.runs // work, 1), _GROWTH * self.runs)
        wanted = max(simulation.expected or MAX_HISTORIES for simulation in short) - self.runs
        return self.runs + min(room, max(wanted, self.runs // 4, 1))
