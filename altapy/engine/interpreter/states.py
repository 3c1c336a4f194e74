"""The plain interpreter: slow, short and obvious. It serves `step`, checks the compiled engine and words its faults."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from altapy.engine.interpreter.assertions import assigned_values, settle
from altapy.errors import EvaluationError
from altapy.gts.evaluate import evaluate, parameter_values
from altapy.gts.expressions import Expr, Value
from altapy.gts.laws import invalid_delay
from altapy.gts.model import Event, FlatModel, Transition


class State(NamedTuple):
    values: Mapping[str, Value]  # parameters, states and flows
    time: float = 0.0

    def evaluate(self, expression: Expr) -> Value:
        return evaluate(expression, self.values, self.time)


class Interpreter:
    """Every method raises EvaluationError where the model has no valid value."""

    def __init__(self, model: FlatModel) -> None:
        self.model = model
        self.parameters = parameter_values(model)
        self.resets = {name: evaluate(flow.default, self.parameters) for name, flow in model.flows.items()}

    def initial(self) -> State:
        states = self.model.states
        return self.complete({name: evaluate(state.default, self.parameters) for name, state in states.items()})

    def complete(self, states: Mapping[str, Value], time: float = 0.0) -> State:
        """The state in which the state variables have these values."""
        values = {**self.parameters, **states}
        for group in self.model.flow_groups:
            settle(group, values, self.resets, time)
        return State(values, time)

    def enabled(self, state: State) -> list[Transition]:
        return [transition for transition in self.model.transitions if state.evaluate(transition.guard)]

    def effect(self, state: State, transition: Transition) -> dict[str, Value]:
        """The values that the action assigns."""
        subject = f"in the action of '{transition.event.name}', variable '{{}}'"
        return assigned_values(transition.action, state.values, state.time, subject)

    def fire(self, state: State, transition: Transition) -> State:
        return self.complete({**state.values, **self.effect(state, transition)}, state.time)

    def observe(self, state: State) -> dict[str, Value]:
        return {name: state.evaluate(observer.value) for name, observer in self.model.observers.items()}

    def derivatives(self, state: State) -> dict[str, Value]:
        """The active derivatives; the others are 0."""
        return assigned_values(self.model.derivatives, state.values, state.time, "der({})")

    def delay_arguments(self, state: State, event: Event) -> list[float]:
        arguments = [float(state.evaluate(argument)) for argument in event.arguments]
        if cause := invalid_delay(event.name, event.law, arguments):
            raise EvaluationError(cause, event.position)
        return arguments

    def remembers(self, state: State, event: Event) -> bool:
        """Whether a transition that is disabled in this state keeps the time that it had left."""
        return event.memory and not (event.forget and state.evaluate(event.forget))

    def expectation(self, state: State, event: Event) -> float:
        weight = float(state.evaluate(event.expectation))
        if not 0 <= weight < math.inf:
            cause = f"the expectation of event '{event.name}' is {weight:g}, but must be finite and at least 0"
            raise EvaluationError(cause, event.position)
        return weight
