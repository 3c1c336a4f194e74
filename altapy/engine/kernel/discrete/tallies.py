"""The indicators of the running history. They only see values that last."""

import math

from altapy.engine.data.layout import (
    FIRST_DATE,
    HAD_VALUE,
    HAS_VALUE,
    INTEGRAL,
    MEAN_DURATION,
    MEAN_VALUE,
    OCCURRENCES,
    SOJOURN,
    TIME_BETWEEN,
    VALUE,
    Recorder,
    Tally,
)
from altapy.engine.kernel.common.primitives import as_bits, as_real, compiled, inlined, outlined, shifted
from altapy.engine.kernel.discrete.cells import add_range, add_step, value_at


@inlined
def _is_defined(tally: Tally) -> bool:
    return tally.count >= int(tally.kind == FIRST_DATE) + 2 * int(tally.kind == TIME_BETWEEN)


@outlined
def _keep_samples(recorder: Recorder, tally: Tally, first: int, end: int) -> None:
    samples = shifted(recorder.samples, recorder.sample_offset + tally.row * recorder.date_count)
    for index in range(first, end):
        date = recorder.dates[index]
        value = value_at(tally, date) if _is_defined(tally) else math.nan
        if tally.kind == MEAN_VALUE and date < math.inf:
            value = value / date if date > 0 else tally.slope
        elif tally.kind == MEAN_DURATION:
            value = value / tally.count if tally.count else math.nan
        samples[index] = value


@inlined
def _close_dates(recorder: Recorder, tally: Tally, end: int) -> None:
    """The dates before `end` have passed with the tally as it is."""
    first = tally.first_date
    if first >= end:
        return
    tally.first_date = end
    if recorder.keeps_samples:
        _keep_samples(recorder, tally, first, end)
    if tally.kind > OCCURRENCES and (tally.base != 0 or tally.slope != 0 or tally.count != 0) and _is_defined(tally):
        add_range(recorder, tally, first, end)


@inlined
def _change_whole(recorder: Recorder, tally: Tally, value: int) -> None:
    """A tally of whole numbers. One of had-value starts false, so it has been true if it changes."""
    kind = tally.kind
    if recorder.keeps_samples:
        _close_dates(recorder, tally, recorder.next_date)
    whole = value if kind == HAS_VALUE else 1 if kind == HAD_VALUE else int(tally.base) + value
    add_step(recorder, tally, whole)
    tally.base = whole


@inlined
def _change(tally: Tally, value: int, now: float) -> None:
    kind = tally.kind
    if kind == VALUE:
        tally.base = as_real(value)
    elif kind == SOJOURN or kind == MEAN_VALUE or kind == MEAN_DURATION or kind == INTEGRAL:  # noqa: SIM109
        tally.base, tally.since = value_at(tally, now), now
        tally.slope = value if kind == SOJOURN or kind == MEAN_DURATION else as_real(value)  # noqa: SIM109
        tally.count += kind == MEAN_DURATION and value == 0
    elif value:
        tally.count += 1
        if tally.count == 1:
            tally.first = now
        tally.base = tally.first if kind == FIRST_DATE else (now - tally.first) / max(tally.count - 1, 1.0)


@inlined
def note_observable(recorder: Recorder, index: int, value: int) -> None:
    observable = recorder.observables[index]
    observable.latest = value
    if not observable.is_pending:
        observable.is_pending = 1
        recorder.pending[recorder.pending_count] = index
        recorder.pending_count += 1


@inlined
def note_count(recorder: Recorder, index: int, firings: int) -> None:
    note_observable(recorder, index, as_bits(as_real(recorder.observables[index].latest) + firings))


@compiled
def commit(recorder: Recorder, now: float) -> None:
    """Nothing more fires at this date, so the observables' values last."""
    dates, date = recorder.dates, recorder.next_date
    # With few dates, this spares a branch that none can predict.
    date += (dates[date] < now) + (dates[date + 1] < now) + (dates[date + 2] < now)
    while dates[date] < now:
        date += 1
    recorder.next_date = date
    for place in range(recorder.pending_count):
        observable = recorder.observables[recorder.pending[place]]
        observable.is_pending = 0
        if observable.latest != observable.seen:
            observable.seen = observable.latest
            for index in range(observable.first_tally, observable.end_tally):
                tally = recorder.tallies[index]
                if tally.kind <= OCCURRENCES:
                    _change_whole(recorder, tally, observable.seen)
                else:
                    _close_dates(recorder, tally, recorder.next_date)
                    _change(tally, observable.seen, now)
    recorder.pending_count = 0


@outlined
def _close_readings(recorder: Recorder, tally: Tally, column: int) -> None:
    """Enter what the integrator read at each finite date, and leave the tally with its reading at the end."""
    columns = recorder.tally_count - recorder.observed_tallies
    for date in range(recorder.finite_dates + 1):
        reading = shifted(recorder.readings, 2 * (date * columns + column))
        tally.base, tally.slope = (reading[0], 0.0) if tally.kind == VALUE else (reading[1], reading[0])
        if date < recorder.finite_dates:
            tally.since = recorder.dates[date]
            _close_dates(recorder, tally, date + 1)


@compiled
def close_history(recorder: Recorder, end: float) -> None:
    """Enter the remaining dates, and leave every tally and observable at zero for the next history."""
    for index in range(recorder.tally_count):
        tally = recorder.tallies[index]
        if tally.kind <= OCCURRENCES and not recorder.keeps_samples:
            tally.base = 0.0
            continue
        if index >= recorder.observed_tallies:
            _close_readings(recorder, tally, index - recorder.observed_tallies)
            tally.since = end
        _close_dates(recorder, tally, recorder.finite_dates)
        if recorder.finite_dates < recorder.date_count:
            tally.base = value_at(tally, end)
            if tally.kind == MEAN_VALUE:
                tally.base = tally.base / end if end > 0 else tally.slope
            tally.slope = 0.0
            _close_dates(recorder, tally, recorder.date_count)
        tally.first_date, tally.base, tally.slope, tally.count = 0, 0.0, 0.0, 0.0
    for index in range(recorder.observable_count):
        recorder.observables[index].seen = recorder.observables[index].latest = 0
    recorder.next_date = 0
    recorder.sample_offset += recorder.tally_count * recorder.date_count
