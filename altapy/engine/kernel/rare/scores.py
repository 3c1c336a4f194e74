"""What the trials of a history add to its score at each date."""

from altapy.engine.data.rare_layout import AT_DATES, OVER_TIME, Splitter
from altapy.engine.kernel.common.primitives import compiled, inlined
from altapy.engine.kernel.rare.ages import weight_of
from altapy.engine.kernel.rare.paths import credit_path


@compiled
def score(splitter: Splitter, amount: float) -> None:
    """At the trial's next date, and unless the indicator is read at dates, at the later ones too."""
    trial = splitter.trial
    sums, weight = splitter.sums[trial.next_date], weight_of(trial)
    sums.score += weight * amount
    sums.square += weight * amount * (amount + 2 * trial.total)
    if splitter.kind != AT_DATES:
        trial.total += amount
    credit_path(splitter, weight * abs(amount) * sums.worth)


@inlined
def pass_time(splitter: Splitter, start: float, end: float) -> None:
    """The trial has stayed in its state from `start` to just before `end`."""
    trial = splitter.trial
    weight = weight_of(trial)
    splitter.plain_stops += weight
    for view in range(splitter.view_count if splitter.is_pilot else 0):
        if splitter.stays[view].cell >= 0:
            cell = splitter.cells[splitter.stays[view].cell]
            cell.time, cell.stops = cell.time + weight * (end - start), cell.stops + weight
    while True:
        date = splitter.dates[trial.next_date]
        if trial.in_target and splitter.kind == OVER_TIME:
            score(splitter, trial.amount * (min(date, end) - start))
        if date >= end:
            break
        if trial.in_target and splitter.kind == AT_DATES:
            score(splitter, trial.amount)
        start, trial.next_date = date, trial.next_date + 1
    while splitter.periods[trial.period].end <= end:
        trial.period += 1


@compiled
def end_trial(splitter: Splitter) -> None:
    """Its state stays as it is until the mission's end."""
    machine = splitter.machine
    if machine.now < machine.horizon:
        pass_time(splitter, machine.now, machine.horizon)
    if splitter.trial.in_target and splitter.kind == AT_DATES:
        score(splitter, splitter.trial.amount)


@compiled
def close_history(splitter: Splitter) -> None:
    value, square = 0.0, 0.0
    for date in range(splitter.date_count):
        sums = splitter.sums[date]
        if splitter.kind == AT_DATES:
            value, square = 0.0, 0.0
        value, square = value + sums.score, square + sums.square
        sums.score, sums.square = 0.0, 0.0
        sums.first += value
        sums.second += value * value
        sums.third += value * value * value
        sums.fourth += value * value * value * value
        sums.largest = max(sums.largest, abs(value))
        sums.plain_second += square
    splitter.work += splitter.date_count // 16
