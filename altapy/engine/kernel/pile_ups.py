"""Telling when crossings pile up before a finite date, or chatter, before rounding lets the model slip through.

Both show as shallow crossings: since the last one, the gap never got beyond the rounding of its two sides.
"""

import math

from altapy.engine.hybrid_layout import Continuum, Watch
from altapy.engine.kernel.curves import EPSILON
from altapy.engine.kernel.primitives import compiled, inlined
from altapy.engine.layout import PILE_UP, Machine

_SHALLOW = 1e4 * EPSILON
_PILE_UP_CROSSINGS, _PILE_UP_SHRINKAGE = 4, 1e-4
_CHATTER_CROSSINGS, _CHATTER_SHARE = 200, 1e-8


@inlined
def forget_crossings(watch: Watch) -> None:
    watch.depth = watch.last_date = watch.earlier_date = watch.period = watch.first_period = 0.0
    watch.shallow_since = watch.earlier_period = 0.0
    watch.shallow_count = 0


@compiled
def note_crossing(machine: Machine, continuum: Continuum, index: int, date: float) -> None:
    watch = continuum.watches[index]
    period = date - watch.earlier_date
    if period >= 0.999 * watch.earlier_period:
        watch.first_period = period
    is_shallow = (
        watch.depth <= _SHALLOW * (watch.scale + continuum.atol) or date - watch.last_date <= 16 * EPSILON * date
    )
    watch.earlier_date, watch.last_date, watch.depth = watch.last_date, date, 0.0
    watch.earlier_period, watch.period = watch.period, period
    if not is_shallow:
        watch.shallow_count, watch.shallow_since = 0, date
        return
    if watch.shallow_count == 0:
        machine.recent_count = 0  # earlier firings have no part in it
    watch.shallow_count += 1
    if watch.shallow_count >= _PILE_UP_CROSSINGS and period < _PILE_UP_SHRINKAGE * watch.first_period:
        machine.fault, machine.fault_index = PILE_UP, index
    elif watch.shallow_count >= _CHATTER_CROSSINGS:
        mission = machine.horizon if machine.horizon < math.inf else max(date, 1.0)
        if date - watch.shallow_since < _CHATTER_SHARE * mission * watch.shallow_count:
            machine.fault, machine.fault_index = PILE_UP, index
        watch.shallow_count, watch.shallow_since = 0, date
