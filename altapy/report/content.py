"""What a result says of itself, as plain data. The renderers know this and charts.py, and no analysis."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

from altapy.report.graphs import Graph
from altapy.report.tables import bracketed, cell_text, date_text


class Shown(NamedTuple):
    """A cell that people read as `text`, and that a workbook stores as `value`."""

    value: Any
    text: str


class Interval(NamedTuple):
    """A cell that people read as `mean [low, high]`. A workbook gives it three columns."""

    mean: float
    low: float
    high: float
    prefix: str = ""
    suffix: str = ""


Row = Sequence[Any]  # of texts, numbers, Booleans, None, Shown and Interval


@lru_cache(4096)
def date_cell(date: float) -> Shown:
    return Shown(date, date_text(date))


def text_of(cell: Any) -> str:
    if type(cell) is Shown:
        return cell.text
    if type(cell) is Interval:
        return cell.prefix + bracketed(*cell[:3]) + cell.suffix
    return cell_text(cell)


class DatedRows(NamedTuple):
    """Rows that are made on demand, since there may be millions. `at` gives those of a slice of the dates."""

    dates: int
    per_date: int
    at: Callable[[slice], Iterable[Row]]


def fitting_dates(dates: int, rows_per_date: int, most_rows: int) -> slice:
    """Evenly spaced dates, the last among them, that keep a table within its rows if any can."""
    stride = -(-dates // max(most_rows // max(rows_per_date, 1), 1))
    return slice((dates - 1) % stride, None, stride)


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Row] | DatedRows
    align: str  # a `<` or a `>` per column
    most_in_terminal: int | None = None  # rows

    @property
    def size(self) -> int:
        return self.rows.dates * self.rows.per_date if isinstance(self.rows, DatedRows) else len(self.rows)

    def first_rows(self, most: int | None = None) -> Iterable[Row]:
        """At most so many rows. Dates are left out first, but never the last."""
        if not isinstance(self.rows, DatedRows):
            return islice(self.rows, most)
        dates, per_date, at = self.rows
        return islice(at(slice(None) if most is None else fitting_dates(dates, per_date, most)), most)

    def texts(self, most: int | None) -> tuple[list[list[str]], list[str]]:
        """The first rows as people read them, and a note if some are left out."""
        rows = [list(map(text_of, row)) for row in self.first_rows(most)]
        note = f"This shows {len(rows):,} of {self.size:,} rows; JSON, CSV and the workbook have them all."
        return rows, [note] * (len(rows) < self.size)


class Role(Enum):
    """Where a section shows."""

    RESULT = auto()  # everywhere
    DIGEST = auto()  # everywhere but in the workbook, which has the same figures in full as DATA
    DATA = auto()  # in the workbook alone
    RUN = auto()  # seeds, sizes and speeds: a page puts them after the results, and a notebook leaves them out
    MODEL = auto()  # on the page alone, folded
    REPEAT = auto()  # how to repeat the run: the page's end, and one sheet of the workbook


@dataclass(frozen=True)
class Section:
    title: str  # a page's heading and a sheet's name; a terminal does not show it
    table: Table | None = None
    lines: Sequence[str] = ()  # above the table
    notes: Sequence[str] = ()  # below it
    role: Role = Role.RESULT
    graph: Graph | None = None  # a page draws it


class Headline(NamedTuple):
    """One figure of the answer with which a page opens."""

    subject: str  # had-value(TE)
    figure: str  # 0.0312
    meaning: str  # probability by time 8760
    doubt: str = ""  # 95% interval: 0.0290 to 0.0335


@dataclass(frozen=True)
class Report:
    title: str
    subtitle: str  # the analysis, in a few words
    sections: Sequence[Section]  # in a terminal's order
    headlines: Sequence[Headline] = ()
    warnings: Sequence[str] = ()
    partial: bool = False
    command: str = ""  # that repeats the run

    def having(self, *roles: Role) -> list[Section]:
        return [section for section in self.sections if section.role in roles]


PARTIAL = "PARTIAL RESULT: the run was interrupted"
