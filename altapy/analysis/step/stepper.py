"""A model's state, moved by hand. It keeps no clock: it knows what is due at once, but not which delay ends first."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from altapy.analysis.common.firings import IMMEDIATE, NEVER, delay_range, is_irregular, transition_labels
from altapy.analysis.step.reading import flat_name, read_expression
from altapy.analysis.step.why import Explanation
from altapy.engine.interpreter.states import Interpreter, State
from altapy.errors import EvaluationError, UsageError, did_you_mean
from altapy.gts.expressions import REAL, Domain, Value
from altapy.gts.model import FlatModel, Law, Transition
from altapy.syntax.diagnostics import listed

_LABEL = re.compile(r"((?:'[^']*'|[^#'])*)(?:#\s*([0-9]{1,9}))?")


@dataclass(frozen=True)
class Enabled:
    """An enabled transition. `obstacle` says why it cannot fire now, and is empty when it can."""

    number: int
    name: str
    delay: str
    expectation: float
    is_immediate: bool
    obstacle: str


@dataclass(frozen=True)
class Move:
    """A firing or a `set`, with the old and new value of each variable and observer that it changed."""

    name: str
    changes: Mapping[str, tuple[Value | None, Value | None]]


class _Frame(NamedTuple):
    state: State
    values: dict[str, Value | None]
    delays: dict[Transition, list[float]]  # the enabled transitions, with their laws' arguments as drawn
    paused: dict[Transition, list[float]]
    tied: frozenset[Transition]  # delayed ones that may be due at the present date
    enabled: dict[Transition, Enabled]
    move: Move


class Stepper:
    """A call that raises leaves the state as it was."""

    def __init__(self, model: FlatModel) -> None:
        self.model = model
        self._interpreter = Interpreter(model)
        self._labels = dict(zip(model.transitions, transition_labels(model), strict=True))
        self._frames: list[_Frame] = []
        self._enter(self._interpreter.initial(), "")

    @property
    def values(self) -> dict[str, Value | None]:
        """The states, flows and observers. An observer with a fault is None."""
        return dict(self._frames[-1].values)

    @property
    def initial_values(self) -> dict[str, Value | None]:
        return dict(self._frames[0].values)

    @property
    def enabled(self) -> list[Enabled]:
        return list(self._frames[-1].enabled.values())

    @property
    def history(self) -> list[Move]:
        return [frame.move for frame in self._frames[1:]]

    def fire(self, which: int | str, *, force: bool = False) -> Move:
        """Fire a transition, by its number in `enabled` or its name. `force` overrules its obstacle."""
        frame, transition = self._frames[-1], self._chosen(which)
        entry = frame.enabled[transition]
        if entry.obstacle and not force:
            due = [each.name for each in frame.enabled.values() if each.is_immediate and not each.obstacle]
            others = f" (due now: {listed(due)})" if due else ""
            raise UsageError(f"'{entry.name}' cannot fire now: {entry.obstacle}{others}; 'force' fires it anyway")
        return self._enter(self._interpreter.fire(frame.state, transition), entry.name, transition)

    def undo(self, count: int = 1) -> Move:
        """Take back the last moves. The result has the changes that this makes."""
        if not 0 < count < len(self._frames):
            done = len(self._frames) - 1
            raise UsageError(f"cannot undo {count}: the history has {done}" if done else "there is nothing to undo")
        last, name = self._frames[-1], self._frames[-count].move.name
        del self._frames[-count:]
        return Move(name, _changes(last.values, self._frames[-1].values))

    def evaluate(self, expression: str) -> Value:
        """The value of an AltaRica expression over the flat names."""
        state = self._frames[-1].state
        value, observers = read_expression(self.model, expression)
        known = {name: state.evaluate(self.model.observers[name].value) for name in observers}
        try:
            return State({**state.values, **known}, state.time).evaluate(value)
        except EvaluationError as error:
            raise EvaluationError(error.cause) from None  # its place is in no file

    def set(self, variable: str, expression: str) -> Move:
        """Give a state variable, or the date of a hybrid model, the value of an expression."""
        state, name = self._frames[-1].state, flat_name(self.model, variable)
        target = self.model.states.get(name)
        if target is None and not (name == "time" and self.model.is_hybrid):
            hint = "; a flow follows from the states" if name in self.model.flows else ""
            raise UsageError(f"'{name}' is not a state variable{hint or did_you_mean(name, self.model.states)}")
        type, value = target.type if target else REAL, self.evaluate(expression)
        if type is REAL and value.__class__ is int:
            value = float(value)
        kind = {bool: "Boolean", int: "Integer", float: "Real"}.get(value.__class__)
        if value not in type.symbols if isinstance(type, Domain) else kind != type.value:
            raise UsageError(f"'{name}' is of type {type}, and cannot take the value of '{expression.strip()}'")
        if target is None and not 0 <= float(value) < math.inf:
            raise UsageError("the date must be finite and at least 0")
        values, time = ({**state.values, name: value}, state.time) if target else (state.values, float(value))
        return self._enter(self._interpreter.complete(values, time), f"set {name} = {expression.strip()}")

    def why(self, name: str) -> str:
        """The assignments and states behind a flow, an observer or an event's guards, as an indented text."""
        return Explanation(self.model, self._frames[-1].state).text(flat_name(self.model, name))

    def _chosen(self, which: int | str) -> Transition:
        enabled, text = list(self._frames[-1].enabled), str(which).strip()
        if not isinstance(which, str) or (text.isdecimal() and len(text) < 10):
            if not text.isdecimal() or not 1 <= int(which) <= len(enabled):
                raise UsageError(f"there is no transition {which}: {len(enabled)} are enabled")
            return enabled[int(which) - 1]
        label = _LABEL.fullmatch(text)
        name, rank = (flat_name(self.model, label[1]), label[2]) if label else (text, None)
        if name not in self.model.events:
            longer = [each for each in self.model.events if each.endswith(f".{name}")]
            hint = f"; did you mean '{longer[0]}'?" if longer else did_you_mean(name, self.model.events)
            raise UsageError(f"there is no event '{name}'{hint}")
        own = [each for each in self.model.transitions if each.event.name == name]
        found = [
            each
            for index, each in enumerate(own, 1)
            if each in self._frames[-1].enabled and int(rank or index) == index
        ]
        if not found:
            raise UsageError(f"'{text}' is not enabled; 'why {name}' tells why")
        if len(found) > 1:
            raise UsageError(f"'{name}' has several enabled transitions: {listed([self._labels[t] for t in found])}")
        return found[0]

    def _enter(self, state: State, name: str, fired: Transition | None = None) -> Move:
        last = self._frames[-1] if self._frames else None
        running = {each: drawn for each, drawn in last.delays.items() if each is not fired} if last else {}
        kept = {**last.paused, **running} if last else {}
        delays = {}
        for transition in self._interpreter.enabled(state):
            is_kept = transition in kept and transition.event.law is not Law.EXPONENTIAL
            delays[transition] = (
                kept[transition] if is_kept else self._interpreter.delay_arguments(state, transition.event)
            )
        remembers = self._interpreter.remembers
        paused = {each: drawn for each, drawn in kept.items() if each not in delays and remembers(state, each.event)}
        tied = last.tied if last else frozenset()
        if last and fired and not last.enabled[fired].is_immediate:
            # Only fixed delays can end at the same date.
            fixed = frozenset(each for each, drawn in kept.items() if _may_tie(each, drawn))
            tied = fixed if _may_tie(fired, last.delays[fired]) else frozenset()
        tied = frozenset(each for each in tied if each in delays or each in paused)
        values = self._values(state)
        move = Move(name, _changes(last.values, values) if last else {})
        self._frames.append(_Frame(state, values, delays, paused, tied, self._listed(state, delays, tied), move))
        return move

    def _values(self, state: State) -> dict[str, Value | None]:
        values: dict[str, Value | None] = {name: state.values[name] for name in (*self.model.states, *self.model.flows)}
        for name, observer in self.model.observers.items():
            try:
                values[name] = state.evaluate(observer.value)
            except EvaluationError:
                values[name] = None
        return values

    def _listed(
        self, state: State, delays: dict[Transition, list[float]], tied: frozenset[Transition]
    ) -> dict[Transition, Enabled]:
        ranges = {each: delay_range(each.event.law, drawn) for each, drawn in delays.items()}
        weights = {each: self._interpreter.expectation(state, each.event) for each in delays}
        immediates = [each for each in delays if ranges[each] == IMMEDIATE]
        entries = {}
        for number, (transition, drawn) in enumerate(delays.items(), 1):
            is_immediate, obstacle = ranges[transition] == IMMEDIATE, ""
            if ranges[transition] == NEVER:
                obstacle = "its delay never ends"
            elif immediates and not is_immediate and transition not in tied:
                obstacle = "an immediate transition comes first"
            elif weights[transition] == 0 and len(immediates) > is_immediate:
                obstacle = "its expectation is 0"
            delay = f"{transition.event.law}({', '.join(f'{argument:.12g}' for argument in drawn)})"
            label = self._labels[transition]
            entries[transition] = Enabled(number, label, delay, weights[transition], is_immediate, obstacle)
        return entries


def _may_tie(transition: Transition, arguments: list[float]) -> bool:
    least, most = delay_range(transition.event.law, arguments)
    return least == most or is_irregular(transition.event.law, arguments)


def _changes(
    before: Mapping[str, Value | None], after: Mapping[str, Value | None]
) -> dict[str, tuple[Value | None, Value | None]]:
    return {name: (before[name], value) for name, value in after.items() if before[name] != value}
