"""What a user asks of a simulation, checked and turned into the engine's study."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from altapy.analysis.common.dates import Dates, study_dates
from altapy.analysis.common.indicators import default_indicators, find_condition, parse_indicators
from altapy.engine.data.study import Settings, Study
from altapy.errors import LimitError, UsageError
from altapy.gts.indicators import Indicator, Kind
from altapy.gts.model import FlatModel

DEFAULT_RUNS = 10_000
MAX_HISTORIES = 2**53  # counts stay exact as floats
MAX_ESTIMATES = 10**7  # indicators times dates
MAX_WORKERS = 4096
_FINEST_RTOL = 1e-15

Indicators = str | Iterable[str | Indicator] | Mapping[str, str | Indicator]


def whole_number(value: Any, role: str, least: int, most: int) -> int:
    """The value as an int; 1e6 is one."""
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if not is_whole or not least <= int(value) <= most:
        raise UsageError(f"{role} must be a whole number from {least} to {most}, not {value!r}")
    return int(value)


def _check_range(value: Any, role: str, low: float, high: float, example: float) -> None:
    if not isinstance(value, Real) or not low < float(value) < high:
        bounds = f"above {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise UsageError(f"{role} must be {bounds}, as in {example:g}, not {value!r}")


def fresh_seed() -> int:
    """Short enough to type again."""
    return int.from_bytes(os.urandom(4))


@dataclass(frozen=True, kw_only=True)
class HistoryOptions:
    """All that decides what happens in a history. None stands for the default."""

    time: float | None = None
    at: Dates | None = None
    until: str | None = None
    indicators: Indicators | None = None  # a mapping also gives them names
    seed: int | None = None
    rtol: float | None = None
    atol: float | None = None
    max_step: float | None = None
    max_events: int | None = None
    paired: bool = False  # a random stream per transition, as in a paired comparison

    def settings(self) -> Settings:
        given: dict[str, Any] = {}
        for name, low, high, example in (
            ("rtol", _FINEST_RTOL, 1, 1e-6),
            ("atol", 0, math.inf, 1e-9),
            ("max_step", 0, math.inf, 0.5),
        ):
            value = getattr(self, name)
            if value is not None and value != getattr(Settings, name):
                _check_range(value, f"--{name.replace('_', '-')}", low, high, example)
                given[name] = float(value)
        if self.max_events is not None:
            given["max_events"] = whole_number(self.max_events, "--max-events", 1, 10**18)
        return Settings(**given)

    def named_indicators(self, model: FlatModel) -> list[tuple[str | None, Indicator]]:
        if isinstance(self.indicators, Mapping) and self.indicators:
            return list(zip(self.indicators, parse_indicators(model, self.indicators.values()), strict=True))
        given = [self.indicators] if isinstance(self.indicators, str) else list(self.indicators or ())
        indicators = parse_indicators(model, given) if given else self._default_indicators(model)
        return [(indicator.name, indicator) for indicator in indicators]

    def _default_indicators(self, model: FlatModel) -> tuple[Indicator, ...]:
        usual = default_indicators(model)
        if self.until is None:
            return usual
        name, condition = find_condition(model, self.until, "--until")
        ending = [Indicator(Kind.FIRST_OCCURRENCE, name, condition, True)]
        if self.time is not None or self.at is not None:
            ending.insert(0, Indicator(Kind.HAD_VALUE, name, condition, True))
        return (*ending, *(indicator for indicator in usual if indicator.observer != name))

    def study(self, model: FlatModel, indicators: tuple[Indicator, ...] = (), keep_samples: bool = False) -> Study:
        until = None if self.until is None else find_condition(model, self.until, "--until")[1]
        dates = study_dates(self.time, self.at, open_ended=until is not None)
        if len(indicators) * len(dates) > MAX_ESTIMATES:
            size = f"{len(indicators):,} indicators at {len(dates):,} dates"
            raise LimitError(f"{size} pass the limit of {MAX_ESTIMATES:,} estimates; ask for fewer with -i or --at")
        seed = fresh_seed() if self.seed is None else whole_number(self.seed, "--seed", 0, 2**64 - 1)
        return Study(seed, dates, indicators, until, self.settings(), keep_samples, bool(self.paired))


@dataclass(frozen=True, kw_only=True)
class SimulationOptions(HistoryOptions):
    runs: int | None = None
    precision: float | None = None
    confidence: float = 0.95
    samples: bool = False
    workers: int | None = None
    client: Any = None  # a dask.distributed.Client, or a scheduler's address
    rare: bool = False
    level: str | None = None  # with `rare`: an expression that rises towards the target

    def __post_init__(self) -> None:
        if self.runs is not None:
            object.__setattr__(self, "runs", whole_number(self.runs, "--runs", 1, MAX_HISTORIES))
        if self.workers is not None:
            object.__setattr__(self, "workers", whole_number(self.workers, "--workers", 1, MAX_WORKERS))
            if self.client is not None:
                raise UsageError("--workers and --cluster exclude each other: a cluster has its own workers")
        if self.precision is not None:
            _check_range(self.precision, "--precision", 0, 1, 0.01)
        _check_range(self.confidence, "--confidence", 0, 1, 0.95)
        self._check_rare()

    def _check_rare(self) -> None:
        if self.level is not None and not (self.rare and isinstance(self.level, str)):
            raise UsageError("--level goes with --rare, and takes an expression such as 'first + 2 * second'")
        if self.rare and self.paired:
            raise UsageError("--rare and --paired exclude each other: each variant steers its own histories")
        if self.rare and self.samples:
            raise UsageError("rare=True keeps no samples: its histories are weighted, and split into copies")
        if self.rare and self.time is None and self.at is None and self.until is not None:
            raise UsageError("--rare needs a mission time, even with --until; give a late one with --time")

    @property
    def most_runs(self) -> int | None:
        """None when only the precision ends the run."""
        return DEFAULT_RUNS if self.runs is None and self.precision is None else self.runs
