"""A small random process, as its solvers take it: outcomes by number, and the timed moves between them."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

from altapy.analysis.cutsets.cascades import Firing
from altapy.gts.model import Transition


class Branch(NamedTuple):
    outcome: int
    chance: float
    kept: frozenset[int]  # the transitions that keep their dates
    direct: bool  # no immediate transition fires on the way


class Move(NamedTuple):
    firing: Firing
    branches: tuple[Branch, ...]


class Chain(NamedTuple):
    transitions: Sequence[Transition]
    start: dict[int, float]
    moves: list[tuple[Move, ...]]  # from each outcome
    # Where an outcome leads when these fixed delays end together, and immediate firings can come between them.
    ties: Callable[[int, frozenset[int]], Sequence[Branch] | None] | None = None
    weights: Hashable = None  # those on which the ties rest
    memory: dict[Any, Any] | None = None  # where its solver may keep what serves for other dates
    stops: bool = False  # in some outcomes, which count only if they last, and so not between two delays that tie
