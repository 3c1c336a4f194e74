"""The limits on a model's size. They lie far above real models, and turn a runaway expansion into a prompt error."""

import contextlib
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from typing import NamedTuple

from altapy.errors import LimitError, Position

_budget: "ContextVar[Mapping[Limit, int] | None]" = ContextVar("budget", default=None)


class OverBudget(LimitError):
    """The model may be within the limits, but is larger than the caller will wait for."""


@contextlib.contextmanager
def budget(amounts: "Mapping[Limit, int]") -> Iterator[None]:
    """Within this block, work stops at these amounts, short of the limits."""
    token = _budget.set(amounts)
    try:
        yield
    finally:
        _budget.reset(token)


class Limit(NamedTuple):
    name: str
    maximum: int
    unit: str

    def enforce(self, amount: int, subject: str, position: Position | None = None, file: str | None = None) -> None:
        if amount > self.maximum:
            cause = f"{subject} passes the limit on {self.name}, which is {self.maximum:,} {self.unit}"
            raise LimitError(cause, position, file=file)
        if (amounts := _budget.get()) and amount > amounts.get(self, amount):
            raise OverBudget(f"{subject} passes {amounts[self]:,} {self.unit}", position, file=file)


SOURCE_SIZE = Limit("source size", 200_000_000, "bytes per file")
SYNTAX_NESTING = Limit("syntactic nesting", 100_000, "unfinished words and signs")
NESTING = Limit("nesting", 1_000, "levels of blocks, instances, inheritance or clones")
INSTANCES = Limit("instances", 2_000_000, "blocks and instances")
ELEMENTS = Limit("flat elements", 5_000_000, "variables, events, parameters, observers and aliases")
NAME_SIZE = Limit("the size of flat names", 1_000_000_000, "characters in all")
TERMS = Limit("expression size", 30_000_000, "terms in the flat model")
OPERATOR_TERMS = Limit("operator expansion", 1_000_000, "terms per call")
TRANSITIONS = Limit("transitions made by synchronizations", 2_000_000, "transitions")
SUBSCRIPTS = Limit("subscripts", 100, "parts in one path")
INDEX_NESTING = Limit("nested indices", 20, "sizes and indices that wait for one another")
