"""A report as an Excel workbook: a sheet for each table, with numbers as numbers and names as text."""

import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, count, islice
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from altapy.report.content import PARTIAL, Interval, Report, Role, Row, Shown, Table, text_of
from altapy.report.tables import printable, shortened

# Excel's own limits.
_MOST_ROWS, _LONGEST_TEXT, _LONGEST_TITLE, _EXACT_INTEGERS = 1_048_576, 32_766, 31, 10**15
_SAMPLED_ROWS = 200  # that decide the columns' widths
_BOLD = Font(bold=True)


class _Heading(str):
    """A cell in bold."""


def _cell(sheet: Any, cell: Any) -> Any:
    value = cell.value if type(cell) is Shown else cell
    if hasattr(value, "item"):  # a NumPy scalar
        value = value.item()
    if isinstance(value, float) and math.isnan(value):
        return None
    if value is None or (
        isinstance(value, int | float) and abs(value) < (math.inf, _EXACT_INTEGERS)[type(value) is int]
    ):
        return value
    text = text_of(cell) if isinstance(value, float) else printable(str(value))
    written = WriteOnlyCell(sheet, shortened(text, _LONGEST_TEXT))
    written.data_type = "s"  # openpyxl takes "=…" for a formula, and "#N/A" for an error
    if text.startswith(("=", "+", "-", "@")):
        written.quotePrefix = True  # and it stays text when the cell is edited
    if isinstance(cell, _Heading):
        written.font = _BOLD
    return written


def _add_sheet(book: Workbook, title: str, rows: Iterable[Row], *, has_header: bool) -> None:
    stem = re.sub(r"[][:*?/\\']", " ", printable(title)).strip()[: _LONGEST_TITLE - 4] or "Table"
    taken = {name.lower() for name in book.sheetnames}
    names = chain([stem], (f"{stem} {number}" for number in count(2)))
    sheet = book.create_sheet(next(name for name in names if name.lower() not in taken))
    rows = iter(rows)
    sample = list(islice(rows, _SAMPLED_ROWS))
    for column in range(max(map(len, sample), default=0)):
        # A text alone in its row runs on over its empty neighbours.
        widths = [len(text_of(row[column])) for row in sample if len(row) > max(column, not has_header)]
        sheet.column_dimensions[get_column_letter(column + 1)].width = min(max([*widths, 11]) + 2, 70)
    if has_header:
        sheet.freeze_panes = "A2"
    for row in chain(sample, rows):
        sheet.append([_cell(sheet, cell) for cell in row])


def _flat_rows(table: Table) -> Iterator[Row]:
    """The header, then the rows, with three columns for each interval."""
    wide = {
        column for row in table.first_rows(_SAMPLED_ROWS) for column, cell in enumerate(row) if type(cell) is Interval
    }
    ends = [("", " low", " high") if column in wide else ("",) for column in range(len(table.header))]
    yield [_Heading(name + end) for name, each in zip(table.header, ends, strict=True) for end in each]
    for row in table.first_rows():
        if wide:
            parts = [cell[:3] if type(cell) is Interval else (cell, None, None) for cell in row]
            row = [cell for part, each in zip(parts, ends, strict=True) for cell in part[: len(each)]]
        yield row


def _add_table(book: Workbook, title: str, table: Table) -> None:
    rows = _flat_rows(table)
    header = next(rows)
    for _ in range(max(-(-table.size // (_MOST_ROWS - 1)), 1)):
        _add_sheet(book, title, chain([header], islice(rows, _MOST_ROWS - 1)), has_header=True)


def _summary_rows(report: Report) -> Iterator[Row]:
    paragraphs = [(report.title, [report.subtitle, *[PARTIAL] * report.partial]), ("Warnings", report.warnings)]
    for section in report.having(Role.RESULT, Role.DATA, Role.RUN):
        paragraphs.append((section.title, [text for text in (*section.lines, *section.notes) if text]))
    for title, texts in paragraphs:
        if texts:
            yield [_Heading(title)]
            yield from ([text] for text in (*texts, None))


def _repeat_rows(report: Report) -> Iterator[Row]:
    yield [_Heading("To repeat the run")]
    yield [report.command]
    for section in report.having(Role.REPEAT):
        yield from ([text] for text in (None, _Heading(section.title), *section.lines))
        yield from _flat_rows(section.table) if section.table else ()


def tables_workbook(tables: Sequence[tuple[str, Table]], report: Report | None = None) -> bytes:
    book = Workbook(write_only=True)
    for title, table in tables:
        _add_table(book, title, table)
    if report is not None:
        is_alarming = bool(report.warnings or report.partial)
        _add_sheet(book, "Warnings and notes" if is_alarming else "Notes", _summary_rows(report), has_header=False)
        _add_sheet(book, "Repeat the run", islice(_repeat_rows(report), _MOST_ROWS), has_header=False)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def workbook_bytes(report: Report) -> bytes:
    sections = [*report.having(Role.RESULT, Role.DATA), *report.having(Role.RUN)]
    return tables_workbook([(each.title, each.table) for each in sections if each.table], report)
