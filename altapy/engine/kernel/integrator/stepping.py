"""Taking one step within the tolerance, by the method that suits the mode."""

import math

from altapy.engine.data.hybrid_layout import LARGEST_EXPONENTIAL, LARGEST_STIFF, SLOPES, Continuum
from altapy.engine.data.layout import BLOW_UP, Machine
from altapy.engine.kernel.common.primitives import compiled, copy, inlined, outlined
from altapy.engine.kernel.integrator.bounds import bound_form, bound_polynomial, is_gentle
from altapy.engine.kernel.integrator.curves import EPSILON, TINY, compute, curve_of, polynomial_slope, stage, tolerance
from altapy.engine.kernel.integrator.explicit import explicit_step, straight_step
from altapy.engine.kernel.integrator.exponentials import affine_step
from altapy.engine.kernel.integrator.stiff import find_jacobian, stiff_step
from altapy.engine.kernel.integrator.thresholds import count_step

EXPLICIT, STIFF, EXPONENTIAL = range(3)
_STABILITY_LIMIT = 2.0  # Dormand-Prince's is 3.3, and steps that it holds back swing around that
_STEPS_TO_SWITCH = 3
_FEW_STEPS, _MANY_STEPS, _LEAST_DRIFT_SHARE, _FINEST_RTOL = 50, 1000, 1e-5, 1e-11


@compiled
def first_step(continuum: Continuum, span: float) -> float:
    """A guess: the error control corrects it."""
    step = span / 100 if span < math.inf else 1.0
    for index in range(continuum.state_count - 1):
        size = abs(continuum.y[index]) + continuum.atol / continuum.rtol
        step = min(step, 0.01 * size / (abs(stage(continuum, 0)[index]) + TINY))
    return max(step, TINY)


@compiled
def _excess(machine: Machine, continuum: Continuum, index: int, start: float, end: float) -> float:
    """How far a derivative's bounds reach beyond the slopes of the step's curve."""
    bound = bound_form(machine, continuum, continuum.forms[index], start, end)
    low, high = bound[0], bound[1]
    bound_polynomial(bound, curve_of(continuum, index), start, end)
    return max(high - bound[3] / continuum.step, bound[2] / continuum.step - low)


@outlined
def _hidden_pulse(machine: Machine, continuum: Continuum, index: int, method: int) -> float:
    """The fraction at which a derivative does something that the step's samples missed, or 1."""
    start, end, step = 0.0, 1.0, continuum.step
    # A stiff component forgets a push after its own short time.
    memory = 1 / (abs(continuum.jacobian[index * continuum.size + index]) + TINY) if method == STIFF else step
    excess = _excess(machine, continuum, index, start, end)
    if is_gentle(continuum, continuum.forms[index]):
        return 1.0
    while excess * min((end - start) * step, memory) > tolerance(continuum, index) and end - start > 1e-12:
        middle = (start + end) / 2
        slope = bound_form(machine, continuum, continuum.forms[index], middle, middle)[0]
        defect = abs(slope - polynomial_slope(curve_of(continuum, index), middle) / step)
        if defect * min((end - start) * step, memory) > 30 * tolerance(continuum, index):
            return middle
        left, right = _excess(machine, continuum, index, start, middle), _excess(machine, continuum, index, middle, end)
        start, end, excess = (start, middle, left) if left >= right else (middle, end, right)
    return 1.0


@inlined
def _pulse_free_share(machine: Machine, continuum: Continuum, method: int) -> float:
    share = 1.0
    for index in range(continuum.size):
        form = continuum.forms[index]
        if form.end_instruction > form.first_instruction and machine.network.values[form.is_affine] != 1:
            share = min(share, _hidden_pulse(machine, continuum, index, method))
    return share


@compiled
def _is_negligible(continuum: Continuum) -> bool:
    """Whether the step moves no integrated component by more than its tolerance."""
    copy(continuum.next_y, continuum.y, continuum.size)
    for index in range(continuum.size):
        move = abs(continuum.step * stage(continuum, 0)[index])
        if move > tolerance(continuum, index) and not continuum.components[index].is_exact:
            return False
    return True


@inlined
def _adapt_tolerance(continuum: Continuum, method: int) -> None:
    """To the sizes met so far, and to the number of steps whose errors add up. An exponential's steps have none."""
    size, share = continuum.size, 1.0
    continuum.step_count += method != EXPONENTIAL
    if method != EXPONENTIAL and continuum.step_count > _FEW_STEPS:
        share = _FEW_STEPS / continuum.step_count
        share = min(max(share * share, _LEAST_DRIFT_SHARE, _FINEST_RTOL / continuum.rtol), 1.0)
    for index in range(size):
        component = continuum.components[index]
        component.lowest = min(component.lowest, continuum.y[index])
        component.highest = max(component.highest, continuum.y[index])
        component.drift_share = share if continuum.forms[index].is_forced else 1.0
        # A stiff mode damps its errors, but for those of totals, which no state's derivative reads.
        for row in range(continuum.state_count if method == STIFF else 0):
            if continuum.jacobian[row * size + index] != 0:
                component.drift_share = 1.0
                break


@inlined
def take_step(machine: Machine, continuum: Continuum, method: int, left: float, needs_curve: bool) -> None:
    """At most `left` long. Afterwards `step` is its length, and the last stage holds the slopes at its end."""
    if method == STIFF:
        find_jacobian(machine, continuum)
    _adapt_tolerance(continuum, method)
    # An undamped motion forgets no error, so the longer it lasts the less each step may add.
    continuum.steps_since_stop = continuum.steps_since_stop + 1 if method == EXPLICIT else 0
    caution = max(min(continuum.steps_since_stop / _MANY_STEPS, 0.1 * continuum.rtol / _FINEST_RTOL), 1.0)
    while not machine.fault:
        count_step(machine)
        wanted = min(continuum.proposed_step, continuum.max_step)
        step = continuum.step = left if left <= min(1.1 * wanted, continuum.max_step) else wanted
        if method == EXPONENTIAL:
            error = affine_step(machine, continuum, needs_curve)
            factor = 2.0 if error < 1 / 64 else 1.0 if error <= 1 else max(0.7 * error**-0.2, 0.05)
        else:
            error = stiff_step(machine, continuum) if method == STIFF else explicit_step(machine, continuum) * caution
            factor = min(max(0.9 * math.exp((-0.25 if method == STIFF else -0.2) * math.log(error)), 0.1), 10.0)
        if error <= 1:
            share = _pulse_free_share(machine, continuum, method)
            if share == 1:
                continuum.proposed_step = max(step * factor, wanted) if step < wanted else step * factor
                return
            factor = min(share, 0.5)
        is_shortest = step <= 8 * EPSILON * continuum.elapsed + TINY
        if error == math.inf and (_is_negligible(continuum) or is_shortest):
            # Just ahead a derivative has no value. A straight step finds the threshold that guards it, if any.
            straight_step(continuum)
            compute(machine, continuum, SLOPES, continuum.next_y, stage(continuum, 6))
            continuum.proposed_step = 4 * step
            return
        if is_shortest:
            machine.fault, machine.fault_index = BLOW_UP, continuum.worst
        continuum.proposed_step = step * factor


@inlined
def first_method(continuum: Continuum, is_affine: bool) -> int:
    """Stiffness outlasts a crossing: frequent ones would otherwise never leave the time to notice it."""
    if is_affine and continuum.size <= LARGEST_EXPONENTIAL:
        return EXPONENTIAL
    return STIFF if continuum.is_stiff else EXPLICIT


@inlined
def next_method(continuum: Continuum, method: int, left: float) -> int:
    """Change method once stability, and not accuracy, has been limiting the steps; and back."""
    if method == EXPONENTIAL:
        return method
    is_held_back = continuum.stiffness > _STABILITY_LIMIT
    continuum.signs = continuum.signs + 1 if is_held_back == (method == EXPLICIT) else max(continuum.signs - 1, 0)
    repays = method == STIFF or (continuum.size <= LARGEST_STIFF and left > continuum.step * (8 + continuum.size))
    if continuum.signs >= _STEPS_TO_SWITCH and repays:
        continuum.signs, continuum.is_stiff = 0, method == EXPLICIT
        return STIFF if method == EXPLICIT else EXPLICIT
    return method
