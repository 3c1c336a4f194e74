"""The probabilities of a small chain whose delays are exponential, or follow any smooth law from date 0.

Such a delay has a hazard rate that depends on the date alone, so the chain is Markov with rates that vary. Each rate is
taken at its mean over short steps, and the results for ever shorter steps are extrapolated.
"""

import math

import numpy as np

from altapy.analysis.cutsets.cascades import unsupported
from altapy.analysis.cutsets.chain import Chain
from altapy.analysis.cutsets.components import Floats, Pair
from altapy.analysis.cutsets.laws import Delay
from altapy.analysis.cutsets.worker import stop_if_abandoned
from altapy.gts.model import Law

TOLERANCE = 1e-7  # a larger estimate of the relative error is a refusal
_MOST_OUTCOMES, _FEWEST_STEPS, _MOST_STEPS = 64, 8, 2048


def _clocks(chain: Chain, outcome: int) -> dict[int, Delay]:
    return {each.transition: each.delay for each, _ in chain.moves[outcome] if each.delay.law is not Law.EXPONENTIAL}


def applies(chain: Chain) -> bool:
    return (
        len(chain.moves) <= _MOST_OUTCOMES
        and all(
            not firing.delay.has_jumps and all(_clocks(chain, each.outcome).keys() <= each.kept for each in branches)
            for moves in chain.moves
            for firing, branches in moves
        )
        and all(
            len({firing.delay for moves in chain.moves for firing, _ in moves if firing.transition == clock}) == 1
            for start in chain.start
            for clock in _clocks(chain, start)
        )
    )


def breaks(chain: Chain, time: float) -> dict[float, set[Pair]]:
    delays = (delay for outcome in chain.start for delay in _clocks(chain, outcome).values())
    return {date: set() for delay in delays for date in delay.corners if 0 < date < time}


def effort(chain: Chain, time: float) -> float:
    return 5000 + 20 * len(chain.moves) ** 2


def probabilities(chain: Chain, dates: tuple[float, ...]) -> Floats:
    size = len(chain.moves)
    patterns: dict[Delay, Floats] = {}  # where each law's hazard leads
    for origin, moves in enumerate(chain.moves):
        for firing, branches in moves:
            for branch in branches:
                pattern = patterns.setdefault(firing.delay, np.zeros((size, size)))
                pattern[origin, branch.outcome] += branch.chance * (branch.outcome != origin)
    chances, now = np.array([chain.start.get(outcome, 0.0) for outcome in range(size)]), 0.0
    found = {now: chances}
    for date in sorted({*dates, *breaks(chain, dates[-1])} - {0.0}):
        steps, row = _FEWEST_STEPS, list[Floats]()
        while True:  # Romberg's scheme
            stop_if_abandoned()
            earlier, row = row, [_stepped(patterns, chances, now, date, steps)]
            for power, each in enumerate(earlier[:2], 1):
                row.append(row[-1] + (row[-1] - each) / (4**power - 1))
            if (
                earlier[1:]
                and (
                    abs(row[-1] - earlier[-1]) <= TOLERANCE * row[-1] + 1e-12 * (row[-1] < chances) * chances + 1e-200
                ).all()
            ):
                break
            if (steps := 2 * steps) > _MOST_STEPS:
                clock = chain.transitions[min(clock for each in chain.start for clock in _clocks(chain, each))]
                raise unsupported(clock, f"needs an integral that does not reach a relative error of {TOLERANCE:g}")
        now, chances = date, row[-1].clip(0)
        found[date] = chances
    return np.array([found[date] for date in dates]).T


def _stepped(patterns: dict[Delay, Floats], chances: Floats, start: float, end: float, steps: int) -> Floats:
    shares = np.linspace(0, 1, steps + 1) ** (1 if start else 6)  # a hazard may be infinite at date 0
    dates = (start + (end - start) * shares).tolist()
    moves = np.zeros((steps, len(chances), len(chances)))
    for delay, pattern in patterns.items():
        moves += _hazards(delay, dates)[:, None, None] * pattern
    leaving, eye = moves.sum(axis=2), np.eye(len(chances))
    fastest = leaving.max(axis=1, keepdims=True)
    squarings = max(math.frexp(fastest.max())[1] + 1, 0)
    step = (moves + (fastest - leaving)[:, :, None] * eye) * 2.0**-squarings
    total, term, power = eye + step, step, 1
    while (term > 1e-17 * total).any():
        power += 1
        term = term @ step / power
        total += term
    for _ in range(squarings):
        total /= total.sum(axis=2, keepdims=True)
        total = total @ total
    for matrix in total / total.sum(axis=2, keepdims=True):
        chances = chances @ matrix
    return chances


def _hazards(delay: Delay, dates: list[float]) -> Floats:
    """The integral of the hazard rate over each step."""
    if delay.law is Law.EXPONENTIAL:
        return delay.arguments[0] * np.diff(dates)
    below, above = np.array([delay.tails(date) for date in dates]).T
    with np.errstate(all="ignore"):
        totals = np.where(below < 0.5, -np.log1p(-below), -np.log(above))
    return np.diff(totals.clip(0, 700)).clip(0)
