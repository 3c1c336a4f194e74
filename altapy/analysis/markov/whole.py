"""Solving a model as one process."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

from altapy.analysis.markov.calendar import explore
from altapy.analysis.markov.chain import Process
from altapy.analysis.markov.curves import Query, answers_from
from altapy.analysis.markov.matrices import Floats
from altapy.analysis.markov.problem import Figures
from altapy.analysis.markov.steady import Figure, steady_figures
from altapy.analysis.simulate.run import Monitor
from altapy.errors import LimitError
from altapy.gts.expressions import Expr
from altapy.gts.model import FlatModel


class ModulesTooLarge(LimitError):
    """The answer needs one chain of several modules, which is too large."""


class Exploring(NamedTuple):
    dates: Sequence[float] | None  # None for the long run
    max_states: int | None
    monitor: Monitor

    def __call__(
        self, model: FlatModel, watched: Iterable[Expr], counted: Iterable[frozenset[str]], stop: Expr | None = None
    ) -> Process:
        return explore(model, watched, counted, *self, stop)


def watching(queries: Sequence[Query]) -> tuple[list[Expr], list[frozenset[str]]]:
    """The expressions to watch, and the events to count."""
    subjects = dict.fromkeys(each.subject for each in queries if not each.events)
    return list(subjects), list(dict.fromkeys(each.events for each in queries if each.events))


class Solver(Protocol):
    """For the queries that it was made for."""

    modules: int
    monitor: Monitor  # of the solving

    @property
    def processes(self) -> list[Process]: ...
    def answers(self, queries: Iterable[Query], dates: Floats) -> dict[Query, Figures]: ...
    def steady(self, queries: Sequence[Query]) -> list[dict[str, Figure]]: ...


class WholeSolver(Solver):
    modules = 1

    def __init__(self, model: FlatModel, queries: Sequence[Query], exploring: Exploring) -> None:
        self._process, self.monitor = exploring(model, *watching(queries)), exploring.monitor

    @property
    def processes(self) -> list[Process]:
        return [self._process]

    def answers(self, queries: Iterable[Query], dates: Floats) -> dict[Query, Figures]:
        return answers_from(self._process, queries, dates, self.monitor)

    def steady(self, queries: Sequence[Query]) -> list[dict[str, Figure]]:
        return steady_figures(self._process, queries, self.monitor)
