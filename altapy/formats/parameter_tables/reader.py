"""A parameter table as rows: it finds the header, and reads each value."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Any, NamedTuple

from altapy.errors import ModelError, Position, Source
from altapy.formats.parameter_tables.numbers import decimal_marks, is_number, number_in
from altapy.formats.parameter_tables.sheets import UNCOMPUTED, Sheet, csv_readings, read_sheets

# The headings of each column, the likeliest first.
_PATHS = ("parameterpath", "path", "paths", "parameter", "parameters", "parametername", "parametre", "param", "name")
_VALUES = ("value", "values", "parametervalue", "valeur", "wert", "valor")
_LAWS = ("uncertainty", "uncertain", "law", "distribution")
_UNITS = ("unit", "units", "unite", "einheit", "unidad")
_REMARKS = ("comment", "comments", "note", "notes", "remark", "remarks", "description", *_UNITS)
# What spreadsheets write for Booleans in other languages.
_BOOLEANS = {"VRAI": True, "FAUX": False, "WAHR": True, "FALSCH": False, "VERDADERO": True, "FALSO": False}
_MOST_TITLE_ROWS = 200


class Row(NamedTuple):
    path: str
    value: Any  # None where the cell is empty
    law: str  # the text in the column `uncertainty`
    source: Source
    sheet: str
    number: int
    unit: str = ""  # no value is converted

    @property
    def place(self) -> str:
        return f"row {self.number}" + (f" of sheet '{self.sheet}'" if self.sheet else "")

    def error(self, cause: str) -> ModelError:
        position = None if self.sheet else Position(self.source, self.number, 1)
        return ModelError(f"{self.place}: {cause}", position, file=self.source.name)


class _Columns(NamedTuple):
    path: int
    value: int
    law: int | None
    headings: list[str]
    first_row: int  # its rank among the sheet's rows


def _heading(cell: Any) -> str:
    """In lower case, without accents, spaces or a remark in brackets."""
    text = unicodedata.normalize("NFKD", str(cell)[:200]).casefold()
    return re.sub(r"\(.*\)|\[.*\]|[^a-z]", "", text)


def _columns(sheet: Sheet, source: Source) -> _Columns | None:
    for rank, (number, cells) in enumerate(sheet.rows[:_MOST_TITLE_ROWS]):
        headings = list(map(_heading, cells))
        path, value, law = (next((n for n in names if n in headings), "") for names in (_PATHS, _VALUES, _LAWS))
        if path and (value or law):
            if twice := [name for name in (path, value, law) if name and headings.count(name) > 1]:
                cause = f"two columns are headed '{twice[0]}'; rename the one that is not meant"
                raise Row("", None, "", source, sheet.name, number).error(cause)
            places = [headings.index(name) if name else None for name in (value, law)]
            return _Columns(
                headings.index(path), len(cells) if places[0] is None else places[0], places[1], headings, rank + 1
            )
    return None


def _bare_columns(sheet: Sheet) -> _Columns | None:
    """A table of two columns needs no header, if its first value is a number."""
    widths = {max(place for place, cell in enumerate(cells) if cell != "") + 1 for _, cells in sheet.rows}
    first = next((cells[1] for _, cells in sheet.rows if cells[1:] and cells[1] != ""), "")
    return _Columns(0, 1, None, ["", ""], 0) if max(widths, default=0) == 2 and is_number(first) else None


def _is_split(cells: list[Any], columns: _Columns, next_has_text: bool) -> bool:
    """Whether a decimal comma or a thousands mark was taken for the file's delimiter."""
    value, after = (*cells[columns.value :], "", "")[:2]
    if not re.fullmatch(r"[-+]?\d+", value) or not re.fullmatch(r"\d+(\.\d+)?([eE][-+]?\d+)?%?", after):
        return False
    heading = (*columns.headings, "", "")[columns.value + 1]
    is_remark = next_has_text or heading in ("", *_REMARKS) or columns.law == columns.value + 1
    return is_remark or len(cells) > len(columns.headings) or bool(re.match(r"0\d", after))


def _value(cell: Any, marks: set[str]) -> Any:
    if isinstance(cell, int | float):
        return cell
    if not isinstance(cell, str):
        raise ValueError(f"the spreadsheet has made a date or a time of the value ({cell}); format it as a number")
    if cell == UNCOMPUTED:
        raise ValueError(f"the value is {UNCOMPUTED}")
    return _BOOLEANS.get(cell, number_in(cell, marks) or cell or None)


def _rows(sheet: Sheet, columns: _Columns, source: Source) -> Iterator[Row]:
    def cell(cells: list[Any], column: int | None) -> Any:
        return cells[column] if column is not None and column < len(cells) else ""

    rows = sheet.rows[columns.first_row :]
    marks = decimal_marks(cell(cells, columns.value) for _, cells in rows) or (
        {"."} if sheet.delimiter == "," else set()
    )
    unit_column = next((columns.headings.index(name) for name in _UNITS if name in columns.headings), None)
    next_has_text = any(after != "" and not is_number(after) for _, c in rows if [after := cell(c, columns.value + 1)])
    for number, cells in rows:
        path, value, law = str(cell(cells, columns.path)), cell(cells, columns.value), str(cell(cells, columns.law))
        if path.startswith(("#", "//")) or list(map(_heading, cells)) == columns.headings:
            continue
        for more in cells[(columns.law or 0) + 1 :] if sheet.delimiter else ():  # a law with no quotes round it
            law += f"{sheet.delimiter} {more}" * (law.count("(") > law.count(")"))
        row = Row(path, None, law, source, sheet.name, number, str(cell(cells, unit_column)))
        if sheet.delimiter == "," and _is_split(cells, columns, next_has_text):
            written = ",".join(cells[columns.value : columns.value + 2])
            raise row.error(
                f"'{written}' is ambiguous, since commas separate this file's columns: write no comma in a number"
            )
        if sheet.delimiter and _swallows(cells, sheet):
            raise row.error("a quotation mark is left open, so the rows below have become a part of this one")
        if not path and (value != "" or law):
            raise row.error(f"the value '{value or law}' has no parameter")
        try:
            yield from [row._replace(value=_value(value, marks))] if path else ()
        except ValueError as error:
            raise row.error(str(error)) from None


def _swallows(cells: list[str], sheet: Sheet) -> bool:
    """Whether a cell of several lines holds what looks like further rows."""
    row = re.compile(rf"\n[^\s{re.escape(sheet.delimiter)}]+ *{re.escape(sheet.delimiter)} *\"?[-+.\d]")
    return any(row.search(each) for each in cells)


def read_table(name: str) -> tuple[Source, list[Row]]:
    """The rows of a CSV file, or of every visible sheet of a workbook that has the header."""
    source, sheets = read_sheets(name)
    readings = list(csv_readings(source)) if sheets is None else sheets
    found = [(sheet, columns) for sheet in readings if (columns := _columns(sheet, source))]
    if not found:
        # Semicolons first: a decimal comma may look like a delimiter, but never the reverse.
        found = [(sheet, columns) for sheet in readings[::-1] if (columns := _bare_columns(sheet))]
    if not found:
        cause = "the table has no header: one row must name a column 'parameter' and a column 'value'"
        raise ModelError(cause, file=source.name)
    return source, [row for sheet, columns in found[: None if sheets else 1] for row in _rows(sheet, columns, source)]
