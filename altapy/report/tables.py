"""Plain-text tables. They ignore the terminal's width, so a number is never cut or wrapped, and names are only text."""

import math
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any


def number_text(number: float, digits: int = 6) -> str:
    """`digits` significant digits, however small the number is; `-` for NaN."""
    if math.isnan(number):
        return "-"
    if 10 ** (digits - 1) <= abs(number) < 1e12:
        return f"{number:.0f}"
    return f"{number + 0.0:.{digits}g}"


def date_text(date: float) -> str:
    """A date in full; `end` for the infinite date, at which each history is read at its end."""
    return "end" if date == math.inf else f"{date:.12g}"


def printable(text: str) -> str:
    """The text with its control characters spelled out, so that a name can't command the terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode("ascii") for c in text)


def cell_text(cell: Any) -> str:
    """Text as it is, Booleans as in a model, whole numbers in full, other numbers to six digits, None as nothing."""
    if hasattr(cell, "item"):  # a NumPy scalar
        cell = cell.item()
    if isinstance(cell, bool):
        return "true" if cell else "false"
    if isinstance(cell, float):
        return number_text(cell)
    return "" if cell is None else printable(str(cell))


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)


def table_text(header: Sequence[str], rows: Iterable[Sequence[Any]], *, align: str | None = None) -> str:
    """A table with a rule under its header, and no final line feed.

    `align` has a `<` or a `>` per column. By default, the columns that hold a number are aligned right.
    """
    rows = list(rows)
    if align is None:
        numeric = {
            column
            for row in rows
            for column, cell in enumerate(row)
            if cell is not None and not isinstance(cell, str | bool)
        }
        align = "".join(">" if column in numeric else "<" for column in range(len(header)))
    lines = [[cell_text(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])

    def padded(text: str, width: int, side: str) -> str:
        padding = " " * (width - _width(text))
        return padding + text if side == ">" else text + padding

    return "\n".join("  ".join(map(padded, line, widths, align)).rstrip() for line in lines)
