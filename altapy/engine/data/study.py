"""What goes into the compiled engine, and what comes out of it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from altapy.gts.expressions import Expr, Value
from altapy.gts.indicators import Indicator

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Settings:
    rtol: float = 1e-6
    atol: float = 1e-9
    max_step: float = float("inf")
    max_events: int = 10**8  # firings and integration steps in one history


@dataclass(frozen=True)
class Study:
    seed: int  # from 0 to 2**64 - 1
    # Increasing; the last is the mission time. It may be infinite with `until`: each history is then read at its end.
    dates: tuple[float, ...]
    indicators: tuple[Indicator, ...] = ()
    until: Expr | None = None  # once it lasts as true the state is frozen, and later dates see that state
    settings: Settings = Settings()
    keep_samples: bool = False
    paired: bool = False  # each transition draws from a stream of its own, found by its name


class Findings(NamedTuple):
    """Of a survey."""

    transitions: NDArray[Any]  # a `layout.SeenTransition` for each of the model's
    passes: dict[int, tuple[int, int]]  # by part of an indicator: how often it became true for no time, and for some


@dataclass
class Batch:
    """The statistics of consecutive histories. Arrays have a row per indicator and a column per date.

    Each history gives an indicator a value x, or none. For `mean-duration`, x is the time at the value, and y is the
    number of ended stays; the y arrays have a row for each such indicator only, in order.
    """

    runs: int
    firings: int
    fewest_firings: int
    most_firings: int
    work: int  # about the number of firings that would take as long; the same on every machine
    count: Floats  # histories that gave a value
    mean: Floats  # 0 where count is 0
    squares: Floats  # sum of (x - mean)²
    y_mean: Floats
    y_squares: Floats
    products: Floats  # sum of (x - mean)(y - y_mean)
    # With `keep_samples`: [history, indicator, date], NaN where there is none. For `mean-duration` it is x / y.
    samples: Floats | None = None
    doubtful: frozenset[int] = frozenset()  # the watches that the integration's error may have crossed
    findings: Findings | None = None


class TraceStep(NamedTuple):
    date: float
    transition: int | None  # an index into the model's transitions; None when only continuous time has passed
    changes: dict[str, Value]  # the new values of variables and observers


@dataclass
class History:
    initial: dict[str, Value]  # every variable and observer, before any firing
    steps: list[TraceStep]  # continuous values are among the changes whenever they differ from the last listed
    end: float
    curve_dates: Floats  # never falling; a date stands twice at a jump
    curves: dict[str, Floats]  # each continuous variable and observer
    fault: Exception | None = None  # the AltapyError that ended the history early
    warnings: tuple[str, ...] = ()
