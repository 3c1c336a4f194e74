"""The states of one module, and the firings between them. They are found when asked for."""

from collections import Counter
from collections.abc import Collection, Iterable

from altapy.analysis.cutsets.cascades import Cascades, Firing, Landing, unsupported, with_due
from altapy.analysis.cutsets.laws import NEVER, Delay
from altapy.engine.interpreter.assertions import settle
from altapy.engine.interpreter.functions import Function, function_of
from altapy.engine.interpreter.states import Interpreter, State
from altapy.errors import LimitError
from altapy.gts.expressions import Expr, Value, variables_read
from altapy.gts.model import Law
from altapy.gts.modules import Module

MAX_STATES = 5000
_MOST_CLOCKS = 4  # each doubles the states allowed, since few of its values can occur at one date
_MOST_WORK = 2_000_000  # guards and flows evaluated, in a module of interacting parts
_WORTH_COMPILING = 12  # states

Values = tuple[Value, ...]  # of the module's variables


class TooManyStates(LimitError):
    pass


class Interacting(Exception):
    """What an event does to one part of the module rests on the state of another."""


class _Unlabelled(Cascades):
    def counts(self, firing: Firing, drawn: Iterable[Firing]) -> bool:
        return False


class Automaton:
    """`scratch` holds the parameters and the initial states. The module's variables and flows are changed in it.

    With `parts`, `explore` checks that they don't interact. Without, they may, and `failures` is as for `Cascades`.
    """

    def __init__(
        self,
        interpreter: Interpreter,
        scratch: dict[str, Value],
        module: Module,
        clocks: Collection[str],
        parts: list[list[str]] | None,
        failures: Collection[str] = (),
    ) -> None:
        self.is_clock = [name in clocks for name in module.variables]
        self.most_states = MAX_STATES * 2 ** min(len(clocks), _MOST_CLOCKS) * (1 if parts else 4)
        if not parts:
            self.most_states = min(self.most_states, _MOST_WORK // (len(module.transitions) + len(module.flow_groups)))
        self._interpreter, self._scratch, self.module = interpreter, scratch, module
        self._parts = [[module.variables.index(name) for name in part] for part in parts] if parts and parts[1:] else []
        self._habits: dict[tuple[int, Values], Counter] = {}
        self.firings: dict[Values, list[Firing]] = {}
        self._drawn: dict[Values, dict[int, Delay]] = {}  # the delays that are not exponential, by transition
        self._checked: set[Values] = set()
        self._fixed: dict[int, tuple[Delay, float]] = {}
        self._functions: dict[Expr, Function] = {}
        self._places = {name: place for place, name in enumerate(module.variables)}
        self.initial = tuple(scratch[name] for name in module.variables)
        first = Cascades(self.enabled, module.transitions, priorities=not parts)
        self.cascades = first if parts else Cascades(self.enabled, module.transitions, failures, priorities=True)
        self.start = first.ends(self.initial)

    def landings(self, values: Values, firing: Firing) -> dict[Landing, float]:
        return self.cascades.after(firing, self.enabled(values))

    def together(self, values: Values, due: frozenset[int]) -> dict[Landing, float]:
        """Where it ends when fixed delays are due at one date."""
        return _Unlabelled(with_due(self.enabled), self.module.transitions).ends((values, due))

    def explore(self) -> None:
        pending = list(seen := dict.fromkeys(landing.values for landing in self.start))
        for values in pending:
            for firing in self.enabled(values):
                ends = dict.fromkeys(landing.values for landing in self.landings(values, firing))
                pending += (end for end in ends if end not in seen)
                seen.update(ends)

    def rivals(self) -> set[str]:
        """The events that have two transitions enabled in one state."""
        events = [transition.event.name for transition in self.module.transitions]
        counts = (Counter(events[firing.transition] for firing in firings) for firings in self.firings.values())
        return {event for count in counts for event, times in count.items() if times > 1}

    def too_large(self) -> LimitError:
        names = self.module.variables
        shown = ", ".join(f"'{name}'" for name in names[:4]) + (f" and {len(names) - 4} more" if names[4:] else "")
        return TooManyStates(
            f"the component made of {shown} passes the limit of {min(MAX_STATES, self.most_states):,} states; "
            "use simulate, with --rare for a rare event",
            self._interpreter.model.states[names[0]].position,
        )

    def enabled(self, values: Values) -> list[Firing]:
        firings = self._enabled(values)
        if values not in self._checked:
            self._checked.add(values)
            self._check_independence(values, firings)
            self._check_delays(values, firings)
        return firings

    def _enabled(self, values: Values) -> list[Firing]:
        if values in self.firings:
            return self.firings[values]
        if len(self.firings) >= self.most_states:
            raise self.too_large()
        interpreter, scratch = self._interpreter, self._scratch
        scratch.update(zip(self.module.variables, values, strict=True))
        state = State(scratch)
        evaluate = state.evaluate if len(self.firings) < _WORTH_COMPILING else self._evaluate
        for group in self.module.flow_groups:
            if len(group.assignments) == 1 and group.assignments[0].condition is None and not group.looped:
                scratch[group.flows[0]] = evaluate(group.assignments[0].value)
            else:
                settle(group, scratch, interpreter.resets, 0.0)
        firings, drawn = [], self._drawn.setdefault(values, {})
        for index, transition in enumerate(self.module.transitions):
            if evaluate(transition.guard):
                delay, expectation = self._fixed.get(index) or self._chances(index, state)
                if transition.event.law is not Law.EXPONENTIAL:
                    drawn[index] = delay
                if delay != NEVER:
                    after = list(values)
                    for name, value in interpreter.effect(state, transition).items():
                        after[self._places[name]] = value
                    firings.append(Firing(index, delay, expectation, tuple(after)))
        self.firings[values] = firings
        return firings

    def _evaluate(self, expression: Expr) -> Value:
        if expression not in self._functions:
            self._functions[expression] = function_of(expression)
        return self._functions[expression](self._scratch)

    def _chances(self, index: int, state: State) -> tuple[Delay, float]:
        event = self.module.transitions[index].event
        delay = Delay.of(event.law, self._interpreter.delay_arguments(state, event))
        chances = delay, 0.0 if delay == NEVER else self._interpreter.expectation(state, event)
        if not variables_read(*event.arguments, event.expectation):
            self._fixed[index] = chances
        return chances

    def _check_delays(self, values: Values, firings: list[Firing]) -> None:
        """A delay is read once, when it starts, so a state must be enough to tell what was read."""
        varying = {index: delay for index, delay in self._drawn[values].items() if index not in self._fixed}
        due = [firing for firing in firings if firing.delay.is_immediate]
        for firing in due or firings if varying else ():
            self._enabled(firing.after)
            for index, delay in varying.items():
                if index != firing.transition and self._drawn[firing.after].get(index, delay) != delay:
                    raise unsupported(self.module.transitions[index], "has a delay whose arguments change as it runs")

    def _check_independence(self, values: Values, firings: list[Firing]) -> None:
        """An event may strike several components, provided that what it does to each rests on that one's state."""
        transitions = self.module.transitions
        for number, part in enumerate(self._parts):
            own = tuple(values[index] for index in part)
            habit = Counter(
                (transitions[firing.transition].event, firing.delay, after)
                for firing in firings
                if (after := tuple(firing.after[index] for index in part)) != own
            )
            if self._habits.setdefault((number, own), habit) != habit:
                raise Interacting
