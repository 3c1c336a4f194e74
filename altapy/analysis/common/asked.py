"""What the running analysis was asked about, and the warning for what rounding decides in it."""

import contextlib
from collections.abc import Iterable, Iterator
from contextvars import ContextVar

from altapy.analysis.common.loop_limits import missed_limits
from altapy.gts.expressions import COMPARISONS, Expr
from altapy.gts.model import FlatModel
from altapy.gts.rounding import decided_by_rounding, tests_of_reals
from altapy.warning_names import named

Questions = dict[FlatModel, list[Expr]]

_MOST_MODELS, _MOST_WARNINGS = 16, 3
_questions: ContextVar[Questions | None] = ContextVar("questions", default=None)


@contextlib.contextmanager
def noting_questions() -> Iterator[Questions]:
    token = _questions.set(questions := Questions())
    try:
        yield questions
    finally:
        _questions.reset(token)


def note_question(model: FlatModel, *subjects: Expr) -> None:
    questions = _questions.get()
    if questions is not None and (model in questions or len(questions) < _MOST_MODELS):
        questions.setdefault(model, []).extend(subjects)


def rounding_doubts(questions: Questions, models: Iterable[FlatModel]) -> list[str]:
    """Where no question was noted, every observer may have been one."""
    doubts: dict[str, str] = {}
    for model, asked in (questions or {each: [o.value for o in each.observers.values()] for each in models}).items():
        tests = tests_of_reals(model, asked)
        for test, value, meant in (*decided_by_rounding(model, tests), *missed_limits(model, tests)):
            at = test.position
            place = f"at {at}" if at and at.source in model.sources else "that was asked for"
            what = "comparison" if test.op in COMPARISONS else f"'{test.op}'"
            cause = f"rounding can decide the {what} {place}: where {meant:.15g} is meant, it gets {value!r}"
            cure = "give it a margin, or count in whole numbers"
            doubts.setdefault(place, named("rounding-decides", f"{cause}; {cure}"))
    return list(doubts.values())[:_MOST_WARNINGS]
