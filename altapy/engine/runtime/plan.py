"""A study of one model, lowered to plain tables: all that a worker needs, here or on another machine."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from altapy.engine.data.layout import CELL_WIDTHS, MEAN_DURATION, VALUE, Observable, Tally
from altapy.engine.data.records import table
from altapy.engine.data.study import Settings, Study
from altapy.engine.lowering.lower import Lowering
from altapy.engine.lowering.program import Program
from altapy.engine.runtime.combinations import Combinations
from altapy.engine.runtime.toolchain import Announce
from altapy.gts.expressions import Expr
from altapy.gts.indicators import Indicator, Kind
from altapy.gts.model import FlatModel
from altapy.resources import collector_paused

_NO_OBSERVABLE = 2**62  # sorts last
_KIND_CODES = {kind: code for code, kind in enumerate(Kind)} | {Kind.COUNT: VALUE}


@dataclass
class Plan:
    program: Program
    seed: int
    dates: tuple[float, ...]
    settings: Settings
    keep_samples: bool
    until_observable: int  # -1 for none
    observables: NDArray[Any]
    tallies: NDArray[Any]  # one for each part of each indicator
    observable_of_part: NDArray[np.int64]
    combinations: Combinations
    paired: bool

    kernel: ClassVar[str] = "simulator"  # the entry point that runs its batches
    runner_type: ClassVar[Any] = None  # in place of `Runner`

    @property
    def cells(self) -> int:
        return len(self.tallies) * len(self.dates)

    @property
    def date_leaves(self) -> int:
        return power_of_two(len(self.dates))


def power_of_two(least: int) -> int:
    return 1 << max(least - 1, 0).bit_length()


def prepare(
    model: FlatModel, study: Study, announce: Announce = None, shown: tuple[Expr, ...] = (), *, gated: bool = True
) -> Plan:
    """`gated` must be false for a kernel that takes a transition's `weight_slot` for its whole weight."""
    with collector_paused():
        return plan_of(Lowering(model, paired=study.paired, gated=gated), study, shown)


def plan_of(lowering: Lowering, study: Study, shown: tuple[Expr, ...] = ()) -> Plan:
    combinations = Combinations.of(study)
    parts = [part for indicator in study.indicators for part in indicator.parts]
    if lowering.smooth:  # in this order, `faults.py` finds the thresholds again
        lowering.smooth.watch(part.watched for part in parts)
    readings = [
        replace(part, kind=Kind.MEAN_VALUE) if part.kind is Kind.INTEGRAL else part  # both need the integral
        for part in parts
        if lowering.varies(part.watched)
    ]
    observable_of_row = np.array([_observable(lowering, part) for part in parts], np.int64)
    until_observable = -1 if study.until is None else lowering.observable(study.until)
    program = lowering.finish(shown, readings)

    rows = np.argsort(observable_of_row, kind="stable")
    kinds = np.array([_KIND_CODES[part.kind] for part in parts], np.int64)
    ratio_rows = np.where(kinds == MEAN_DURATION, np.cumsum(kinds == MEAN_DURATION) - 1, -1)
    lengths = np.array(CELL_WIDTHS)[kinds[rows]] * 2 * power_of_two(len(study.dates))
    tallies = table(Tally, kind=kinds[rows], row=rows, ratio_row=ratio_rows[rows], cells=np.cumsum(lengths) - lengths)
    starts = np.searchsorted(observable_of_row[rows], np.arange(len(program.observable_slots) + 1))
    observables = table(Observable, first_tally=starts[:-1], end_tally=starts[1:])
    return Plan(
        program,
        study.seed,
        study.dates,
        study.settings,
        study.keep_samples or bool(combinations.sums),
        until_observable,
        observables,
        tallies,
        observable_of_row,
        combinations,
        study.paired,
    )


def _observable(lowering: Lowering, part: Indicator) -> int:
    if part.kind is Kind.COUNT:
        return lowering.counter(part.events)
    return _NO_OBSERVABLE if lowering.varies(part.watched) else lowering.observable(part.watched)
