"""A study of one model, lowered to plain tables: all that a worker needs, here or on another machine."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from altapy.engine.data.layout import CELL_WIDTHS, MEAN_DURATION, Observable, Tally
from altapy.engine.data.records import table
from altapy.engine.data.study import Settings, Study
from altapy.engine.lowering.lower import Lowering
from altapy.engine.lowering.program import Program
from altapy.engine.runtime.toolchain import Announce
from altapy.gts.expressions import Expr
from altapy.gts.indicators import Kind
from altapy.gts.model import FlatModel

_NO_OBSERVABLE = 2**62  # sorts last
_KIND_CODES = {kind: code for code, kind in enumerate(Kind)}


@dataclass
class Plan:
    program: Program
    seed: int
    dates: tuple[float, ...]
    settings: Settings
    keep_samples: bool
    until_observable: int  # -1 for none
    observables: NDArray[Any]
    tallies: NDArray[Any]

    @property
    def cells(self) -> int:
        return len(self.tallies) * len(self.dates)

    @property
    def date_leaves(self) -> int:
        return power_of_two(len(self.dates))


def power_of_two(least: int) -> int:
    return 1 << max(least - 1, 0).bit_length()


def prepare(model: FlatModel, study: Study, announce: Announce = None, shown: tuple[Expr, ...] = ()) -> Plan:
    lowering = Lowering(model)
    readings = [indicator for indicator in study.indicators if lowering.varies(indicator.watched)]
    observable_of_row = np.array(
        [
            _NO_OBSERVABLE if lowering.varies(each.watched) else lowering.observable(each.watched)
            for each in study.indicators
        ],
        np.int64,
    )
    until_observable = -1 if study.until is None else lowering.observable(study.until)
    program = lowering.finish(shown, readings)

    rows = np.argsort(observable_of_row, kind="stable")
    kinds = np.array([_KIND_CODES[indicator.kind] for indicator in study.indicators], np.int64)
    ratio_rows = np.where(kinds == MEAN_DURATION, np.cumsum(kinds == MEAN_DURATION) - 1, -1)
    lengths = np.array(CELL_WIDTHS)[kinds[rows]] * 2 * power_of_two(len(study.dates))
    tallies = table(Tally, kind=kinds[rows], row=rows, ratio_row=ratio_rows[rows], cells=np.cumsum(lengths) - lengths)
    starts = np.searchsorted(observable_of_row[rows], np.arange(len(program.observable_slots) + 1))
    observables = table(Observable, first_tally=starts[:-1], end_tally=starts[1:])
    return Plan(
        program, study.seed, study.dates, study.settings, study.keep_samples, until_observable, observables, tallies
    )
