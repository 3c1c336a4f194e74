"""What the present mode allows in closed form: components that depend on themselves alone, and their thresholds."""

import math

from altapy.engine.data.hybrid_layout import LINEAR, ROUNDED, Component, Continuum, Mode, Threshold
from altapy.engine.data.layout import BAD_DERIVATIVE, Machine
from altapy.engine.kernel.common.primitives import as_real, compiled, inlined, outlined
from altapy.engine.kernel.integrator.asymptotes import is_asymptote
from altapy.engine.kernel.integrator.curves import EPSILON, compute, note_doubt, stage
from altapy.engine.kernel.integrator.thresholds import gap_of, read_gap, side_of
from altapy.engine.kernel.integrator.ties import changes_on_threshold

UNCLASSIFIED, EXACT, AFFINE, NONLINEAR = range(-1, 3)
_NEAR_EQUILIBRIUM, _LEAST_LEVEL = 1e-6, 1e-2  # a generous sieve before `is_asymptote`
_FAR = 1e5  # times its bias


@inlined
def _classify_equations(machine: Machine, continuum: Continuum, mode: Mode) -> None:
    values, mode.kind = machine.network.values, EXACT
    for index in range(continuum.size):
        equation, form = mode.equations[index], continuum.forms[index]
        equation.is_exact, equation.gain, equation.drive = 0, 0.0, 0.0
        if values[form.is_affine] != 1:
            mode.kind = NONLINEAR
            continue
        equation.is_exact, equation.drive = 1, as_real(values[form.constant])
        for place in range(form.first_coefficient, form.end_coefficient):
            coefficient = continuum.coefficients[place]
            if coefficient.component == index:
                equation.gain = as_real(values[coefficient.slot])
            elif as_real(values[coefficient.slot]) != 0:
                equation.is_exact, mode.kind = 0, max(mode.kind, AFFINE)


@outlined
def classify(machine: Machine, continuum: Continuum, mode: Mode) -> None:
    """From the discrete values alone. A watch that does not matter is kept if it may creep up to an asymptote."""
    values = machine.network.values
    _classify_equations(machine, continuum, mode)
    mode.threshold_count = 0
    for index in range(continuum.watch_count):
        watch, form = continuum.watches[index], continuum.forms[continuum.size + index]
        is_affine, matters = values[form.is_affine] == 1, values[watch.matters] != 0
        involved, number, factor, is_solved = 0, -1, 0.0, True
        for place in range(form.first_coefficient, form.end_coefficient if is_affine else 0):
            coefficient = continuum.coefficients[place]
            if as_real(values[coefficient.slot]) != 0:
                involved, number, factor = involved + 1, coefficient.component, as_real(values[coefficient.slot])
                is_solved &= mode.equations[number].is_exact != 0
        equation = mode.equations[max(number, 0)]
        if (not involved and (is_affine or not matters)) or (not matters and is_solved and not equation.gain < 0):
            continue
        root = -as_real(values[form.constant]) / factor
        miss, size = abs(equation.gain * root + equation.drive), abs(equation.drive) - equation.gain * _LEAST_LEVEL
        may_be_asymptote = not is_solved or (involved == 1 and equation.gain < 0 and miss <= _NEAR_EQUILIBRIUM * size)
        if not (matters or (may_be_asymptote and watch.takes_bias)):
            continue
        threshold = mode.thresholds[mode.threshold_count]
        threshold.watch, threshold.matters, threshold.component = index, matters, number if involved == 1 else -1
        threshold.factor, threshold.root, threshold.target, threshold.start = factor, root, math.nan, math.nan
        threshold.inverse, threshold.may_be_asymptote = 1 / abs(factor), may_be_asymptote
        mode.threshold_count += 1


@inlined
def _denominator(machine: Machine, continuum: Continuum, index: int) -> tuple[float, float]:
    """A state's, and its slope. NaN unless it follows a straight line."""
    form, values = continuum.forms[continuum.size + continuum.watch_count + index], machine.network.values
    value, slope = as_real(values[form.constant]) if values[form.is_affine] == 1 else math.nan, 0.0
    for place in range(form.first_coefficient, form.end_coefficient):
        coefficient = continuum.coefficients[place]
        factor, other = as_real(values[coefficient.slot]), continuum.components[coefficient.component]
        if factor:
            is_straight = other.is_exact and other.gain == 0 and other.dilution == 0
            value, slope = value + factor * other.start if is_straight else math.nan, slope + factor * other.drive
    return value, slope


@outlined
def _solve_linear(machine: Machine, continuum: Continuum) -> int:
    """Solve `(a * x + b) / u`, where `u` follows a straight line and components that stand still count as constants.

    Returns how many more equations are then exact.
    """
    solved, results = 0, stage(continuum, 0)
    for index in range(continuum.size):
        component = continuum.components[index]
        is_still = component.is_exact and component.gain == 0 and component.drive == 0
        continuum.trial[index] = component.start if is_still else math.nan  # which marks all that depends on it
    compute(machine, continuum, LINEAR, continuum.trial, results)
    for index in range(continuum.state_count - 1):
        component = continuum.components[index]
        if component.is_exact or math.isnan(results[2 * index + 1]):
            continue
        value, slope = _denominator(machine, continuum, index)
        gain, drive, dilution = results[2 * index] / value, results[2 * index + 1] / value, slope / value
        if abs(gain * component.start + drive) < math.inf and not (dilution < 0 and continuum.is_near_pole):
            component.is_exact, component.gain, component.drive, component.dilution = 1, gain, drive, dilution
            solved += 1
    return solved


@inlined
def start_components(machine: Machine, continuum: Continuum) -> int:
    """Returns how many have no closed form."""
    unsolved = 0
    for index in range(continuum.size):
        component, equation = continuum.components[index], continuum.mode.equations[index]
        component.start, component.watch, component.dilution = continuum.y[index], -1, 0.0
        component.is_exact, component.gain, component.drive = equation.is_exact, equation.gain, equation.drive
        unsolved += 1 - equation.is_exact
        if not abs(equation.gain * component.start + equation.drive) < math.inf:
            machine.fault, machine.fault_index = BAD_DERIVATIVE, index
    return unsolved - _solve_linear(machine, continuum) if unsolved and continuum.has_linear else unsolved


@inlined
def _aim(continuum: Continuum, component: Component, threshold: Threshold) -> None:
    """Make this the component's threshold if it lies ahead and is the nearest so far."""
    watch, slope = continuum.watches[threshold.watch], component.gain * component.start + component.drive
    is_approaching = threshold.factor * slope < 0 if watch.side else threshold.factor * slope > 0
    if not is_approaching or not abs(watch.gap) < math.inf:
        return
    if threshold.may_be_asymptote and component.gain < 0 and is_asymptote(continuum, component, threshold):
        return
    if not threshold.matters:
        return
    target = threshold.root if watch.gap else component.start
    target = max(target, component.start) if slope > 0 else min(target, component.start)
    if component.watch >= 0:
        lead, other = component.target - target if slope > 0 else target - component.target, component.threshold
        # Of two that only rounding sets apart, `x >= 1` comes before `x > 1`.
        sizes = watch.scale * threshold.inverse + continuum.watches[other.watch].scale * other.inverse
        if abs(lead) <= 8 * EPSILON * (sizes + abs(target)) and watch.takes_bias:
            lead = changes_on_threshold(watch) - changes_on_threshold(continuum.watches[other.watch]) or lead
        if lead < 0 or (lead == 0 and not changes_on_threshold(watch)):
            return
    component.watch, component.threshold, component.target = threshold.watch, threshold, target


@compiled
def _check_jump(continuum: Continuum, component: Component, threshold: Threshold) -> None:
    """Whether a firing has put a value within rounding of a threshold. What that enabled has already fired."""
    watch = continuum.watches[threshold.watch]
    if 0 < abs(watch.gap) < 8 * EPSILON * max(watch.scale, abs(threshold.factor * component.start)):
        note_doubt(continuum, ROUNDED, threshold.watch)


@inlined
def start_watches(continuum: Continuum) -> None:
    """Give each exact component its nearest threshold ahead, and list the watches that have no closed form."""
    searched = followed = 0
    for place in range(continuum.mode.threshold_count):
        threshold = continuum.mode.thresholds[place]
        watch = continuum.watches[threshold.watch]
        if watch.bias and not watch.is_held and abs(gap_of(continuum, threshold.watch)) > _FAR * abs(watch.bias):
            watch.bias = 0.0  # a firing has moved the threshold on
        read_gap(continuum, threshold.watch)
        watch.side = side_of(watch, watch.gap)
        if threshold.component >= 0:
            component = continuum.components[threshold.component]
            if component.start != component.stop:
                _check_jump(continuum, component, threshold)
            if component.is_exact:
                _aim(continuum, component, threshold)
                continue
        continuum.searched[followed] = threshold.watch
        if threshold.matters:
            continuum.searched[followed], continuum.searched[searched] = continuum.searched[searched], threshold.watch
            searched += 1
        followed += 1
    continuum.searched_count, continuum.followed_count = searched, followed
