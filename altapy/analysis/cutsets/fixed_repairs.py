"""The probabilities of a component that fails at constant rates, and whose every repair takes one fixed time.

Its failures are a Poisson process in its working time, which is the date less the repairs so far. The sums have no
subtraction, so that the smallest probability keeps its digits.
"""

import math

import numpy as np

from altapy.analysis.cutsets.cascades import unsupported
from altapy.analysis.cutsets.chain import Chain
from altapy.analysis.cutsets.components import Floats, Pair
from altapy.gts.model import Law

_MOST_FAILURES = 10**6
_MOST_TERMS = 10**8


def applies(chain: Chain) -> bool:
    working, *failed = chain.moves
    return (
        list(chain.start) == [0]
        and all(move.firing.delay.law is Law.EXPONENTIAL for move in working)
        and len({move.firing.delay for moves in failed for move in moves}) == 1
        and all(len(moves) == 1 and moves[0].firing.delay.law is Law.DIRAC for moves in failed)
        and all(branch.outcome == 0 for moves in failed for branch in moves[0].branches)
    )


def breaks(chain: Chain, time: float) -> dict[float, set[Pair]]:
    """The first repairs end in corners, each smoother than the one before."""
    duration = chain.moves[1][0].firing.delay.arguments[0]
    return {count * duration: set() for count in (1, 2, 3) if count * duration < time}


def effort(chain: Chain, time: float) -> float:
    rate = sum(move.firing.delay.arguments[0] for move in chain.moves[0])
    duration = chain.moves[1][0].firing.delay.arguments[0]
    repairs = min(time / duration, _reach(rate * time))
    return min(repairs, _reach(rate * duration)) * (10 + repairs / 30)


def probabilities(chain: Chain, dates: tuple[float, ...]) -> Floats:
    rates = np.zeros(len(chain.moves))
    for firing, branches in chain.moves[0]:
        for branch in branches:
            rates[branch.outcome] += firing.delay.arguments[0] * branch.chance * (branch.outcome != 0)
    repair = chain.moves[1][0].firing
    rate, duration = float(rates.sum()), repair.delay.arguments[0]
    result = np.zeros((len(rates), len(dates)))
    for column, date in enumerate(dates):
        repairs = int(min(date / duration, _reach(rate * date), _MOST_FAILURES))
        skipped = int(min(repairs, _reach(rate * duration)))
        if repairs == _MOST_FAILURES or repairs * skipped > _MOST_TERMS:
            raise unsupported(chain.transitions[repair.transition], f"can fire too many times by date {date:g}")
        up, down = _up_and_down(rate * np.fmax(date - duration * np.arange(repairs + 1), 0), rate * duration, skipped)
        result[:, column] = down * rates / rate
        result[0, column] = up
    return result


def _reach(mean: float) -> float:
    """A count that a Poisson law passes with a probability below 1e-20 of that of passing 0."""
    return mean + 10 * math.sqrt(mean) + 30


def _up_and_down(means: Floats, during_repair: float, most_skipped: int) -> tuple[float, float]:
    """`means[n]` is the mean count of failures in the working time that n repairs leave.

    It is up after n repairs if that count is n. It is in repair n if the count is n - 1 - m there, for some m, and
    more than m come in the span of one more repair; or, for the last n, if too little time is left to end a repair.
    """
    from scipy.special import gammainc, gammaln, xlogy

    def poisson(shift: int) -> float:
        counts, later = np.arange(len(means) - shift), means[shift:]
        return float(np.exp(xlogy(counts, later) - later - gammaln(counts + 1)).sum())

    ended = sum(poisson(m + 1) * gammainc(m + 1, during_repair) for m in range(most_skipped))
    return poisson(0), float(ended + gammainc(len(means), means[-1]))
