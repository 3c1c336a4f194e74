"""Numbers, names and tables as text. A table ignores the terminal's width, so a number is never cut or wrapped."""

import math
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

MOST_DIGITS = 15


def number_text(number: float, digits: int = 6) -> str:
    """`digits` significant digits, however small the number is; `-` for NaN."""
    if math.isnan(number):
        return "-"
    if 10 ** (digits - 1) <= abs(number) < 1e12:
        return f"{number:.0f}"
    return f"{number + 0.0:.{digits}g}"


def interval_texts(mean: float, low: float, high: float) -> list[str]:
    """The three numbers, with enough digits to tell them apart: an availability of 0.9999999 is not 1."""
    digits = 6
    if 0 < high - low < math.inf and mean:
        digits = min(max(digits, 3 + math.floor(math.log10(abs(mean)) - math.log10(high - low))), MOST_DIGITS)
    return [number_text(number, digits) for number in (mean, low, high)]


def rounded_texts(mean: float, low: float, high: float) -> list[str]:
    """The three numbers, to about two digits of the interval's width."""
    if not 0 < high - low < math.inf:
        return [number_text(number) for number in (mean, low, high)]
    place = math.floor(math.log10(high - low)) - 1

    def text(number: float) -> str:
        if not number:
            return "0"
        digits = min(max(math.floor(math.log10(abs(number))) - place + 1, 2), MOST_DIGITS)
        return f"{number:.0f}" if 10**digits <= abs(number) < 1e12 else f"{number:#.{digits}g}".removesuffix(".")

    return [text(mean), text(low), text(high)]


def bracketed(mean: float, low: float, high: float) -> str:
    return number_text(mean) if math.isnan(low) else "{} [{}, {}]".format(*rounded_texts(mean, low, high))


def percent(confidence: float) -> str:
    return f"{100 * confidence:.10g}%"


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def shortened(text: str, most: int = 44) -> str:
    """A long text loses its middle. The default leaves room for a plot beside it."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def date_text(date: float) -> str:
    """A date in full; `end` for the infinite date, at which each history is read at its end."""
    return "end" if date == math.inf else f"{date:.12g}"


def value_text(value: Any) -> str:
    """A value as `--set` takes it, with every digit."""
    if isinstance(value, bool):
        return "true" if value else "false"
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else str(value)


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
