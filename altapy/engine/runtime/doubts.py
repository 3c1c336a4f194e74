"""Warnings for the comparisons and values of a hybrid model that the tolerance or rounding may have decided."""

from collections.abc import Collection

import numpy as np

from altapy.engine.data import hybrid_layout as layout
from altapy.engine.data.records import Instance
from altapy.engine.lowering.dynamics import Dynamics
from altapy.gts.model import FlatModel
from altapy.warning_names import named

_MOST_WARNINGS = 8
_BY_CHANCE = 0.02  # random histories have a few close calls, which change no figure
_TEXTS = {
    layout.CREEP: (
        "threshold-on-equilibrium",
        "the threshold on {} was crossed at a creep, within the error of the integration: "
        "if it lies on an equilibrium, the crossing may be false; move it, or lower --rtol and --atol",
    ),
    layout.GRAZE: (
        "threshold-grazed",
        "the value turns back within the integration's error of the threshold on {}, so the tolerance decides "
        "whether it crosses; give the threshold a margin, or lower --rtol and --atol",
    ),
    layout.NEAR_TIE: (
        "tie-within-tolerance",
        "the threshold on {} is reached within the integration's error of another threshold or of a date, so the "
        "tolerance decides which comes first; set the two apart, or lower --rtol and --atol",
    ),
    layout.ROUNDED: (
        "rounding-decides",
        "rounding decides the comparison on {}, whose sides are equal but for their last bits; "
        "give it a margin, or use whole numbers or a Dirac delay for a period",
    ),
    layout.REGROWTH: (
        "regrowth-from-error",
        "{} came within its error of an equilibrium that then repelled it, so that error decides when it leaves; "
        "lower --atol and --rtol, or measure the variable from that equilibrium and make it a factor of its derivative",
    ),
    layout.NARROW: (
        "narrow-range",
        "the value compared on {} moves by less than 1e-8 of its size, so rounding decides when it crosses; "
        "measure it from a nearer zero",
    ),
    layout.NEGATIVE_BETWEEN: (
        "negative-rate",
        "a rate among those of {} was negative for a while, and counted as 0; if that is meant, write max(0, ...)",
    ),
}


def take_doubts(continuum: Instance) -> frozenset[int]:
    """Of the histories since the last call, each as its place in `doubts`."""
    counts = continuum["doubts"].reshape(-1, layout.DOUBT_KINDS)
    close_calls = counts[:, [layout.GRAZE, layout.NEAR_TIE]]
    counts[:, [layout.GRAZE, layout.NEAR_TIE]] = close_calls * (
        close_calls > _BY_CHANCE * counts[:, [layout.OCCASIONS]]
    )
    counts[:, layout.OCCASIONS] = 0
    doubts = frozenset(np.flatnonzero(counts).tolist())
    counts[:] = 0
    return doubts


def doubt_warnings(model: FlatModel, dynamics: Dynamics, doubts: Collection[int]) -> list[str]:
    warnings = []
    for index, kind in (divmod(doubt, layout.DOUBT_KINDS) for doubt in sorted(doubts)):
        if kind == layout.REGROWTH:
            name, position = list({each.target: each.position for each in model.derivatives}.items())[index]
            names = [name]
        elif kind == layout.NEGATIVE_BETWEEN:
            events = [model.transitions[each].event for each in dynamics.tables["hazard_transitions"]]
            names, position = [event.name for event in events], events[0].position
        elif dynamics.tables["watches"]["is_kink"][index]:  # nothing jumps there
            continue
        else:
            names, position = dynamics.places[index]
        where = ", ".join(f"'{name}'" for name in list(dict.fromkeys(names))[:_MOST_WARNINGS])
        where += f" at line {position.line}" if position else ""
        warnings.append(named(_TEXTS[kind][0], _TEXTS[kind][1].format(where)))
    return list(dict.fromkeys(warnings))[:_MOST_WARNINGS]
