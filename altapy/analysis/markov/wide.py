"""Extended precision as sums of two floats. NumPy's `longdouble` is a mere float on Windows and Apple silicon."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from altapy.analysis.markov.matrices import Floats, out_degrees

WIDE_EPS = 2.0**-63  # an operation is far more exact: a product is within 2**-75


@dataclass(frozen=True, eq=False)
class Wide:
    """Numbers, each the sum of its nearest float and a rest."""

    nearest: Any
    rest: Any = 0.0

    @staticmethod
    def of(number: Decimal) -> "Wide":
        return Wide(np.float64(number), float(number - Decimal(float(number))))

    def __add__(self, other: "Wide") -> "Wide":
        high, low = _exact_sum(self.nearest, other.nearest), _exact_sum(self.rest, other.rest)
        high = _exact_sum(high.nearest, high.rest + low.nearest)
        return _exact_sum(high.nearest, high.rest + low.rest)

    def __sub__(self, other: "Wide") -> "Wide":
        return self + Wide(-other.nearest, -other.rest)

    def __mul__(self, other: "Wide") -> "Wide":
        (head, tail), (other_head, other_tail) = self.halves(), other.halves()
        return _exact_sum(head * other_head, head * other_tail + tail * other.nearest)

    def halves(self) -> tuple[Any, Any]:
        """The first 26 bits, whose products are exact, and the others."""
        head = (np.asarray(self.nearest, np.float64).view(np.int64) & -(2**27)).view(np.float64)
        return head, (self.nearest - head) + self.rest


def magnitude(vector: Wide) -> Floats:
    return np.abs(vector.nearest)


def _exact_sum(first: Any, second: Any) -> Wide:
    total = first + second
    share = total - first
    return Wide(total, (first - (total - share)) + (second - share))


class WideMatrix:
    """No entry is negative. A product is exact to its row's length times WIDE_EPS, beside its terms' sizes."""

    def __init__(self, matrix: csr_array) -> None:
        self._matrix, self._lengths = matrix, out_degrees(matrix)
        self._head, self._tail = map(self._with_entries, Wide(matrix.data).halves())

    def __matmul__(self, vector: Wide) -> Wide:
        (head, tail), ones = vector.halves(), np.ones(len(vector.nearest))
        terms = self._head.data * head[self._head.indices]
        # Adding a large power of two rounds a row's terms to one grid, on which they add up exactly.
        grid = np.repeat(np.ldexp(4.0, np.frexp(self._head @ np.abs(head) + 1e-300)[1]), self._lengths)
        coarse = terms + grid
        coarse -= grid
        terms -= coarse
        fine = self._with_entries(terms) @ ones + self._head @ tail + self._tail @ vector.nearest
        return _exact_sum(self._with_entries(coarse) @ ones, fine)

    def _with_entries(self, data: Floats) -> csr_array:
        return csr_array((data, self._matrix.indices, self._matrix.indptr), shape=self._matrix.shape)
