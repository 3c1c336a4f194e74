"""CSV that keeps every digit, and in which no name from a model can become a spreadsheet formula."""

import csv
import functools
import io
import math
from collections.abc import Iterable, Sequence
from typing import Any


@functools.lru_cache(1024)
def inert(text: str) -> str:
    """The text, behind an apostrophe if a spreadsheet would evaluate it."""
    return f"'{text}" if text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@")) else text


def _field(cell: Any) -> Any:
    if type(cell) is float and cell == cell:  # by far the most frequent
        return cell
    if isinstance(cell, str):
        return inert(cell)
    if hasattr(cell, "item"):  # a NumPy scalar
        cell = cell.item()
    if isinstance(cell, bool):
        return "true" if cell else "false"
    return "" if isinstance(cell, float) and math.isnan(cell) else cell


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Cells are text, numbers or Booleans. None and NaN are left empty."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_field, header))
    writer.writerows(map(_field, row) for row in rows)
    return text.getvalue()
