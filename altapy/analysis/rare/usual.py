"""The model's usual state, once it has started up, and how unlikely each transition is from there."""

import contextlib
import itertools
import math
from collections import ChainMap, Counter, defaultdict
from collections.abc import Hashable, Sequence
from typing import Any

from altapy.analysis.common.firings import typical_delay
from altapy.engine.data.rare_layout import FEWEST_TOSSES
from altapy.engine.interpreter.states import Interpreter, State
from altapy.errors import EvaluationError
from altapy.gts.alike import Alike
from altapy.gts.evaluate import evaluate
from altapy.gts.expressions import INTEGER, REAL, Domain, Expr, Op, Value, constant, postorder, variables_read
from altapy.gts.model import Assignment, Event, FlatModel, Law, Transition

_MOST_SWEEPS, _LONGEST_TABLE = 24, 64
_UNKNOWN_ODDS = 0.1
_UNLIKELY, _BRIEF = 0.1, 2e-4
_LESS_LIKELY = 0.6  # against the likeliest choice
_LOPSIDED = 0.015  # all the others against the likeliest choice
_SHORTEST_LIFE = 0.02  # of the mission
_COMMON_ODDS, _COMMON_FIRINGS = 0.25, 20


class Usual:
    def __init__(self, model: FlatModel, target: Expr, mission: float) -> None:
        self.model, self.mission = model, mission
        self._interpreter = Interpreter(model)
        self.parameters = self._interpreter.parameters
        self._alike, self._meanings = Alike(), dict[Expr, Hashable]()
        self.state = self._started(target)
        self._values: dict[Expr, Value | None] = {}
        self._seen: set[Expr] = set()
        self._varying: set[Expr] = set()
        self.writers: dict[str, list[tuple[Transition, Assignment]]] = defaultdict(list)
        self._rivals: dict[Hashable, list[Event]] = defaultdict(list)
        self._return_rates: dict[tuple[str, bool], float] = {}
        for transition in model.transitions:
            for assignment in transition.action:
                self.writers[assignment.target].append((transition, assignment))
            if transition.event.law is Law.DIRAC:
                self._rivals[self._meaning(transition.guard)].append(transition.event)

    def _meaning(self, guard: Expr) -> Hashable:
        """The same for rivals, however their guards are written: a truth table where that is short."""
        if guard not in self._meanings:
            self._meanings[guard], nodes = self._alike.number(guard), list(postorder([guard]))
            read = dict(sorted({node.value: symbols_of(node) for node in nodes if node.op is Op.VARIABLE}.items()))
            is_finite = all(node.type not in (INTEGER, REAL) for node in nodes if node.op in (Op.VARIABLE, Op.TIME))
            if is_finite and math.prod(map(len, read.values())) <= _LONGEST_TABLE:
                rows = (dict(zip(read, row, strict=True)) for row in itertools.product(*read.values()))
                with contextlib.suppress(EvaluationError):
                    self._meanings[guard] = *read, *(evaluate(guard, ChainMap(row, self.parameters)) for row in rows)
        return self._meanings[guard]

    def _started(self, target: Expr) -> State:
        """Fire the immediate transitions, likeliest first; and while the target holds, the quickest others too.

        Many open choices at once are left open, since no outcome of theirs is usual.
        """
        interpreter = self._interpreter
        try:
            state = interpreter.initial()
        except EvaluationError:
            return State(interpreter.parameters)  # the first history will report it
        with contextlib.suppress(EvaluationError):
            for _ in range(_MOST_SWEEPS):
                enabled = interpreter.enabled(state)
                delays = {each: typical_delay(each.event, _arguments(state, each.event)) for each in enabled}
                soonest = min(delays.values(), default=math.inf)
                if soonest >= self.mission or (soonest > 0 and not state.evaluate(target)):
                    break
                due = [each for each in enabled if delays[each] == soonest]
                weights = {each: interpreter.expectation(state, each.event) for each in due}
                values, least = dict(state.values), _UNLIKELY * max(weights.values())
                likely = [each for each in sorted(due, key=weights.__getitem__, reverse=True) if weights[each] >= least]
                rivals = Counter(self._meaning(each.guard) for each in likely)
                if soonest == 0 and sum(count > 1 for count in rivals.values()) >= FEWEST_TOSSES:
                    likely = [each for each in likely if rivals[self._meaning(each.guard)] == 1]
                    if not likely:
                        break
                for each in likely:
                    if evaluate(each.guard, values):
                        values |= interpreter.effect(State(values), each)
                state = interpreter.complete(values)
        return state

    def value(self, expression: Expr) -> Value | None:
        """None where it has none."""
        for node in postorder([expression], self._seen):
            if node.op in (Op.VARIABLE, Op.TIME) or any(arg in self._varying for arg in node.args):
                self._varying.add(node)
            known = [self._values[arg] for arg in node.args]
            args = tuple(a if v is None else constant(v, a.type) for a, v in zip(node.args, known, strict=True))
            try:
                self._values[node] = self.state.evaluate(Expr(node.op, node.type, args, node.value))
            except (EvaluationError, KeyError):
                self._values[node] = None
        return self._values[expression]

    def number(self, expression: Expr) -> float:
        value = self.value(expression)
        return math.nan if value is None else float(value)

    def is_constant(self, expression: Expr) -> bool:
        return self.value(expression) is not None and expression not in self._varying

    def delay(self, event: Event) -> float:
        return typical_delay(event, [self.number(argument) for argument in event.arguments])

    def is_immediate(self, event: Event) -> bool:
        return event.law is Law.DIRAC and self.is_constant(event.arguments[0]) and self.delay(event) == 0

    def increment(self, assignment: Assignment) -> float:
        """What it adds to a number that it reads itself, as in `n := n + 1`; and else 0."""
        before, value = self.state.values.get(assignment.target), assignment.value
        if before is None or isinstance(before, bool | str):
            return 0.0
        reads = any(node.op is Op.VARIABLE and node.value == assignment.target for node in postorder([value]))
        if not reads or math.isnan(step := self.number(value) - before):
            return 0.0
        return step or (-1.0 if any(node.op is Op.NEG for node in postorder([value])) else 1.0)

    def _return_rate(self, name: str, rises: bool) -> float:
        """How fast the variable goes back to its usual value."""
        if (name, rises) not in self._return_rates:
            rates = [1 / self.mission]
            for transition, each in self.writers[name]:
                step, delay = self.increment(each), self.delay(transition.event)
                returns = (step > 0) != rises if step else self.value(each.value) == self.state.values.get(name)
                if returns and delay > 0:
                    rates.append(1 / delay)
            self._return_rates[name, rises] = max(rates)
        return self._return_rates[name, rises]

    def odds(self, transition: Transition, assignment: Assignment) -> float:
        """Roughly, of this assignment being in effect against its being undone."""
        event = transition.event
        if event.law is Law.DIRAC:
            own = self.number(event.expectation)
            rivals = self._rivals[self._meaning(transition.guard)]
            others = sum(self.number(each.expectation) for each in rivals if each is not event)
            odds = own / others if others > 0 else own if own < _UNLIKELY else math.inf
        else:
            delay = self.delay(event) * self._return_rate(assignment.target, self.increment(assignment) > 0)
            odds = 1 / delay if delay else math.inf
        return odds if odds > 0 else _UNKNOWN_ODDS

    def is_common(self, transition: Transition, assignment: Assignment) -> bool:
        """Whether it comes and goes all the time."""
        is_frequent = 0 < self.delay(transition.event) * _COMMON_FIRINGS < self.mission
        is_switch = transition.event.law is not Law.DIRAC and not self.increment(assignment)
        return is_frequent and is_switch and self.odds(transition, assignment) > _COMMON_ODDS

    def is_repair(self, transition: Transition) -> bool:
        """Whether it is disabled as a rule, and takes a variable that its guard reads back to the usual value."""
        read = variables_read(transition.guard)
        return self.value(transition.guard) is False and any(
            self.is_constant(each.value) and self.value(each.value) == self.state.values.get(each.target)
            for each in transition.action
            if each.target in read
        )

    def allows(self, transition: Transition, name: str, values: Sequence[Any]) -> bool:
        """Whether the parts of its guard that read this variable alone hold for one of the values."""
        parts = [part for part in conjuncts(transition.guard) if variables_read(part) == [name]]
        known = ChainMap[str, Value](self.parameters)
        try:
            return any(all(evaluate(part, known.new_child({name: value})) for part in parts) for value in values)
        except EvaluationError:
            return True

    def brief_reactions(self) -> list[int]:
        """The transitions whose fixed delay is next to nothing in the mission, as when a switch takes a minute."""
        return [
            number
            for number, each in enumerate(self.model.transitions)
            if each.event.law is Law.DIRAC and self.is_constant(each.event.arguments[0]) and not self.model.is_hybrid
            if self.delay(each.event) < _BRIEF * self.mission and self.value(each.guard) is False
        ]

    def long_tailed_work(self) -> list[int]:
        """The transitions that are disabled as a rule, as repairs are, and whose delay has a heavy tail."""
        return [
            number
            for number, each in enumerate(self.model.transitions)
            if each.event.law is Law.LOGNORMAL
            or (each.event.law is Law.WEIBULL and self.number(each.event.arguments[1]) < 1)
            if self.value(each.guard) is False
        ]

    def lives(self) -> list[int]:
        """The transitions that age for a good part of the mission, as spares do."""
        return [
            number
            for number, each in enumerate(self.model.transitions)
            if each.event.law not in (Law.DIRAC, Law.EXPONENTIAL)
            if not self.delay(each.event) < _SHORTEST_LIFE * self.mission
        ]

    def unlikely_choices(self) -> list[int]:
        """The transitions that may be failures on demand."""
        events = {number: each.event for number, each in enumerate(self.model.transitions)}
        weights = {number: event.expectation for number, event in events.items() if event.law is Law.DIRAC}
        least = _LESS_LIKELY * max((self.number(weight) for weight in weights.values()), default=0.0)
        if not all(map(self.is_constant, weights.values())):
            return list(weights)
        return [number for number, weight in weights.items() if 0 < self.number(weight) < least]

    def _is_lopsided(self, transition: Transition) -> bool:
        weights = sorted(self.number(each.expectation) for each in self._rivals[self._meaning(transition.guard)])
        return 0 < sum(weights[:-1]) < _LOPSIDED * weights[-1]

    def tosses(self) -> list[int]:
        """The transitions with a fixed delay whose guard shares a variable with another's, and may hold with it.

        Failures on demand are forced, and their successes are all but sure, so neither counts.
        """
        allowed: dict[int, dict[str, set[Value]]] = {}
        readers = defaultdict[str, list[int]](list)
        for number, each in enumerate(self.model.transitions):
            if each.event.law is Law.DIRAC and not self._is_lopsided(each):
                read = [node for node in postorder([each.guard]) if node.op is Op.VARIABLE]
                allowed[number] = {
                    node.value: {value for value in symbols_of(node) if self.allows(each, node.value, [value])}
                    for node in read
                    if node.type not in (INTEGER, REAL)
                }
                for name in {node.value for node in read}:
                    readers[name].append(number)

        def may_meet(one: int, other: int) -> bool:
            return one != other and all(own & allowed[other].get(name, own) for name, own in allowed[one].items())

        groups = readers.values()
        return sorted({one for group in groups for one in group if any(may_meet(one, other) for other in group)})


def symbols_of(expression: Expr) -> Sequence[Value]:
    """The values that a Boolean or symbolic expression may have."""
    if expression.op is Op.CONSTANT:
        return [expression.value]
    return expression.type.symbols if isinstance(expression.type, Domain) else (True, False)


def conjuncts(condition: Expr) -> list[Expr]:
    parts = [condition]
    for part in parts:
        parts += part.args if part.op is Op.AND else ()
    return [part for part in parts if part.op is not Op.AND]


def _arguments(state: State, event: Event) -> list[float]:
    return [float(state.evaluate(argument)) for argument in event.arguments]
