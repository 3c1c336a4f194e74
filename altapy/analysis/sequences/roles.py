"""Sorts the transitions by their delays, and by whether they count as failures."""

from collections.abc import Iterable

from altapy.analysis.common.events import find_events
from altapy.analysis.common.firings import IMMEDIATE, NEVER, UNBOUNDED, delay_range, is_irregular
from altapy.analysis.sequences.states import States
from altapy.analysis.sequences.timers import Range, in_ticks
from altapy.errors import UsageError
from altapy.gts.expressions import Expr, Op, variables_read
from altapy.gts.model import Event, FlatModel, Law


def _matching(model: FlatModel, patterns: Iterable[str], option: str) -> set[str]:
    names: set[str] = set()
    for written in patterns:
        try:
            names.update(find_events(model, written)[1])
        except UsageError as error:
            raise UsageError(f"{option} '{written}' matches no event; {error.cause}") from None
    return names


def _is(expression: Expr, *values: float) -> bool:
    return expression.op is Op.CONSTANT and expression.value in values


def has_only_default_delays(model: FlatModel) -> bool:
    """Whether the model says nothing of time and chance: each event is immediate or takes the default delay of 1."""
    events = model.events.values()
    plain = all(each.law is Law.DIRAC and _is(each.arguments[0], 0, 1) and _is(each.expectation, 1) for each in events)
    return plain and any(_is(each.arguments[0], 1) for each in events)


class Roles:
    """Each attribute that is a number is a bit mask of transitions."""

    def __init__(
        self, states: States, failures: Iterable[str], free: Iterable[str], *, untimed: bool, count_delayed: bool
    ) -> None:
        self.immediate = 0
        self.anytime = 0  # they may fire whenever time passes
        self.hazards = 0  # the same, unless their rate is 0 in that state
        self.timed = 0  # their delays are followed by timers
        self.memory = 0
        self.varying = 0  # the timed ones whose laws read variables
        self.counted = 0  # always failures
        self.free = 0  # never failures. The others are when they are the unlikely branch
        self.irregular: set[str] = set()  # events met whose law is wider in the timers than it is
        self._states, self._untimed = states, untimed
        self._ranges: dict[tuple[object, ...], Range] = {}
        model = states.model
        forced, freed = _matching(model, failures, "--failure"), _matching(model, free, "--free")
        for index, transition in enumerate(model.transitions):
            event, bit = transition.event, 1 << index
            span = None if variables_read(*event.arguments) else self._span(event, 0)
            if span == IMMEDIATE:
                self.immediate |= bit
            elif span == UNBOUNDED or (span is None and event.law in (Law.WEIBULL, Law.GAMMA)):
                self.anytime |= bit
            elif span is None and event.law is Law.EXPONENTIAL:
                self.hazards |= bit
            elif span != NEVER:
                self.timed |= bit
                self.memory |= bit * event.memory
                self.varying |= bit * (span is None)
            is_random = event.law is not Law.DIRAC or (count_delayed and span != IMMEDIATE)
            if event.name in forced or (is_random and event.name not in freed):
                self.counted |= bit
            elif event.name in freed:
                self.free |= bit

    def drawn(self, transition: int, state: int) -> Range:
        """The range of the delay that a timed transition draws in this state."""
        event = self._states.model.transitions[transition].event
        key: tuple[object, ...] = (transition,)
        if self.varying >> transition & 1:
            values = self._states.at(state).values
            key += tuple(self._states.function(argument)(values) for argument in event.arguments)
        if key not in self._ranges:
            least, most = self._span(event, state)
            self._ranges[key] = in_ticks(least), in_ticks(most)
        return self._ranges[key]

    def has_rate(self, transition: int, state: int) -> bool:
        event, values = self._states.model.transitions[transition].event, self._states.at(state)
        rate = self._states.function(event.arguments[0])(values.values)
        return 0 < rate < NEVER[0] or self._span(event, state) != NEVER

    def _span(self, event: Event, state: int) -> tuple[float, float]:
        arguments = self._states.interpreter.delay_arguments(self._states.at(state), event)
        span = delay_range(event.law, arguments)
        if self._untimed:
            return span if span in (IMMEDIATE, NEVER) else UNBOUNDED
        if is_irregular(event.law, arguments):
            self.irregular.add(event.name)
        return span
