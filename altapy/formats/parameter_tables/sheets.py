"""The cells of a CSV file or a workbook, however it was saved."""

import csv
import hashlib
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from altapy.errors import AltapyError, LimitError, ModelError, Source
from altapy.syntax.decode import read_source

MAX_BYTES = 50 * 2**20  # of a workbook, unpacked
MAX_COLUMNS = 256
UNCOMPUTED = "a formula that the spreadsheet has not computed; open the workbook and save it again"
_DELIMITERS = ",;\t|"
_OLD_WORKBOOK, _ARCHIVE = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"


class Sheet(NamedTuple):
    name: str  # empty for a CSV file
    delimiter: str  # empty for a workbook
    rows: list[tuple[int, list[Any]]]  # those that are not empty, with their numbers; texts are stripped


def _cleaned(number: int, cells: Any) -> Iterator[tuple[int, list[Any]]]:
    row = [cell.strip() if isinstance(cell, str) else "" if cell is None else cell for cell in cells]
    if any(cell != "" for cell in row):
        yield number, row


def csv_readings(source: Source) -> Iterator[Sheet]:
    """The file under each delimiter that it may have."""
    declared = re.match(r'"?sep=(.)"?\n', source.text, re.IGNORECASE)
    for delimiter in declared[1] if declared else _DELIMITERS:
        reader = csv.reader(io.StringIO(source.text), delimiter=delimiter, skipinitialspace=delimiter != " ")
        rows, start = list[tuple[int, list[Any]]](), 1
        try:
            for cells in reader:
                rows += _cleaned(start, cells)
                start = reader.line_num + 1
        except csv.Error:
            continue
        yield Sheet("", delimiter, rows[bool(declared) :])


def _workbook_sheets(data: bytes) -> Iterator[Sheet]:
    import openpyxl

    books = [openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=each) for each in (True, False)]
    for computed, written in zip(*(book.worksheets for book in books), strict=True):
        if computed.sheet_state != "visible":
            continue
        for sheet in (computed, written):
            sheet.reset_dimensions()  # some programs state a wrong size
        rows: list[tuple[int, list[Any]]] = []
        pairs = zip(computed.iter_rows(), written.iter_rows(values_only=True), strict=True)
        for number, (cells, formulas) in enumerate(pairs, 1):
            # A formula whose result is an empty text has the type "str".
            values = (
                UNCOMPUTED if cell.value is None and formula is not None and cell.data_type != "str" else cell.value
                for cell, formula in zip(cells[:MAX_COLUMNS], formulas, strict=False)
            )
            rows += _cleaned(number, values)
        yield Sheet(computed.title, "", rows)


def read_sheets(name: str) -> tuple[Source, list[Sheet] | None]:
    """The file, and its visible sheets if it is a workbook. Its content tells, whatever its extension."""
    try:
        with open(name, "rb") if Path(name).is_file() else io.BytesIO() as file:
            data = file.read(4)
            data += file.read(MAX_BYTES) if data == _ARCHIVE else b""
    except (OSError, ValueError):
        data = b""  # read_source has the words
    if data == _OLD_WORKBOOK:
        raise ModelError("this is an old or a locked workbook; save it as .xlsx or CSV, with no password", file=name)
    if not data.startswith(_ARCHIVE):
        return read_source(name), None
    try:
        if len(data) > MAX_BYTES or sum(e.file_size for e in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_BYTES:
            raise LimitError(f"the workbook passes the limit of {MAX_BYTES >> 20} MB, unpacked", file=name)
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which hold no value
            return Source(name, "", hashlib.sha256(data).hexdigest()), list(_workbook_sheets(data))
    except AltapyError:
        raise
    except Exception:  # a damaged archive fails in many ways
        raise ModelError("this is no .xlsx workbook, or a damaged one; save it as .xlsx or CSV", file=name) from None
