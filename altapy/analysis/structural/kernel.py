"""The date at which a graph stops being controllable, given the date at which each of its edges vanishes.

Controllability needs a path from an input to every state, and a matching that gives every state a driver of its own.
Both are bottleneck problems: search along the edges that last until `date`, and lower `date` only when stuck.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

NONE = -1


def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    try:
        return numba.njit(cache=True, nogil=True)(function)
    except RuntimeError:  # no folder can hold the cache
        return numba.njit(nogil=True)(function)


@_compiled
def _search(
    node: int, links: tuple[Indices, ...], onward: Indices, goal: int, dates: Floats, date: float, work: Indices
) -> tuple[float, int]:
    """Go from `node` until `goal` heads are reached, or one whose `onward` node is NONE.

    Gives the date, lowered no more than needed, and the last head. `work[0]` then holds the link that led to each head.
    """
    starts, heads, names = links
    via, seen, queue, weak = work[0], work[1], work[2], work[3]
    reached = expanded = weak_count = 0
    head = NONE
    link, end = starts[node], starts[node + 1]
    while True:
        if link < end:
            taken = link
            link += 1
            if seen[heads[taken]]:
                continue
            if dates[names[taken]] < date:
                weak[weak_count] = taken
                weak_count += 1
                continue
        elif expanded < reached:
            node = onward[queue[expanded]]
            expanded += 1
            link, end = starts[node], starts[node + 1]
            continue
        else:
            taken, latest = NONE, -np.inf
            for index in range(weak_count):
                if dates[names[weak[index]]] > latest and not seen[heads[weak[index]]]:
                    taken, latest = weak[index], dates[names[weak[index]]]
            date = min(date, latest)
            if taken == NONE:
                break
        head = heads[taken]
        via[head], seen[head], queue[reached] = taken, 1, head
        reached += 1
        if reached == goal or onward[head] == NONE:
            break
    for index in range(reached):
        seen[queue[index]] = 0
    return date, head


@_compiled
def loss_dates(
    forward: tuple[Indices, ...],
    backward: tuple[Indices, ...],
    rows: Indices,
    matching: Indices,
    dates: Floats,
    ceiling: float,
    work: Indices,
    losses: Floats,
    relied_on: NDArray[np.bool_],
) -> None:
    """Fill `losses` for each row of `dates`, up to `ceiling`. Edges whose date is minus infinity do not exist.

    Links are (starts, heads, names): `forward` from drivers to states, with all inputs as one last driver, and
    `backward` from states to drivers. `matching` is a backward link for each state, when nothing has failed.
    If `relied_on` has rows, those that reach the ceiling get the names of edges that suffice for the property.
    """
    states = len(matching)
    _, drivers, names = backward
    via, same, owner, matched = work[0], work[4], work[5], work[6]
    for state in range(states):
        same[state] = state
    for case in range(len(dates)):
        ends = dates[case]
        date, _ = _search(states, forward, same, states, ends, ceiling, work)
        if len(relied_on) and date == ceiling:
            for state in range(states):
                relied_on[case, forward[2][via[state]]] = True
        for driver in range(len(owner)):
            owner[driver] = NONE
        for state in range(states):
            matched[state] = NONE
            if ends[names[matching[state]]] >= date:
                matched[state], owner[drivers[matching[state]]] = matching[state], state
        for state in range(states):
            if matched[state] != NONE or date == -np.inf:
                continue
            date, driver = _search(state, backward, owner, len(owner) + 1, ends, date, work)
            while date > -np.inf:  # shift the drivers along the path that was found
                row = rows[via[driver]]
                released = matched[row]
                matched[row], owner[driver] = via[driver], row
                if released == NONE:
                    break
                driver = drivers[released]
        if len(relied_on) and date == ceiling:
            for state in range(states):
                relied_on[case, names[matched[state]]] = True
        losses[case] = date
