"""Running batches of rare-event histories on the compiled engine."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from altapy.engine.data import layout, rare_layout
from altapy.engine.data.records import Instance, dtype, table
from altapy.engine.data.study import Batch
from altapy.engine.runtime.faults import HistoryFault
from altapy.engine.runtime.plan import Plan, power_of_two
from altapy.engine.runtime.rare_plan import Layout, Tables
from altapy.engine.runtime.runner import Executable, Interrupted, Runner
from altapy.engine.runtime.ziggurat import layer_widths
from altapy.errors import LimitError

PILOT_CELLS = 2**16
_WAYS_PER_BATCH = 64
_FIRST_FRAMES = 64
_LARGEST_STACK = 2**27  # words
_COUNTERS = ("work", "credit", "plain_work", "plain_firings", "plain_stops", "forced_retrials", "split_retrials")


@dataclass(kw_only=True)
class RareBatch(Batch):
    sums: NDArray[Any]  # a `Sums` per date
    counters: dict[str, float]
    ways: NDArray[np.int64]  # each stands for an equal part of the credit


class RareRunner(Runner):
    """As the pilot, it also gathers what `cells`, `gauges`, `biases` and `outcomes` of its splitter say."""

    def __init__(self, executable: Executable, cache_bytes: int = 0, *, is_pilot: bool = False) -> None:
        assert isinstance(executable.plan, RarePlan)
        self._executable, self._plan, self._is_pilot = executable, executable.plan, is_pilot
        self._frames = _FIRST_FRAMES
        self._renew(self._plan.tables)

    def _renew(self, tables: Tables) -> None:
        plan, known = self._plan, self._plan.layout.fields
        self.machine = machine = self._executable.new_machine(0)
        capacity = PILOT_CELLS if self._is_pilot else len(tables.cells)
        buckets, timers = power_of_two(2 * capacity + 1), machine["schedule"]["timer_count"]
        self.splitter = splitter = Instance(
            rare_layout.Splitter,
            **known,
            machine=machine,
            continuum=machine["continuum"],
            trial=Instance(rare_layout.Trial),
            way_random=Instance(layout.Random, layers=layer_widths()),
            gauges=plan.layout.gauges.copy(),
            biases=plan.layout.biases.copy(),
            is_pilot=self._is_pilot,
            cell_capacity=capacity,
            bucket_mask=buckets - 1,
            path_width=2 + known["view_count"] * self._is_pilot,
            way_count=0 if self._is_pilot else _WAYS_PER_BATCH,
        )
        splitter.allocate(
            sums=len(plan.dates),
            stays=known["view_count"],
            cells=capacity,
            buckets=buckets,
            choices=len(plan.layout.biases),
            choice_shares=len(plan.layout.biases),
            ages=timers,
            outcomes=timers,
            drawn_with=len(plan.program.schedule["arguments"]),
            path=rare_layout.LONGEST_PATH * splitter["path_width"],
            ways=splitter["way_count"] * (machine["network"]["state_count"] + 1 + rare_layout.LONGEST_PATH),
        )
        parts = [part for part in self._trial_memory() if part.nbytes]
        lengths = [-(-part.nbytes // 8) for part in parts]
        segments = table(rare_layout.Segment, words=[part.ctypes.data for part in parts], length=lengths)
        largest = sum(lengths) + len(splitter["path"])
        if self._frames * sum(lengths) > _LARGEST_STACK:
            raise LimitError("the copies of one history pass the limit of 1 GB; give a coarser --level")
        splitter.set(segments=segments, segment_count=len(segments), trial_words=sum(lengths))
        splitter.set(stack_capacity=self._frames * sum(lengths))
        splitter.allocate(stack=splitter["stack_capacity"] + largest, frames=self._frames + 2)
        self.use(tables)

    def _trial_memory(self) -> Iterator[NDArray[Any]]:
        """All that changes in a history, but for its random stream."""
        machine, splitter, program = self.machine, self.splitter, self._plan.program
        network, schedule = machine["network"], machine["schedule"]
        yield from (machine.row, splitter["trial"].row, splitter["stays"])
        yield from (network[name] for name in ("values", "stale", "stale_words"))
        yield from (network["rates"]["sums"], network["immediates"]["sums"], network["immediates"].row)
        if schedule["timer_count"]:
            yield from (splitter["ages"], splitter["drawn_with"], schedule["due"]["sums"], schedule["due"].row)
            yield from (schedule.row, *(schedule[name] for name in ("heap", "places", "remaining", "residuals")))
        if program.dynamics:
            yield from (
                machine["continuum"].row,
                *(machine["continuum"][name] for name in ("components", "watches", "y")),
            )

    def use(self, tables: Tables) -> None:
        self._tables, splitter = tables, self.splitter
        splitter["cells"][:], splitter["buckets"][:] = 0, 0
        splitter["cells"][: len(tables.cells)] = tables.cells
        splitter["gauges"]["scale"], splitter["biases"]["share"] = tables.scales, tables.shares
        splitter["gauges"]["lowest"], splitter["gauges"]["highest"] = np.inf, -np.inf
        splitter["biases"]["credit"], splitter["outcomes"][:] = 0, 0
        splitter.set(
            cell_count=len(tables.cells),
            indexed_cells=0,
            forcible_sums=np.cumsum(tables.shares[splitter["forcible"]]),
            long_waits=tables.long_waits,
            long_wait_count=len(tables.long_waits),
            reactions=tables.reactions,
            reaction_count=len(tables.reactions),
            forced_per_stay=tables.forced_per_stay,
            least_weight=tables.least_weight,
            history_budget=tables.history_budget,
        )

    def run(self, first_history: int, count: int, work_limit: int = 2**62) -> RareBatch:
        if self.machine["fault"]:
            self._renew(self._tables)
        splitter = self.splitter
        splitter["sums"][:] = 0
        splitter["sums"]["worth"] = self._tables.worths
        splitter.set(history=first_history, end_history=first_history + count, work_limit=work_limit)
        splitter.set(**dict.fromkeys(_COUNTERS, 0), fewest_firings=2**62, most_firings=0, firings=0)
        fault = self._executable.run_batch(splitter.address)
        if fault == rare_layout.STACK_FULL:
            self._frames *= 4
            return self.run(first_history, count, work_limit)
        if fault == layout.INTERRUPTED:
            raise Interrupted
        if fault:
            raise HistoryFault.of(self.machine)
        none: Any = np.zeros(0)
        return RareBatch(
            runs=splitter["history"] - first_history,
            **{name: splitter[name] for name in ("firings", "fewest_firings", "most_firings", "work")},
            **dict.fromkeys(("count", "mean", "squares", "y_mean", "y_squares", "products"), none),
            doubtful=self._take_doubtful(),
            sums=splitter["sums"].copy(),
            counters={name: splitter[name] for name in _COUNTERS},
            ways=splitter["ways"].reshape(_WAYS_PER_BATCH, -1).copy(),
        )


@dataclass
class RarePlan(Plan):
    layout: Layout
    tables: Tables

    kernel = "splitter"
    runner_type = RareRunner

    @classmethod
    def of(cls, plan: Plan, layout: Layout) -> "RarePlan":
        """With tables that know nothing yet."""
        shares = np.where(layout.biases["is_choice"], 0.5, 0.0)
        shares[layout.fields["forcible"]] = 1 / max(layout.fields["forcible_count"], 1)
        cells, scales = np.zeros(0, dtype(rare_layout.Cell)), np.ones(len(layout.gauges))
        tables = Tables(cells, scales, shares, np.zeros(0, np.int32), np.zeros(0, np.int32), np.ones(len(plan.dates)))
        return cls(**{field.name: getattr(plan, field.name) for field in fields(Plan)}, layout=layout, tables=tables)
