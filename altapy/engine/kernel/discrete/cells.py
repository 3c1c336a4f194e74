"""A batch's sums over the dates, at a cost that follows the changes and not the number of dates.

A probability or a number of occurrences is a whole number, whose sums are exact, and are kept as their differences from
date to date. Any other indicator has a binary tree over the dates, so a range of dates is a few cells. A cell sums its
values' distances from the first one, which keeps small variances exact.
"""

import math

from altapy.engine.data.layout import CELL_WIDTHS, FIRST_DATE, MEAN_VALUE, OCCURRENCES, TIME_BETWEEN, Recorder, Tally
from altapy.engine.data.records import Array
from altapy.engine.kernel.common.primitives import (
    compiled,
    inlined,
    outlined,
    shifted,
    viewer,
    wrapping_add,
    wrapping_multiply,
)

# In a cell: x is the value at its first date, s the slope, y the ratio's denominator; 0 marks the first one seen.
_COUNT, _X0, _X, _XX, _S0, _S, _SS, _XS, _Y0, _Y, _YY, _XY, _SY = range(13)
_wholes_at = viewer(Array[int])


@inlined
def _add_to_cell(cell: Array[float], width: int, x: float, slope: float, y: float) -> None:
    is_first = cell[_COUNT] == 0
    cell[_COUNT] += 1
    if is_first:
        cell[_X0] = x
    x -= cell[_X0]
    cell[_X] += x
    cell[_XX] += x * x
    if width > _S0:
        if is_first:
            cell[_S0] = slope
        slope -= cell[_S0]
        cell[_S] += slope
        cell[_SS] += slope * slope
        cell[_XS] += x * slope
    if width > _Y0:
        if is_first:
            cell[_Y0] = y
        y -= cell[_Y0]
        cell[_Y] += y
        cell[_YY] += y * y
        cell[_XY] += x * y
        cell[_SY] += slope * y


@inlined
def add_step(recorder: Recorder, tally: Tally, whole: int) -> None:
    """A tally of whole numbers goes from its base to this value, before the recorder's next date."""
    sums, before = _wholes_at(recorder.cells, tally.cells), int(tally.base)
    if tally.kind == OCCURRENCES:
        at = 2 * recorder.next_date
        sums[at] += whole - before
        sums[at + 1] = wrapping_add(sums[at + 1], (whole - before) * (whole + before))
    else:
        sums[recorder.next_date] += whole - before


@inlined
def _summarize_wholes(recorder: Recorder, tally: Tally, runs: int) -> None:
    sums, total, squares = _wholes_at(recorder.cells, tally.cells), 0, 0
    for date in range(recorder.date_count):
        at = tally.row * recorder.date_count + date
        if tally.kind == OCCURRENCES:
            total, squares = total + sums[2 * date], wrapping_add(squares, sums[2 * date + 1])
            # About the mean's whole part they are small, and exact even if `squares` has wrapped around.
            middle, rest = total // runs, total % runs
            recorder.squares[at] = wrapping_add(squares, wrapping_multiply(-middle, total + rest)) - rest * rest / runs
        else:
            total += sums[date]
            recorder.squares[at] = float(total) * (runs - total) / runs
        recorder.count[at], recorder.mean[at] = runs, total / runs
    for place in range(2 * recorder.date_leaves * CELL_WIDTHS[tally.kind]):
        sums[place] = 0


@inlined
def value_at(tally: Tally, date: float) -> float:
    return tally.base + tally.slope * (date - tally.since) if tally.slope else tally.base


@compiled
def add_range(recorder: Recorder, tally: Tally, first: int, end: int) -> None:
    """Count the tally's present values at the dates from `first` to before `end`."""
    cells, width, leaves = shifted(recorder.cells, tally.cells), CELL_WIDTHS[tally.kind], recorder.date_leaves
    place, end = leaves + first, leaves + (leaves if end == recorder.date_count else end)
    level = 0
    while place < end:
        if place & 1:
            date = recorder.dates[(place << level) - leaves]
            _add_to_cell(shifted(cells, place * width), width, value_at(tally, date), tally.slope, tally.count)
            place += 1
        if end & 1:
            end -= 1
            date = recorder.dates[(end << level) - leaves]
            _add_to_cell(shifted(cells, end * width), width, value_at(tally, date), tally.slope, tally.count)
        place, end, level = place >> 1, end >> 1, level + 1


@compiled
def _merge(
    recorder: Recorder, tally: Tally, date: int, count: float, x: float, xx: float, y: float, yy: float, xy: float
) -> None:
    """Join a group of histories to the date's statistics, by Chan's formulas."""
    at = tally.row * recorder.date_count + date
    before = recorder.count[at]
    share = count / (before + count)
    shift = x - recorder.mean[at]
    recorder.count[at] += count
    recorder.mean[at] += shift * share
    recorder.squares[at] += max(xx, 0.0) + shift * before * share * shift
    if tally.ratio_row >= 0:
        at = tally.ratio_row * recorder.date_count + date
        y_shift = y - recorder.y_mean[at]
        recorder.y_mean[at] += y_shift * share
        recorder.y_squares[at] += max(yy, 0.0) + y_shift * y_shift * before * share
        recorder.products[at] += xy + shift * y_shift * before * share


@compiled
def _merge_cell(recorder: Recorder, tally: Tally, date: int, cell: Array[float], first_date: int) -> None:
    width, count, when = CELL_WIDTHS[tally.kind], cell[_COUNT], recorder.dates[date]
    # The indicator at this date is (a * x + b * slope) / divisor.
    a, b, divisor = 1.0, when - recorder.dates[first_date] if date > first_date else 0.0, 1.0
    if tally.kind == MEAN_VALUE and when < math.inf:
        a, b, divisor = (a, b, when) if when > 0 else (0.0, 1.0, 1.0)
    origin, total, squares = a * cell[_X0], a * cell[_X], a * cell[_XX]
    if width > _S0:
        origin += b * cell[_S0]
        total += b * cell[_S]
        squares += b * (2 * a * cell[_XS] + b * cell[_SS])
    y = yy = xy = 0.0
    if width > _Y0:
        y, yy = cell[_Y0] + cell[_Y] / count, cell[_YY] - cell[_Y] * cell[_Y] / count
        xy = cell[_XY] + b * cell[_SY] - total * cell[_Y] / count
    mean, squares = (origin + total / count) / divisor, (squares - total * total / count) / divisor / divisor
    _merge(recorder, tally, date, count, mean, squares, y, yy, xy)


@outlined
def summarize(recorder: Recorder, runs: int) -> None:
    """Turn the cells into each date's count, mean and sum of squares, and empty them."""
    for index in range(recorder.tally_count):
        tally = recorder.tallies[index]
        cells, width, leaves = shifted(recorder.cells, tally.cells), CELL_WIDTHS[tally.kind], recorder.date_leaves
        if tally.kind <= OCCURRENCES:
            _summarize_wholes(recorder, tally, runs)
            continue
        for date in range(recorder.date_count):
            at = tally.row * recorder.date_count + date
            place, level = leaves + date, 0
            while place:
                if cells[place * width]:
                    _merge_cell(recorder, tally, date, shifted(cells, place * width), (place << level) - leaves)
                place, level = place >> 1, level + 1
            if tally.kind != FIRST_DATE and tally.kind != TIME_BETWEEN and recorder.count[at] < runs:
                _merge(
                    recorder, tally, date, runs - recorder.count[at], 0.0, 0.0, 0.0, 0.0, 0.0
                )  # zeros are not entered
        for place in range(2 * leaves * width):
            cells[place] = 0.0
