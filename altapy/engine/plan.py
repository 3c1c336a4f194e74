"""A study of one model, lowered to plain tables: all that a worker needs, here or on another machine."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from altapy.engine.layout import CELL_WIDTHS, MEAN_DURATION, Probe, Tally
from altapy.engine.lowering.lower import Lowering
from altapy.engine.lowering.program import Program
from altapy.engine.records import table
from altapy.engine.study import Settings, Study
from altapy.engine.toolchain import Announce
from altapy.gts.expressions import Expr
from altapy.gts.indicators import Kind
from altapy.gts.model import FlatModel

_NO_PROBE = 2**62  # sorts last
_KIND_CODES = {kind: code for code, kind in enumerate(Kind)}


@dataclass
class Plan:
    program: Program
    seed: int
    dates: tuple[float, ...]
    settings: Settings
    keep_samples: bool
    until_probe: int  # -1 for none
    probes: NDArray[Any]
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
    probe_of_row = np.array(
        [_NO_PROBE if lowering.varies(each.watched) else lowering.probe(each.watched) for each in study.indicators],
        np.int64,
    )
    until_probe = -1 if study.until is None else lowering.probe(study.until)
    program = lowering.finish(shown, readings)

    rows = np.argsort(probe_of_row, kind="stable")
    kinds = np.array([_KIND_CODES[indicator.kind] for indicator in study.indicators], np.int64)
    ratio_rows = np.where(kinds == MEAN_DURATION, np.cumsum(kinds == MEAN_DURATION) - 1, -1)
    lengths = np.array(CELL_WIDTHS)[kinds[rows]] * 2 * power_of_two(len(study.dates))
    tallies = table(Tally, kind=kinds[rows], row=rows, ratio_row=ratio_rows[rows], cells=np.cumsum(lengths) - lengths)
    starts = np.searchsorted(probe_of_row[rows], np.arange(len(program.probe_slots) + 1))
    probes = table(Probe, first_tally=starts[:-1], end_tally=starts[1:])
    return Plan(program, study.seed, study.dates, study.settings, study.keep_samples, until_probe, probes, tallies)
