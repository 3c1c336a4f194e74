"""Why an exploration stopped. The kernel reports a state and a transition, and the interpreter finds the words."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from altapy.engine.data import exploration_layout as codes
from altapy.engine.data import layout
from altapy.engine.data.encoding import Encoding
from altapy.engine.data.exploration_layout import NO_TRANSITION, NOT_MARKOV
from altapy.engine.data.records import Instance
from altapy.engine.interpreter.states import Interpreter, State
from altapy.engine.runtime.faults import listing
from altapy.errors import AltapyError, EvaluationError, LimitError, Position, UnsupportedModelError
from altapy.gts.expressions import Expr
from altapy.gts.model import Event, FlatModel, Law

_LONGEST_PATH = 30
_ONLY_MARKOV = "solve takes exponential delays, and constant ones that start at known dates, so use simulate"


class TooManyStates(LimitError):
    pass


class ExplorationFaults:
    def __init__(self, model: FlatModel, watched: Sequence[Expr], initial: NDArray[np.int64], memory: Instance) -> None:
        self._model, self._watched, self._initial, self._memory = model, watched, initial, memory
        self._date, self._starts = 0.0, 1

    def restart(self, date: float, starts: int) -> None:
        self._date, self._starts = date, starts

    def endless_loop(self, states: Sequence[int]) -> AltapyError:
        """The error for immediate states that lead only to each other."""
        interpreter, events = Interpreter(self._model), []
        for number in states[:200]:
            state = self._state(interpreter, number)
            due = self._due(interpreter, state, number)
            events += [event for event in due if len(due) == 1 or interpreter.expectation(state, event) > 0]
        cause = f"endless firing at one date, in a loop of the events {_names(events)}"
        return self._error(EvaluationError, cause, events[0].position, self._path(states[0]))

    def too_many(self, limit: int) -> TooManyStates:
        memory = self._memory
        cause = f"{self._model.name} has more than {limit:,} reachable states"
        bits = np.bincount(memory["owners"][64 * memory["clock_words"] : memory["place_count"]] >> 6, minlength=1)
        if bits.max() >= max(6, np.log2(limit) / 3):
            cause += f", and '{list(self._model.states)[bits.argmax()]}' may take ever more values"
        return TooManyStates(f"{cause}; raise that limit with --max-states, or use simulate")

    def explain(self, code: int) -> AltapyError:
        number, index = self._memory["expanded"], self._memory["fault_transition"]
        interpreter, path = Interpreter(self._model), self._path(number)
        try:
            state = self._state(interpreter, number)
            if code == NOT_MARKOV:
                event = self._model.transitions[index].event
                cause = _delay_text(event, interpreter.delay_arguments(state, event), self._clocks(number)[index])
                return self._error(UnsupportedModelError, cause, event.position, path, f"; {_ONLY_MARKOV}")
            if code == layout.NO_EXPECTATION:
                events = self._due(interpreter, state, number)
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

    def _key(self, number: int) -> NDArray[np.int64]:
        words = self._memory["words"]
        return self._memory["keys"][number * words :][:words]

    def _clocks(self, number: int) -> dict[int, int]:
        """By transition."""
        transitions = self._memory["timers"]["transition"].tolist()
        return dict(zip(transitions, self._key(number).view(np.uint16)[1:].tolist(), strict=False))

    def _state(self, interpreter: Interpreter, number: int) -> State:
        memory, encoding = self._memory, Encoding(self._model)
        places = np.flatnonzero(self._key(number)[:, None] >> np.arange(64) & 1)
        bits = self._initial.tolist()
        for owner in memory["owners"][places[places >= 64 * memory["clock_words"]]].tolist():
            variable, bit = divmod(owner, 64)
            bits[variable] ^= 1 << bit - 1 if bit else -1  # a folded value has its sign in the lowest bit
        states = zip(self._model.states.values(), bits, strict=True)
        return interpreter.complete({state.name: encoding.value(value, state.type) for state, value in states})

    def _path(self, state: int) -> list[int]:
        """The transitions of a shortest way to the state."""
        parents, arrivals, path = self._memory["parents"], self._memory["arrivals"], []
        while state >= self._starts:
            path.append(int(arrivals[state]))
            state = parents[state]
        return [index for index in reversed(path) if index != NO_TRANSITION]

    def _error(
        self, kind: type[AltapyError], cause: str, position: Position | None, path: list[int], advice: str = ""
    ) -> AltapyError:
        names = [self._model.transitions[index].event.name for index in path]
        if len(names) > _LONGEST_PATH:
            half = _LONGEST_PATH // 2
            names[half:-half] = [f"... {len(names) - 2 * half:,} more ..."]
        since = [f"from date {self._date:.12g}"] if self._date else []
        way = ", ".join(since + ["after " + ", ".join(names)] * bool(names)) or "in the initial state"
        return kind(f"{cause} ({way}){advice}", position)

    def _due(self, interpreter: Interpreter, state: State, number: int) -> list[Event]:
        clocks, enabled = self._clocks(number), set(interpreter.enabled(state))
        return [
            each.event
            for index, each in enumerate(self._model.transitions)
            if each in enabled and each.event.law is Law.DIRAC and clocks.get(index, codes.DUE_NOW) == codes.DUE_NOW
        ]


def _names(events: Iterable[Event]) -> str:
    return listing(event.name for event in events)


def _delay_text(event: Event, arguments: list[float], clock: int) -> str:
    delay = f"{event.law}({', '.join(f'{argument:g}' for argument in arguments[:4])}{', ...' * bool(arguments[4:])})"
    if event.law is Law.DIRAC and arguments == [1]:
        delay += ", which is also the default"
    trouble = {
        codes.UNDATED: ", and starts it at a random date",
        codes.RESUMED: ", and resumes it by policy = memory",
        codes.NO_ALARM_LEFT: f", and can be due at over {codes.ALARMS:,} different dates",
    }
    return f"event '{event.name}' has the delay {delay}{trouble.get(clock, '')}"
