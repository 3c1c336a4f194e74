"""Telling when a value neared a threshold as an asymptote, so that the integration's error made the crossing.

A true crossing, even one that arrives with no speed, spends a tiny share of its approach within the tolerance.
"""

from altapy.engine.data.hybrid_layout import Continuum
from altapy.engine.kernel.common.primitives import compiled, inlined

_NEAR, _FAR = 1e2, 1e4  # in tolerances
_ASYMPTOTIC_SHARE = 0.03


@inlined
def note_approach(continuum: Continuum, index: int, span: float) -> None:
    """Of a step that starts with the watch's present gap."""
    watch = continuum.watches[index]
    if abs(watch.gap) >= watch.depth / 2:
        watch.approach_time = 0.0
    if abs(watch.gap) > _NEAR * (continuum.atol + continuum.rtol * watch.scale):
        watch.approach_time, watch.time_within_error = watch.approach_time + span, 0.0
    elif watch.gap != watch.approach_gap:  # a value that is held there is not approaching
        watch.approach_time, watch.time_within_error = watch.approach_time + span, watch.time_within_error + span
    watch.approach_gap = watch.gap


@compiled
def note_arrival(continuum: Continuum, index: int) -> None:
    watch = continuum.watches[index]
    came_from_afar = watch.depth > _FAR * (continuum.atol + continuum.rtol * watch.scale)
    if came_from_afar and watch.time_within_error > _ASYMPTOTIC_SHARE * watch.approach_time:
        for component in range(continuum.state_count):
            watch.is_doubtful |= not continuum.components[component].is_exact
    watch.time_within_error = 0.0
