"""The independent random parts that a model comes down to."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from altapy.gts.expressions import Value

Floats = NDArray[np.float64]


class Outcome(NamedTuple):
    """A state of a component, with the basic events that led there and that no repair has undone."""

    state: int
    events: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Component:
    """At any date, it has exactly one of its outcomes. State 0 and outcome 0 are the normal ones, with no event."""

    states: Sequence[Mapping[str, Value]]  # the variables that differ from their normal values
    outcomes: Sequence[Outcome]
    worsenings: frozenset[tuple[int, int]]  # pairs of states: one more event leads from the first to the second
    probabilities: Callable[[tuple[float, ...]], Floats]  # a row per outcome, a column per date
    repairable: bool = False
    tangled: bool = False  # an event changes several variables, so the events alone may not tell the state
    normal_choices: tuple[str, ...] = ()  # the normal way to start, where there are several
    starts: tuple[int, ...] = ()  # the states in which it may start

    @property
    def events(self) -> list[str]:
        return list(dict.fromkeys(event for outcome in self.outcomes for event in outcome.events))
