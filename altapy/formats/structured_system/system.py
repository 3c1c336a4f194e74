"""A structured linear system: which entries of A, B and C are free parameters, and what makes each one vanish."""

import graphlib
import re
import sys
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from altapy.errors import ModelError, Position, did_you_mean
from altapy.formats.structured_system.conditions import Condition, names_in, parse_condition

# Where a value stands in the user's file, from its keys and indices: ("A", 0, 2) or ("rates", "pump").
Locator = Callable[[tuple[str | int, ...]], Position | None]

_MATRICES = ("A", "B", "C")
_KEYS = (*_MATRICES, "rate", "rates", "lost_when")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_ARITHMETIC = re.compile(r"^[-−–]|[+*/^()×·]")


class Entry(NamedTuple):
    """A free entry of a matrix. Rows and columns count from 0, and from 1 in messages."""

    matrix: str
    row: int
    column: int
    parameter: str

    def __str__(self) -> str:
        return f"{self.matrix}[{self.row + 1}][{self.column + 1}]"


@dataclass(frozen=True, eq=False)
class StructuredSystem:
    """A component fails by itself. It is a parameter without a condition, or any other name that a condition reads."""

    name: str
    shapes: Mapping[str, tuple[int, int]]  # of the matrices that are given
    entries: tuple[Entry, ...] = field(repr=False)
    rates: Mapping[str, float] = field(repr=False)  # of every component
    lost_when: Mapping[str, Condition] = field(repr=False)  # each after those it reads
    locate: Locator = field(repr=False)


def build_system(data: Mapping[str, Any], name: str = "System", locate: Locator = lambda _: None) -> StructuredSystem:
    """Check a description that has the keys of a system file. Raises ModelError."""
    for key in data:
        if key not in _KEYS:
            hint = did_you_mean(str(key), _KEYS) or f"; the keys are {', '.join(_KEYS)}"
            raise ModelError(f"unknown key '{key}'{hint}", locate((key,)))
    listed_rates, conditions = _table(data, "rates", locate), _table(data, "lost_when", locate)
    if "A" not in data:
        raise ModelError("the state matrix A is missing", locate(()))
    shapes = {matrix: _shape(matrix, data[matrix], locate) for matrix in _MATRICES if matrix in data}
    _check_shapes(shapes, locate)
    entries = tuple(entry for matrix in shapes for entry in _entries(matrix, data[matrix], locate))
    _check_differences(entries, locate)
    lost_when = _conditions(conditions, {entry.parameter for entry in entries}, locate)

    places: dict[str, tuple[str | int, ...]] = {entry.parameter: entry[:3] for entry in entries}
    for parameter, condition in lost_when.items():
        places.update({read: ("lost_when", parameter) for read in names_in(condition) if read not in places})
    components = {component: place for component, place in places.items() if component not in lost_when}
    rates = {}
    for key, value in listed_rates.items():
        position, component = locate(("rates", key)), normal_name(key)
        if component in lost_when:
            raise ModelError(f"'{key}' has both a rate and a [lost_when] condition; keep one", position)
        if component not in components:
            hint = did_you_mean(component, components)
            raise ModelError(f"[rates] names '{key}', which is in no matrix and no condition{hint}", position)
        rates[component] = _rate(value, f"the rate of '{key}'", position)
    default = _rate(data["rate"], "the default rate", locate(("rate",))) if "rate" in data else None
    for component, place in components.items():
        if component not in rates:
            if default is None:
                cause = f"'{component}' has no failure rate; list it under [rates], or set the default 'rate'"
                raise ModelError(cause, locate(place))
            rates[component] = default
    return StructuredSystem(name, shapes, entries, {c: rates[c] for c in components}, lost_when, locate)


def normal_name(text: str) -> str:
    """Spellings that look the same are the same name."""
    return " ".join(unicodedata.normalize("NFC", str(text)).split())


def _table(data: Mapping[str, Any], key: str, locate: Locator) -> Mapping[str, Any]:
    table = data.get(key, {})
    if not isinstance(table, Mapping):
        raise ModelError(f"'{key}' must be a table: write [{key}], then one name a line", locate((key,)))
    seen = set()
    for name, value in table.items():
        position = locate((key, name))
        if name in _MATRICES and isinstance(value, list) or name == "rate" and name not in data:
            raise ModelError(f"'{name}' stands under [{key}]; move it above the first table", position)
        if isinstance(value, Mapping):
            raise ModelError(f"'{name}' under [{key}] is a table; put quotes round a name with a dot", position)
        if normal_name(name) in seen:
            raise ModelError(f"'{name}' stands twice under [{key}]", position)
        seen.add(normal_name(name))
    return table


def _shape(matrix: str, rows: Any, locate: Locator) -> tuple[int, int]:
    if not isinstance(rows, list | tuple) or not rows:
        raise ModelError(f'{matrix} must be a list of rows, such as [["p", 0], [0, "q"]]', locate((matrix,)))
    for index, row in enumerate(rows):
        if not isinstance(row, list | tuple):
            cause = f"row {index + 1} of {matrix} must be a list; each row has its own brackets"
            raise ModelError(cause, locate((matrix, index)))
    lengths = [len(row) for row in rows]
    # Blame the odd row out, even when it is the first.
    width = len(rows) if matrix == "A" and len(rows) in lengths else max(dict.fromkeys(lengths), key=lengths.count)
    for index, length in enumerate(lengths):
        if length != width:
            cause = f"{matrix} is ragged: row {index + 1} has length {length}, "
            raise ModelError(f"{cause}but row {lengths.index(width) + 1} has length {width}", locate((matrix, index)))
    return len(rows), width


def _check_shapes(shapes: Mapping[str, tuple[int, int]], locate: Locator) -> None:
    states = shapes["A"][0]
    for matrix, axis, need in (("A", 1, "be square"), ("B", 0, "have a row"), ("C", 1, "have a column")):
        if matrix in shapes and shapes[matrix][axis] != states:
            need += "" if matrix == "A" else f" for each of the {states} states"
            cause = f"{matrix} is {shapes[matrix][0]} by {shapes[matrix][1]}, but must {need}"
            raise ModelError(cause, locate((matrix,)))


def _entries(matrix: str, rows: Any, locate: Locator) -> list[Entry]:
    entries = []
    for row, values in enumerate(rows):
        for column, value in enumerate(values):
            if value == 0 and value is not False or isinstance(value, str) and value.strip() in ("0", "0.0"):
                continue
            entry = Entry(matrix, row, column, normal_name(value))
            fault = _name_fault(entry.parameter) if isinstance(value, str) else "an entry is 0 or a name in quotes"
            if fault:
                raise ModelError(f"entry {entry} is {value!r:.60}: {fault}", locate(entry[:3]))
            entries.append(entry)
    return entries


def _name_fault(name: str) -> str | None:
    if not name:
        return "a name can't be empty"
    if _NUMBER.fullmatch(name):
        return "a number is not a name; a parameter that never fails is a name with rate 0"
    if _ARITHMETIC.search(name):
        return "a name can't hold arithmetic, because entries must be independent of each other"
    if not name.isprintable() or "," in name or "'" in name:
        return "a name can't hold a comma, an apostrophe or an invisible character"
    return None


def _check_differences(entries: tuple[Entry, ...], locate: Locator) -> None:
    """`P-101` is a name, but `k1-k2` beside `k1` is arithmetic."""
    parameters = {entry.parameter for entry in entries}
    for entry in entries:
        terms = [term.strip() for term in re.split("[-−–]", entry.parameter)]
        if len(terms) > 1 and (shared := parameters.intersection(terms)):
            cause = f"entry {entry} reads as arithmetic on '{min(shared)}', but entries must be independent"
            raise ModelError(f"{cause}; give it a name of its own", locate(entry[:3]))


def _conditions(table: Mapping[str, Any], parameters: set[str], locate: Locator) -> dict[str, Condition]:
    conditions = {}
    for key, text in table.items():
        position, parameter = locate(("lost_when", key)), normal_name(key)
        if parameter not in parameters:
            hint = did_you_mean(parameter, sorted(parameters))
            raise ModelError(f"[lost_when] names '{key}', which is in no matrix{hint}", position)
        if not isinstance(text, str):
            raise ModelError(f"the condition of '{key}' must be text, such as \"pump or valve\"", position)
        try:
            condition = parse_condition(text)
        except ValueError as error:
            raise ModelError(f"in the condition of '{key}': {error}", position) from None
        conditions[parameter] = tuple(normal_name(item) if isinstance(item, str) else item for item in condition)
        for read in names_in(conditions[parameter]):
            if fault := _name_fault(read):
                raise ModelError(f"the condition of '{key}' reads {read!r}: {fault}", position)
    try:
        order = list(graphlib.TopologicalSorter({p: names_in(c) for p, c in conditions.items()}).static_order())
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        cause = f"the condition of '{cycle[0]}' depends on itself ({' -> '.join(cycle)})"
        raise ModelError(f"{cause}; give its own hardware another name", locate(("lost_when", cycle[0]))) from None
    return {parameter: conditions[parameter] for parameter in order if parameter in conditions}


def _rate(value: Any, subject: str, position: Position | None) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ModelError(f"{subject} is {value!r:.60}, but must be a number, without quotes", position)
    if not 0 <= value <= sys.float_info.max:
        raise ModelError(f"{subject} is {value!r:.60}, but must be finite and at least 0", position)
    return abs(float(value))
