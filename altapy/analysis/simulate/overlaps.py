"""Making overlaps of brief failures frequent in a trial: a shock sets off several failures, one right after the other.

The members are drawn evenly. Each history is then weighted by how often just these would overlap in the true model.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from altapy.analysis.simulate.surveys import Chances
from altapy.engine.data.study import Floats
from altapy.gts.expressions import BOOLEAN, INTEGER, REAL, Expr, Op, constant
from altapy.gts.model import Assignment, Event, FlatModel, Law, Transition, Variable

_MOST_MEMBERS, _FEW_MEMBERS, _MOST_ORDERS, _HIGHEST_ORDER = 64, 12, 3, 12
_SHOCKS_PER_HISTORY = 0.4
_FREQUENT = 0.3  # overlaps per history that a trial shows by itself
_TIMES_EACH = 5  # that a trial should show each pair
_SEEN = 3  # times that a trial shows an overlap by itself, from which its shocks would count it twice
_HASTE = 300  # the shortest outage, over the time between the failures of a shock
_INSTANT = 1e-9  # of a history
_ANY_TIME = (Law.EXPONENTIAL, Law.WEIBULL, Law.GAMMA, Law.LOGNORMAL)  # other laws may keep failures apart
_LEFT = "\nfailures left"  # -1 before the shock; no true name holds a line feed


@dataclass(frozen=True)
class Shocks:
    members: list[int]  # transitions
    rates: Floats
    outages: Floats  # how long each one's failure lasts, on average
    span: float  # of a history
    orders: list[int]  # how many failures a shock may set off

    @property
    def marks(self) -> list[str]:
        """The mock events to count: one per order, then one per member."""
        return [f"\nshock {order}" for order in self.orders] + [f"\nmember {index}" for index in self.members]

    @property
    def histories(self) -> int:
        """That a trial should have."""
        sets = math.comb(len(self.members), 2) if self.orders[0] == 2 else len(self.members)
        return int(max(_TIMES_EACH * sets, 60) * len(self.orders) / _SHOCKS_PER_HISTORY)

    def added_to(self, boosted: FlatModel, model: FlatModel) -> FlatModel:
        left = Expr(Op.VARIABLE, INTEGER, (), _LEFT)
        is_ahead, is_on = (Expr(op, BOOLEAN, (left, constant(0, INTEGER))) for op in (Op.LT, Op.GT))
        haste = _HASTE / self.outages[self.outages > _INSTANT * self.span].min()

        def event(name: str, law: Law, argument: Expr) -> Event:
            return Event(name, law, (argument,), constant(1.0, REAL))

        def setting(count: int) -> tuple[Assignment]:
            return (Assignment(_LEFT, constant(count, INTEGER)),)

        # A shock lapses if the model forbids its next failure.
        patience = constant(float(4 * self.orders[-1] / haste), REAL)
        added = [Transition(event("\nlapse", Law.DIRAC, patience), is_on, setting(0))]
        rate = constant(-math.log1p(-_SHOCKS_PER_HISTORY) / len(self.orders) / self.span, REAL)
        for order, name in zip(self.orders, self.marks, strict=False):
            added.append(Transition(event(name, Law.EXPONENTIAL, rate), is_ahead, setting(order)))
        one_less = Assignment(_LEFT, Expr(Op.ADD, INTEGER, (left, constant(-1, INTEGER))))
        for index, usual, name in zip(self.members, self.rates, self.marks[len(self.orders) :], strict=True):
            each, rate = model.transitions[index], constant(float(haste), REAL)
            if each.event.law is Law.EXPONENTIAL:  # whose rate may follow the state
                rate = Expr(Op.MUL, REAL, (each.event.arguments[0], constant(float(haste / usual), REAL)))
            guard, parts = Expr(Op.AND, BOOLEAN, (is_on, each.guard)), (*each.parts, (each.event.name, None))
            added.append(Transition(event(name, Law.EXPONENTIAL, rate), guard, (*each.action, one_less), None, parts))
        states = {**boosted.states, _LEFT: Variable(_LEFT, INTEGER, constant(-1, INTEGER))}
        return replace(boosted, states=states, transitions=(*boosted.transitions, *added))

    def weighed(self, counts: Floats, factors: Floats) -> tuple[np.ndarray, Floats]:
        """From the counts of `marks`: each history's order, or 0, and the logarithm of its weight.

        `factors` are those by which the members are boosted.
        """
        orders = (counts[:, : len(self.orders)] @ self.orders).astype(int)
        struck = counts[:, len(self.orders) :]
        with np.errstate(divide="ignore"):  # any member may be the last to fail, while the others are out
            logarithms = struck @ np.log(self.rates * self.outages) + np.log(struck @ (self.span / self.outages))
        is_seen = logarithms + struck @ np.log(factors) > math.log(_SEEN / len(counts))
        for order in self.orders:
            sequences = math.prod(max(len(self.members) - rank, 1) for rank in range(order))
            share = _SHOCKS_PER_HISTORY / (1 - _SHOCKS_PER_HISTORY) / len(self.orders)
            logarithms[orders == order] -= math.log(share * math.factorial(order) / sequences)
        logarithms[is_seen | (struck.sum(axis=1) < orders)] = -np.inf
        return orders, np.where(orders > 0, logarithms, 0.0)


def _outages(model: FlatModel, failures: Sequence[int], found: Chances, span: float) -> Floats:
    """The time that is spent, per failure, in waiting for the brief transitions that change the same variable."""
    writers = defaultdict[str, list[int]](list)
    for index, each in enumerate(model.transitions):
        for assignment in each.action:
            writers[assignment.target].append(index)
    outages = []
    for index in failures:
        own = min((writers[each.target] for each in model.transitions[index].action), key=len, default=[])
        brief = [other for other in set(own) if 0 < found.time_enabled[other] < span / 2]
        waited = found.time_enabled[sorted(brief)].sum()
        outages.append(waited / found.occasions[brief].max() if brief else 0.0)
    return np.maximum(outages, _INSTANT * span / 1000)


def shocks_for(model: FlatModel, indices: Sequence[int], found: Chances, most_firings: float) -> Shocks | None:
    """For those overlaps of these transitions that happen less often than this in a history."""
    span = float(found.time_enabled.max(initial=0))
    is_failure = (found.time_enabled > span / 2) & (found.firings > 0)
    failures = [index for index in indices if is_failure[index] and model.transitions[index].event.law in _ANY_TIME]
    if not 0 < len(failures) <= 2 * _MOST_MEMBERS:
        return None
    failures.sort(key=lambda index: -found.firings[index])
    outages = _outages(model, failures, found, span)
    lasts = outages > _INSTANT * span
    if not 0 < lasts.sum() <= _MOST_MEMBERS:
        return None
    # An event without a known outage, such as a demand or a rare failure, can still come on top of the others.
    chosen = lasts | (np.cumsum(~lasts) <= _FEW_MEMBERS - lasts.sum())
    members, outages = np.array(failures)[chosen], outages[chosen]
    rates = found.firings[members] / found.time_enabled[members]
    out, orders = float(rates @ outages), []
    # One transition may stand for several units, and then it reads its own count.
    repeats = any(each.value.args for index in members for each in model.transitions[index].action)
    for order in range(2, (_HIGHEST_ORDER if repeats else min(len(members), _HIGHEST_ORDER)) + 1):
        chance = span * rates.sum() * out ** (order - 1) / math.factorial(order - 1)
        if chance < min(_FREQUENT, most_firings * max(math.comb(len(members), order), 1)):
            orders.append(order)
    return Shocks(members.tolist(), rates, outages, span, orders[:_MOST_ORDERS]) if orders else None
