"""Trying a model's initial state."""

from altapy.engine.interpreter.states import Interpreter
from altapy.errors import EvaluationError, ModelWarning
from altapy.gts.model import FlatModel
from altapy.warning_names import named


def initial_faults(model: FlatModel) -> list[ModelWarning]:
    """The fault that every history would meet at its start, if there is one."""
    try:
        interpreter = Interpreter(model)
        state = interpreter.initial()
        interpreter.observe(state)
        interpreter.derivatives(state)
        for transition in interpreter.enabled(state):
            interpreter.delay_arguments(state, transition.event)
    except EvaluationError as error:
        return [ModelWarning(named("initial-fault", f"in the initial state, {error.cause}"), error.position)]
    return []
