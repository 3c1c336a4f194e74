"""Textbook methods in exact or 400-digit arithmetic, where subtraction does no harm."""

import math
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np


def random_rates(random, size, spread, density=0.5):
    rates = 10.0 ** random.uniform(-spread, spread, (size, size)) * (random.random((size, size)) < density)
    np.fill_diagonal(rates, 0)
    return rates


def transient(rates, loss, initial, rewards, date):
    """Each reward's mean at the date, and its average, from the exponential of [[Q, rewards], [0, 0]]."""
    size, exact = len(rates), np.vectorize(Decimal, otypes=[object])
    with localcontext(prec=400):
        matrix = exact(np.pad(np.hstack([rates, rewards.T]), ((0, len(rewards)), (0, 0))))
        matrix[range(size), range(size)] = -matrix[:size, :size].sum(axis=1) - exact(loss)
        halvings = max(math.ceil(math.log2(date * (rates.sum() + loss.sum() + rewards.sum()))), 0) + 30
        matrix *= Decimal(date) / 2**halvings
        total = term = exact(np.eye(len(matrix)))
        for count in range(1, 25):
            term = term @ matrix / count
            total = total + term
        for _ in range(halvings):
            total = total @ total
        row = exact(initial) @ total[:size]
        return np.array([exact(rewards) @ row[:size], row[size:] / Decimal(date)], dtype=float)


def resolvent(rates, discount):
    """The first row of the inverse of (discount - Q): the discounted time in each state, from state 0."""
    size = len(rates)
    matrix = -np.vectorize(Fraction, otypes=[object])(rates)
    matrix[range(size), range(size)] = discount - matrix.sum(axis=1)
    system = np.column_stack([matrix.T, [Fraction(int(index == 0)) for index in range(size)]])
    for pivot in range(size):
        system[pivot] /= system[pivot, pivot]
        for row in set(range(size)) - {pivot}:
            system[row] -= system[row, pivot] * system[pivot]
    return system[:, -1]
