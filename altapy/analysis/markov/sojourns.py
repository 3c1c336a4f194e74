"""The mean time spent in each state until the chain is left, where fast events make a series converge too slowly."""

import numpy as np
from scipy.sparse import csr_array

from altapy.analysis.markov.matrices import EPS, Floats, among, reachable, row_sums
from altapy.analysis.markov.resolvent import Budget, Generator, Resolvent
from altapy.analysis.markov.wide import Wide, magnitude

_ROUNDS, _SWEEPS = 12, 40
_SMALLEST = 1e-250
_CLOSE = 1e-3  # how near a guess must be to the answer before it is worth bounding


def sojourn_times(rates: csr_array, loss: Floats, initial: Floats, budget: Budget) -> tuple[Floats, float] | None:
    """The times and their relative error. Each state must be able to lead to a loss.

    The inverse of the system has no negative entry. So whatever answers more than the residual bounds the error.
    """
    times, met = np.zeros_like(initial), reachable(rates, initial)
    if not met.any():
        return times, 0.0
    rates, loss, total = among(rates, met), loss[met], initial.sum()
    generator, given = Generator(rates, loss, budget, discount=0), initial[met] / total
    exits, guess = row_sums(rates) + loss, np.zeros_like(loss)
    # The solver needs each time's order of magnitude, which each round improves.
    for _ in range(_ROUNDS):
        for _ in range(_SWEEPS):
            guess = (guess + (given + rates.T @ guess) / exits) / 2
        guess = np.fmax(guess, _SMALLEST)
        budget.spend(_SWEEPS * rates.nnz)
        resolvent = Resolvent(generator, 1.0, guess)
        answer, residual = resolvent.solve(Wide(given), guess, 1e-40, start=guess, refinements=1)
        last, guess = guess, magnitude(answer)
        if (abs(guess - last) <= _CLOSE * last).all():
            break
    else:
        return None
    answer, residual = resolvent.solve(Wide(given), guess, 1e-40, start=guess)
    excess, slack = resolvent.solve(Wide(2 * residual), guess, 1e-40, residual / 2)
    found, error = answer.nearest, excess.nearest
    if not ((slack <= 0.9 * residual).all() and (found > 2 * error).all()):
        return None
    times[met] = total * found
    return times, float((error / (found - error)).max()) + 2 * EPS
