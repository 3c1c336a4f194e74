"""The continuous components between two stops: closed forms where they exist, else the present step's polynomials."""

import math

from altapy.engine.data.hybrid_layout import CURVE_TERMS, DOUBT_KINDS, Component, Continuum
from altapy.engine.data.layout import Machine
from altapy.engine.data.records import Array
from altapy.engine.kernel.common.primitives import as_bits, as_real, call_with, compiled, inlined, shifted

EPSILON = 2.0**-52
TINY = 1e-300
LEAST_ATOL_SHARE = 1e-6  # a rare failure's whole probability may be below atol
SMALL = 1e-3  # a variable that has never been larger gets a share of atol
RANGES = 3.0  # a variable counts as no larger than so many times its range, so its zero does not matter
_SMALLEST_FOLLOWED = 1e-100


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
    magnitude, move, rtol = max(abs(start), abs(end)), abs(end - start), continuum.rtol
    if index == continuum.hazard:
        size, atol = max(magnitude, min(continuum.hazard_so_far, 1.0)), continuum.atol * LEAST_ATOL_SHARE
    else:
        lowest, highest = min(component.lowest, end), max(component.highest, end)
        extent = min(max(highest, -lowest), RANGES * (highest - lowest))
        size = min(magnitude, max(extent, 1e3 * EPSILON * magnitude / rtol))
        atol = continuum.atol * max(min(extent * (1 / SMALL), 1.0), component.least_atol_share)
    if continuum.forms[index].is_proportional:
        # However far it falls, it may grow again from there.
        atol = min(atol, 100 * rtol * magnitude + _SMALLEST_FOLLOWED)
    # A total never forgets an error, so over many steps the error must be small against what each one adds.
    usual = atol + rtol * max(component.drift_share * size, min(size, move))
    if continuum.strictness == 1 or index >= continuum.state_count:
        return usual
    return min(usual, max(continuum.strictness * usual, 100 * rtol * move, 16 * EPSILON * magnitude))


@inlined
def note_doubt(continuum: Continuum, kind: int, index: int) -> None:
    continuum.doubts[index * DOUBT_KINDS + kind] += 1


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


@inlined
def exact_value(component: Component, elapsed: float) -> float:
    gain, start = component.gain, component.start
    slope = gain * start + component.drive
    is_straight = slope == 0 or (gain == 0 and component.dilution == 0)
    return start + slope * elapsed if is_straight else _curved_value(component, slope, elapsed)


@compiled
def _curved_value(component: Component, slope: float, elapsed: float) -> float:
    gain, start = component.gain, component.start
    if component.dilution:
        elapsed = math.log1p(component.dilution * elapsed) / component.dilution
    if gain == 0:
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
