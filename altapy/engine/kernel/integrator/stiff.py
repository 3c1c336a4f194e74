"""An L-stable step for stiff modes: the Rosenbrock method RODAS (Hairer and Wanner, Solving ODEs II, VI.4)."""

import math

from altapy.engine.data.hybrid_layout import SLOPES, Continuum
from altapy.engine.data.layout import Machine
from altapy.engine.data.records import Array
from altapy.engine.kernel.common.primitives import compiled, outlined
from altapy.engine.kernel.integrator.curves import (
    EPSILON,
    compute,
    curve_of,
    polynomial,
    polynomial_slope,
    stage,
    worse_error,
)

_GAMMA = 0.25
# Lower triangles, row by row, for the stages from the second on.
# fmt: off
_A = (
    1.544,
    0.9466785280815826, 0.2557011698983284,
    3.314825187068521, 2.896124015972201, 0.9986419139977817,
    1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950,
    1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950, 1.0,
)
_C = (
    -5.6688,
    -2.430093356833875, -0.2063599157091915,
    -0.1073529058151375, -9.594562251023355, -20.47028614809616,
    7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160,
    8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054,
)
# fmt: on
_DENSE_2 = (10.12623508344586, -7.487995877610167, -34.80091861555747, -7.992771707568823, 1.025137723295662)
_DENSE_3 = (-0.6762803392801253, 6.087714651680015, 16.43084320892478, 24.76722511418386, -6.594389125716872)


@outlined
def find_jacobian(machine: Machine, continuum: Continuum) -> None:
    """By differences, taken on the side where the derivatives exist. No derivative reads a quadrature."""
    size, y, slopes, shifted_slopes = continuum.size, continuum.y, stage(continuum, 0), stage(continuum, 1)
    # The last step's slopes won't do: closed forms have moved `y` off its end, maybe by more than the shift.
    compute(machine, continuum, SLOPES, y, slopes)
    for column in range(size):
        value, magnitude = y[column], max(abs(y[column]), continuum.atol / math.sqrt(continuum.rtol))
        shift = max(math.sqrt(EPSILON * magnitude * min(magnitude, 1.0)), 1e3 * EPSILON * magnitude)
        for _ in range(2):
            y[column] = value + shift
            compute(machine, continuum, SLOPES, y, shifted_slopes)
            is_finite = True
            for row in range(size):
                entry = (shifted_slopes[row] - slopes[row]) / (y[column] - value)
                is_finite &= abs(entry) < math.inf
                continuum.jacobian[row * size + column] = entry if abs(entry) < math.inf else 0.0
            if is_finite:
                break
            shift = -shift
        y[column] = value


@compiled
def _factorize(continuum: Continuum) -> None:
    """The LU factors of I / (gamma h) - J. A zero pivot gives NaN, and so a shorter step."""
    size, matrix, largest = continuum.size, continuum.matrix, 0.0
    for row in range(size):
        total = 0.0
        for column in range(size):
            matrix[row * size + column] = -continuum.jacobian[row * size + column]
            total += abs(matrix[row * size + column])
        matrix[row * size + row] += 1 / (_GAMMA * continuum.step)
        largest = max(largest, total)
    continuum.stiffness = continuum.step * largest
    for k in range(size):
        pivot = k
        for row in range(k + 1, size):
            pivot = row if abs(matrix[row * size + k]) > abs(matrix[pivot * size + k]) else pivot
        continuum.pivots[k] = pivot
        for column in range(k, size):
            a, b = k * size + column, pivot * size + column
            matrix[a], matrix[b] = matrix[b], matrix[a]
        for row in range(k + 1, size):
            factor = matrix[row * size + k] / matrix[k * size + k]
            matrix[row * size + k] = factor
            for column in range(k + 1, size if factor else 0):
                matrix[row * size + column] -= factor * matrix[k * size + column]


@compiled
def _solve(continuum: Continuum, x: Array[float]) -> None:
    size, matrix = continuum.size, continuum.matrix
    for k in range(size):
        pivot = continuum.pivots[k]
        x[k], x[pivot] = x[pivot], x[k]
        for row in range(k + 1, size):
            x[row] -= matrix[row * size + k] * x[k]
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            x[row] -= matrix[row * size + column] * x[column]
        x[row] /= matrix[row * size + row]


@outlined
def stiff_step(machine: Machine, continuum: Continuum) -> float:
    """As `explicit_step`, with the Jacobian at `y`."""
    size, h, y, trial = continuum.size, continuum.step, continuum.y, continuum.trial
    _factorize(continuum)
    for number in range(6):
        k, row = stage(continuum, number + 1), number * (number - 1) // 2
        for i in range(size):
            trial[i], k[i] = y[i], stage(continuum, 0)[i]
            for earlier in range(number):
                trial[i] += _A[row + earlier] * stage(continuum, earlier + 1)[i]
        if number:
            compute(machine, continuum, SLOPES, trial, k)
        for earlier in range(number):
            for i in range(size):
                k[i] += _C[row + earlier] / h * stage(continuum, earlier + 1)[i]
        _solve(continuum, k)

    error, last = 0.0, stage(continuum, 6)
    for i in range(size):
        continuum.next_y[i] = trial[i] + last[i]
        error = worse_error(continuum, i, last[i], error)
        second = third = 0.0
        for number in range(5):
            second += _DENSE_2[number] * stage(continuum, number + 1)[i]
            third += _DENSE_3[number] * stage(continuum, number + 1)[i]
        terms = curve_of(continuum, i)
        terms[0], terms[1], terms[2] = y[i], continuum.next_y[i] - y[i] + second, third - second
        terms[3], terms[4] = -third, 0.0
        trial[i] = polynomial(terms, 0.5)

    # A stiff step can end right and be wrong on the way, where thresholds are sought: so check its middle too.
    defect = stage(continuum, 1)
    compute(machine, continuum, SLOPES, trial, defect)
    for i in range(size):
        defect[i] -= polynomial_slope(curve_of(continuum, i), 0.5) / h
    _solve(continuum, defect)
    compute(machine, continuum, SLOPES, continuum.next_y, last)
    for i in range(size):
        error = worse_error(continuum, i, defect[i] + 0.0 * last[i], error)  # a NaN slope at the end rejects the step
    return error
