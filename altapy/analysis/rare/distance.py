"""How far a state is from the target, read off the flat model.

The target is traced back through the flows to the state variables, and through the guards of the transitions that set
them. Alternatives give the least of their distances, and requirements their sum. This only has to rank states: the
pilot measures what each distance is worth.
"""

import math
from collections.abc import Generator, Hashable, Iterable, Sequence
from functools import reduce
from typing import NamedTuple

from altapy.analysis.rare.costs import CERTAIN, FREE, NAT, NEVER, Cost, least, total, unless, whole
from altapy.analysis.rare.ranges import Ranges
from altapy.analysis.rare.usual import Usual, conjuncts, symbols_of
from altapy.gts.expressions import (
    BOOLEAN,
    COMPARISONS,
    INTEGER,
    REAL,
    Expr,
    Op,
    Value,
    constant,
    trampoline,
    variables_read,
)
from altapy.gts.model import Assignment, Law, Transition

_TRUE, _FALSE = frozenset[Value]({True}), frozenset[Value]({False})
_SHORTEST_STEP, _LONGEST_STEP = 0.6, 30.0
_SURE_STEP = 0.1  # a choice as likely as this is taken for granted
_ROUND_TRIP = 10 * NAT  # for a goal that turns out to need itself
_WHOLE_GAP, _INTEGER_STEP = 20.0, 3.0  # for a number whose steps are unknown
_SLACK, _LEAST_RATE = 1e-9, 1e-100
_MOST_GOALS = 40_000
_LARGEST_TABLE, _LARGEST_EVEN_TABLE = 200, 40  # of k × n, for k out of n; and where all are equally far


class Goal(NamedTuple):
    """That the subject be among some values; or for a number, that sign * subject >= level."""

    subject: Expr
    among: frozenset[Value] | None = None
    sign: int = 1
    level: float = 0.0


Search = Generator[Goal, Cost, Cost]


class Distances:
    """A spare is idle in the usual state, but starts when that matters. So with `spares_start`, a goal that holds
    usually is not counted on if there is another way to it. `has_spares` tells whether that made a difference.
    """

    def __init__(self, usual: Usual, ranges: Ranges, *, spares_start: bool) -> None:
        self._usual, self._ranges, self._model, self._spares_start = usual, ranges, usual.model, spares_start
        self._known: dict[Goal, Cost | None] = {}
        self.has_spares = False

    def to(self, target: Expr) -> Cost:
        return trampoline(self._visit, Goal(target, _TRUE))

    def _visit(self, goal: Goal) -> Search:
        subject = self._ranges.plain(goal.subject)
        level = math.ceil(goal.level) if subject.type is INTEGER and math.isfinite(goal.level) else goal.level
        goal = Goal(subject, goal.among, goal.sign, level)
        if goal in self._known:
            return self._known[goal] or self._assumed(goal)
        self._known[goal] = None
        self._known[goal] = cost = yield from self._solve(goal)
        return cost

    def _holds(self, goal: Goal) -> bool:
        """In the usual state."""
        if goal.among is not None:
            return self._usual.value(goal.subject) in goal.among
        return goal.sign * self._usual.number(goal.subject) >= goal.level

    def _assumed(self, goal: Goal) -> Cost:
        return FREE if self._holds(goal) else unless(_condition(goal), Cost("fixed", _ROUND_TRIP, steps=1))

    def _all(self, goals: Iterable[Goal]) -> Generator[Goal, Cost, list[Cost]]:
        costs = []
        for goal in goals:
            costs.append((yield goal))  # noqa: PERF401
        return costs

    def _either(self, costs: Sequence[Cost]) -> Cost:
        if self._spares_start and FREE in costs:
            other = least(each for each in costs if each is not FREE)
            if other is not NEVER:
                self.has_spares |= other is not CERTAIN
                return other
        return least(costs)

    def _solve(self, goal: Goal) -> Search:
        node, op = goal.subject, goal.subject.op
        if self._usual.is_constant(node):
            return CERTAIN if self._holds(goal) else NEVER
        if goal.among is None and (values := self._ranges.values(node)):
            reached = [goal.sign * value >= goal.level for value in values]
            if all(reached) or not any(reached):
                return CERTAIN if all(reached) else NEVER
        if self._holds(goal) and not self._spares_start:
            return FREE
        if len(self._known) > _MOST_GOALS:
            return self._assumed(goal) if goal.among is not None else self._gap(goal)
        if op is Op.VARIABLE and node.value in self._model.flows:
            if self._holds(goal):
                return FREE
            return unless(_condition(goal), (yield goal._replace(subject=self._ranges.definition(node.value))))
        if op is Op.VARIABLE:
            return (yield from self._of_state(goal))
        if op is Op.IF:
            condition, *branches = self._ranges.operands(node)
            costs = []
            for truth, branch in zip((_TRUE, _FALSE), branches, strict=True):
                cost = yield goal._replace(subject=branch)
                costs.append(cost if cost is NEVER else total([cost, (yield Goal(condition, truth))]))
            return self._either(costs)
        if goal.among is None:
            return (yield from self._of_number(goal))
        is_wanted = True in goal.among
        if op is Op.NOT:
            return (yield Goal(node.args[0], _FALSE if is_wanted else _TRUE))
        if op is Op.AND or op is Op.OR:
            costs = yield from self._all(Goal(arg, goal.among) for arg in node.args)
            return total(costs) if is_wanted == (op is Op.AND) else self._either(costs)
        return (yield from self._of_comparison(node, is_wanted)) if op in COMPARISONS else self._assumed(goal)

    def _of_comparison(self, node: Expr, is_wanted: bool) -> Search:
        (left, right), op, usual = node.args, node.op, self._usual
        is_equality = (op is Op.EQ) == is_wanted
        if left.type not in (INTEGER, REAL):
            left, right = (right, left) if usual.is_constant(left) else (left, right)
            costs = []
            for value in symbols_of(right):
                others = frozenset({value}) if is_equality else frozenset(symbols_of(left)) - {value}
                cost = yield Goal(right, frozenset({value}))
                costs.append(total([cost, (yield Goal(left, others))]) if others and cost is not NEVER else NEVER)
            return self._either(costs)
        if usual.is_constant(right):
            subject, side, level = left, 1, usual.number(right)
        elif usual.is_constant(left):
            subject, side, level = right, -1, usual.number(left)
        else:
            subject, side, level = Expr(Op.ADD, left.type, (left, Expr(Op.NEG, left.type, (right,)))), 1, 0.0

        def beyond(sign: int, is_strict: bool) -> Goal:
            slack = _SLACK * (abs(level) or 1.0) if subject.type is REAL else 0.5
            return Goal(subject, None, sign, sign * level + (slack if is_strict else -slack))

        if op is Op.EQ or op is Op.NE:
            costs = yield from self._all(beyond(sign, not is_equality) for sign in (1, -1))
            return total(costs) if is_equality else self._either(costs)
        rises = (op in (Op.GE, Op.GT)) == is_wanted
        return (yield beyond(side if rises else -side, (op in (Op.GT, Op.LT)) == is_wanted))

    def _of_number(self, goal: Goal) -> Search:
        node, _, sign, level = goal
        op, usual = node.op, self._usual
        args = self._ranges.operands(node)
        if op is Op.TO_REAL or op is Op.NEG or (op is Op.ADD and len(args) == 1):
            return (yield Goal(args[0], None, -sign if op is Op.NEG else sign, level))
        if op is Op.MIN or op is Op.MAX:
            costs = yield from self._all(goal._replace(subject=arg) for arg in args)
            return self._either(costs) if (op is Op.MAX) == (sign > 0) else total(costs)
        if op is Op.ABS and sign > 0:
            return least((yield from self._all(Goal(args[0], None, way, level) for way in (1, -1))))
        if op is Op.COUNT:
            goals = [Goal(arg, _TRUE if sign > 0 else _FALSE) for arg in args]
            return self._some_of(goals, (yield from self._all(goals)), int(level) + len(args) * (sign < 0))
        if op not in (Op.ADD, Op.MUL, Op.DIVIDE):
            return self._gap(goal)
        varying, other = args[::-1] if usual.is_constant(args[0]) and op is not Op.DIVIDE else args
        if usual.is_constant(other):
            number = usual.number(other)
            if op is Op.ADD:
                return (yield Goal(varying, None, sign, level - sign * number))
            if number == 0 or not math.isfinite(number):
                return CERTAIN if level <= 0 else NEVER
            scaled = level / abs(number) if op is Op.MUL else level * abs(number)
            return (yield Goal(varying, None, sign if number > 0 else -sign, scaled))
        if op is Op.DIVIDE or (self._ranges.is_linear(node) and not self._ranges.values(node)):
            return self._gap(goal)
        return (yield from self._of_pair(goal, *args))

    def _of_pair(self, goal: Goal, first: Expr, second: Expr) -> Search:
        """A sum, or a product of numbers that are not negative: try how far the first goes, and ask the rest of it."""
        node, _, sign, level = goal
        usual, is_sum = self._usual, node.op is Op.ADD
        if not is_sum:
            first, second = sorted((first, second), key=usual.number)
            if not usual.number(first) >= 0:
                return self._gap(goal)
            if sign * level < 0 or (sign > 0 and level == 0):
                return CERTAIN if sign > 0 else NEVER
        rungs, here = self._ranges.rungs(first, sign), sign * usual.number(first)
        if rungs is None or self._ranges.rungs(second, sign) is None or math.isnan(here):
            return self._gap(goal)
        costs = []
        higher, lower = [each for each in rungs if each >= here], [each for each in rungs if each <= here]
        for is_rising, run in ((True, higher), (False, lower[::-1])):
            for rung in run:
                if (own := (yield Goal(first, None, sign, rung))) is NEVER:
                    break
                if is_sum or rung:
                    rest = yield Goal(second, None, sign, round(level - rung if is_sum else level / abs(rung), 12))
                else:
                    rest = NEVER if sign > 0 else CERTAIN
                costs += [total([own, rest])] if is_rising or rung < here else []
                if (rest if is_rising else own) in (CERTAIN, FREE):
                    break
            else:
                if is_rising and not self._ranges.values(first):
                    return self._gap(goal)
        return self._either(costs)

    def _some_of(self, goals: Sequence[Goal], costs: Sequence[Cost], wanted: int) -> Cost:
        """At least so many of the goals."""
        open_goals = {goal: cost for goal, cost in zip(goals, costs, strict=True) if cost not in (CERTAIN, FREE, NEVER)}
        wanted -= costs.count(CERTAIN) + costs.count(FREE)
        if wanted <= 0 or wanted > len(open_goals):
            return NEVER if wanted > 0 else FREE
        if wanted in (1, len(open_goals)):
            return (least if wanted == 1 else total)(open_goals.values())
        is_simple = all(cost.kind == "unless" and cost.args[0].kind == "fixed" for cost in open_goals.values())
        is_even = len({cost.usual for cost in open_goals.values()}) == 1
        if wanted * len(open_goals) <= (_LARGEST_TABLE if not is_even else 0 if is_simple else _LARGEST_EVEN_TABLE):
            row = [CERTAIN] + [NEVER] * wanted
            for cost in open_goals.values():
                row[1:] = [least([row[count + 1], total([row[count], cost])]) for count in range(wanted)]
            return row[wanted]
        typical = sorted(open_goals.values(), key=lambda cost: cost.usual)[wanted - 1]
        conditions = [cost.expression if cost.kind == "unless" else None for cost in open_goals.values()]
        met = tuple(each or _condition(goal) for each, goal in zip(conditions, open_goals, strict=True))
        missing = Expr(Op.ADD, INTEGER, (whole(wanted), Expr(Op.NEG, INTEGER, (Expr(Op.COUNT, INTEGER, met),))))
        if is_simple:
            return _times(typical, missing, wanted)
        # The nearest of the missing ones counts for what it is.
        barred = (Cost("formula", 0, (), Expr(Op.IF, INTEGER, (each, whole(NEVER.usual), whole(0)))) for each in met)
        nearest = least(total(pair) for pair in zip(barred, open_goals.values(), strict=True))
        others = _times(typical, Expr(Op.ADD, INTEGER, (missing, whole(-1))), wanted - 1)
        return unless(Expr(Op.LE, BOOLEAN, (missing, whole(0))), total([others, nearest]))

    def _gap(self, goal: Goal) -> Cost:
        """For a number that can't be traced back: the share of its usual gap to the level that is left."""
        gap = goal.level - goal.sign * self._usual.number(goal.subject)
        if gap <= 0 or not variables_read(goal.subject):
            return FREE
        if not gap < math.inf:
            return self._assumed(goal)
        whole_gap = NAT * (min(_WHOLE_GAP, _INTEGER_STEP * gap) if goal.subject.type is INTEGER else _WHOLE_GAP)
        if goal.subject.type is INTEGER:
            whole_gap = max(whole_gap, min(gap, 200) * NAT * _SHORTEST_STEP)
        formula = _steps_left(goal, whole_gap / gap, 2 * whole_gap)
        return Cost("formula", math.ceil(whole_gap), (), formula, 0, frozenset({goal.subject}))

    def _step(self, transition: Transition, assignment: Assignment) -> Search:
        """Of firing it, from a state in which it may be disabled."""
        usual, event = self._usual, transition.event
        costs = []
        for part in (*conjuncts(transition.guard), *filter(None, [assignment.condition])):
            if usual.value(part) is not True:
                costs.append((yield Goal(part, _TRUE)))  # noqa: PERF401
        nats = min(math.log1p(1 / usual.odds(transition, assignment)), _LONGEST_STEP)
        if usual.is_common(transition, assignment) or (usual.is_immediate(event) and nats < _SURE_STEP):
            return total(costs) if costs else FREE
        is_wait = event.law is Law.DIRAC and not usual.is_immediate(event)
        guesses = frozenset[Hashable]({usual.delay(event)} if is_wait else ())
        own = Cost("fixed", round(NAT * max(nats, _SHORTEST_STEP)), (), None, 1, guesses)
        if event.law is Law.EXPONENTIAL and self._model.continuous.intersection(variables_read(event.arguments[0])):
            # The rare part may be that the rate gets high, as when it follows a temperature.
            rate = event.arguments[0]
            if usual.number(rate) > 0:
                own = _eased(own, rate, usual.number(rate))
            else:
                costs.append((yield Goal(rate, None, 1, _LEAST_RATE)))
        return total([own, *costs])

    def _of_state(self, goal: Goal) -> Search:
        usual, name = self._usual, goal.subject.value
        writers = usual.writers[name]
        if goal.among is None and (name in self._model.continuous or any(usual.increment(e) for _, e in writers)):
            return (yield from self._of_counter(goal))
        if self._holds(goal):
            others = (goal.among or frozenset()) - {usual.value(goal.subject)}
            if not others or not any(self._is_start(goal, *writer) for writer in writers):
                return FREE
            return self._either([FREE, (yield Goal(goal.subject, others))])
        costs = []
        for transition, assignment in writers:
            value = yield goal._replace(subject=assignment.value)
            if value is not NEVER and self._can_leave(goal, transition):
                costs.append(total([value, (yield from self._step(transition, assignment))]))
        # A route through a value that meets the goal already, as from FAILED to IN_REPAIR, is no way to it.
        within = {self._known.get(Goal(goal.subject, frozenset({each}))) for each in goal.among or ()}
        return unless(_condition(goal), least(cost for cost in costs if within.isdisjoint(_conditional_parts(cost))))

    def _is_start(self, goal: Goal, transition: Transition, assignment: Assignment) -> bool:
        """Whether it takes the variable from its usual value out of the goal, as a reaction."""
        is_reaction = transition.event.law is Law.DIRAC and not self._holds(goal._replace(subject=assignment.value))
        return is_reaction and self._usual.allows(transition, goal.subject.value, [self._usual.value(goal.subject)])

    def _can_leave(self, goal: Goal, transition: Transition) -> bool:
        """Whether it can fire while the goal is not met."""
        outside = [value for value in symbols_of(goal.subject) if value not in goal.among] if goal.among else None
        return outside is None or self._usual.allows(transition, goal.subject.value, outside)

    def _of_counter(self, goal: Goal) -> Search:
        usual, name = self._usual, goal.subject.value
        here = usual.number(goal.subject)
        if self._holds(goal) or name in self._model.continuous or math.isnan(here):
            return self._gap(goal)
        costs = []
        for transition, assignment in usual.writers[name]:
            size = goal.sign * usual.increment(assignment)
            is_kept_positive = goal.sign < 0 <= here and name in variables_read(transition.guard)
            if size > 0 and not (is_kept_positive and goal.level > 0):
                step = yield from self._step(transition, assignment)
                if step is not NEVER:
                    steps = math.ceil((goal.level - goal.sign * here) / size)
                    unit = Cost("fixed", max(step.usual, round(NAT * _SHORTEST_STEP)), (), None, 1, step.guesses)
                    later = Expr(Op.ADD, INTEGER, (_steps_left(goal, 1 / size, 4.0 * steps), whole(-1)))
                    costs.append(total([step if step.usual else unit, _times(unit, later, steps - 1)]))
            elif (
                not usual.increment(assignment) and (value := (yield goal._replace(subject=assignment.value))) != NEVER
            ):
                costs.append(total([value, (yield from self._step(transition, assignment))]))
        return unless(_condition(goal), least(costs))


def _conditional_parts(cost: Cost) -> list[Cost]:
    parts = [cost]
    for part in parts:
        parts += part.args if part.kind == "sum" else ()
    return [part for part in parts if part.kind == "unless"]


def _eased(step: Cost, rate: Expr, usual_rate: float) -> Cost:
    """A step gets shorter by the logarithm of its rate's rise."""
    rise = Expr(Op.LOG, REAL, (Expr(Op.MAX, REAL, (rate, constant(usual_rate, REAL))),))
    left = _steps_left(Goal(rise, None, 1, math.log(usual_rate) + step.usual / NAT), NAT, step.usual)
    formula = Expr(Op.MAX, INTEGER, (left, whole(round(NAT * _SHORTEST_STEP))))
    return Cost("formula", step.usual, (), formula, step.steps, frozenset({rate}))


def _times(unit: Cost, count: Expr, usual_count: int) -> Cost:
    formula = Expr(Op.MUL, INTEGER, (whole(unit.usual), Expr(Op.MAX, INTEGER, (count, whole(0)))))
    return Cost("formula", unit.usual * usual_count, (), formula, unit.steps * usual_count, unit.guesses)


def _signed(goal: Goal) -> Expr:
    real = goal.subject if goal.subject.type is REAL else Expr(Op.TO_REAL, REAL, (goal.subject,))
    return real if goal.sign > 0 else Expr(Op.NEG, REAL, (real,))


def _steps_left(goal: Goal, scale: float, most: float) -> Expr:
    left = Expr(Op.ADD, REAL, (constant(float(goal.level), REAL), _signed(goal._replace(sign=-goal.sign))))
    for op, number in ((Op.MUL, scale), (Op.MAX, 0.0), (Op.MIN, most)):
        left = Expr(op, REAL, (left, constant(number, REAL)))
    return Expr(Op.CEIL, INTEGER, (left,))


def _condition(goal: Goal) -> Expr:
    subject = goal.subject
    if goal.among is None:
        return Expr(Op.GE, BOOLEAN, (_signed(goal), constant(float(goal.level), REAL)))
    if subject.type is BOOLEAN:
        return subject if True in goal.among else Expr(Op.NOT, BOOLEAN, (subject,))
    outside = [symbol for symbol in symbols_of(subject) if symbol not in goal.among]
    if len(outside) == 1:
        return Expr(Op.NE, BOOLEAN, (subject, constant(outside[0], subject.type)))
    tests = (Expr(Op.EQ, BOOLEAN, (subject, constant(each, subject.type))) for each in sorted(goal.among))
    return reduce(lambda one, other: Expr(Op.OR, BOOLEAN, (one, other)), tests)
