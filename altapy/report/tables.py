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


def _column(cells: Sequence[Any], side: str) -> list[str]:
    """The cells at one width, with the rule under the first."""
    texts = [printable(cell) if type(cell) is str else cell_text(cell) for cell in cells]
    widths = {text: _width(text) for text in set(texts)}
    width, pad = max(widths.values()), str.rjust if side == ">" else str.ljust
    padded = {text: pad(text, len(text) + width - shown) for text, shown in widths.items()}
    return [padded[texts[0]], "-" * width, *map(padded.__getitem__, texts[1:])]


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
    columns = [_column(cells, side) for cells, side in zip(zip(header, *rows, strict=True), align, strict=True)]
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))
