"""Checks all that depends on the parameters alone."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from altapy.errors import EvaluationError, ModelError, Position
from altapy.gts.evaluate import evaluate
from altapy.gts.expressions import (
    Expr,
    Op,
    Value,
    postorder,
)
from altapy.gts.laws import invalid_delay
from altapy.gts.model import FlatModel, Parameter

_MOST_ERRORS = 100
_MOST_NAMED = 12


def static_faults(model: FlatModel) -> list[ModelError]:
    """The parameters, initial values, delays and expectations that are invalid whatever the state.

    An unmet requirement comes alone, since it is the cause of the rest.
    """
    errors: dict[Position | str, ModelError] = {}
    for cause, position in _faults(model):
        errors.setdefault(position or cause, ModelError(cause, position))  # once for all instances of a class
        if len(errors) == _MOST_ERRORS:
            break
    return list(errors.values())


def _faults(model: FlatModel) -> list[tuple[str, Position | None]]:
    values: dict[str, Value] = {}
    faults: list[tuple[str, Position | None]] = []

    def fixed(expression: Expr, owner: str) -> Any:
        """The value, or None where it follows the state or has a fault."""
        if expression.op is Op.PARAMETER:
            return values.get(expression.value)
        if expression.op is Op.CONSTANT:
            return expression.value
        if model.reads_time and any(node.op is Op.TIME for node in postorder([expression])):
            return None
        try:
            return evaluate(expression, values)
        except EvaluationError as error:
            faults.append((f"{error.cause} in '{owner}'", error.position))
        except KeyError:  # it reads a variable or a faulty parameter
            pass
        return None

    for name, parameter in model.parameters.items():
        if (value := fixed(parameter.value, name)) is not None:
            values[name] = value
    for requirement in model.requirements:
        if fixed(requirement.condition, requirement.reason) is False:
            read = _parameters_read([requirement.condition], model, values)
            faults.append((requirement.reason + _settings_text(read, values), _where_set(read, requirement.position)))
    if faults and model.requirements:
        return faults
    for variables in (model.states, model.flows):
        for name, variable in variables.items():
            fixed(variable.default, name)
    for name, event in model.events.items():
        arguments = [fixed(argument, name) for argument in event.arguments]
        if None not in arguments and (cause := invalid_delay(name, event.law, arguments)):
            cause += _settings_text(_parameters_read(event.arguments, model, values), values)
            faults.append((cause, event.position))
        weight = fixed(event.expectation, name)
        if weight is not None and not 0 <= weight < math.inf:
            cause = f"the expectation of event '{name}' is {weight:g}, but must be finite and at least 0"
            cause += _settings_text(_parameters_read([event.expectation], model, values), values)
            faults.append((cause, event.expectation.position or event.position))
    return faults


def _parameters_read(roots: Iterable[Expr], model: FlatModel, values: Mapping[str, Value]) -> list[Parameter]:
    names = dict.fromkeys(node.value for node in postorder(roots) if node.op is Op.PARAMETER)
    return [model.parameters[name] for name in names if name in values]


def _settings_text(parameters: list[Parameter], values: Mapping[str, Value]) -> str:
    def text(value: Value) -> str:
        return value if isinstance(value, str) else repr(value).lower().removesuffix(".0")

    settings = ", ".join(f"{each.name} = {text(values[each.name])}" for each in parameters[:_MOST_NAMED])
    return f" (here {settings})" if settings else ""


def _where_set(parameters: list[Parameter], required: Position | None) -> Position | None:
    """A value given in another file is the likelier mistake."""
    given = (each.value.position for each in parameters if each.value.position and required)
    return next((place for place in given if required and place.source is not required.source), required)
