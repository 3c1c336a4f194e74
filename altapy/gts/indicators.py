"""What a study measures on each history."""

from dataclasses import dataclass
from enum import StrEnum

from altapy.gts.expressions import BOOLEAN, REAL, Expr, Op, Value, constant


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


@dataclass(frozen=True, eq=False)
class Indicator:
    kind: Kind
    observer: str  # the name of an observer or a variable
    subject: Expr  # that observer's value, or that variable
    value: Value | None  # None for `value` and `mean-value`, whose subject is a number

    @property
    def watched(self) -> Expr:
        """The Boolean `subject == value`, or the subject as a Real."""
        subject = self.subject
        if self.value is None:
            return subject if subject.type is REAL else Expr(Op.TO_REAL, REAL, (subject,))
        if self.value is True:
            return subject
        return Expr(Op.EQ, BOOLEAN, (subject, constant(self.value, subject.type)), position=subject.position)
