"""One rare-event question, lowered, and the tables that a pilot tunes for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from altapy.engine.data import rare_layout
from altapy.engine.data.layout import DIRAC, EXPONENTIAL, HAZARD, TIMED
from altapy.engine.data.records import table
from altapy.engine.data.study import Floats, Study
from altapy.engine.lowering.lower import Lowering
from altapy.engine.runtime.plan import Plan, plan_of
from altapy.gts.expressions import REAL, Expr
from altapy.gts.model import FlatModel


class Question(NamedTuple):
    model: FlatModel
    study: Study  # its one indicator is has-value of the target
    kind: int
    amount: Expr | None
    gauges: Sequence[Expr]
    views: NDArray[Any]
    periods: NDArray[Any]
    choices: Sequence[int]  # the transitions that may be unlikely among those due
    tosses: Sequence[int]  # those that may be drawn in place of another
    long_tails: Sequence[int]  # those whose delay may last many times longer than it typically does
    lives: Sequence[int]  # those whose age matters, on the scale of the mission


@dataclass
class Tables:
    """All that the pilot decides. No value here can bias an estimate."""

    cells: NDArray[Any]
    scales: Floats  # of the gauges
    shares: Floats  # per transition
    long_waits: NDArray[np.int32]
    reactions: NDArray[np.int32]
    worths: Floats  # per date
    forced_per_stay: float = 1.0
    least_weight: float = 1.0
    history_budget: float = 1e6


@dataclass
class Layout:
    """The fields of the kernel's `Splitter` that never change."""

    fields: dict[str, Any]
    gauges: NDArray[Any]
    biases: NDArray[Any]


def lower_question(question: Question) -> tuple[Plan, Layout]:
    model, lowering = question.model, Lowering(question.model)
    # A gauge must neither stop the run with a fault nor stop time at a threshold. Others can wait, as observers do.
    eager = {
        each: lowering.slot_of(each) for each in question.gauges if model.is_hybrid or lowering.translate(each).fallible
    }
    lazy = {each: lowering.observable(each) for each in question.gauges if each not in eager}
    amount_slot = -1 if question.amount is None else lowering.slot_of(question.amount)
    plan = plan_of(lowering, question.study)
    program, own = plan.program, [0] * rare_layout.FIRST_MODEL_GAUGE
    slots = [eager[each] if each in eager else program.observable_slots[lazy[each]] for each in question.gauges]
    transitions, timers = program.network["transitions"], program.schedule["timers"]
    is_forcible = np.isin(transitions["role"], (EXPONENTIAL, HAZARD))
    is_forcible[transitions["role"] == TIMED] = timers["law"] != DIRAC
    biases = table(rare_layout.Bias, hazard=np.cumsum(transitions["role"] == HAZARD) - 1)
    biases["is_choice"][list(question.choices)] = True
    biases["is_toss"][list(question.tosses)] = True
    biases["has_long_tail"][list(question.long_tails)] = True
    biases["is_life"][list(question.lives)] = True
    state_keys = np.random.PCG64(0).random_raw(len(program.network["states"])).view(np.int64) | 1
    state_keys *= [state.type is not REAL for state in model.states.values()] + [False] * model.is_hybrid
    fields = {
        "kind": question.kind,
        "target_slot": program.observable_slots[plan.observable_of_part[0]],
        "amount_slot": amount_slot,
        "until_slot": -1 if plan.until_observable < 0 else program.observable_slots[plan.until_observable],
        "dates": np.array([*plan.dates, np.inf]),
        "date_count": len(plan.dates),
        "periods": question.periods,
        "gauge_count": len(own) + len(slots),
        "state_keys": state_keys,
        "views": question.views,
        "view_count": len(question.views),
        "forcible": np.flatnonzero(is_forcible).astype(np.int32),
        "forcible_count": np.count_nonzero(is_forcible),
        "has_long_tails": bool(question.long_tails),
        "has_lives": bool(question.lives),
        "has_choices": bool(question.choices),
    }
    gauges = table(rare_layout.Gauge, slot=own + slots, is_real=own + [each.type is REAL for each in question.gauges])
    return plan, Layout(fields, gauges, biases)
