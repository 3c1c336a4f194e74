"""The way that the running trial has come, without its loops. A score credits that way, for the pilot and the user."""

from altapy.engine.data.rare_layout import LONGEST_PATH, Splitter
from altapy.engine.data.records import Array
from altapy.engine.kernel.common.primitives import compiled, copy, inlined, outlined, shifted
from altapy.engine.kernel.common.random import uniform

_KEY, _TRANSITION, _CELLS = range(3)
_NONE = -1


@inlined
def _row(splitter: Splitter, number: int) -> Array[int]:
    return shifted(splitter.path, number * splitter.path_width)


@compiled
def note_firing(splitter: Splitter, transition: int) -> None:
    """Add a row. Its state comes when one lasts."""
    trial = splitter.trial
    if trial.path_length == LONGEST_PATH:
        trial.path_length = LONGEST_PATH // 2
        copy(splitter.path, _row(splitter, trial.path_length), trial.path_length * splitter.path_width)
    row = _row(splitter, trial.path_length)
    for index in range(splitter.path_width):
        row[index] = _NONE
    row[_TRANSITION] = transition
    trial.path_length += 1


@inlined
def note_state(splitter: Splitter) -> None:
    trial, key, views = splitter.trial, splitter.stays[0].key, splitter.path_width - _CELLS
    last = trial.path_length - 1
    while last >= 0 and _row(splitter, last)[_KEY] != key:
        last -= 1
    if last >= 0:
        trial.path_length, is_same = last + 1, True
        for view in range(views):
            is_same &= _row(splitter, last)[_CELLS + view] == splitter.stays[view].cell
        if is_same:
            return
    if trial.path_length == 0 or _row(splitter, trial.path_length - 1)[_KEY] != _NONE:
        note_firing(splitter, _NONE)
    row = _row(splitter, trial.path_length - 1)
    row[_KEY] = key
    for view in range(views):
        row[_CELLS + view] = splitter.stays[view].cell


@compiled
def _keep_way(splitter: Splitter, place: int) -> None:
    network = splitter.machine.network
    way = shifted(splitter.ways, place * (network.state_count + 1 + LONGEST_PATH))
    copy(way, network.values, network.state_count)
    way[network.state_count] = splitter.trial.path_length
    for number in range(splitter.trial.path_length):
        way[network.state_count + 1 + number] = _row(splitter, number)[_TRANSITION]


@outlined
def credit_path(splitter: Splitter, credit: float) -> None:
    """In the pilot, its cells and transitions gain. After it, ways are kept in proportion to their credit."""
    if not credit > 0:
        return
    splitter.credit += credit
    if not splitter.is_pilot:
        count = int(splitter.way_count * credit / splitter.credit + uniform(splitter.way_random))
        first = int(splitter.way_count * uniform(splitter.way_random))
        for place in range(first, first + count):
            _keep_way(splitter, place % splitter.way_count)
        return
    splitter.stamp += 1
    splitter.work += splitter.trial.path_length // 8
    for number in range(splitter.trial.path_length):
        row = _row(splitter, number)
        if row[_TRANSITION] != _NONE:
            splitter.biases[row[_TRANSITION]].credit += credit
        after = _row(splitter, number + 1)[_TRANSITION] if number + 1 < splitter.trial.path_length else _NONE
        is_forcible = after != _NONE and not splitter.biases[after].is_choice and splitter.biases[after].share > 0
        for index in range(_CELLS, splitter.path_width):
            if row[index] != _NONE:
                cell = splitter.cells[row[index]]
                cell.credit += credit * (cell.stamp != splitter.stamp)
                cell.exit_credit, cell.stamp = cell.exit_credit + credit * is_forcible, splitter.stamp
