"""The probabilities of a component whose delays are exponential, or constant and started at known dates.

Between the dates at which constant delays end, the component is a Markov chain. Its matrix exponential is made of sums
and products of positive numbers only, so that the smallest probability keeps its digits.
"""

import math
from collections import defaultdict

import numpy as np

from altapy.analysis.cutsets.automaton import MAX_STATES, shares, unsupported
from altapy.analysis.cutsets.chain import Branch, Chain
from altapy.analysis.cutsets.components import Floats
from altapy.engine.clock import later
from altapy.errors import LimitError, UnsupportedModelError
from altapy.gts.model import Law

MAX_DEADLINES = 200_000  # the ends of constant delays, in all of a component's outcomes
_CACHED_CELLS = 2**24

Deadlines = tuple[tuple[int, float], ...]  # (transition, date) of the constant delays that are running


def obstacle(chain: Chain) -> UnsupportedModelError | None:
    """Why `probabilities` can't solve this chain."""
    for moves in chain.moves:
        for firing, branches in moves:
            transition = chain.transitions[firing.transition]
            if firing.delay.law not in (Law.EXPONENTIAL, Law.DIRAC):
                return unsupported(transition, f"has a {firing.delay.law} delay in a component that can be repaired")
            for branch in branches if firing.delay.law is Law.EXPONENTIAL else ():
                for following, _ in chain.moves[branch.outcome]:
                    if following.delay.law is Law.DIRAC and following.transition not in branch.kept:
                        cause = f"has a constant delay that starts at the random date of '{transition.event.name}'"
                        return unsupported(chain.transitions[following.transition], cause)
    return None


def exponential(rates: Floats, span: float) -> Floats:
    """The transition probabilities over a span of time. `rates` has a zero diagonal."""
    leaving = rates.sum(axis=1)
    fastest, size = float(leaving.max()), len(rates)
    if not fastest or not span:
        return np.eye(size)
    squarings = max(0, math.ceil(math.log2(fastest) + math.log2(span)) + 1)
    step = (rates + np.diag(fastest - leaving)) * math.ldexp(span, -squarings)
    total, term, power = np.eye(size), np.eye(size), 0
    while (term > 1e-18 * total).any():
        power += 1
        term = term @ step / power
        total += term
    total /= total.sum(axis=1, keepdims=True)
    for _ in range(squarings):
        total = total @ total
        total /= total.sum(axis=1, keepdims=True)  # or the rounding error would double with each squaring
    return total


def probabilities(chain: Chain, dates: tuple[float, ...]) -> Floats:
    process = _Process(chain)
    result = np.zeros((len(chain.moves), len(dates)))
    for column, date in enumerate(dates):
        while (deadline := process.next_deadline()) <= date:
            process.wait_until(deadline)
            process.fire_due()
        process.wait_until(date)
        for (outcome, _), chance in process.chances.items():
            result[outcome, column] += chance
    return result


class _Process:
    def __init__(self, chain: Chain) -> None:
        self._chain, self._now, self._fired = chain, 0.0, 0
        self._matrices: dict[tuple[bytes, float], Floats] = {}
        self.chances = {
            self._enter((), Branch(outcome, chance, frozenset(), True)): chance
            for outcome, chance in chain.start.items()
        }
        self._rates: Floats | None = None  # between the keys of `chances`

    def next_deadline(self) -> float:
        return min((date for _, deadlines in self.chances for _, date in deadlines), default=math.inf)

    def wait_until(self, date: float) -> None:
        if date == self._now:
            return
        if self._rates is None:
            self._rates = self._close()
        key = (self._rates.tobytes(), date - self._now)
        if key not in self._matrices:
            if len(self._matrices) * self._rates.size > _CACHED_CELLS:
                self._matrices.clear()
            self._matrices[key] = exponential(self._rates, date - self._now)
        chances = np.fromiter(self.chances.values(), float) @ self._matrices[key]
        self.chances, self._now = dict(zip(self.chances, chances.tolist(), strict=True)), date

    def fire_due(self) -> None:
        """In each outcome, one of the constant delays that end now."""
        chain = self._chain
        after: dict[tuple[int, Deadlines], float] = defaultdict(float)
        for (outcome, deadlines), chance in self.chances.items():
            due = {
                move.firing: move for move in chain.moves[outcome] if (move.firing.transition, self._now) in deadlines
            }
            if not due:
                after[outcome, deadlines] += chance
                continue
            for firing, share in shares(list(due), chain.transitions):
                transition = chain.transitions[firing.transition]
                self._fired += 1
                if self._fired > MAX_DEADLINES:
                    cause = f"following event '{transition.event.name}' passes the limit of {MAX_DEADLINES:,} firings"
                    raise LimitError(f"{cause} at date {self._now:g}", transition.event.position)
                for branch in due[firing].branches:
                    if len(due) > 1 and not branch.direct:
                        raise unsupported(transition, "is due with another one, and immediate events follow it")
                    after[self._enter(deadlines, branch)] += chance * share * branch.chance
        self.chances, self._rates = after, None

    def _enter(self, deadlines: Deadlines, branch: Branch) -> tuple[int, Deadlines]:
        running = {transition: date for transition, date in deadlines if transition in branch.kept}
        return branch.outcome, tuple(
            (firing.transition, running.get(firing.transition, later(self._now, firing.delay.arguments[0])))
            for firing, _ in self._chain.moves[branch.outcome]
            if firing.delay.law is Law.DIRAC
        )

    def _close(self) -> Floats:
        """Add all that exponential delays can lead to, and give the rates."""
        keys = sorted(self.chances)
        indices = {key: index for index, key in enumerate(keys)}
        edges = []
        for origin, (outcome, deadlines) in enumerate(keys):
            for firing, branches in self._chain.moves[outcome]:
                for branch in branches if firing.delay.law is Law.EXPONENTIAL else ():
                    key = self._enter(deadlines, branch)
                    if (target := indices.setdefault(key, len(keys))) == len(keys):
                        keys.append(key)
                    edges.append((origin, target, firing.delay.arguments[0] * branch.chance))
        if len(keys) > max(4 * min(len(self._chain.moves), MAX_STATES), 200):
            timer = next(transition for _, deadlines in keys for transition, _ in deadlines)
            raise unsupported(self._chain.transitions[timer], "can be due at too many different dates")
        rates = np.zeros((len(keys), len(keys)))
        for origin, target, rate in edges:
            rates[origin, target] += rate * (origin != target)
        self.chances = {key: self.chances.get(key, 0.0) for key in keys}
        return rates
