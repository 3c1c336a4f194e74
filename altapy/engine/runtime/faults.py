"""Why a history stopped. The kernel only reports the state, and the plain interpreter finds the words."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, fields
from typing import Any

from altapy.engine.data import layout
from altapy.engine.data.encoding import Encoding
from altapy.engine.data.records import Instance
from altapy.engine.data.study import Study
from altapy.engine.interpreter.states import Interpreter, State
from altapy.engine.lowering.dynamics import Dynamics
from altapy.engine.lowering.unrolling import feedback_order
from altapy.engine.runtime.doubts import doubt_warnings
from altapy.engine.runtime.plan import prepare
from altapy.errors import EvaluationError, Position, SimulationError
from altapy.gts.model import Event, FlatModel, Law

_MOST_NAMED = 8


@dataclass
class HistoryFault(Exception):
    code: int
    history: int
    date: float
    index: int  # of the transition, continuous variable or threshold concerned
    states: list[int]  # as bits
    recent: list[int]  # the last transitions fired
    due: list[int]  # the timed transitions that were due

    @classmethod
    def of(cls, machine: Instance) -> "HistoryFault":
        network, schedule = machine["network"], machine["schedule"]
        return cls(
            machine["fault"],
            machine["history"],
            machine["now"],
            machine["fault_index"],
            network["values"][: network["state_count"]].tolist(),
            machine["recent"][: machine["recent_count"]].tolist(),
            schedule["timers"]["transition"][schedule["places"] == layout.DUE].tolist(),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, field.name) for field in fields(self))


def explain(model: FlatModel, study: Study, fault: HistoryFault) -> SimulationError:
    try:
        cause, position = _describe(model, study, fault)
    except EvaluationError as error:
        cause, position = error.cause, error.position
    return SimulationError(cause, position, date=fault.date, seed=study.seed, history=fault.history)


def listing(names: Iterable[str]) -> str:
    quoted = [f"'{name}'" for name in dict.fromkeys(names)]
    more = f" and {len(quoted) - _MOST_NAMED} more" if len(quoted) > _MOST_NAMED else ""
    return ", ".join(quoted[:_MOST_NAMED]) + more


def _named(cause: str, events: list[Event]) -> tuple[str, Position | None]:
    return cause.format(listing(event.name for event in events)), events[0].position if events else None


def _describe(model: FlatModel, study: Study, fault: HistoryFault) -> tuple[str, Position | None]:
    recent = [model.transitions[index].event for index in sorted(fault.recent)]
    if fault.code == layout.ENDLESS_FIRING:
        return _named("endless firing at one date, in a loop of the events {}", recent)
    if fault.code == layout.TOO_MANY_EVENTS:
        goal = "the mission time" if study.until is None else "the --until condition"
        cap = study.settings.max_events
        return f"the history has not reached {goal} after {cap:,} events; raise that cap with --max-events", None
    if fault.code == layout.DEADLOCK:
        return (
            "nothing more can happen, so the --until condition will never hold; give a mission time with --time",
            None,
        )

    if fault.code == layout.PILE_UP:
        return _describe_crossings(model, study, fault)
    if fault.code == layout.BLOW_UP:
        name, position = _component(model, fault.index)
        return f"{name} blows up, or changes too fast to be integrated", position

    interpreter = Interpreter(model)
    if fault.code == layout.BAD_DERIVATIVE:
        try:
            _evaluate_all(interpreter, _state(interpreter, fault), study)
        except EvaluationError as error:
            return f"{_component(model, fault.index)[0]} can't be integrated: {error.cause}", error.position
    state = _state(interpreter, fault)
    if fault.code == layout.BAD_ACTION:
        interpreter.effect(state, model.transitions[fault.index])
    elif fault.code == layout.BAD_DELAY:
        interpreter.delay_arguments(state, model.transitions[fault.index].event)
    elif fault.code == layout.NO_EXPECTATION:
        events = [transition.event for transition in interpreter.enabled(state) if transition.event.law is Law.DIRAC]
        events = [event for event in events if state.evaluate(event.arguments[0]) == 0]
        events += [model.transitions[index].event for index in fault.due]
        return _named(
            "the events {} are due together, but their expectations don't add up to a positive number", events
        )
    _evaluate_all(interpreter, state, study)
    if fault.code == layout.BAD_DERIVATIVE:
        name, position = _component(model, fault.index)
        return f"the derivative of {name} is infinite or not a number (NaN)", position
    if loop := next((group for group in model.flow_groups if group.looped and feedback_order(model, group)), None):
        cause = f"the loop of continuous flows {listing(loop.flows)} settles too slowly for the integrator"
        return f"{cause}; solve its equation by hand, or give one a lag with der()", loop.assignments[0].position
    return "a value, or the total of the rates, is too large or not a number (NaN)", None


def _component(model: FlatModel, index: int) -> tuple[str, Position | None]:
    positions = {derivative.target: derivative.position for derivative in model.derivatives}
    if index >= len(positions):
        return "a hazard rate or a mean value", None
    name = list(positions)[index]
    return f"'{name}'", positions[name]


def _dynamics(model: FlatModel, study: Study) -> Dynamics:
    dynamics = prepare(model, study).program.dynamics
    assert dynamics
    return dynamics


def threshold_warnings(model: FlatModel, study: Study, doubts: Collection[int]) -> list[str]:
    return doubt_warnings(model, _dynamics(model, study), doubts) if doubts else []


def _describe_crossings(model: FlatModel, study: Study, fault: HistoryFault) -> tuple[str, Position | None]:
    states, position = _dynamics(model, study).places[fault.index]
    events = listing(model.transitions[index].event.name for index in sorted(fault.recent))
    cause = f"the crossings of this threshold on {listing(states)}"
    cause += f" and the events {events}" if events else ""
    return f"{cause} pile up before a finite date: the model chatters, or is a Zeno model", position


def _state(interpreter: Interpreter, fault: HistoryFault) -> State:
    model = interpreter.model
    encoding = Encoding(model)
    states = zip(model.states.values(), fault.states, strict=False)
    return interpreter.complete({state.name: encoding.value(bits, state.type) for state, bits in states}, fault.date)


def _evaluate_all(interpreter: Interpreter, state: State, study: Study) -> None:
    """Evaluate what the kernel does in every state, to raise its fault."""
    for transition in interpreter.enabled(state):
        if transition.event.law is Law.EXPONENTIAL:
            interpreter.delay_arguments(state, transition.event)
        else:
            interpreter.expectation(state, transition.event)
    for transition in interpreter.model.transitions:
        if transition.event.forget and not state.evaluate(transition.guard):
            interpreter.remembers(state, transition.event)
    interpreter.derivatives(state)
    for expression in [*(part.subject for each in study.indicators for part in each.parts), study.until]:
        if expression is not None:
            state.evaluate(expression)
