"""What may vary. Each parameter is laid along 0 to 1, so that the search sees a cube."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from altapy.analysis.sweep.kriging import Inputs
from altapy.analysis.sweep.points import blaming_point
from altapy.engine.data.study import Floats
from altapy.errors import LimitError, UsageError
from altapy.gts.expressions import INTEGER, REAL, Value
from altapy.gts.model import FlatModel
from altapy.gts.parameters import parameters_named, with_parameters
from altapy.report.tables import value_text

MAX_PARAMETERS, MAX_CHOICES = 20, 1000
_DECADE = 10  # a range with this ratio of its ends is searched by its logarithm
_DIGITS = 4  # of a tried value, within its range


@dataclass(frozen=True)
class Range:
    path: str
    low: float
    high: float
    is_whole: bool

    @property
    def size(self) -> float:
        return self.high - self.low + 1 if self.is_whole else math.inf

    @property
    def is_log(self) -> bool:
        return self.low > 0 and self.high >= _DECADE * self.low

    @property
    def text(self) -> str:
        return f"{value_text(self.low)}:{value_text(self.high)}"

    def _ends(self) -> Floats:
        ends = np.array([self.low, self.high]) + np.array([-0.5, 0.5]) * self.is_whole
        return np.log(ends) if self.is_log else ends

    def _numbers(self, units: Floats) -> Floats:
        numbers = np.interp(units, (0, 1), self._ends())
        numbers = np.exp(numbers) if self.is_log else numbers
        return (np.rint(numbers) if self.is_whole else numbers).clip(self.low, self.high)

    def unit(self, value: Any) -> Any:
        return np.interp(np.log(value) if self.is_log else value, self._ends(), (0, 1))

    def value(self, unit: float) -> Value:
        number = float(self._numbers(np.array(unit)))
        if self.is_whole:
            return int(number)
        if not 0 < unit < 1:
            return self.low if unit <= 0 else self.high
        step = min(abs(number) or math.inf, self.high - self.low)
        return min(max(round(number, _DIGITS - 1 - math.floor(math.log10(step))), self.low), self.high)

    def coordinates(self, units: Floats) -> Floats:
        return (self.unit(self._numbers(units)) if self.is_whole else units)[:, None]

    def all_values(self) -> Sequence[Value]:
        return range(int(self.low), int(self.high) + 1)


@dataclass(frozen=True)
class Choice:
    path: str
    values: tuple[Value, ...]  # numbers rise

    @property
    def size(self) -> float:
        return len(self.values)

    @property
    def is_ordered(self) -> bool:
        return not isinstance(self.values[0], str | bool)

    @property
    def text(self) -> str:
        return ",".join(map(value_text, self.values))

    def _ranks(self, units: Floats) -> Any:
        return (units * self.size).astype(int).clip(0, len(self.values) - 1)

    def unit(self, value: Value) -> float:
        return (self.values.index(value) + 0.5) / self.size

    def value(self, unit: float) -> Value:
        return self.values[self._ranks(np.array(unit))]

    def coordinates(self, units: Floats) -> Floats:
        ranks = self._ranks(units)
        return (ranks[:, None] + 0.5) / self.size if self.is_ordered else np.eye(len(self.values))[ranks] / 2 + 0.25

    def all_values(self) -> Sequence[Value]:
        return self.values


Axis = Range | Choice
Values = tuple[Value, ...]  # one for each axis


def _typed(model: FlatModel, path: str, given: Any) -> Any:
    with blaming_point({path: given}):
        changed = with_parameters(model, {path: given})
    return changed.parameters[parameters_named(changed, path)[0]].value.value


def _axis(model: FlatModel, path: str, given: Any) -> Axis:
    kinds = {model.parameters[name].type for name in parameters_named(model, path)}
    if isinstance(given, str):
        given = tuple(given.split(":")) if given.count(":") == 1 else given.split(",")
    is_numeric = kinds <= {INTEGER, REAL}
    if isinstance(given, tuple) and len(given) == 2 and is_numeric:
        low, high = (_typed(model, path, end) for end in given)
        if not low < high or not math.isfinite(high - low):
            raise UsageError(f"the range of '{path}' must be finite and rise, unlike {given[0]}:{given[1]}")
        return Range(path, low, high, INTEGER in kinds)
    if not isinstance(given, Iterable) or not (listed := list(itertools.islice(given, MAX_CHOICES + 1))):
        raise UsageError(f"'{path}' needs a range, as in (500, 8000), or a list of choices, not {given!r}")
    if len(listed) > MAX_CHOICES:
        raise LimitError(f"the choices of '{path}' pass the limit of {MAX_CHOICES:,}; give a range FROM:TO")
    values = list(dict.fromkeys(_typed(model, path, each) for each in listed))
    return Choice(path, tuple(sorted(values) if is_numeric else values))


class Space:
    def __init__(self, model: FlatModel, vary: Mapping[str, Any]) -> None:
        if len(vary) > MAX_PARAMETERS:
            raise LimitError(f"{len(vary)} varied parameters pass the limit of {MAX_PARAMETERS}")
        self.axes = [_axis(model, str(path).strip(), given) for path, given in vary.items()]
        self.size = math.prod(axis.size for axis in self.axes)
        if self.size < 2:
            raise UsageError("there is nothing to choose: give a range or choices, as in --vary interval=500:8000")
        owners = {name: axis.path for axis in self.axes for name in parameters_named(model, axis.path)}
        if hidden := [axis.path for axis in self.axes if axis.path not in owners.values()]:
            raise UsageError(f"'{hidden[0]}' is varied twice, since a later --vary sets it too")

    def settings(self, values: Values) -> dict[str, Value]:
        return {axis.path: value for axis, value in zip(self.axes, values, strict=True)}

    def values(self, units: Floats) -> Values:
        return tuple(axis.value(unit) for axis, unit in zip(self.axes, units.tolist(), strict=True))

    def units(self, points: Sequence[Values]) -> Floats:
        return np.array([[axis.unit(value) for axis, value in zip(self.axes, each, strict=True)] for each in points])

    def inputs(self, units: Floats) -> Inputs:
        place = 3.5 * (np.hstack([axis.coordinates(own) for axis, own in zip(self.axes, units.T, strict=True)]) - 0.5)
        return Inputs(place, place)

    def all_points(self) -> list[Values]:
        return list(itertools.product(*(axis.all_values() for axis in self.axes)))
