"""What the pilot's rounds have measured of each cell. A round counts for as much as it has visited the cell."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from altapy.analysis.rare.scores import Mask, ratio
from altapy.engine.data.study import Floats

MEMORY = 0.7  # what an earlier round counts for against the next
_SUMS = np.dtype([(name, float) for name in ("entries", "flux", "stays", "time", "stops", "value", "exit_value")])


class Figures(NamedTuple):
    """Per history of the model's own law."""

    flux: Floats  # entries
    time: Floats
    stops: Floats  # per entry
    value: Floats  # the share of the estimate that passes through the cell, per entry
    exit_value: Floats  # the part of that which leaves by a firing that can be forced


class Measurements:
    def __init__(self) -> None:
        self._sums = np.zeros(0, _SUMS)

    def __len__(self) -> int:
        return len(self._sums)

    def add(self, cells: NDArray[Any], runs: int, share_per_credit: float, revaluation: float) -> None:
        """`revaluation` is what the earlier shares must be multiplied by, as the estimate has changed."""
        sums = np.zeros(len(cells), _SUMS)
        sums[: len(self._sums)] = self._sums
        sums.view(float)[:] *= MEMORY
        entries, flux = cells["entries"], cells["flux"] / runs
        sums["entries"] += entries
        sums["flux"] += entries * flux
        sums["stays"] += entries * (cells["stops"] > 0)
        sums["time"] += entries * cells["time"] / runs
        sums["stops"] += entries * cells["stops"] / runs
        exits = np.minimum(cells["exit_credit"], cells["credit"])
        for name, credit in (("value", cells["credit"]), ("exit_value", exits)):
            sums[name] = revaluation * sums[name] + entries * ratio(share_per_credit * credit, flux)
        self._sums = sums

    def keep(self, chosen: Mask) -> None:
        self._sums = self._sums[chosen]

    def figures(self) -> Figures:
        sums = self._sums
        flux, value, exit_value = (ratio(sums[name], sums["entries"]) for name in ("flux", "value", "exit_value"))
        time, stops = ratio(sums["time"], sums["stays"]), ratio(sums["stops"], sums["stays"])
        # A stay has at least one stop. Fewer mean that only light ones were seen.
        return Figures(
            flux, time * np.maximum(ratio(flux, stops), 1), np.maximum(ratio(stops, flux), 1), value, exit_value
        )
