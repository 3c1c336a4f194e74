"""The reachable states of a model that is a Markov chain between known dates, found with the compiled model."""

import ctypes
import math
from collections.abc import Callable, Collection, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from altapy.engine.data import exploration_layout as codes
from altapy.engine.data.encoding import Encoding
from altapy.engine.data.exploration_layout import ALARMS, FINISHED, FIRST_ALARM, NO_TRANSITION, PAUSED, Exploration
from altapy.engine.data.records import Instance
from altapy.engine.lowering.lower import Lowering
from altapy.engine.runtime.exploration_faults import ExplorationFaults
from altapy.engine.runtime.memory import new_network
from altapy.engine.runtime.plan import power_of_two
from altapy.engine.runtime.runner import LinkedProgram
from altapy.engine.runtime.toolchain import Announce, entry_point
from altapy.gts.discrete import refuse_hybrid
from altapy.gts.expressions import BOOLEAN, INTEGER, REAL, Expr
from altapy.gts.model import Event, FlatModel

DEFAULT_MAX_STATES = 5_000_000
MOST_STATES = 2**30  # their numbers have 32 bits
_DEFAULT_BYTES = 2**30  # without a limit from the user, wide states stop here
_WORK_BETWEEN_PAUSES = 2 * 10**7  # firings times the model's size
_GROWING = ("keys", "parents", "arrivals", "kinds", "observables", "end_edges", "targets", "weights")
_EntryPoint = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)

Keys = NDArray[np.int64]  # a row per state
Alarm = tuple[int, int]  # a timer, and one of its alarms


class StateSpace:
    """The states met from one known date until the next. The first `starts` of them are where that date begins.

    An edge's weight is a rate, or a probability when its source lasts no time. No time passes where `stop` is true.
    """

    def __init__(
        self,
        model: FlatModel,
        watched: Iterable[Expr],
        counted: Iterable[frozenset[str]] = (),
        *,
        horizon: float = math.inf,
        stop: Expr | None = None,
        announce: Announce = None,
    ) -> None:
        refuse_hybrid(model, "solve takes only discrete models, so use simulate")
        self._model, lowering = model, Lowering(model)
        self._columns = {expression: lowering.observable(expression) for expression in watched}
        self._counters = {events: lowering.counter(events) for events in counted}
        stop_column = lowering.observable(stop) if stop else codes.NO_OBSERVABLE
        program = lowering.finish()
        self._explore = _EntryPoint(entry_point("explorer", announce))
        self._firings_between_pauses = 1 + _WORK_BETWEEN_PAUSES // (len(program.values) + 100)
        timers = program.schedule["timers"]
        clock_words = len(timers) // 4 + 1 if len(timers) else 0
        self._memory = Instance(
            Exploration,
            network=new_network(program, LinkedProgram(program).code),
            transition_count=len(model.transitions),
            observable_slots=np.array(program.observable_slots, np.int32),
            observable_count=len(program.observable_slots),
            stop=stop_column,
            timers=timers,
            timer_count=len(timers),
            arguments=program.schedule["arguments"],
            horizon=horizon,
            clock_words=clock_words,
            words=clock_words + 1,
            place_count=64 * clock_words,
            fault_transition=NO_TRANSITION,
        )
        words = len(model.states) + 1 + clock_words
        self._memory.allocate(places=64 * words, owners=64 * words, key=words, held=words)
        self._memory.allocate(choices=len(model.transitions), alarms=ALARMS * len(timers), **dict.fromkeys(_GROWING, 0))
        self.starts = 1
        self.faults = ExplorationFaults(model, list(self._columns), program.values[: len(model.states)], self._memory)

    def explore(self, max_states: int | None, progress: Callable[[int], None]) -> None:
        memory, outcome = self._memory, PAUSED
        while outcome == PAUSED:
            self._make_room()
            memory.set(firings_left=self._firings_between_pauses)
            outcome = self._explore(memory.address)
            if outcome not in (PAUSED, FINISHED):
                raise self.faults.explain(outcome)
            state_bytes = 8 * (memory["words"] + memory["observable_count"])
            limit = max_states or min(DEFAULT_MAX_STATES, _DEFAULT_BYTES // state_bytes)
            if len(self) > limit:
                raise self.faults.too_many(limit)
            progress(len(self))

    def __len__(self) -> int:
        return self._memory["state_count"]

    @property
    def kinds(self) -> NDArray[np.int32]:
        return self._memory["kinds"][: len(self)]

    @property
    def has_timers(self) -> bool:
        return self._memory["timer_count"] > 0

    def take_edges(self) -> tuple[NDArray[np.float64], NDArray[np.int32], NDArray[np.int64]]:
        """The weights, the targets, and where each state's edges start. They are handed over, to save memory."""
        memory, count = self._memory, self._memory["edge_count"]
        edges = memory["weights"][:count], memory["targets"][:count], np.r_[0, memory["end_edges"][: len(self)]]
        memory.allocate(weights=0, targets=0, end_edges=0, buckets=0)
        return edges

    def values(self, states: NDArray[Any]) -> dict[Expr, NDArray[Any]]:
        """Each watched expression in these states."""
        found = {}
        for expression, column in self._columns.items():
            bits, type = self._column(column)[states], expression.type
            found[expression] = bits != 0 if type is BOOLEAN else bits.view(np.float64) if type is REAL else bits
            if type not in (BOOLEAN, REAL, INTEGER):
                encoding = Encoding(self._model)
                found[expression] = np.array([encoding.value(code, type) for code in bits.tolist()])
        return found

    def firings(self) -> NDArray[np.float64]:
        """For each state and each set of counted events, the rate or the probability of their firing."""
        firings = np.empty((len(self), len(self._counters)))
        for index, column in enumerate(self._counters.values()):
            firings[:, index] = self._column(column).view(np.float64)
        return firings

    def keys(self) -> Keys:
        words = self._memory["words"]
        return self._memory["keys"][: len(self) * words].reshape(-1, words)

    def alarms(self, keys: Keys) -> dict[Alarm, float | None]:
        """Those that these states wait for, with the delay of each that was set at this date."""
        found: dict[Alarm, float | None] = {}
        clocks = self._clocks(keys)[:, 1 : self._memory["timer_count"] + 1]
        for timer, values in enumerate(clocks.T):
            for alarm in np.flatnonzero(np.bincount(values)[FIRST_ALARM:]).tolist():
                delay = float(self._memory["alarms"][timer * ALARMS + alarm])
                found[timer, alarm] = None if delay == codes.SET_EARLIER else delay
        return found

    def event_of(self, alarm: Alarm) -> Event:
        return self._model.transitions[self._memory["timers"]["transition"][alarm[0]]].event

    def ring(self, date: float, keys: Keys, due: Collection[Alarm], waiting: Collection[Alarm]) -> NDArray[Any]:
        """Forget all states, and start again from these as the alarms ring. Returns the number of each."""
        memory, words = self._memory, self._memory["words"]
        rung = np.zeros((len(keys), words), np.int64)
        rung[:, : keys.shape[1]] = keys
        clocks = self._clocks(rung)
        clocks[:, 0] = 1
        for timer, alarm in due:
            clocks[clocks[:, timer + 1] == FIRST_ALARM + alarm, timer + 1] = codes.DUE_NOW
        numbers = np.arange(len(keys))
        if len({timer for timer, _ in due}) < len(due):  # states may become one
            rung, numbers = np.unique(rung, axis=0, return_inverse=True)
        memory["alarms"][:] = codes.FREE
        memory["alarms"][[timer * ALARMS + alarm for timer, alarm in waiting]] = codes.SET_EARLIER
        memory.allocate(**dict.fromkeys(_GROWING, 0))
        memory.set(keys=rung.ravel(), state_count=len(rung), state_capacity=0)
        memory.set(expanded=0, edge_count=0, edge_capacity=0)
        self.starts = len(rung)
        self.faults.restart(date, self.starts)
        return numbers.ravel()

    def _column(self, column: int) -> NDArray[np.int64]:
        return self._memory["observables"][column :: self._memory["observable_count"]][: len(self)]

    @staticmethod
    def _clocks(keys: Keys) -> NDArray[np.uint16]:
        return keys.view(np.uint16)  # every processor that LLVM serves here is little-endian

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
            for name in ("keys", "observables", "parents", "arrivals", "kinds", "end_edges"):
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
