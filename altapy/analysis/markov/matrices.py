"""Sparse matrices of rates, and what their graphs tell."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

EPS = 2.0**-52  # twice the error of one rounding, which leaves room for the bounds' second-order terms


def matrix_of(data: Floats, columns: NDArray[Any], starts: NDArray[Any], width: int) -> csr_array:
    """With 32-bit indices where they suffice: scipy would widen both arrays to match one."""
    index = np.int32 if starts[-1] < 2**31 else np.int64
    return csr_array((data, columns.astype(index, copy=False), starts.astype(index)), shape=(len(starts) - 1, width))


def out_degrees(matrix: csr_array) -> NDArray[Any]:
    return np.diff(matrix.indptr)


def in_degrees(matrix: csr_array) -> NDArray[Any]:
    counts = np.zeros(matrix.shape[1], np.int64)
    np.add.at(counts, matrix.indices, 1)  # bincount would copy the indices
    return counts


def longest_row(matrix: csr_array) -> int:
    return int(out_degrees(matrix).max(initial=0))


def sources(matrix: csr_array) -> NDArray[np.int32]:
    """The row of each entry."""
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int32), out_degrees(matrix))


def row_sums(matrix: csr_array) -> Floats:
    return matrix @ np.ones(matrix.shape[1])


def divided_rows(matrix: csr_array, divisors: Floats) -> csr_array:
    data = np.repeat(divisors, out_degrees(matrix))
    return csr_array((np.divide(matrix.data, data, out=data), matrix.indices, matrix.indptr), shape=matrix.shape)


def drop_diagonal(matrix: csr_array) -> None:
    matrix.data[sources(matrix) == matrix.indices] = 0
    matrix.eliminate_zeros()


def among(matrix: csr_array, states: Mask) -> csr_array:
    return matrix if states.all() else matrix[states][:, states]


def with_start(rates: csr_array, initial: Floats) -> csr_array:
    """With one more state, the last, which leads to each other one by its initial probability."""
    first = np.flatnonzero(initial).astype(rates.indices.dtype)
    starts = np.r_[rates.indptr, rates.nnz + len(first)]
    return matrix_of(np.r_[rates.data, initial[first]], np.r_[rates.indices, first], starts, len(initial) + 1)


def with_end(matrix: csr_array, loss: Floats, last_row: float | None) -> csr_array:
    """With one more column, for what each row loses; and one more row, which has only `last_row` there, if given."""
    width = matrix.shape[1]
    data, columns, starts = matrix.data, matrix.indices, matrix.indptr
    if last_row is not None:
        loss, starts = np.append(loss, last_row), np.append(starts, starts[-1])
    losers = np.flatnonzero(loss)
    data, columns = np.insert(data, starts[losers + 1], loss[losers]), np.insert(columns, starts[losers + 1], width)
    return matrix_of(data, columns, starts + np.append(0, np.cumsum(loss > 0)), width + 1)


def stacked(rows: Iterable[NDArray[Any]], width: int) -> csr_array:
    """From dense rows, one at a time."""
    data, columns = [np.zeros(0)], [np.zeros(0, np.int32)]
    for row in rows:
        columns.append(np.flatnonzero(row).astype(np.int32))
        data.append(row[columns[-1]])
    return matrix_of(np.concatenate(data), np.concatenate(columns), np.cumsum([len(each) for each in columns]), width)


def reachable(rates: csr_array, initial: Floats) -> Mask:
    found = np.zeros(len(initial) + 1, bool)
    found[breadth_first_order(with_start(rates, initial), len(initial), return_predecessors=False)] = True
    return found[:-1]


def closed_classes(rates: csr_array) -> NDArray[np.int32]:
    """For each state, a number that it shares with its class if that is never left, and else -1."""
    count, labels = connected_components(rates, connection="strong")
    origins = np.repeat(labels, out_degrees(rates))
    is_left = np.zeros(count, bool)
    is_left[origins[origins != labels[rates.indices]]] = True
    return np.where(is_left[labels], np.int32(-1), labels)
