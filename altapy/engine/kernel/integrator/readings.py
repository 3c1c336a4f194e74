"""Reading continuous values off the curve, for indicators and for traces, without disturbing the steps."""

import math

from altapy.engine.data.hybrid_layout import READINGS, SHOWN, Continuum
from altapy.engine.data.layout import BAD_STATE, LOG_FULL, Machine
from altapy.engine.data.records import Array
from altapy.engine.kernel.common.primitives import compiled, outlined, shifted
from altapy.engine.kernel.integrator.curves import compute, state_at

_ROWS_PER_STEP, _ROWS_PER_TIME_CONSTANT, _MOST_ROWS, _TIME_CONSTANTS_DRAWN = 4, 8, 64, 8.0


@compiled
def _read(machine: Machine, continuum: Continuum, y: Array[float], frozen_for: float) -> None:
    compute(machine, continuum, READINGS, y, continuum.outputs)
    row = shifted(machine.recorder.readings, 2 * continuum.next_reading * continuum.reading_count)
    for column in range(continuum.reading_count):
        value, integral = continuum.outputs[column], continuum.integrals[column]
        row[2 * column], row[2 * column + 1] = value, y[integral] + value * frozen_for if integral >= 0 else 0.0
        if math.isnan(value):
            machine.fault = BAD_STATE
    continuum.next_reading += 1


@outlined
def add_row(machine: Machine, continuum: Continuum, date: float, y: Array[float]) -> None:
    if continuum.row_count == continuum.row_capacity:
        machine.fault = LOG_FULL
        return
    row = shifted(continuum.rows, continuum.row_count * (continuum.shown_count + 1))
    row[0] = date
    compute(machine, continuum, SHOWN, y, shifted(row, 1))
    continuum.row_count += 1


@compiled
def _state_on(machine: Machine, continuum: Continuum, date: float, fraction: float) -> None:
    """Into `trial`. The date's rounding must not carry it beyond the fraction at which the step ends."""
    elapsed = date - machine.now - continuum.elapsed
    state_at(continuum, min(max(elapsed / continuum.step, 0.0), fraction) if continuum.step else 0.0, continuum.trial)


@compiled
def _draw(machine: Machine, continuum: Continuum, fraction: float, is_exact: bool) -> None:
    """Enough rows for straight lines between them to follow the curves."""
    span, count = fraction * continuum.step, float(_ROWS_PER_STEP)
    if is_exact:
        fastest = 0.0
        for index in range(continuum.size):
            fastest = max(fastest, abs(continuum.components[index].gain), abs(continuum.components[index].dilution))
        count = _MOST_ROWS if continuum.shows_formulas else min(_ROWS_PER_TIME_CONSTANT * fastest * span, _MOST_ROWS)
        if fastest * span > _TIME_CONSTANTS_DRAWN:
            for row in range(1, _MOST_ROWS):
                _add_row_at(machine, continuum, row * _TIME_CONSTANTS_DRAWN / (_MOST_ROWS * fastest))
    for row in range(1, int(count) + 1):
        _add_row_at(machine, continuum, span * row / (int(count) + is_exact))


@compiled
def _add_row_at(machine: Machine, continuum: Continuum, offset: float) -> None:
    state_at(continuum, offset / continuum.step if continuum.step else 0.0, continuum.trial)
    add_row(machine, continuum, machine.now + (continuum.elapsed + offset), continuum.trial)


@outlined
def read_step(machine: Machine, continuum: Continuum, fraction: float, end_date: float, is_exact: bool) -> None:
    """Read the dates before `end_date`, where the step ends at this fraction. A trace's rows are sorted later."""
    dates = machine.recorder.dates
    while dates[continuum.next_reading] < end_date and not machine.fault:
        date = dates[continuum.next_reading]
        _state_on(machine, continuum, date, fraction)
        if continuum.row_capacity:
            add_row(machine, continuum, date, continuum.trial)
        _read(machine, continuum, continuum.trial, 0.0)
    if continuum.row_capacity:
        _draw(machine, continuum, fraction, is_exact)


@outlined
def read_end(machine: Machine, continuum: Continuum) -> None:
    """The remaining dates see the last state, and one more reading is of the end itself."""
    recorder = machine.recorder
    while continuum.next_reading < recorder.finite_dates:
        _read(machine, continuum, continuum.y, recorder.dates[continuum.next_reading] - machine.now)
    _read(machine, continuum, continuum.y, 0.0)
