"""The flat model. Names are dotted paths from the main block, such as `Line1.Pump.failure`."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from altapy.errors import ModelWarning, Position, Source
from altapy.gts.expressions import Domain, Expr, Op, Type, Value


class Law(StrEnum):
    DIRAC = "Dirac"  # also `constant(d)` and a bare number
    EXPONENTIAL = "exponential"
    UNIFORM = "uniform"
    WEIBULL = "Weibull"
    LOGNORMAL = "lognormal"
    NORMAL = "normal"
    GAMMA = "gamma"
    TRIANGULAR = "triangular"
    EMPIRICAL = "empirical"


@dataclass(frozen=True, eq=False, slots=True)
class Parameter:
    name: str
    type: Type
    value: Expr  # reads constants and earlier parameters
    position: Position | None = None


@dataclass(frozen=True, eq=False, slots=True)
class Requirement:
    """A condition that the parameters must meet."""

    condition: Expr
    reason: str
    position: Position | None = None


# Written files stay plain AltaRica: in them, a requirement is a Boolean parameter named 'require NUMBER: REASON'.
REQUIREMENT_NAME = re.compile(r"require [0-9]+: (.*)")


@dataclass(frozen=True, eq=False, slots=True)
class Variable:
    name: str
    type: Type
    default: Expr  # a state's `init` or a flow's `reset`; reads constants and parameters
    position: Position | None = None


@dataclass(frozen=True, eq=False, slots=True)
class Observer:
    name: str
    type: Type
    value: Expr
    position: Position | None = None


@dataclass(frozen=True, eq=False, slots=True)
class Assignment:
    """`if condition then target := value`. The value has the target's type; no condition means always."""

    target: str
    value: Expr
    condition: Expr | None = None
    position: Position | None = None


@dataclass(frozen=True, eq=False, slots=True)
class Event:
    name: str
    law: Law
    arguments: tuple[Expr, ...]  # Reals
    expectation: Expr  # a Real
    memory: bool = False
    position: Position | None = None
    # With `memory` only: a disabled transition loses the time that it had left in any state where this holds.
    forget: Expr | None = None

    @property
    def expressions(self) -> tuple[Expr, ...]:
        return (*self.arguments, self.expectation, *([self.forget] if self.forget else ()))

    @property
    def is_immediate(self) -> bool:
        """Whatever the parameters."""
        return self.law is Law.DIRAC and self.arguments[0].op is Op.CONSTANT and self.arguments[0].value == 0


@dataclass(frozen=True, eq=False, slots=True)
class Transition:
    """Synchronizations are expanded. The action's assignments all read the state before the firing."""

    event: Event
    guard: Expr
    action: tuple[Assignment, ...]
    position: Position | None = None
    # The events that it synchronizes, at any depth, hidden or not. One under a `?` has the condition on which it acts.
    parts: tuple[tuple[str, Expr | None], ...] = ()


@dataclass(frozen=True, eq=False, slots=True)
class FlowGroup:
    """A strongly connected component of the flows, with all their assignments. Without a loop it has one flow."""

    flows: tuple[str, ...]
    assignments: tuple[Assignment, ...]
    looped: bool


@dataclass(frozen=True, eq=False, slots=True)
class Work:
    """A library component's repair or service, with what to say if its rate is 0."""

    rate: Expr  # reads constants and parameters
    cause: str
    instance: str
    position: Position


@dataclass(frozen=True, eq=False, repr=False)
class FlatModel:
    name: str
    domains: Mapping[str, Domain]
    parameters: Mapping[str, Parameter]  # each after those it reads
    states: Mapping[str, Variable]
    flows: Mapping[str, Variable]
    flow_groups: tuple[FlowGroup, ...]  # each after those it reads; every flow is in exactly one
    events: Mapping[str, Event]  # hidden events are gone
    transitions: tuple[Transition, ...]
    observers: Mapping[str, Observer]  # no expression refers to one: its value is inlined
    derivatives: tuple[Assignment, ...] = ()  # der(target) := value
    # States with a derivative, and Real flows that read one (or time) other than through a comparison or a rounding.
    continuous: frozenset[str] = frozenset()
    reads_time: bool = False
    sources: tuple[Source, ...] = ()
    warnings: tuple[ModelWarning, ...] = ()
    requirements: tuple[Requirement, ...] = ()
    # The parameters that sizes, indices and ranges were computed from, with their values.
    shaping: Mapping[str, Value] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)  # the parameters set so far, by path or pattern, in order
    # Flattens the sources again, given the earlier settings and the new ones. None where no parameter shapes the model.
    reshape: "Callable[[Mapping[str, Any], Mapping[str, Any]], FlatModel] | None" = None
    empty_arrays: frozenset[str] = frozenset()  # the others show in the flat names
    # What flattening dissolves, and a diagram shows: each block's class, if it has one, and what each alias stands for.
    classes: Mapping[str, str] = field(default_factory=dict)
    aliases: Mapping[str, str] = field(default_factory=dict)
    # The events whose share in a flattened file's synchronization is unknown, each with that synchronization.
    uncountable: Mapping[str, str] = field(default_factory=dict)
    works: tuple[Work, ...] = ()
    unread: tuple[Mapping[str, Sequence[str]], ...] = ()  # for each warning of idle settings, their paths' parameters

    @property
    def is_hybrid(self) -> bool:
        return bool(self.derivatives) or self.reads_time

    @property
    def sizes(self) -> dict[str, int]:
        return {
            "states": len(self.states),
            "flows": len(self.flows),
            "events": len(self.events),
            "transitions": len(self.transitions),
            "observers": len(self.observers),
        }


def expressions_of(assignments: Iterable[Assignment]) -> list[Expr]:
    return [part for each in assignments for part in (each.condition, each.value) if part is not None]


def all_expressions(model: FlatModel) -> Iterator[Expr]:
    """All that a history may evaluate: not the parameters and the variables' defaults."""
    yield from expressions_of(each for group in model.flow_groups for each in group.assignments)
    yield from expressions_of(model.derivatives)
    for transition in model.transitions:
        yield from (transition.guard, *expressions_of(transition.action))
    for event in model.events.values():
        yield from event.expressions
    yield from (observer.value for observer in model.observers.values())
