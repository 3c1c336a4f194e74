"""The states of one cluster in which time passes, and the moves between them, found with the plain interpreter."""

from collections import Counter, defaultdict
from collections.abc import Collection
from typing import NamedTuple

from altapy.analysis.cutsets.dependencies import OTHER_ANALYSES, dependence_error
from altapy.analysis.cutsets.laws import IMMEDIATE, NEVER, Delay
from altapy.engine.interpreter.assertions import settle
from altapy.engine.interpreter.states import Interpreter, State
from altapy.errors import EvaluationError, LimitError, UnsupportedModelError
from altapy.gts.expressions import Value
from altapy.gts.model import Law, Transition
from altapy.gts.modules import Module, targets

MAX_STATES = 1000
_MOST_CLOCKS = 4  # each doubles the states allowed, since few of its values can occur at one date
_MAX_IMMEDIATE_STEPS = 100_000

Values = tuple[Value, ...]  # of the cluster's variables


class Firing(NamedTuple):
    """An enabled transition, by its index in the cluster."""

    transition: int
    delay: Delay
    expectation: float
    after: Values


class Landing(NamedTuple):
    """Where a firing ends, once the immediate transitions that follow it have fired."""

    values: Values
    choices: tuple[int, ...]  # the immediate transitions that won a draw which mattered
    kept: frozenset[int]  # the transitions that stayed enabled all along, and so keep their dates
    direct: bool  # no immediate transition followed


class Automaton:
    """`scratch` holds the parameters and the initial states. The cluster's variables and flows are changed in it."""

    def __init__(
        self,
        interpreter: Interpreter,
        scratch: dict[str, Value],
        cluster: Module,
        parts: list[list[str]],
        clocks: Collection[str],
    ) -> None:
        self.is_clock = [name in clocks for name in cluster.variables]
        self.most_states = MAX_STATES * 2 ** min(len(clocks), _MOST_CLOCKS)
        self._interpreter, self._scratch, self.cluster = interpreter, scratch, cluster
        self._parts = [[cluster.variables.index(name) for name in part] for part in parts] if parts[1:] else []
        self._habits: dict[tuple[int, Values], tuple[Values, Counter]] = {}
        self._firings: dict[Values, list[Firing]] = {}
        self._drawn: dict[Values, dict[int, Delay]] = {}  # the delays that are not exponential, by transition
        self._immediate_steps = 0
        self.start = self._landings(tuple(scratch[name] for name in cluster.variables), frozenset())
        self.moves: dict[Values, list[tuple[Firing, dict[Landing, float]]]] = {}
        pending = [landing.values for landing in self.start]
        for values in pending:
            if values not in self.moves:
                firings = self._enabled(values)
                self._check_delays(values, firings)
                enabled = frozenset(firing.transition for firing in firings)
                self.moves[values] = [(f, self._landings(f.after, enabled - {f.transition})) for f in firings]
                pending += [landing.values for _, landings in self.moves[values] for landing in landings]

    def rivals(self) -> set[str]:
        """The events that have two transitions enabled in one state."""
        events = [transition.event.name for transition in self.cluster.transitions]
        counts = (Counter(events[firing.transition] for firing in firings) for firings in self._firings.values())
        return {event for count in counts for event, times in count.items() if times > 1}

    def too_large(self) -> LimitError:
        names = self.cluster.variables
        shown = ", ".join(f"'{name}'" for name in names[:4]) + (f" and {len(names) - 4} more" if names[4:] else "")
        return LimitError(
            f"the component made of {shown} passes the limit of {MAX_STATES:,} states; {OTHER_ANALYSES}",
            self._interpreter.model.states[names[0]].position,
        )

    def _enabled(self, values: Values) -> list[Firing]:
        if values in self._firings:
            return self._firings[values]
        if len(self._firings) >= self.most_states:
            raise self.too_large()
        interpreter, names = self._interpreter, self.cluster.variables
        self._scratch.update(zip(names, values, strict=True))
        for group in self.cluster.flow_groups:
            settle(group, self._scratch, interpreter.resets, 0.0)
        state, firings, drawn = State(self._scratch), [], self._drawn.setdefault(values, {})
        for index, transition in enumerate(self.cluster.transitions):
            if state.evaluate(transition.guard):
                event = transition.event
                delay = Delay.of(event.law, interpreter.delay_arguments(state, event))
                if event.law is not Law.EXPONENTIAL:
                    drawn[index] = delay
                if delay != NEVER:
                    effect = interpreter.effect(state, transition)
                    after = tuple(effect.get(name, value) for name, value in zip(names, values, strict=True))
                    firings.append(Firing(index, delay, interpreter.expectation(state, event), after))
        self._firings[values] = firings
        return firings

    def _check_delays(self, values: Values, firings: list[Firing]) -> None:
        """A delay is read once, when it starts, so a state must be enough to tell what was read."""
        for firing in firings:
            self._enabled(firing.after)
            for index, delay in self._drawn[values].items():
                if index != firing.transition and self._drawn[firing.after].get(index, delay) != delay:
                    raise unsupported(self.cluster.transitions[index], "has a delay whose arguments change as it runs")

    def _check_independence(self, values: Values, firings: list[Firing]) -> None:
        """An event may strike several components, provided that what it does to each rests on that one's state."""
        transitions = self.cluster.transitions
        for number, part in enumerate(self._parts):
            own = tuple(values[index] for index in part)
            habit = Counter(
                (transitions[firing.transition].event, firing.delay, after)
                for firing in firings
                if (after := tuple(firing.after[index] for index in part)) != own
            )
            earlier, usual = self._habits.setdefault((number, own), (values, habit))
            if habit != usual:
                event = next(iter((habit - usual) + (usual - habit)))[0]
                culprits = [transition for transition in transitions if transition.event is event]
                written = {name for transition in culprits for name in targets(transition)}
                differing = [n for n, a, b in zip(self.cluster.variables, values, earlier, strict=True) if a != b]
                changed = max((self.cluster.variables[index] for index in part), key=written.__contains__)
                raise dependence_error(culprits[0], max(differing, key=written.__contains__), changed)

    def _commute(self, first: Firing, second: Firing) -> bool:
        """Whether both fire, and to the same effect, whichever goes first."""
        ends = [
            [then.after for then in self._enabled(one.after) if then.transition == other.transition]
            for one, other in ((first, second), (second, first))
        ]
        return bool(ends[0]) and ends[0] == ends[1]

    def _landings(self, values: Values, kept: frozenset[int]) -> dict[Landing, float]:
        landings: dict[Landing, float] = defaultdict(float)
        paths: list[tuple[Landing, float, dict[Values, int]]] = [(Landing(values, (), kept, True), 1.0, {})]
        for (values, choices, kept, direct), chance, visited in paths:
            firings = self._enabled(values)
            self._check_independence(values, firings)
            kept = kept.intersection(firing.transition for firing in firings)
            immediates = [firing for firing in firings if firing.delay == IMMEDIATE]
            if not immediates:
                landings[Landing(values, choices, kept, direct)] += chance
                continue
            self._immediate_steps += len(immediates)
            if values in visited or self._immediate_steps > _MAX_IMMEDIATE_STEPS:
                transition = self.cluster.transitions[visited.get(values, immediates[0].transition)]
                cause = "can fire in a loop" if values in visited else "and others can fire in too many orders"
                raise unsupported(transition, f"{cause} at one date")
            self._check_delays(values, immediates)
            drawn = shares(immediates, self.cluster.transitions)
            for firing, share in drawn:
                decides = any(other is not firing and not self._commute(firing, other) for other, _ in drawn)
                chosen = tuple(sorted((*choices, firing.transition))) if decides else choices
                landing = Landing(firing.after, chosen, kept - {firing.transition}, False)
                paths.append((landing, chance * share, {**visited, values: firing.transition}))
        return landings


def shares(due: list[Firing], transitions: list[Transition]) -> list[tuple[Firing, float]]:
    """The chance that each of the firings due at one date goes first."""
    if len(due) == 1:
        return [(due[0], 1.0)]
    if not (total := sum(firing.expectation for firing in due)):
        events = [transitions[firing.transition].event for firing in due]
        names = ", ".join(f"'{event.name}'" for event in events)
        raise EvaluationError(f"events {names} are due together, and all have expectation 0", events[0].position)
    return [(firing, firing.expectation / total) for firing in due if firing.expectation]


def unsupported(transition: Transition, cause: str) -> UnsupportedModelError:
    return UnsupportedModelError(
        f"cut sets have no exact probability here: event '{transition.event.name}' {cause}; use simulate",
        transition.event.position,
    )
