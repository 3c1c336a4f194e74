"""What a study measures on each history."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from enum import StrEnum

from altapy.gts.expressions import BOOLEAN, INTEGER, REAL, Expr, Op, Value, constant
from altapy.gts.model import Transition


class Kind(StrEnum):
    HAS_VALUE = "has-value"
    HAD_VALUE = "had-value"
    OCCURRENCES = "number-of-occurrences"
    SOJOURN_TIME = "sojourn-time"
    FIRST_OCCURRENCE = "first-occurrence-date"
    TIME_BETWEEN = "mean-time-between-occurrences"
    VALUE = "value"
    MEAN_VALUE = "mean-value"
    MEAN_DURATION = "mean-duration"
    INTEGRAL = "integral"
    COUNT = "count"
    COMBINATION = "combination"


# The kinds that every history gives a value, and that a combination may therefore add up.
ADDITIVE = frozenset(Kind) - {Kind.FIRST_OCCURRENCE, Kind.TIME_BETWEEN, Kind.MEAN_DURATION, Kind.COMBINATION}


@dataclass(frozen=True, eq=False)
class Indicator:
    kind: Kind
    observer: str  # an observer or a variable; or the text of an expression, an event pattern or a combination
    subject: Expr  # its value; a mere 0 for `count` and a combination
    value: Value | None  # None where the subject is a number
    events: frozenset[str] = frozenset()  # `count` adds up the firings of these
    terms: tuple[tuple[float, "Indicator"], ...] = ()  # a combination is offset + Σ factor × indicator
    offset: float = 0.0
    name: str | None = None  # from `NAME = …`

    @property
    def watched(self) -> Expr:
        """The Boolean `subject == value`, or the subject as a Real."""
        subject = self.subject
        if self.value is None:
            return subject if subject.type is REAL else Expr(Op.TO_REAL, REAL, (subject,))
        if self.value is True:
            return subject
        return Expr(Op.EQ, BOOLEAN, (subject, constant(self.value, subject.type)), position=subject.position)

    @property
    def parts(self) -> tuple["Indicator", ...]:
        """What must be measured: a combination's terms, or else the indicator itself."""
        return tuple(term for _, term in self.terms) or (self,)


def event_count(pattern: str, events: Iterable[str]) -> Indicator:
    return Indicator(Kind.COUNT, pattern, constant(0, INTEGER), None, frozenset(events))


def counted(transition: Transition, events: Collection[str]) -> Expr | None:
    """How many of the events take part in a firing: an Integer, read in the state before it. None if none can."""
    conditions: dict[str, list[Expr | None]] = {}
    for name, condition in ((transition.event.name, None), *transition.parts):
        if name in events:
            conditions.setdefault(name, []).append(condition)
    if not conditions:
        return None
    optional = [tuple(filter(None, each)) for each in conditions.values() if None not in each]
    certain = constant(len(conditions) - len(optional), INTEGER)
    if not optional:
        return certain
    acting = tuple(each[0] if len(each) == 1 else Expr(Op.OR, BOOLEAN, each) for each in optional)
    return Expr(Op.ADD, INTEGER, (certain, Expr(Op.COUNT, INTEGER, acting)))
