"""The probabilities of a component whose delays are exponential, or constant and started at known dates.

Between the dates at which constant delays end, the component is a Markov chain.
"""

import math
from bisect import bisect_left
from collections import defaultdict

import numpy as np

from altapy.analysis.cutsets.cascades import shares, unsupported
from altapy.analysis.cutsets.chain import Branch, Chain
from altapy.analysis.cutsets.components import Floats, Pair
from altapy.analysis.cutsets.exponentials import Edge, Exponential
from altapy.analysis.cutsets.worker import stop_if_abandoned
from altapy.engine.clock import SAME_DATE, later, same_date
from altapy.errors import LimitError, UnsupportedModelError
from altapy.gts.model import Law

MAX_DEADLINES = 200_000  # the ends of constant delays, in all of a component's outcomes
_MOST_CACHED = 600_000  # cells of matrices, each of which is kept for many spans of time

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


def probabilities(chain: Chain, dates: tuple[float, ...]) -> Floats:
    return _Process(chain).run(dates)


def breaks(chain: Chain, time: float) -> dict[float, set[Pair]]:
    """The dates at which constant delays end, with the jumps between outcomes."""
    process = _Process(chain)
    if process.next_deadline() <= time * SAME_DATE:
        process.run((time,))
    return process.jumps


def effort(chain: Chain, time: float) -> float:
    return 1 + len(chain.moves) / 4


class _Process:
    def __init__(self, chain: Chain) -> None:
        self._chain, self._now, self._fired = chain, 0.0, 0
        self._exponentials: dict[tuple[int, tuple[Edge, ...]], Exponential] = (
            {} if chain.memory is None else chain.memory
        )
        self.jumps = defaultdict[float, set[Pair]](set)
        self._timers = [
            [(firing.transition, firing.delay.arguments[0]) for firing, _ in moves if firing.delay.law is Law.DIRAC]
            for moves in chain.moves
        ]
        self.chances = {
            self._enter((), Branch(outcome, chance, frozenset(), True)): chance
            for outcome, chance in chain.start.items()
        }

    def run(self, dates: tuple[float, ...]) -> Floats:
        result, done = np.zeros((len(self._chain.moves), len(dates))), 0
        while done < len(dates):
            stop_if_abandoned()
            if not same_date(deadline := self.next_deadline(), self._now):
                exponential, end = self._close(), bisect_left(dates, deadline / SAME_DATE, done)
                chances = np.fromiter(self.chances.values(), float)
                spans = np.array(dates[done:end] + (deadline,) * (end < len(dates))) - self._now
                spans[spans < 0] = 0
                rows = exponential.after(chances, spans)
                np.add.at(result[:, done:end], [outcome for outcome, _ in self.chances], rows[: end - done].T)
                self.chances, self._now, done = dict(zip(self.chances, rows[-1].tolist(), strict=True)), deadline, end
            if done < len(dates):
                self.fire_due()
        return result

    def next_deadline(self) -> float:
        return min((date for _, deadlines in self.chances for _, date in deadlines), default=math.inf)

    def fire_due(self) -> None:
        """In each outcome, one of the constant delays that end now."""
        chain = self._chain
        after: dict[tuple[int, Deadlines], float] = defaultdict(float)
        for (outcome, deadlines), chance in self.chances.items():
            ended = [transition for transition, date in deadlines if same_date(date, self._now)]
            due = (
                {move.firing: move for move in chain.moves[outcome] if move.firing.transition in ended} if ended else {}
            )
            if not due:
                after[outcome, deadlines] += chance
                continue
            transition = chain.transitions[next(iter(due)).transition]
            self._fired += len(due)
            if self._fired > MAX_DEADLINES:
                cause = f"following event '{transition.event.name}' passes the limit of {MAX_DEADLINES:,} firings"
                raise LimitError(f"{cause} at date {self._now:g}", transition.event.position)
            drawn = shares(list(due), chain.transitions)
            ways = [(share, branch) for firing, share in drawn for branch in due[firing].branches]
            if len(due) > 1 and (chain.stops or not all(branch.direct for _, branch in ways)):
                if not (tied := chain.ties and chain.ties(outcome, frozenset(ended))):
                    raise unsupported(transition, "is due with another one, and immediate events follow it")
                ways = [(1.0, branch) for branch in tied]
            for share, branch in ways:
                self.jumps[self._now].add((outcome, branch.outcome))
                after[self._enter(deadlines, branch)] += chance * share * branch.chance
        self.chances = after

    def _enter(self, deadlines: Deadlines, branch: Branch) -> tuple[int, Deadlines]:
        if not (timers := self._timers[branch.outcome]):
            return branch.outcome, ()
        running = {transition: date for transition, date in deadlines if transition in branch.kept}
        return branch.outcome, tuple(
            [(each, running[each] if each in running else later(self._now, delay)) for each, delay in timers]
        )

    def _close(self) -> Exponential:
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
                    if target != origin:
                        edges.append((origin, target, firing.delay.arguments[0] * branch.chance))
        if len(keys) > max(4 * len(self._chain.moves), 200):
            timer = next(transition for _, deadlines in keys for transition, _ in deadlines)
            raise unsupported(self._chain.transitions[timer], "can be due at too many different dates")
        self.chances = {key: self.chances.get(key, 0.0) for key in keys}
        if (shape := (len(keys), tuple(edges))) not in self._exponentials:
            if sum(size**2 + 1000 for size, _ in self._exponentials) >= _MOST_CACHED:
                self._exponentials.clear()
            self._exponentials[shape] = Exponential(len(keys), edges)
        return self._exponentials[shape]
