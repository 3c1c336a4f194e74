"""The ways from one lasting situation to the next: a delay ends, and all that is due at that date fires."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from functools import cached_property, reduce
from operator import or_
from typing import NamedTuple

from altapy.analysis.cutsets.cascades import PRIORITY
from altapy.analysis.sequences.independence import Independence
from altapy.analysis.sequences.overview import Overview, overview_of
from altapy.analysis.sequences.roles import Roles
from altapy.analysis.sequences.states import States, members
from altapy.analysis.sequences.timers import Timers
from altapy.analysis.sequences.words import Word, size
from altapy.errors import EvaluationError
from altapy.gts.alike import Alike
from altapy.gts.expressions import Expr
from altapy.syntax.diagnostics import listed

_WIDE_CASCADE, _WIDE_ONCE_KNOWN = 40, 4  # orders of firings that are being followed at once

Situation = tuple[int, int]  # the numbers of a state and of its timers
Firings = tuple[tuple[int, bool], ...]  # each transition, and whether it fired as a failure
_Trail = tuple["_Trail", int, bool] | None  # firings, the last one outermost


class Move(NamedTuple):
    failures: Word
    target: Situation
    firings: Firings


class Moves:
    """A budget is the number of failures that may still occur. `visit` is called for each situation examined."""

    def __init__(self, states: States, roles: Roles, top: Expr, visit: Callable[[], None]) -> None:
        self.states, self.roles, self._top = states, roles, top
        self.has_priorities = self.has_overview = False
        self._alike = Alike()
        self._wakers: dict[float, int] = {}
        self._rivals: dict[int, int] = {}
        self.blurred: set[str] = set()  # events whose remaining time was not known exactly when they were paused
        self.even_odds: set[str] = set()  # events with an expectation of their own that met an equally likely rival
        self.demands: set[tuple[str, str]] = set()  # events taken as a failure and a success, by their odds alone
        self._visit = visit
        self._events = [transition.event for transition in states.model.transitions]
        self._fixed_weights = [states.fixed(event.expectation) for event in self._events]
        conditions = ((1 << index, self._events[index].forget) for index in members(roles.memory))
        self._forgetting = [(bit, forget) for bit, forget in conditions if forget]
        self._timers: list[Timers] = []
        self._timer_numbers: dict[Timers, int] = {}
        self._changes: dict[tuple[object, ...], int] = {}
        self._futures: dict[int, tuple[int, int, list[int]]] = {}
        self._instants: dict[tuple[Situation, int], list[Move]] = {}

    def initial(self, budget: int) -> list[Move]:
        started = [(each, self.roles.drawn(each, 0)) for each in members(self.states.enabled[0] & self.roles.timed)]
        return self._instant((0, self._number(Timers().changed(0, (), started))), budget)

    def after(self, situation: Situation, budget: int, useful: int) -> Iterator[Move]:
        """Of the random delays that are failures, only the `useful` ones end."""
        (state, timers), roles = situation, self.roles
        bounded, interrupted, expiries = self._future(timers)
        random = self.states.enabled[state] & (roles.anytime | roles.hazards | roles.timed) & ~bounded
        for index in members(random & (useful | ~roles.counted)):
            if roles.hazards >> index & 1 and not roles.has_rate(index, state):
                continue
            is_failure = bool(roles.counted >> index & 1)
            head = ((self._events[index].name,),) if is_failure else ()
            for rest in self._instant(self._fired((state, interrupted), index), budget - is_failure):
                yield Move(head + rest.failures, rest.target, ((index, is_failure), *rest.firings))
        for expiry in expiries:
            yield from self._instant((state, expiry), budget)

    @cached_property
    def _independence(self) -> Independence:
        return Independence(self.states, self.roles)

    @cached_property
    def overview(self) -> Overview | None:
        """It takes a while to make, so it is asked for only once the search has proved long."""
        self.has_overview = True
        return overview_of(self.states, self.roles, self._top)

    def _number(self, timers: Timers) -> int:
        number = self._timer_numbers.setdefault(timers, len(self._timers))
        if number == len(self._timers):
            self._timers.append(timers)
        return number

    def _future(self, number: int) -> tuple[int, int, list[int]]:
        """The transitions that can't fire at any time, the timers when another does, and those at each next date."""
        if number not in self._futures:
            timers = self._timers[number]
            expiries = [self._number(each) for each in timers.expiries()]
            self._futures[number] = sum(timers.groups) | timers.never, self._number(timers.interrupted()), expiries
        return self._futures[number]

    def _fired(self, situation: Situation, index: int) -> Situation:
        (state, number), roles = situation, self.roles
        successor = self.states.successor(state, index)
        before, after = self.states.enabled[state] & roles.timed, self.states.enabled[successor] & roles.timed
        running = before & after & ~(1 << index)
        forgotten = self._forgotten(successor) & ~after
        if running == before == after and not forgotten:
            return successor, number
        stopped = before & ~running
        pausing = stopped & roles.memory & ~(1 << index) & ~forgotten
        started = tuple((each, roles.drawn(each, successor)) for each in members(after & ~running))
        key = number, stopped, pausing, started, forgotten
        if key not in self._changes:
            timers = self._timers[number]
            for each in members(pausing):
                least, most = timers.left(each)
                if least < most < math.inf:
                    self.blurred.add(self._events[each].name)
            self._changes[key] = self._number(timers.changed(stopped, members(pausing), started, forgotten))
        return successor, self._changes[key]

    def _forgotten(self, state: int) -> int:
        """The transitions whose `forget` condition holds."""
        states = self.states
        return sum(bit for bit, forget in self._forgetting if states.function(forget)(states.at(state).values))

    def _due(self, situation: Situation) -> int:
        return self.states.enabled[situation[0]] & self.roles.immediate | self._timers[situation[1]].due

    def _instant(self, start: Situation, budget: int) -> list[Move]:
        """Each way in which the firings at this date can end."""
        if not self._due(start):
            return [Move((), start, ())]
        if (start, budget) in self._instants:
            return self._instants[start, budget]
        ends, fired, is_untried, is_cut = [], 0, True, False
        seen: set[tuple[Situation, tuple[str, ...]]] = {(start, ())}
        pending = deque[tuple[Situation, tuple[str, ...], _Trail]]([(start, (), None)])
        while pending:
            situation, failures, trail = pending.popleft()
            if not (due := self._due(situation)):
                ends.append(Move((failures,) if failures else (), situation, _unwound(trail)))
                continue
            self._visit()
            if is_untried and len(pending) > (_WIDE_ONCE_KNOWN if self.has_overview else _WIDE_CASCADE):
                is_untried = False
                if (found := self._at_once(start)) is not None:
                    ends, is_cut = [each for each in found if size(each.failures) <= budget], True
                    break
            for index, is_failure in self._choices(situation[0], due):
                if is_failure and len(failures) == budget:
                    is_cut = True
                    continue
                fired |= 1 << index
                now = tuple(sorted((*failures, self._events[index].name))) if is_failure else failures
                if (entry := (self._fired(situation, index), now)) not in seen:
                    seen.add(entry)
                    pending.append((*entry, (trail, index, is_failure)))
        if not ends and not is_cut:
            raise self._fault("endless firing at one date, among the events {}", fired)
        self._instants[start, budget] = ends
        return ends

    def _at_once(self, start: Situation) -> list[Move] | None:
        """One order of the firings for each end of a cascade, provided that the other orders can't matter."""
        overview = self.overview
        if self._timers[start[1]].due or not overview or overview.disturbed & self.roles.timed:
            return None
        moves = []
        for way in overview.ways(start[0]) or ():
            situation, firings = start, list[tuple[int, bool]]()
            for index in way:
                if not (choice := self._choices(situation[0], self._due(situation), 1 << index)):
                    return None
                situation, firings = self._fired(situation, index), [*firings, *choice]
            failures = [index for index, is_failure in firings if is_failure]
            if any(
                not self._is_drawn(each) or overview.is_reached(situation[0], start[0], 1 << each) for each in failures
            ):
                return None
            names = tuple(sorted(self._events[each].name for each in failures))
            moves.append(Move((names,) if names else (), situation, tuple(firings)))
        return moves or None

    def _waking_before(self, weight: float) -> int:
        """The transitions that can enable an immediate one with priority over this weight."""
        if weight not in self._wakers:
            ahead = (i for i in members(self.roles.immediate) if (self._fixed_weights[i] or 0) >= weight * PRIORITY)
            self._wakers[weight] = reduce(or_, (self._independence.disablers[index] for index in ahead), 0)
        return self._wakers[weight]

    def _guard(self, index: int) -> int:
        return self._alike.number(self.states.model.transitions[index].guard)

    def rivals(self, index: int) -> int:
        """The other branches of a draw: the immediate transitions with the same guard, if all have constant weights."""
        if index not in self._rivals:
            same = [each for each in members(self.roles.immediate) if self._guard(each) == self._guard(index)]
            is_constant = all(self._fixed_weights[each] is not None for each in same)
            self._rivals[index] = is_constant * sum(
                1 << each for each in same if each != index and self._fixed_weights[each]
            )
        return self._rivals[index]

    def _is_drawn(self, index: int) -> bool:
        """Whether it is a failure whenever it fires."""
        weights, rivals = self._fixed_weights, members(self.rivals(index) & ~self.roles.counted)
        return bool(self.roles.counted >> index & 1) or any(weights[each] > weights[index] for each in rivals)

    def _choices(self, state: int, due: int, among: int = 0) -> list[tuple[int, bool]]:
        """The transitions to try, and whether each is a failure."""
        roles = self.roles
        if due.bit_count() == 1:
            return [(due.bit_length() - 1, bool(roles.counted & due))]
        weights = {index: self._fixed_weights[index] or self._weight(state, index) for index in members(due)}
        ready = sum(1 << index for index, weight in weights.items() if weight > 0)
        if not ready:
            raise self._fault("the events {} are due together, but all their expectations are 0", due)
        first = max(weights, key=weights.__getitem__)
        later = [i for i in members(ready & ~roles.counted) if weights[i] * PRIORITY <= weights[first]]
        if waiting := sum(1 << index for index in later if self._guard(index) != self._guard(first)):
            self.has_priorities, ready = True, ready & ~waiting
        choices = []
        tried = among or (self._independence.stubborn(state, ready, due) if ready & ready - 1 else ready)
        if not among and tried != ready and tried & self._waking_before(weights[first]):
            tried = ready  # what they wake would go before the others, so they don't commute with them
        for index in members(tried & ready):
            bit = 1 << index
            is_failure = bool(roles.counted & bit)
            rivals = 0 if (roles.counted | roles.free) & bit else self._independence.disablers[index] & ready & ~bit
            for rival in members(rivals & ~roles.counted):  # beside a failure, the less likely branch is the success
                is_likelier = weights[rival] > weights[index]
                is_even = weights[rival] == weights[index] != 1
                if (is_likelier or is_even) and not self.states.enabled[self.states.successor(state, rival)] & bit:
                    is_failure |= is_likelier
                    if is_likelier and not roles.free >> rival & 1:
                        self.demands.add((self._events[index].name, self._events[rival].name))
                    if is_even and not self._shares_name(index, rival):
                        self.even_odds.add(self._events[index].name)
            choices.append((index, is_failure))
        return choices

    def _shares_name(self, index: int, other: int) -> bool:
        """Whether they are one event in two instances, as when two units ask for the same crew."""
        return self._events[index].name.rpartition(".")[2] == self._events[other].name.rpartition(".")[2]

    def _weight(self, state: int, index: int) -> float:
        event, values = self._events[index], self.states.at(state)
        weight = self.states.function(event.expectation)(values.values)
        return weight if 0 <= weight < math.inf else self.states.interpreter.expectation(values, event)

    def _fault(self, cause: str, transitions: int) -> EvaluationError:
        events = list(dict.fromkeys(self._events[index] for index in members(transitions)))
        return EvaluationError(cause.format(listed([f"'{event.name}'" for event in events])), events[0].position)


def _unwound(trail: _Trail) -> Firings:
    firings = []
    while trail is not None:
        trail, index, is_failure = trail
        firings.append((index, is_failure))
    return tuple(reversed(firings))
