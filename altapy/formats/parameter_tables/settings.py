"""Giving a model the values of parameter tables, and listing its parameters as such a table."""

import dataclasses
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from altapy.errors import AltapyError, ModelError, ModelErrors, ModelWarning, UsageError
from altapy.formats.gts.writer import Phrases
from altapy.formats.parameter_tables.reader import Row, read_table
from altapy.gts.evaluate import parameter_values
from altapy.gts.expressions import Op, postorder
from altapy.gts.model import FlatModel, Parameter
from altapy.gts.parameters import may_name, merged, parameters_named
from altapy.warning_names import named

HEADER = ("parameter", "value", "uncertainty", "type", "follows", "comes to", "comment")
_TIMES = {
    "minutes": "min|minutes?",
    "hours": "h|hrs?|hours?|heures?",
    "days": "d|days?|jours?",
    "weeks": "weeks?",
    "months": "months?|mois",
    "years": "y|yrs?|years?|ans?",
}
_UNITS = {
    "multiple": r"fits?|fpmh|.*(million|1e[-+]?0?[69]|10\^?-?[69]|10⁻?[⁶⁹]).*\b(h|hrs?|hours?)",
    **{kind: rf"((1|f|failures?)?\s*(/|per )\s*)?({names})(\^?-1|⁻¹)?" for kind, names in _TIMES.items()},
}


def _follows_others(parameter: Parameter) -> bool:
    return any(node.op is Op.PARAMETER for node in postorder([parameter.value]))


def parameter_rows(model: FlatModel) -> list[tuple[Any, ...]]:
    """A parameter that follows others has no value, since one would cut it loose from them."""
    phrases, values, rows = Phrases(model, 200), parameter_values(model), []
    lines = {source: source.text.split("\n") for source in model.sources}
    for name, each in model.parameters.items():
        place = each.position
        line = lines[place.source][place.line - 1] if place and place.source in lines else ""
        follows = (phrases.expression(each.value), values[name]) if _follows_others(each) else (None, None)
        comment = line.partition("//")[2].strip() or None
        rows.append((name, None if follows[0] else values[name], None, str(each.type), *follows, comment))
    return sorted(rows, key=lambda row: row[0].rpartition(".")[2].startswith("_"))  # the library's own come last


def _values(rows: Iterable[Row]) -> dict[str, Any]:
    first: dict[str, Row] = {}
    values: dict[str, Any] = {}
    for row in rows:
        if row.value is not None:
            if (other := first.setdefault(row.path, row)).value != row.value:
                raise row.error(f"'{row.path}' is {row.value} here, but {other.value} in {other.place}")
            values.pop(row.path, None)
            values[row.path] = row.value
    return values


def _blamed(error: AltapyError, rows: Sequence[Row], settings: Mapping[str, Any]) -> AltapyError:
    """The error with the row that caused it, if one did."""
    pattern = r"'([^']+)'" if isinstance(error, UsageError) else r"([^\s(,]+) = "
    for name in re.findall(pattern, error.cause)[: 1 if isinstance(error, UsageError) else None]:
        given = [row for row in rows if row.value is not None]
        culprits = [row for row in given if may_name(row.path, name)]
        culprits = culprits or [row for row in given if may_name(row.path.partition(".")[2], name)]  # Main.path
        if culprits and not any(may_name(path, name) for path in settings):
            return culprits[-1].error(error.cause)
    return error


def _doubts(model: FlatModel, rows: Sequence[Row], settings: Mapping[str, Any]) -> Iterable[ModelWarning]:
    """Rows that were probably meant to set something, and do not."""
    setter: dict[str, Row] = {}
    reached: list[tuple[Row, list[str]]] = []
    for row in rows:
        try:
            reached.append((row, parameters_named(model, row.path)))
        except UsageError:
            continue  # a subtitle, or an alias
        if row.value is not None:
            setter |= dict.fromkeys(reached[-1][1], row)
    for row, names in reached:
        start, winners = f"{row.source.name}, {row.place}", [setter.get(name) for name in names]
        if row.value is None:
            is_open = winners[0] is None and not row.law and not any(may_name(path, names[0]) for path in settings)
            if is_open and not _follows_others(model.parameters[names[0]]):
                cure = "so the model's own holds; give it one, or delete the row"
                yield ModelWarning(named("empty-value", f"{start}: '{row.path}' has no value, {cure}"))
        elif (last := winners[0]) and last.source is row.source and all(w and w.value != row.value for w in winners):
            cause = f"'{row.path}' has no effect, since {last.place} sets '{last.path}' later"
            yield ModelWarning(named("overridden-row", f"{start}: {cause}; put the general rows first"))


def _unit_doubts(rows: Sequence[Row]) -> Iterable[ModelWarning]:
    """A column of units is not applied, which matters if it names a multiple of a rate, or two units of time."""
    first: dict[str, Row] = {}
    for row in rows:
        unit = row.unit.casefold()[:40] * (row.value is not None)
        if kind := next((kind for kind, pattern in _UNITS.items() if re.fullmatch(pattern, unit)), None):
            first.setdefault(kind, row)
    if odd := [first["multiple"]] if "multiple" in first else list(first.values())[:2] * (len(first) > 1):
        cause = " and ".join(f"{row.place} is in '{row.unit}'" for row in odd)
        cure = "but units are not converted; give all rates and times in the model's one unit of time"
        yield ModelWarning(named("unconverted-unit", f"{odd[0].source.name}: {cause}, {cure}"))


def load_with_tables(
    load: Callable[[Mapping[str, Any]], FlatModel], files: Sequence[str], settings: Mapping[str, Any]
) -> tuple[FlatModel, list[Row]]:
    """A later row wins, then a later file, then the settings."""
    tables, values = [read_table(name) for name in files], dict[str, Any]()
    for _, own in tables:
        values = merged(values, _values(own))
    rows = [row for _, own in tables for row in own]
    if empty := [source for source, own in tables if not own]:
        raise ModelError("the table has a header, but no row below it", file=empty[0].name)
    try:
        model = load(merged(values, settings))
    except (UsageError, ModelError) as error:
        errors = [_blamed(each, rows, settings) for each in getattr(error, "errors", [error])]
        raise (errors[0] if len(errors) == 1 else ModelErrors(errors)) from None
    sources = (*model.sources, *(source for source, _ in tables))
    return dataclasses.replace(
        model, sources=sources, warnings=(*model.warnings, *_doubts(model, rows, settings), *_unit_doubts(rows))
    ), rows
