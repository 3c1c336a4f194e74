"""The continuous components between two stops: closed forms where they exist, else the present step's polynomials."""

import math

from altapy.engine.data.hybrid_layout import CURVE_TERMS, Component, Continuum
from altapy.engine.data.layout import Machine
from altapy.engine.data.records import Array
from altapy.engine.kernel.common.primitives import as_bits, as_real, call_with, compiled, inlined, shifted

EPSILON = 2.0**-52
TINY = 1e-300
_LEAST_ATOL_SHARE = 1e-6  # a rare failure's whole probability may be below atol
_SMALL = 1e-3  # a variable that has never been larger gets a share of atol


@inlined
def compute(machine: Machine, continuum: Continuum, function: int, y: Array[float], results: Array[float]) -> None:
    network, operands = machine.network, shifted(continuum.operands, continuum.first_operands[function])
    call_with(network.code[1 + function], (network.values, operands, y, results))


@inlined
def stage(continuum: Continuum, number: int) -> Array[float]:
    return shifted(continuum.stages, number * (continuum.size + 1))


@inlined
def curve_of(continuum: Continuum, component: int) -> Array[float]:
    return shifted(continuum.curve, component * CURVE_TERMS)


@inlined
def next_date(date: float) -> float:
    return as_real(as_bits(date) + 1)


@inlined
def tolerance(continuum: Continuum, index: int) -> float:
    start, end, component = continuum.y[index], continuum.next_y[index], continuum.components[index]
    size, atol_share = max(abs(start), abs(end)), _LEAST_ATOL_SHARE
    if index == continuum.hazard:
        size = max(size, min(continuum.hazard_so_far, 1.0))
    else:
        atol_share = max(min(max(size, component.peak) * (1 / _SMALL), 1.0), atol_share)
    # A total never forgets an error, so over many steps the error must be small against what each one adds.
    size = max(component.drift_share * size, min(size, abs(end - start)))
    return continuum.atol * atol_share + continuum.rtol * size


@inlined
def worse_error(continuum: Continuum, index: int, error: float, so_far: float) -> float:
    """The larger of an error in units of the tolerance and the largest so far. Infinite for what is not finite."""
    error = abs(error) / tolerance(continuum, index)
    if not (error < math.inf and abs(continuum.next_y[index]) < math.inf):
        error = math.inf
    if error > so_far:
        continuum.worst = index
        return error
    return so_far


@inlined
def polynomial(terms: Array[float], x: float) -> float:
    return terms[0] + x * (terms[1] + x * (terms[2] + x * (terms[3] + x * terms[4])))


@inlined
def polynomial_slope(terms: Array[float], x: float) -> float:
    return terms[1] + x * (2 * terms[2] + x * (3 * terms[3] + x * 4 * terms[4]))


@inlined
def set_hermite(
    terms: Array[float], start: float, rise: float, first_slope: float, last_slope: float, bulge: float
) -> None:
    """The quartic with these ends and slopes on [0, 1], plus bulge * x² (1 - x)²."""
    terms[0], terms[1], terms[4] = start, first_slope, bulge
    terms[2] = 3 * rise - 2 * first_slope - last_slope + bulge
    terms[3] = first_slope + last_slope - 2 * rise - 2 * bulge


@inlined
def closest_approach(rest: float) -> float:
    """How near a closed form gets to its equilibrium: never onto it, so a threshold there is never crossed."""
    return 16 * EPSILON * abs(rest) + TINY


@compiled
def exact_value(component: Component, elapsed: float) -> float:
    gain, start = component.gain, component.start
    slope = gain * start + component.drive
    if gain == 0 or slope == 0:
        return start + slope * elapsed
    if abs(gain * elapsed) < 0.5:
        return start + slope * math.expm1(gain * elapsed) / gain
    rest = -component.drive / gain
    distance = abs(start - rest)
    return rest + math.copysign(
        max(distance * math.exp(gain * elapsed), min(distance, closest_approach(rest))), start - rest
    )


@compiled
def state_at(continuum: Continuum, fraction: float, y: Array[float]) -> None:
    """At a fraction of the present step."""
    elapsed = continuum.elapsed + fraction * continuum.step
    for index in range(continuum.size):
        component = continuum.components[index]
        if component.is_exact:
            y[index] = exact_value(component, elapsed)
        else:
            y[index] = continuum.next_y[index] if fraction == 1 else polynomial(curve_of(continuum, index), fraction)
