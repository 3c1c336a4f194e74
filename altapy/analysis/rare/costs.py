"""Distances to a goal, as formulas of the state. A distance stands for minus the logarithm of a probability."""

from collections import defaultdict
from collections.abc import Generator, Hashable, Iterable
from dataclasses import dataclass, field
from typing import Literal

from altapy.gts.expressions import INTEGER, Expr, Op, constant, trampoline

NAT = 8  # distances are Integers: a factor e in probability is this far
_FARTHEST = 10**9
_MOST_WAYS = 6
_MOST_OPENED = 400  # formulas that are searched for ways


@dataclass(eq=False, slots=True)
class Cost:
    kind: Literal["fixed", "formula", "least", "sum", "unless"]
    usual: int  # its value in the usual state
    args: tuple["Cost", ...] = ()
    expression: Expr | None = None  # the formula, or the condition under which an "unless" is 0
    # What the shortest route from the usual state is made of. Routes that differ in it may be misjudged differently.
    steps: int = 0
    guesses: frozenset[Hashable] = field(default_factory=frozenset)


CERTAIN, NEVER = Cost("fixed", 0), Cost("fixed", _FARTHEST)
FREE = Cost("fixed", 0)  # it holds usually, so it is taken to hold


def whole(number: int) -> Expr:
    return constant(number, INTEGER)


def least(costs: Iterable[Cost]) -> Cost:
    options = list(dict.fromkeys(part for each in costs for part in (each.args if each.kind == "least" else (each,))))
    if CERTAIN in options:
        return CERTAIN
    fixed = min((each for each in options if each.kind == "fixed"), key=lambda each: each.usual, default=NEVER)
    if fixed.usual == 0:
        return fixed
    options = [each for each in options if each.kind != "fixed"] + [fixed] * (fixed is not NEVER)
    if len(options) < 2:
        return options[0] if options else NEVER
    best = min(options, key=lambda each: each.usual)
    return Cost("least", best.usual, tuple(options), None, best.steps, best.guesses)


def total(costs: Iterable[Cost]) -> Cost:
    given = list(dict.fromkeys(costs))
    parts = [each for each in given if each is not CERTAIN and each is not FREE]
    if NEVER in parts:
        return NEVER
    if len(parts) < 2:
        return parts[0] if parts else FREE if FREE in given else CERTAIN
    usual, steps = min(sum(each.usual for each in parts), _FARTHEST - 1), sum(each.steps for each in parts)
    guesses = frozenset().union(*(each.guesses for each in parts))
    if all(each.kind == "fixed" for each in parts):
        return Cost("fixed", usual, (), None, steps, guesses)
    return Cost("sum", usual, tuple(parts), None, steps, guesses)


def unless(condition: Expr | None, cost: Cost) -> Cost:
    if cost is NEVER or (cost.kind == "fixed" and cost.usual == 0):
        return cost
    return Cost("unless", cost.usual, (cost,), condition, cost.steps, cost.guesses)


class Formulas:
    """Turns costs into expressions, which share what the costs share."""

    def __init__(self) -> None:
        self._known: dict[Cost, Expr] = {}

    def __call__(self, cost: Cost) -> Expr:
        return trampoline(self._visit, cost)

    def _visit(self, cost: Cost) -> Generator[Cost, Expr, Expr]:
        if cost not in self._known:
            args = []
            for arg in cost.args:
                args.append((yield arg))  # noqa: PERF401
            if cost.kind == "unless" and cost.expression:
                found = Expr(Op.IF, INTEGER, (cost.expression, whole(0), args[0]))
            elif args:
                found = Expr(Op.MIN if cost.kind == "least" else Op.ADD, INTEGER, tuple(args))
            else:
                found = cost.expression or whole(cost.usual)
            self._known[cost] = found
        return self._known[cost]


def separate_ways(goal: Cost) -> list[Cost]:
    """Costs whose least is the goal's, one for each kind of route. Followed apart, no kind can hide another."""
    opened, known = [goal], {goal}
    for cost in opened:
        if len(opened) > _MOST_OPENED:
            break
        opened += [arg for arg in cost.args if arg not in known]
        known.update(cost.args)
    ways: dict[Cost, list[Cost]] = {}

    def visit(cost: Cost) -> Generator[Cost, list[Cost], list[Cost]]:
        if cost not in ways:
            parts = []
            for arg in cost.args:
                parts.append((yield arg) if arg in known else [arg])  # noqa: PERF401
            if cost.kind == "least":
                found = _by_kind([way for part in parts for way in part])
            elif cost.kind == "unless":
                found = [unless(cost.expression, way) for way in parts[0]]
            else:
                found = [CERTAIN]
                for part in parts:
                    found = _by_kind([total([way, other]) for way in found for other in part])
            ways[cost] = found if len(found) > 1 else [cost]
        return ways[cost]

    return trampoline(visit, goal)


def _by_kind(ways: list[Cost]) -> list[Cost]:
    """When the kinds are too many, those that rest on no guess are merged first, from the farthest on."""
    kinds = defaultdict[Hashable, list[Cost]](list)
    for way in ways:
        kinds[way.steps, way.guesses].append(way)
    merged = sorted(map(least, kinds.values()), key=lambda way: way.usual)
    firsts = {way.guesses: way for way in reversed(merged)}.values()
    merged.sort(key=lambda way: way not in firsts)
    return [*merged[: _MOST_WAYS - 1], least(merged[_MOST_WAYS - 1 :])] if len(merged) > _MOST_WAYS else merged
