"""Where the immediate firings that follow an event end, and with what chances."""

from collections import defaultdict
from collections.abc import Callable, Collection, Generator, Hashable, Iterable, Sequence
from typing import Any, NamedTuple

from altapy.analysis.cutsets.laws import IMMEDIATE, Delay
from altapy.analysis.cutsets.worker import stop_if_abandoned
from altapy.errors import EvaluationError, UnsupportedModelError
from altapy.gts.alike import Alike
from altapy.gts.expressions import trampoline
from altapy.gts.model import Law, Transition

PRIORITY = 1e10  # an expectation this many times another's, under another guard, is a way to write a priority
_MAX_STEPS = 200_000


class Firing(NamedTuple):
    """An enabled transition, by its index."""

    transition: int
    delay: Delay
    expectation: float
    after: Any  # the state


class Landing(NamedTuple):
    """Where a firing ends, once the immediate transitions that follow it have fired."""

    values: Any
    choices: tuple[int, ...]  # the immediate transitions that won a draw which mattered
    kept: frozenset[int]  # the transitions with a clock that stayed enabled all along, and so keep their dates
    direct: bool  # no immediate transition followed


class TooManyOrders(UnsupportedModelError):
    pass


class Cascades:
    """Each state in which no time passes is followed once, however many orders of firings lead to it.

    With `failures`, only a failure on demand is a choice: one of those events, or else the less likely branch.
    """

    def __init__(
        self,
        enabled: Callable[[Any], list[Firing]],
        transitions: Sequence[Transition],
        failures: Collection[str] | None = None,
        *,
        priorities: bool = False,
    ) -> None:
        self._enabled, self._transitions, self._failures = enabled, transitions, failures
        self._alike = Alike() if priorities else None
        self._ends: dict[Hashable, dict[Landing, float]] = {}
        self._firing_from: dict[Hashable, int] = {}  # on the way that is being followed
        self._steps = 0
        self.successes: dict[int, int] = {}  # the rival of each failure on demand
        self.has_priorities = False

    def after(self, firing: Firing, rivals: Sequence[Firing]) -> dict[Landing, float]:
        return _joined([(self.ends(firing.after), 1.0, (), _clocks(rivals) - {firing.transition})], direct=True)

    def ends(self, values: Hashable) -> dict[Landing, float]:
        self._firing_from.clear()
        return self._ends.get(values) or trampoline(self._follow, values)

    def draw(self, due: list[Firing]) -> list[tuple[Firing, float]]:
        """The chance that each of the immediate firings goes first."""
        if self._alike is not None and len(due) > 1:
            first = max(due, key=lambda firing: firing.expectation)
            guards = [self._alike.number(self._transitions[each.transition].guard) for each in (first, *due)]
            kept = [
                each
                for each, guard in zip(due, guards[1:], strict=True)
                if guard == guards[0] or not 0 < each.expectation * PRIORITY <= first.expectation
            ]
            self.has_priorities |= len(kept) < len(due)
            due = kept
        return shares(due, self._transitions)

    def _follow(self, values: Hashable) -> Generator[Hashable, dict[Landing, float], dict[Landing, float]]:
        if values in self._ends:
            return self._ends[values]
        if values in self._firing_from:
            raise unsupported(self._transitions[self._firing_from[values]], "can fire in a loop at one date")
        stop_if_abandoned()
        firings = self._enabled(values)
        running = _clocks(firings)
        if not (due := [firing for firing in firings if firing.delay == IMMEDIATE]):
            self._ends[values] = {Landing(values, (), running, True): 1.0}
            return self._ends[values]
        ways, drawn = [], self.draw(due)
        for firing, share in drawn:
            self._firing_from[values] = firing.transition
            ends = yield firing.after
            self._steps += len(ends)
            if self._steps > _MAX_STEPS:
                cause = unsupported(
                    self._transitions[firing.transition], "and others can fire in too many orders at one date"
                )
                raise TooManyOrders(cause.cause, cause.position)
            is_choice = self.counts(firing, (other for other, _ in drawn))
            ways.append((ends, share, (firing.transition,) if is_choice else (), running))
        del self._firing_from[values]
        self._ends[values] = _joined(ways, direct=False)
        return self._ends[values]

    def counts(self, firing: Firing, drawn: Iterable[Firing]) -> bool:
        """Whether the firing is a choice."""
        return any(self._is_choice(firing, other) for other in drawn if other is not firing)

    def _then(self, first: Firing, second: Firing) -> list[Hashable]:
        return [then.after for then in self._enabled(first.after) if then.transition == second.transition]

    def _is_choice(self, firing: Firing, rival: Firing) -> bool:
        if self._failures is None:  # unless both fire, and to the same effect, whichever goes first
            return not (end := self._then(firing, rival)) or end != self._then(rival, firing)
        names = [self._transitions[each.transition].event.name for each in (firing, rival)]
        if not is_failure(firing, rival, names, self._failures) or self._then(rival, firing):
            return False
        self.successes.setdefault(firing.transition, rival.transition)
        return True


def with_due(enabled: Callable[[Any], list[Firing]]) -> Callable[[tuple[Any, frozenset[int]]], list[Firing]]:
    """The same for a state and the fixed delays that are due in it, which compete with the immediate firings."""

    def firings(state: tuple[Any, frozenset[int]]) -> list[Firing]:
        found = []
        for index, delay, weight, after in enabled(state[0]):
            if index in state[1] or delay.is_immediate:
                left = (state[1] - {index}).intersection(each.transition for each in enabled(after))
                delay, after = IMMEDIATE, (after, left)
            found.append(Firing(index, delay, weight, after))
        return found

    return firings


def is_failure(firing: Firing, rival: Firing, names: Sequence[str], failures: Collection[str]) -> bool:
    """Of two branches of a draw. At even odds it is the later one, unless they only race, as for a shared crew."""
    if names[0] in failures or names[1] in failures:
        return names[0] in failures
    if firing.expectation != rival.expectation:
        return firing.expectation < rival.expectation
    is_race = firing.expectation == 1 or names[0].rpartition(".")[2] == names[1].rpartition(".")[2]
    return not is_race and firing.transition > rival.transition


def _clocks(firings: Sequence[Firing]) -> frozenset[int]:
    return frozenset(
        each.transition for each in firings if each.delay.law is not Law.EXPONENTIAL and each.delay != IMMEDIATE
    )


def _joined(
    ways: Sequence[tuple[dict[Landing, float], float, tuple[int, ...], frozenset[int]]], direct: bool
) -> dict[Landing, float]:
    landings: dict[Landing, float] = defaultdict(float)
    for ends, share, chosen, running in ways:
        for end, chance in ends.items():
            choices = tuple(sorted(chosen + end.choices))
            landings[Landing(end.values, choices, end.kept & running, direct and end.direct)] += share * chance
    return landings


def shares(due: list[Firing], transitions: Sequence[Transition]) -> list[tuple[Firing, float]]:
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
        f"there is no exact probability here: event '{transition.event.name}' {cause}; use simulate",
        transition.event.position,
    )
