"""One component's exclusive outcomes, told by the independent basic events that a fault tree needs.

Outcomes that start with the same events share them. Where several events can come next, each is drawn in turn, with its
probability given that the events before it have occurred and that its earlier rivals have not.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import pairwise

from altapy.analysis.cutsets.components import Component
from altapy.formats.openpsa.gates import BasicEvent, Formula, Gate

Path = tuple[str, ...]


class Draws:
    def __init__(
        self, component: Component, chances: Sequence[float] | None, gate: Callable[[str, Iterable[Formula]], Formula]
    ) -> None:
        self._gate = gate
        self._states: dict[Path, int] = {}
        for state, path in component.outcomes:
            while path in self._states:  # the same events can leave different states
                path += path[-1:]
            self._states[path] = state
        own = dict(zip(self._states, chances or (), strict=False))
        mass: dict[Path, float] = defaultdict(float)
        following: dict[Path, dict[Path, None]] = defaultdict(dict)
        for path in self._states:
            for start, longer in pairwise(path[:length] for length in range(len(path) + 1)):
                mass[longer] += own.get(path, 0.0)
                following[start][longer] = None
        self._rivals: dict[Path, list[tuple[Path, BasicEvent, Gate]]] = {}
        for start in sorted([(), *mass], key=len, reverse=True):
            rivals, self._rivals[start] = list(following[start]), []
            for rank, path in enumerate(rivals):
                left = own.get(start, 0.0) + sum(mass[rival] for rival in rivals[rank:])
                chance = None if chances is None else min(mass[path] / left, 1.0) if left else 0.0
                draw = BasicEvent(path[-1], chance, bool(start or rank))
                self._rivals[start].append((path, draw, Gate("not", (draw,))))

    def among(self, states: Collection[int]) -> Formula:
        """When the component is in one of the states."""
        formulas: dict[Path, Formula] = {}  # given that the path's events have occurred
        for start, rivals in self._rivals.items():
            formula: Formula = self._states.get(start) in states
            for path, occurs, spared in reversed(rivals):
                then = formulas[path]
                if then is not formula:
                    with_it = then if formula is True else self._gate("and", [occurs, then])
                    without = formula if then is True else self._gate("and", [spared, formula])
                    formula = self._gate("or", [with_it, without])
            formulas[start] = formula
        return formulas[()]
