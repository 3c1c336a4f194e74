"""Numbers as spreadsheets of any country write them. What could be two numbers is never guessed."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

_PLAIN = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "’": "'"})
_NUMBER = re.compile(r"([-+]?)([\d.,' ]*\d[.,]?)([eE][-+]?\d{1,4})? ?(%?)", re.ASCII)
_EITHER = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")  # a thousands mark, or a decimal one
_GROUPED = re.compile(r"([1-9]\d{0,2}([.,' ])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d*))?")
_DECIMAL = re.compile(r"(\d*)(?:([.,])(\d*))?")


def _parts(cell: Any) -> re.Match[str] | None:
    return _NUMBER.fullmatch(cell.translate(_PLAIN).removeprefix("'")) if isinstance(cell, str) else None


def is_number(cell: Any) -> bool:
    return isinstance(cell, int | float) or _parts(cell) is not None


def decimal_marks(cells: Iterable[Any]) -> set[str]:
    """The marks that these cells surely use for decimals."""
    marks = set()
    for parts in filter(None, map(_parts, cells)):
        if (plain := _DECIMAL.fullmatch(parts[2])) and (parts[3] or not _EITHER.fullmatch(parts[2])):
            marks.add(plain[2])
        elif grouped := _GROUPED.fullmatch(parts[2]):
            marks.add(grouped[3])
    return marks & {".", ","}


def number_in(cell: str, marks: set[str]) -> str | None:
    """The number as Python reads it, or None. Raises ValueError if it is ambiguous despite the table's `marks`."""
    if (parts := _parts(cell)) is None:
        return None
    sign, digits, exponent, share = parts.groups("")
    # Even among decimal commas, 8,760 is likelier to be hours in a year than a fraction with a needless zero.
    either = None if exponent else _EITHER.fullmatch(digits)
    if either and (marks != {either[1]} or (either[1] == "," and digits.endswith("0"))):
        whole, fraction = digits.replace(either[1], ""), digits.rstrip("0").rstrip(".,")
        fraction += "0" * (fraction == digits)
        raise ValueError(f"'{cell}' is ambiguous: write {whole} or {fraction}")
    if plain := _DECIMAL.fullmatch(digits):
        whole, fraction = plain[1], plain[3]
    elif grouped := _GROUPED.fullmatch(digits):
        whole, fraction = grouped[1].replace(grouped[2], ""), grouped[4]
    else:
        return None
    text = f"{sign}{whole or 0}{f'.{fraction}' if fraction else ''}{exponent}"
    return str(Decimal(text).scaleb(-2)) if share else text
