"""Shorthands for looking at flat models."""

from altapy.engine.interpreter.states import Interpreter
from altapy.flatten import loads


def initial(text, **options):
    """The initial values of a model's parameters, variables and observers."""
    interpreter = Interpreter(loads(text, **options))
    state = interpreter.initial()
    return {**state.values, **interpreter.observe(state)}


def firings(model, **states):
    """Each enabled transition's event and effect, where the states differ from their initial values as given."""
    interpreter = Interpreter(model)
    state = interpreter.complete({**interpreter.initial().values, **states})
    return [(each.event.name, interpreter.effect(state, each)) for each in interpreter.enabled(state)]
