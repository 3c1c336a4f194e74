"""What is known of the running delays: bounds on the time that each has left, and on the differences between them.

These are the state classes of time Petri nets. Every constraint is an exact equality or an open interval, so an order
of firings that the bounds allow has a positive probability. Times are whole numbers of ticks, so that ties are exact.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from altapy.engine.clock import SAME_DATE

Range = tuple[float, float]  # in ticks: whole numbers, or infinite
_TICKS = 10**30 * math.lcm(*range(1, 101), 3600**2, 365 * 3600, 36525 * 3600, 7 * 86400)  # in a unit of time
_LARGEST_DENOMINATOR = 10**6
_FOR_EVER = 1e200


def in_ticks(delay: float) -> float:
    """A delay such as 1/12 or 0.1 * 3 is the fraction that it stands for, or else periods would never meet again."""
    if delay >= _FOR_EVER:
        return math.inf
    written = Fraction(repr(delay))
    simple = written.limit_denominator(_LARGEST_DENOMINATOR)
    is_meant = abs(simple - written) <= written * (SAME_DATE - 1) and _TICKS % simple.denominator == 0
    return math.ceil((simple if is_meant else written) * _TICKS)


class Timers(NamedTuple):
    """Sets of transitions are bit masks. A running delay that is in none of them may end at any time."""

    due: int = 0
    never: int = 0
    groups: tuple[int, ...] = ()  # each has the delays that end at one date
    # [i][j] is the most by which date i may follow date j. Date 0 is now, and date i is that of groups[i - 1].
    bounds: tuple[tuple[float, ...], ...] = ((0,),)
    paused: tuple[tuple[int, Range], ...] = ()  # the time left to disabled transitions with memory

    def left(self, transition: int) -> Range:
        bit = 1 << transition
        for date, group in enumerate(self.groups, 1):
            if group & bit:
                return -self.bounds[0][date], self.bounds[date][0]
        return (0, 0) if self.due & bit else (math.inf, math.inf) if self.never & bit else (0, math.inf)

    def changed(
        self, stopped: int, pausing: Iterable[int], started: Iterable[tuple[int, Range]], forgotten: int = 0
    ) -> "Timers":
        """`pausing` are among the `stopped`. A transition that was paused resumes, whatever range it starts with."""
        paused = {transition: left for transition, left in self.paused if not forgotten >> transition & 1}
        paused |= {transition: self.left(transition) for transition in pausing}
        due, never = self.due & ~stopped, self.never & ~stopped
        groups, bounds = [group & ~stopped for group in self.groups], [list(row) for row in self.bounds]
        for transition, drawn in started:
            bit, (least, most) = 1 << transition, paused.pop(transition, drawn)
            if most == 0:
                due |= bit
            elif least == math.inf:
                never |= bit
            elif least > 0 or most < math.inf:
                same = [i for i in range(1, len(bounds)) if bounds[i][0] == most == least == -bounds[0][i]]
                if same:
                    groups[same[0] - 1] |= bit
                    continue
                groups.append(bit)
                for row in bounds:
                    row.append(row[0] - least)
                bounds.append([*(most + bound for bound in bounds[0][:-1]), 0])
        dates = [0, *sorted((date for date, group in enumerate(groups, 1) if group), key=lambda i: groups[i - 1])]
        kept = tuple(tuple(bounds[i][j] for j in dates) for i in dates)
        return Timers(due, never, tuple(groups[i - 1] for i in dates[1:]), kept, tuple(sorted(paused.items())))

    def _earliest(self) -> list[float]:
        """The most by which the first of the dates may follow each date."""
        return [min(column[1:]) for column in zip(*self.bounds, strict=True)]

    def interrupted(self) -> "Timers":
        """At some time after now, and before all the dates."""
        if not self.groups:
            return self
        return self._replace(bounds=((0, *self._earliest()[1:]), *self.bounds[1:]))

    def expiries(self) -> list["Timers"]:
        """At each date that may be the first, with its transitions due."""
        bounds, dates, found = self.bounds, range(1, len(self.bounds)), []
        earliest = self._earliest() if self.groups else []
        for first in dates:
            others = [date for date in dates if date != first]
            if all(bounds[date][first] > 0 for date in others):
                rows = [(0, *(earliest[j] for j in others))]
                for i in others:
                    wait = bounds[i][first]
                    rows.append((wait, *(min(bounds[i][j], wait + earliest[j]) for j in others)))
                groups = tuple(self.groups[date - 1] for date in others)
                found.append(self._replace(due=self.groups[first - 1], groups=groups, bounds=tuple(rows)))
        return found
