"""The independent random parts that a model comes down to."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from altapy.gts.expressions import Value

Floats = NDArray[np.float64]
Pair = tuple[int, int]  # a state, and one that follows it


class Outcome(NamedTuple):
    """A state of a component, with the basic events that led there and that no repair has undone."""

    state: int
    events: tuple[str, ...]


class Course(NamedTuple):
    """How a component goes from state to state during a mission."""

    breaks: Mapping[float, Collection[Pair]] = {}  # the dates at which it is not smooth, and its jumps there
    others: Collection[Pair] = ()  # the firings at random dates that are not among the rated ones
    rated: Collection[Pair] = ()
    frequencies: Callable[[tuple[float, ...]], Mapping[Pair, Floats]] | None = None  # of the rated ones
    effort: float = 0.0  # the work for one more date, roughly in microseconds


class Demand(NamedTuple):
    """A draw between two immediate events, of which one is taken as the failure."""

    success: str
    succeeded: int  # the state that follows
    failed: int


@dataclass(frozen=True, eq=False)
class Component:
    """At any date, it has exactly one of its outcomes. State 0 and outcome 0 are the normal ones, with no event."""

    states: Sequence[Mapping[str, Value]]  # the variables that differ from their normal values
    outcomes: Sequence[Outcome]
    worsenings: frozenset[Pair]  # one more event leads from the first state to the second
    probabilities: Callable[[tuple[float, ...]], Floats]  # a row per outcome, a column per date
    repairable: bool = False
    tangled: bool = False  # an event changes several variables, so the events alone may not tell the state
    normal_choices: tuple[str, ...] = ()  # the normal way to start, where there are several
    starts: tuple[int, ...] = ()  # the states in which it may start
    course: Callable[[float], Course] | None = None  # up to a date; None if it never changes after date 0
    # For one that switches watch: its single firings, also through the states that last no time, and where they begin.
    firings: Collection[tuple[int, int, bool]] = ()  # with whether the date is random, and so shared with no other
    initial: int = 0
    rates: Mapping[int, float] | None = None  # into each state, if it only leaves state 0, at constant rates
    # For a module of several parts:
    demands: Collection[Demand] = ()
    beyond: int | None = None  # the state that stands for all those that were left unexplored

    @property
    def events(self) -> list[str]:
        return list(dict.fromkeys(event for outcome in self.outcomes for event in outcome.events))


def drawn_once(states: Sequence[Mapping[str, Value]], events: Sequence[str], chances: Sequence[float]) -> Component:
    """A component that takes a state at date 0, and keeps it. The first event is the normal one."""
    column = np.array(chances).reshape(-1, 1)
    return Component(
        states,
        [Outcome(state, (event,) if state else ()) for state, event in enumerate(events)],
        frozenset((0, state) for state in range(1, len(states))),
        lambda dates: column.repeat(len(dates), axis=1),
        normal_choices=(events[0],),
        starts=tuple(range(len(states))),
    )
