"""The largest step that an indicator's formula allows, such as the price of a full queue.

A trial cannot boost its way to every state. The formula still tells what one visit would add to a history.
"""

import contextlib
import math
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from altapy.analysis.common.firings import typical_delay
from altapy.analysis.simulate.surveys import fixed_arguments
from altapy.engine.data.study import Batch
from altapy.errors import EvaluationError, Position
from altapy.gts.dependencies import Cones, influences
from altapy.gts.evaluate import evaluate, parameter_values
from altapy.gts.expressions import INTEGER, REAL, Expr, Op, Value, constant, postorder
from altapy.gts.indicators import Indicator, Kind
from altapy.gts.model import Assignment, FlatModel, Law

_ADDITIVE = frozenset({Op.ADD, Op.NEG, Op.TO_REAL, Op.ABS, Op.MIN, Op.MAX, Op.MUL, Op.DIVIDE, Op.IF})


class Price(NamedTuple):
    size: float = 0.0
    position: Position | None = None

    def times(self, factor: float, position: Position | None = None) -> "Price":
        return Price(self.size * abs(factor), self.position or position)


def _largest(prices: Iterable[Price]) -> Price:
    return max((each for each in prices if each.size < math.inf), key=lambda each: each.size, default=Price())


class _Formulas:
    def __init__(self, parameters: dict[str, Value], variables: dict[str, Price]) -> None:
        self._parameters, self._variables, self._seen = parameters, variables, set[Expr]()
        self._fixed, self._prices = dict[Expr, Value](), dict[Expr, Price]()

    def price(self, root: Expr) -> Price:
        for node in postorder([root], self._seen):
            if node.op not in (Op.VARIABLE, Op.TIME) and all(arg in self._fixed for arg in node.args):
                args = tuple(constant(self._fixed[arg], arg.type) for arg in node.args)
                with contextlib.suppress(EvaluationError):
                    self._fixed[node] = evaluate(Expr(node.op, node.type, args, node.value), self._parameters)
            elif node.op is Op.AND and any(self._fixed.get(arg) is False for arg in node.args):
                self._fixed[node] = False
            elif node.type is REAL or node.type is INTEGER:
                self._prices[node] = _largest([*self._steps(node), Price(float(node.type is INTEGER))])
        return self._prices.get(root, Price())

    def branch(self, node: Expr, position: Position | None) -> Price:
        """Of a value that is taken only at times, so that its fixed terms count too."""
        price = self.price(node)
        terms = node.args if node.op is Op.ADD and node not in self._fixed else (node,)
        fixed = (Price(abs(float(self._fixed[term])), position) for term in terms if term in self._fixed)
        return _largest([price, *fixed])

    def _cases(self, node: Expr) -> list[Price]:
        """Without those that the parameters rule out."""
        prices = []
        for condition, value in zip(node.args[::2], node.args[1::2], strict=False):
            if self._fixed.get(condition, True):
                prices.append(self.branch(value, node.position))
            if self._fixed.get(condition):
                return prices
        return [*prices, self.branch(node.args[-1], node.position)]

    def _steps(self, node: Expr) -> list[Price]:
        if node.op is Op.VARIABLE:
            return [self._variables.get(node.value, Price())]
        if node.op is Op.IF:
            return self._cases(node)
        if node.op not in _ADDITIVE or (node.op is Op.DIVIDE and not self._fixed.get(node.args[1])):
            return []
        factors = [float(self._fixed[arg]) for arg in node.args if arg in self._fixed]
        factor = math.prod(factors) if node.op is Op.MUL else 1 / factors[0] if node.op is Op.DIVIDE else 1.0
        position = node.position if node.op is Op.MUL else None
        return [self._prices[arg].times(factor, position) for arg in node.args if arg in self._prices]


class Prices:
    def __init__(self, model: FlatModel, survey: Batch) -> None:
        assert survey.findings
        self._model, self._surveyed = model, survey.findings.transitions
        parameters, variables = parameter_values(model), dict[str, Price]()
        self._parameters, self._cones = parameters, Cones(model)
        self._unfired = [
            each
            for each in (model.transitions[index] for index in np.flatnonzero(self._surveyed["firings"] == 0))
            if not (each.event.law is Law.EXPONENTIAL and fixed_arguments(each.event, parameters) == [0])
        ]
        unfired = set(self._unfired)

        def note(formulas: _Formulas, each: Assignment, is_seldom: bool) -> None:
            if each.value.type is REAL or each.value.type is INTEGER:
                is_seldom |= each.condition is not None
                price = formulas.branch(each.value, each.position) if is_seldom else formulas.price(each.value)
                variables[each.target] = _largest([price, variables.get(each.target, Price())])

        actions, self._formulas = _Formulas(parameters, {}), _Formulas(parameters, variables)
        for transition in model.transitions:
            for assignment in transition.action:
                note(actions, assignment, transition in unfired)
        for group in model.flow_groups:
            for assignment in group.assignments:
                note(self._formulas, assignment, False)

    def of(self, indicator: Indicator, date: float, least: float) -> Price | None:
        """What one visit would add by this date, if that is more than `least`."""
        terms = indicator.terms or ((1.0, indicator),)
        price = _largest(self._of(term, date, least / abs(factor)).times(factor) for factor, term in terms if factor)
        return price if price.size > least else None

    def _of(self, part: Indicator, date: float, least: float) -> Price:
        if part.kind is Kind.COUNT:
            unfired = (
                each for each in self._unfired if not part.events.isdisjoint([each.event.name, *dict(each.parts)])
            )
            return next((Price(1.0, each.event.position) for each in unfired if least < 1), Price())
        if part.kind not in (Kind.VALUE, Kind.MEAN_VALUE, Kind.INTEGRAL):
            return Price()
        price = self._formulas.price(part.subject)
        if part.kind is Kind.VALUE:
            return price
        price = price.times(date if part.kind is Kind.INTEGRAL else 1.0)

        def per_stay(variables: Iterable[str]) -> Price:
            """A rare state is mostly left by the quickest transition that bears on it, or by one of two."""
            stay = min((self._waits.get(name, math.inf) for name in variables), default=math.inf) / 2
            return price.times(min(stay / date, 1.0))

        # What it reads at once gives a bound, which mostly spares the search of the whole model.
        if per_stay(self._cones.cone([part.subject]).states).size <= least:
            return Price()
        return per_stay(influences(self._model, [part.subject]).variables)

    @cached_property
    def _waits(self) -> dict[str, float]:
        """Per variable, the shortest delay among the transitions that were seen to change it."""
        waits: dict[str, float] = {}
        for index in np.flatnonzero(self._surveyed["firings"]):
            each, seen = self._model.transitions[index], self._surveyed[index]
            # The law comes first: in a large model, the survey looks too seldom to time a brief wait.
            arguments = fixed_arguments(each.event, self._parameters)
            wait = typical_delay(each.event, arguments) if arguments else float(seen["time_enabled"] / seen["firings"])
            for assignment in each.action if wait > 0 else ():
                waits[assignment.target] = min(wait, waits.get(assignment.target, math.inf))
        return waits
