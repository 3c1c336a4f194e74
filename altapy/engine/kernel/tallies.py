"""The indicators of the running history. They only see values that last."""

import math

from altapy.engine.kernel.cells import add_range, value_at
from altapy.engine.kernel.primitives import as_real, compiled, inlined, outlined, shifted
from altapy.engine.layout import (
    FIRST_DATE,
    HAD_VALUE,
    HAS_VALUE,
    MEAN_DURATION,
    MEAN_VALUE,
    OCCURRENCES,
    SOJOURN,
    TIME_BETWEEN,
    VALUE,
    Ledger,
    Tally,
)


@inlined
def _is_defined(tally: Tally) -> bool:
    return tally.count >= int(tally.kind == FIRST_DATE) + 2 * int(tally.kind == TIME_BETWEEN)


@outlined
def _keep_samples(ledger: Ledger, tally: Tally, first: int, end: int) -> None:
    samples = shifted(ledger.samples, ledger.sample_offset + tally.row * ledger.date_count)
    for index in range(first, end):
        date = ledger.dates[index]
        value = value_at(tally, date) if _is_defined(tally) else math.nan
        if tally.kind == MEAN_VALUE and date < math.inf:
            value = value / date if date > 0 else tally.slope
        elif tally.kind == MEAN_DURATION:
            value = value / tally.count if tally.count else math.nan
        samples[index] = value


@inlined
def _close_dates(ledger: Ledger, tally: Tally, end: int) -> None:
    """The dates before `end` have passed with the tally as it is."""
    first = tally.first_date
    if first >= end:
        return
    tally.first_date = end
    if ledger.keeps_samples:
        _keep_samples(ledger, tally, first, end)
    if tally.kind <= HAD_VALUE:
        ledger.cells[tally.cells + first] += tally.base
        ledger.cells[tally.cells + end] -= tally.base
    elif (tally.base != 0 or tally.slope != 0 or tally.count != 0) and _is_defined(tally):
        add_range(ledger, tally, first, end)


@inlined
def _change(tally: Tally, value: int, now: float) -> None:
    kind = tally.kind
    if kind == HAS_VALUE:
        tally.base = value
    elif kind == HAD_VALUE:
        tally.base = 1.0  # it starts false, so it has been true
    elif kind == OCCURRENCES:
        tally.base += value
    elif kind == VALUE:
        tally.base = as_real(value)
    elif kind == SOJOURN or kind == MEAN_VALUE or kind == MEAN_DURATION:  # noqa: SIM109
        tally.base, tally.since = value_at(tally, now), now
        tally.slope = as_real(value) if kind == MEAN_VALUE else value
        tally.count += kind == MEAN_DURATION and value == 0
    elif value:
        tally.count += 1
        if tally.count == 1:
            tally.first = now
        tally.base = tally.first if kind == FIRST_DATE else (now - tally.first) / max(tally.count - 1, 1.0)


@inlined
def note_probe(ledger: Ledger, index: int, value: int) -> None:
    probe = ledger.probes[index]
    probe.latest = value
    if not probe.is_pending:
        probe.is_pending = 1
        ledger.pending[ledger.pending_count] = index
        ledger.pending_count += 1


@compiled
def commit(ledger: Ledger, now: float) -> None:
    """Nothing more fires at this date, so the probes' values last."""
    while ledger.dates[ledger.next_date] < now:
        ledger.next_date += 1
    for place in range(ledger.pending_count):
        probe = ledger.probes[ledger.pending[place]]
        probe.is_pending = 0
        if probe.latest != probe.seen:
            probe.seen = probe.latest
            for index in range(probe.first_tally, probe.end_tally):
                _close_dates(ledger, ledger.tallies[index], ledger.next_date)
                _change(ledger.tallies[index], probe.seen, now)
    ledger.pending_count = 0


@outlined
def _close_readings(ledger: Ledger, tally: Tally, column: int) -> None:
    """Enter what the integrator read at each finite date, and leave the tally with its reading at the end."""
    columns = ledger.tally_count - ledger.probed_tallies
    for date in range(ledger.finite_dates + 1):
        reading = shifted(ledger.readings, 2 * (date * columns + column))
        tally.base, tally.slope = (reading[1], reading[0]) if tally.kind == MEAN_VALUE else (reading[0], 0.0)
        if date < ledger.finite_dates:
            tally.since = ledger.dates[date]
            _close_dates(ledger, tally, date + 1)


@compiled
def close_history(ledger: Ledger, end: float) -> None:
    """Enter the remaining dates, and leave every tally and probe at zero for the next history."""
    for index in range(ledger.tally_count):
        tally = ledger.tallies[index]
        if index >= ledger.probed_tallies:
            _close_readings(ledger, tally, index - ledger.probed_tallies)
            tally.since = end
        _close_dates(ledger, tally, ledger.finite_dates)
        if ledger.finite_dates < ledger.date_count:
            tally.base = value_at(tally, end)
            if tally.kind == MEAN_VALUE:
                tally.base = tally.base / end if end > 0 else tally.slope
            tally.slope = 0.0
            _close_dates(ledger, tally, ledger.date_count)
        tally.first_date, tally.base, tally.slope, tally.count = 0, 0.0, 0.0, 0.0
    for index in range(ledger.probe_count):
        ledger.probes[index].seen = 0
    ledger.next_date = 0
    ledger.sample_offset += ledger.tally_count * ledger.date_count
