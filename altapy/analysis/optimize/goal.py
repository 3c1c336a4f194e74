"""What is sought: `--minimize` or `--maximize`, and each `--subject-to`, as rows among a simulation's indicators."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from altapy.analysis.common.indicators import parse_indicator
from altapy.arguments import number_hint, one_or_several, text_argument
from altapy.engine.data.study import Floats
from altapy.errors import UsageError
from altapy.gts.model import FlatModel

_ROUNDING = 1e-12
_MIRRORED = str.maketrans("<>", "><")


class Constraint(NamedTuple):
    text: str
    row: int
    relation: str  # <=, <, >= or >
    limit: float


def _sides(text: str) -> tuple[str, str, str]:
    """Around the one comparison that is in no brackets."""
    depth, found = 0, []
    for mark in re.finditer(r"'[^']*'|[][()]|[<>]=?", text := text.replace("≤", "<=").replace("≥", ">=")):
        depth += (mark[0] in "([") - (mark[0] in ")]")
        found += [mark] if depth == 0 and mark[0][0] in "<>" else []
    if len(found) != 1 or not text[: found[0].start()].strip() or not text[found[0].end() :].strip():
        cure = "; give each bound a --subject-to of its own" * (len(found) > 1)
        raise UsageError(
            f"--subject-to takes an indicator, >= or <=, and a limit, as in 'mean-value(up) >= 5.9', not '{text}'{cure}"
        )
    return text[: found[0].start()].strip(), found[0][0], text[found[0].end() :].strip()


def _limit(text: str) -> float | None:
    try:
        limit = float(text)
    except ValueError:
        if hint := number_hint(text):
            raise UsageError(f"in --subject-to, '{text}' is not a number{hint}") from None
        return None
    if not math.isfinite(limit):
        raise UsageError(f"in --subject-to, the limit must be finite, not {text}")
    return limit


class Goal:
    """Its `indicators` stay texts, since a factor or an array in one may follow the varied values."""

    def __init__(self, model: FlatModel, minimize: Any, maximize: Any, subject_to: Any, others: Any) -> None:
        if (minimize is None) == (maximize is None):
            raise UsageError("give either --minimize or --maximize, with an indicator such as 'had-value(lost)'")
        self.direction = "minimize" if maximize is None else "maximize"
        self._model, self.indicators, self._names = model, list[str](), list[str | None]()
        if isinstance(others, Mapping):
            others = [f"'{name}' = {text}" for name, text in others.items()]
        for text in one_or_several(others):
            self._row(text_argument(text, "an indicator"))
        self.row = self._row(text_argument(maximize if minimize is None else minimize, self.direction))
        self.constraints = [self._constraint(text_argument(each, "subject_to")) for each in one_or_several(subject_to)]
        self.rows = [self.row, *(each.row for each in self.constraints)]
        self.signs = np.array(
            [1 if maximize is None else -1, *(1 if "<" in c.relation else -1 for c in self.constraints)]
        )
        self._limits = np.array([0, *(each.limit for each in self.constraints)])
        self._slack = np.array([0, *(_slack(each) for each in self.constraints)])

    def _row(self, text: str) -> int:
        """A text may be the name of an earlier indicator."""
        if (text := text.strip()) in self._names:
            return self._names.index(text)
        if text not in self.indicators:
            self._names.append(parse_indicator(self._model, text).name)
            self.indicators.append(text)
        return self.indicators.index(text)

    def _constraint(self, text: str) -> Constraint:
        left, relation, right = _sides(text)
        if (limit := _limit(right)) is not None:
            return Constraint(text.strip(), self._row(left), relation, limit)
        if (limit := _limit(left)) is not None:
            return Constraint(text.strip(), self._row(right), relation.translate(_MIRRORED), limit)
        sides = (
            self.indicators[self._names.index(s)].partition("=")[2] if s in self._names else s for s in (left, right)
        )
        return Constraint(text.strip(), self._row(" - ".join(f"({side.strip()})" for side in sides)), relation, 0.0)

    def scores(self, figures: Floats | Iterable[float]) -> Floats:
        """From a figure per indicator: the objective, lower being better, then each constraint's excess over 0."""
        return self.signs * (np.asarray(figures)[self.rows] - self._limits) - self._slack


def _slack(constraint: Constraint) -> float:
    """A figure that equals its limit but for rounding meets >= and <=, and neither > nor <."""
    return (_ROUNDING * abs(constraint.limit) or 1e-300) * (1 if "=" in constraint.relation else -1)
