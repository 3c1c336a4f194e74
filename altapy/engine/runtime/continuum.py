"""One worker's memory for the integrator: the records of `hybrid_layout.py`."""

import numpy as np

from altapy.engine.data import hybrid_layout as layout
from altapy.engine.data.records import Instance, dtype
from altapy.engine.data.study import Settings
from altapy.engine.lowering.dynamics import Dynamics

_MOST_BYTES, _MOST_MODES, _FEWEST_MODES = 8 * 2**20, 4096, 32
_LINKS_PER_MODE, _EFFECTS_PER_MODE = 4, 16


def _new_mode_cache(dynamics: Dynamics, network: Instance, size: int) -> Instance:
    """`own` holds the network's own arrays."""
    watches = len(dynamics.tables["watches"])
    own_arrays = {
        "values": network["values"],
        "rates": network["rates"]["sums"],
        "immediates": network["immediates"]["sums"],
    }
    widths = {name: array.nbytes for name, array in own_arrays.items()}
    widths["equations"] = dynamics.size * dtype(layout.Equation).itemsize
    widths["thresholds"] = watches * dtype(layout.Threshold).itemsize
    widths["end_gaps"] = 8 * watches
    capacity = min(min(size, _MOST_BYTES) // sum(widths.values()), _MOST_MODES) if dynamics.is_modal else 0
    capacity = 0 if size >= _MOST_BYTES and capacity < _FEWEST_MODES else capacity
    places = 1 << (2 * _LINKS_PER_MODE * capacity).bit_length()
    own = Instance(layout.Mode, **own_arrays)
    own.allocate(equations=dynamics.size, thresholds=watches)
    cache = Instance(
        layout.ModeCache,
        capacity=capacity,
        mask=places - 1,
        effect_capacity=_EFFECTS_PER_MODE * capacity,
        firing_kinds=dynamics.firing_kinds,
        components=np.full(network["state_count"], -1, np.int32),
        own=own,
        own_effects=network["effects"],
    )
    cache["components"][dynamics.state_slots] = np.arange(len(dynamics.state_slots))
    cache.allocate(
        modes=capacity,
        pool=capacity * sum(widths.values()) // 8,
        buckets=places,
        links=places,
        effects=_EFFECTS_PER_MODE * capacity + len(network["effects"]),
    )
    start = cache["pool"].ctypes.data + sum(widths.values()) * np.arange(capacity)
    for name, width in widths.items():
        cache["modes"][name], start = start, start + width
    return cache


def new_continuum(dynamics: Dynamics, settings: Settings, network: Instance, cache_bytes: int) -> Instance:
    tables, size = {**dynamics.tables, "watches": dynamics.tables["watches"].copy()}, dynamics.size
    watches, hazards, readings = (len(tables[name]) for name in ("watches", "hazard_transitions", "integrals"))
    is_dense = size <= layout.LARGEST_STIFF
    longest_tape = (tables["forms"]["end_instruction"] - tables["forms"]["first_instruction"]).max(initial=1)
    cache = _new_mode_cache(dynamics, network, cache_bytes)
    continuum = Instance(
        layout.Continuum,
        **tables,
        size=size,
        state_count=len(tables["states"]),
        hazard=dynamics.hazard,
        rtol=settings.rtol,
        atol=settings.atol,
        max_step=settings.max_step,
        watch_count=watches,
        bias_count=len(tables["biases"]),
        hazard_count=hazards,
        reading_count=readings,
        may_cycle=not (dynamics.compares_date or hazards or readings),
        is_autonomous=dynamics.is_autonomous,
        has_linear=dynamics.has_linear,
        shown_count=dynamics.shown_count,
        shows_formulas=dynamics.shows_formulas,
        cache=cache,
        mode=cache["own"],
    )
    continuum.allocate(
        **dict.fromkeys(("components", "y", "next_y", "trial", "pivots"), size),
        **dict.fromkeys(("jacobian", "matrix", "spare_matrix", "other_matrix"), size * (size + 1) * is_dense),
        bounds=layout.BOUND_SIZE * longest_tape,
        searched=watches,
        sides=2 * watches + 1,
        doubts=layout.DOUBT_KINDS * max(watches, size),
        outputs=max(hazards, readings),
        stages=layout.STAGES * (size + 1),
        curve=layout.CURVE_TERMS * (size + 1),
    )
    return continuum
