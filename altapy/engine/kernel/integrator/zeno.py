"""Telling when crossings pile up before a finite date, or chatter, before rounding lets the model slip through.

Both show as shallow crossings: since the last one, the gap never got beyond the rounding of its two sides.
"""

import math

from altapy.engine.data.hybrid_layout import OCCASIONS, Continuum, Watch
from altapy.engine.data.layout import PILE_UP, Machine
from altapy.engine.kernel.common.primitives import compiled, inlined
from altapy.engine.kernel.integrator.curves import EPSILON, curve_of, note_doubt

_SHALLOW = 1e4 * EPSILON
_PILE_UP_CROSSINGS, _PILE_UP_SHRINKAGE = 4, 1e-4
_CHATTER_CROSSINGS, _CHATTER_SHARE = 200, 1e-8
_REBOUND_PERIODS = 1e3


@inlined
def forget_crossings(watch: Watch) -> None:
    watch.depth = watch.last_date = watch.earlier_date = watch.period = watch.first_period = 0.0
    watch.shallow_since = watch.earlier_period = 0.0
    watch.shallow_count = watch.rebounds = 0


@compiled
def note_rebound(machine: Machine, continuum: Continuum, index: int) -> None:
    """Right after a crossing and the search of its gap: whether, in shrinking cycles, a firing has sent it back."""
    watch, slope = continuum.watches[index], curve_of(continuum, continuum.size)[1]
    if machine.network.values[continuum.forms[continuum.size + index].is_affine] == 1:
        is_shrinking = watch.period < watch.earlier_period / 2 and machine.fired > watch.fired
        is_inwards = slope < 0 if watch.side else slope > 0
        watch.rebounds = is_shrinking and is_inwards and abs(watch.gap) <= _SHALLOW * watch.scale


@inlined
def is_rebound_lost(watch: Watch, step_date: float) -> bool:
    """After a step with no crossing: the rebound was too low to change the last bit, and the gap has slipped away."""
    is_recent = step_date - watch.last_date <= _REBOUND_PERIODS * watch.period
    return watch.rebounds == 1 and is_recent and abs(watch.gap) > _SHALLOW * watch.scale


@inlined
def note_crossing(machine: Machine, continuum: Continuum, index: int, date: float) -> None:
    watch = continuum.watches[index]
    period = date - watch.earlier_date
    note_doubt(continuum, OCCASIONS, index)
    is_shallow = (
        watch.depth <= _SHALLOW * (watch.scale + continuum.atol) or date - watch.last_date <= 16 * EPSILON * date
    )
    if period >= 0.999 * watch.earlier_period:
        # Around an equilibrium, rounding makes cycles of any length: no shrinking is counted from one of those.
        watch.first_period = 0.0 if is_shallow and watch.shallow_count else period
    watch.earlier_date, watch.last_date, watch.depth = watch.last_date, date, 0.0
    watch.earlier_period, watch.period = watch.period, period
    watch.fired, watch.rebounds = machine.fired, 0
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
