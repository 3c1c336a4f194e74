"""The closed form of coupled affine equations: the matrix exponential, exact and stable however long the step."""

import math

from altapy.engine.data.hybrid_layout import Continuum
from altapy.engine.data.layout import Machine
from altapy.engine.data.records import Array
from altapy.engine.kernel.common.primitives import as_real, compiled, copy, outlined
from altapy.engine.kernel.integrator.curves import curve_of, polynomial, set_hermite, stage, worse_error

_TAYLOR_TERMS, _TAYLOR_REACH = 12, 0.25

# A matrix has a last column for the constant terms. It holds exp(M) - I, in which slow rates keep their digits.


@compiled
def _multiply(size: int, product: Array[float], a: Array[float], b: Array[float], scale: float, of_a: float) -> None:
    """product = scale * a b + of_a * a"""
    for row in range(size):
        for column in range(size + 1):
            total = 0.0
            for k in range(size):
                total += a[row * (size + 1) + k] * b[k * (size + 1) + column]
            product[row * (size + 1) + column] = scale * total + of_a * a[row * (size + 1) + column]


@compiled
def _double(continuum: Continuum) -> None:
    _multiply(continuum.size, continuum.spare_matrix, continuum.matrix, continuum.matrix, 1.0, 2.0)
    continuum.matrix, continuum.spare_matrix = continuum.spare_matrix, continuum.matrix


@compiled
def _exponentiate(machine: Machine, continuum: Continuum, span: float) -> None:
    size, values, generator = continuum.size, machine.network.values, continuum.other_matrix
    entries, norm = size * (size + 1), 0.0
    for index in range(entries):
        generator[index] = 0.0
    for row in range(size):
        form, total = continuum.forms[row], 0.0
        generator[row * (size + 1) + size] = as_real(values[form.constant])
        for index in range(form.first_coefficient, form.end_coefficient):
            coefficient = continuum.coefficients[index]
            generator[row * (size + 1) + coefficient.component] = as_real(values[coefficient.slot])
            total += abs(as_real(values[coefficient.slot]))
        norm = max(norm, total)
    doublings = 0
    while norm * span > _TAYLOR_REACH:
        span, doublings = span / 2, doublings + 1
    for index in range(entries):
        generator[index] *= span
        continuum.matrix[index] = generator[index] / _TAYLOR_TERMS
    for order in range(_TAYLOR_TERMS - 1, 0, -1):
        _multiply(size, continuum.spare_matrix, generator, continuum.matrix, 1 / order, 1 / order)
        continuum.matrix, continuum.spare_matrix = continuum.spare_matrix, continuum.matrix
    for _ in range(doublings):
        _double(continuum)


@outlined
def affine_step(machine: Machine, continuum: Continuum, needs_curve: bool) -> float:
    """As `explicit_step`. The end is exact, so the error is that of the curve, at a quarter and at three quarters."""
    size, h, y = continuum.size, continuum.step, continuum.y
    if h == 2 * continuum.matrix_step:
        _double(continuum)
    elif h != continuum.matrix_step:
        _exponentiate(machine, continuum, h / 4)
    continuum.matrix_step = h
    # Stage q holds the rise after q quarters.
    for quarter in range(1, 5):
        for row in range(size):
            rise = continuum.matrix[row * (size + 1) + size]
            for column in range(size):
                so_far = stage(continuum, quarter - 1)[column] if quarter > 1 else 0.0
                rise += continuum.matrix[row * (size + 1) + column] * (y[column] + so_far) + (row == column) * so_far
            stage(continuum, quarter)[row] = rise
    copy(continuum.next_y, y, size)
    for i in range(size):
        continuum.next_y[i] += stage(continuum, 4)[i]
    # The slopes follow the same flow. Computed from the state, they would magnify its rounding by the fastest rate.
    slopes, before = stage(continuum, 6), stage(continuum, 5)
    copy(slopes, stage(continuum, 0), size + 1)
    for _ in range(4):
        copy(before, slopes, size)
        for row in range(size):
            for column in range(size):
                slopes[row] += continuum.matrix[row * (size + 1) + column] * before[column]
    error = 0.0
    for i in range(size):
        terms, rise = curve_of(continuum, i), stage(continuum, 4)[i]
        first_slope, last_slope = h * stage(continuum, 0)[i], h * stage(continuum, 6)[i]
        bulge = 16 * stage(continuum, 2)[i] - 8 * rise - 2 * (first_slope - last_slope)
        set_hermite(terms, 0.0, rise, first_slope, last_slope, bulge)
        miss = abs(polynomial(terms, 0.25) - stage(continuum, 1)[i])
        miss += abs(polynomial(terms, 0.75) - stage(continuum, 3)[i])
        terms[0] = y[i]
        error = worse_error(continuum, i, miss if needs_curve or math.isnan(miss) else 0.0, error)
    return error
