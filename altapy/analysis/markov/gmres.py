"""GMRES without BLAS, whose threads make such small products several times slower on a busy machine."""

import math
from collections.abc import Callable

import numpy as np

from altapy.analysis.markov.matrices import Floats


def gmres(operator: Callable[[Floats], Floats], target: Floats, gain: float, most_steps: int) -> Floats:
    """The x whose image is nearest the target, once their distance has shrunk by `gain` or the steps have run out."""
    largest = float(np.abs(target).max())
    if not 0 < largest < math.inf:
        return np.zeros_like(target)
    basis, images = np.empty((most_steps + 1, len(target))), np.zeros((most_steps + 1, most_steps))
    length = _length(target / largest) * largest
    basis[0] = target / length
    # Orthogonal to every column of `images`, so the distance left is its first entry over its length.
    normal = np.ones(1)
    for count in range(1, most_steps + 1):
        vector, column = operator(basis[count - 1]), images[:, count - 1]
        for row in range(count):
            column[row] = np.einsum("i,i", basis[row], vector)
            vector -= column[row] * basis[row]
        column[count] = _length(vector)
        if not 1e-100 < column[count] < math.inf:
            break
        basis[count] = vector / column[count]
        normal = np.append(normal, -(normal @ column[:count]) / column[count])
        if gain * _length(normal) >= 1:
            break
    if not np.isfinite(images).all():
        return np.zeros_like(target)
    weights = np.linalg.lstsq(images[: count + 1, :count], np.eye(count + 1)[0], rcond=1e-100)[0]
    return length * np.einsum("i,ij", weights, basis[:count])


def _length(vector: Floats) -> float:
    return math.sqrt(np.einsum("i,i", vector, vector))
