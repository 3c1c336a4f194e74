"""Starting where a hazard rate is infinite but has an integral, as a Weibull rate of shape below 1 is at age 0."""

import math

from altapy.engine.data.hybrid_layout import SLOPES, Continuum
from altapy.engine.data.layout import Machine
from altapy.engine.kernel.common.primitives import compiled, copy, outlined
from altapy.engine.kernel.integrator.curves import compute, stage

# Powers of two, so that a date plus the offset is exact.
_FIRST_OFFSET, _MARGIN = 2.0**-70, 2.0**12
_LAST_OFFSET_SHARE = 2.0**-48
_LEAST_SHAPE = 0.01


@compiled
def _rate_after(machine: Machine, continuum: Continuum, offset: float) -> float:
    """Leaves that state in `trial`, and its slopes in the second stage."""
    for index in range(continuum.size):
        slope = 0.0 if index == continuum.hazard else stage(continuum, 0)[index]
        continuum.trial[index] = continuum.y[index] + offset * slope
    compute(machine, continuum, SLOPES, continuum.trial, stage(continuum, 1))
    return stage(continuum, 1)[continuum.hazard]


@outlined
def leave_singularity(machine: Machine, continuum: Continuum, span: float) -> None:
    """Cross the first instants by the power law that the rate follows there. Without one, changes nothing."""
    offset = _FIRST_OFFSET
    # An age such as `time - start` stays 0 until the date's last bit moves.
    while not _rate_after(machine, continuum, offset) < math.inf:
        offset *= 2
        if offset > _LAST_OFFSET_SHARE * max(machine.now, 1.0):
            return
    offset *= _MARGIN
    later, rate = _rate_after(machine, continuum, 2 * offset), _rate_after(machine, continuum, offset)
    shape = 1 + math.log(later / rate) / math.log(2.0) if rate > 0 else 1.0
    if not shape >= _LEAST_SHAPE:
        return
    continuum.elapsed = min(offset, span)
    _rate_after(machine, continuum, continuum.elapsed)
    copy(continuum.y, continuum.trial, continuum.size)
    copy(stage(continuum, 0), stage(continuum, 1), continuum.size + 1)
    continuum.y[continuum.hazard] = rate * offset / shape * math.pow(continuum.elapsed / offset, shape)
    continuum.proposed_step = offset
