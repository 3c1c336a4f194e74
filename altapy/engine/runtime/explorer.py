"""The reachable states of a Markov model, found with the compiled model."""

import ctypes
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from altapy.engine.data import layout
from altapy.engine.data.encoding import Encoding
from altapy.engine.data.exploration_layout import FINISHED, NO_TRANSITION, NOT_MARKOV, PAUSED, Exploration
from altapy.engine.data.records import Instance
from altapy.engine.interpreter.states import Interpreter, State
from altapy.engine.lowering.lower import Lowering
from altapy.engine.runtime.faults import listing
from altapy.engine.runtime.memory import new_network
from altapy.engine.runtime.plan import power_of_two
from altapy.engine.runtime.runner import LinkedProgram
from altapy.engine.runtime.toolchain import Announce, entry_point
from altapy.errors import AltapyError, EvaluationError, LimitError, Position, UnsupportedModelError
from altapy.gts.discrete import refuse_hybrid
from altapy.gts.expressions import BOOLEAN, Expr
from altapy.gts.model import Event, FlatModel, Law

DEFAULT_MAX_STATES = 5_000_000
MOST_STATES = 2**30  # their numbers have 32 bits
_DEFAULT_BYTES = 2**30  # without a limit from the user, wide states stop here
_WORK_BETWEEN_PAUSES = 2 * 10**7  # firings times the model's size
_LONGEST_PATH = 30
_ONLY_MARKOV = "solve takes only exponential and immediate delays, so use simulate"


class StateSpace:
    """State 0 is the initial one. An edge's weight is a rate, or a probability when its source is immediate."""

    def __init__(self, model: FlatModel, watched: Sequence[Expr], announce: Announce = None) -> None:
        refuse_hybrid(model, "solve takes only discrete models, so use simulate")
        self._model, self._watched = model, watched
        lowering = Lowering(model)
        self._columns = [lowering.observable(expression) for expression in watched]
        program = lowering.finish()
        self._explore = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)(entry_point("explorer", announce))
        self._initial = program.values[: len(model.states)].tolist()
        self._firings_between_pauses = 1 + _WORK_BETWEEN_PAUSES // (len(program.values) + 100)
        self._memory = Instance(
            Exploration,
            network=new_network(program, LinkedProgram(program).code),
            transition_count=len(model.transitions),
            observable_slots=np.array(program.observable_slots, np.int32),
            observable_count=len(program.observable_slots),
            words=1,
            fault_transition=NO_TRANSITION,
        )
        variables = len(model.states) + 1
        self._memory.allocate(
            places=64 * variables, owners=64 * variables, key=variables, held=variables, choices=len(model.transitions)
        )
        growing = ("keys", "parents", "arrivals", "is_immediate", "observables", "end_edges", "targets", "weights")
        self._memory.allocate(**dict.fromkeys(growing, 0))

    def explore(self, max_states: int | None, progress: Callable[[int], None]) -> None:
        memory, outcome = self._memory, PAUSED
        while outcome == PAUSED:
            self._make_room()
            memory.set(firings_left=self._firings_between_pauses)
            outcome = self._explore(memory.address)
            if outcome not in (PAUSED, FINISHED):
                raise self._explain(outcome)
            state_bytes = 8 * (memory["words"] + memory["observable_count"])
            limit = max_states or min(DEFAULT_MAX_STATES, _DEFAULT_BYTES // state_bytes)
            if len(self) > limit:
                raise LimitError(self._too_many(limit))
            progress(len(self))

    def __len__(self) -> int:
        return self._memory["state_count"]

    @property
    def is_immediate(self) -> NDArray[np.bool_]:
        return self._memory["is_immediate"][: len(self)] != 0

    def take_edges(self) -> tuple[NDArray[np.float64], NDArray[np.int32], NDArray[np.int64]]:
        """The weights, the targets, and where each state's edges start. They are handed over, to save memory."""
        memory, count = self._memory, self._memory["edge_count"]
        edges = memory["weights"][:count], memory["targets"][:count], np.r_[0, memory["end_edges"][: len(self)]]
        memory.allocate(weights=0, targets=0, end_edges=0, buckets=0)
        return edges

    def values(self, index: int) -> NDArray[Any]:
        """A watched expression in each state: Booleans or Reals."""
        bits = self._memory["observables"][self._columns[index] :: self._memory["observable_count"]][: len(self)]
        return bits != 0 if self._watched[index].type is BOOLEAN else bits.view(np.float64)

    def endless_loop(self, states: Sequence[int]) -> AltapyError:
        """The error for immediate states that lead only to each other."""
        interpreter, events = Interpreter(self._model), []
        for number in states[:200]:
            state = self._state(interpreter, number)
            due = self._due(interpreter, state)
            events += [event for event in due if len(due) == 1 or interpreter.expectation(state, event) > 0]
        cause = f"endless firing at one date, in a loop of the events {_names(events)}"
        return self._error(EvaluationError, cause, events[0].position, self._path(states[0]))

    def _make_room(self) -> None:
        memory = self._memory
        states, words, spare = len(self), memory["words"], memory["transition_count"] + 1
        if memory["place_count"] > 64 * words:
            wider = min(max(-(-memory["place_count"] // 64), words + words // 4), len(memory["key"]))
            keys = np.zeros((memory["state_capacity"], wider), np.int64)
            keys[:states, :words] = memory["keys"][: states * words].reshape(states, words)
            memory.set(keys=keys.ravel(), words=wider)
        if states + spare > memory["state_capacity"]:
            capacity = power_of_two(max(states + spare, 1024))
            widths = {"keys": memory["words"], "observables": memory["observable_count"]}
            for name in ("keys", "observables", "parents", "arrivals", "is_immediate", "end_edges"):
                self._grow(name, capacity * widths.get(name, 1))
            memory.allocate(buckets=2 * capacity)
            memory.set(state_capacity=capacity, bucket_mask=2 * capacity - 1, indexed=0)
        if memory["edge_count"] + spare > memory["edge_capacity"]:
            capacity = 3 * (memory["edge_count"] + spare) // 2 + 4096
            self._grow("targets", capacity)
            self._grow("weights", capacity)
            memory.set(edge_capacity=capacity)

    def _grow(self, name: str, length: int) -> None:
        old = self._memory[name]
        new = np.zeros(length, old.dtype)
        new[: len(old)] = old
        self._memory.set(**{name: new})

    def _too_many(self, limit: int) -> str:
        memory = self._memory
        cause = f"{self._model.name} has more than {limit:,} reachable states"
        bits = np.bincount(memory["owners"][: memory["place_count"]] >> 6, minlength=1)
        if bits.max() >= max(6, np.log2(limit) / 3):
            cause += f", and '{list(self._model.states)[bits.argmax()]}' may take ever more values"
        return f"{cause}; raise that limit with --max-states, or use simulate"

    def _state(self, interpreter: Interpreter, number: int) -> State:
        memory, encoding = self._memory, Encoding(self._model)
        key = memory["keys"][number * memory["words"] :][: memory["words"]]
        places = np.flatnonzero(key[:, None] >> np.arange(64) & 1)
        bits = list(self._initial)
        for owner in memory["owners"][places].tolist():
            variable, bit = divmod(owner, 64)
            bits[variable] ^= 1 << bit - 1 if bit else -1  # a folded value has its sign in the lowest bit
        states = zip(self._model.states.values(), bits, strict=True)
        return interpreter.complete({state.name: encoding.value(value, state.type) for state, value in states})

    def _path(self, state: int) -> list[int]:
        """The transitions of a shortest way to the state."""
        parents, arrivals, path = self._memory["parents"], self._memory["arrivals"], []
        while state:
            path.append(int(arrivals[state]))
            state = parents[state]
        return path[::-1]

    def _error(self, kind: type[AltapyError], cause: str, position: Position | None, path: list[int]) -> AltapyError:
        names = [self._model.transitions[index].event.name for index in path]
        if len(names) > _LONGEST_PATH:
            half = _LONGEST_PATH // 2
            names[half:-half] = [f"... {len(names) - 2 * half:,} more ..."]
        return kind(f"{cause} ({'after ' + ', '.join(names) if names else 'in the initial state'})", position)

    def _due(self, interpreter: Interpreter, state: State) -> list[Event]:
        return [transition.event for transition in interpreter.enabled(state) if transition.event.law is Law.DIRAC]

    def _explain(self, code: int) -> AltapyError:
        """The kernel only reports the state and the transition, and the plain interpreter finds the words."""
        number, index = self._memory["expanded"], self._memory["fault_transition"]
        interpreter, path = Interpreter(self._model), self._path(number)
        try:
            state = self._state(interpreter, number)
            if code == NOT_MARKOV:
                event = self._model.transitions[index].event
                return UnsupportedModelError(_delay_text(event, state), event.position)
            if code == layout.NO_EXPECTATION:
                events = self._due(interpreter, state)
                cause = f"the events {_names(events)} are due together, "
                raise EvaluationError(
                    f"{cause}but their expectations don't add up to a positive number", events[0].position
                )
            if index != NO_TRANSITION:
                interpreter.effect(state, self._model.transitions[index])
                path.append(index)
                state = interpreter.fire(state, self._model.transitions[index])
            for transition in interpreter.enabled(state):
                if transition.event.law is Law.EXPONENTIAL:
                    interpreter.delay_arguments(state, transition.event)
                else:
                    interpreter.expectation(state, transition.event)
            for expression in self._watched:
                state.evaluate(expression)
        except EvaluationError as error:
            return self._error(EvaluationError, error.cause, error.position, path)
        return self._error(EvaluationError, "a value is too large or not a number (NaN)", None, path)


def _names(events: Iterable[Event]) -> str:
    return listing(event.name for event in events)


def _delay_text(event: Event, state: State) -> str:
    arguments = [float(state.evaluate(argument)) for argument in event.arguments]
    delay = f"the delay {event.law}({', '.join(f'{argument:g}' for argument in arguments[:4])}"
    delay += ", ...)" if arguments[4:] else ")"
    if event.law is Law.DIRAC and arguments == [0]:
        delay = "a Dirac delay that reads variables"
    elif event.law is Law.DIRAC and arguments == [1]:
        delay += ", which is also the default"
    return f"event '{event.name}' has {delay}; {_ONLY_MARKOV}"
