"""Every fault that altapy reports, with its place in the user's files as data."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

_EXCERPT_WIDTH = 120
_LOOK_ALIKES = str.maketrans("АВЕКМНОРСТХаеорсухΑΒΕΖΗΙΚΜΝΟΡΤΥΧο", "ABEKMHOPCTXaeopcyxABEZHIKMNOPTYXo")


@dataclass(frozen=True, eq=False)
class Source:
    """A decoded file whose lines end in a line feed."""

    name: str
    text: str = field(repr=False)
    sha256: str = ""


class Position(NamedTuple):
    """A place in a source. Lines and columns count from 1."""

    source: Source
    line: int
    column: int

    def __str__(self) -> str:
        return f"{self.source.name}:{self.line}:{self.column}"

    def excerpt(self) -> str:
        """The source line, cut to a readable width, over a caret."""
        lines = self.source.text.split("\n", self.line)
        if not 0 < self.line <= len(lines):
            return ""
        line, caret = lines[self.line - 1], max(self.column - 1, 0)
        start = max(0, caret - _EXCERPT_WIDTH // 2) if len(line) > _EXCERPT_WIDTH else 0
        shown = "".join(c if c.isprintable() else " " for c in line[start : start + _EXCERPT_WIDTH])
        return f"  {shown.rstrip()}\n  {' ' * (caret - start)}^"


def located(cause: str, position: Position | None) -> str:
    """`file:line:column: cause`, then the source line and a caret."""
    if position is None:
        return cause
    return f"{position}: {cause}\n{position.excerpt()}".rstrip()


def did_you_mean(name: str, candidates: Iterable[str]) -> str:
    """A hint to append to a message, or nothing when no candidate is close."""
    import difflib

    by_lower_case = {candidate.lower(): candidate for candidate in candidates}
    latin = name.translate(_LOOK_ALIKES)
    if latin != name and latin.lower() in by_lower_case:
        return f"; did you mean '{by_lower_case[latin.lower()]}', in Latin letters?"
    close = difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.6)
    if not close and len(name) == 2:  # one slip is half of such a name
        close = [each for each in by_lower_case if len(each) == 2 and each[0] == name[0].lower()]
        close = close if len(close) == 1 else []
    return f"; did you mean '{by_lower_case[close[0]]}'?" if close else ""


class AltapyError(Exception):
    """The base of all faults. `file`, `line` and `column` are None when the fault has no place."""

    def __init__(self, cause: str, position: Position | None = None, *, file: str | None = None) -> None:
        super().__init__(cause)
        self.cause = cause
        self.position = position
        self.file = position.source.name if position else file
        self.line = position.line if position else None
        self.column = position.column if position else None

    def __str__(self) -> str:
        if self.position is None and self.file:
            return f"{self.file}: {self.cause}"
        return located(self.cause, self.position)

    def __reduce__(self) -> tuple[Any, ...]:
        # Subclasses take other arguments, so a copy is rebuilt from the attributes.
        return Exception.__new__, (type(self), self.cause), self.__dict__


class ModelError(AltapyError):
    """A fault in a model or a data file."""


class ModelErrors(ModelError):
    """Several independent faults. The first gives the place."""

    def __init__(self, errors: Sequence[AltapyError]) -> None:
        super().__init__(errors[0].cause, errors[0].position, file=errors[0].file)
        self.errors = tuple(errors)

    def __str__(self) -> str:
        return "\n".join(map(str, self.errors))


class LimitError(AltapyError):
    """The work would pass one of the stated limits."""


class EvaluationError(AltapyError):
    """An expression, assertion, action or delay that has no valid value in some state."""


class SimulationError(AltapyError):
    """A fault met in one history, with what is needed to replay it."""

    def __init__(self, cause: str, position: Position | None, *, date: float, seed: int, history: int) -> None:
        replay = f"replay it with: altapy trace --seed {seed} --history {history}"
        super().__init__(f"{cause} (at date {date:.12g} of history {history}; {replay})", position)
        self.date = date
        self.seed = seed
        self.history = history
        self.variant: tuple[int, dict[str, Any]] = (0, {})  # in a study: which model, with which parameters varied


class UnsupportedModelError(AltapyError):
    """A valid model that lies outside an analysis's assumptions."""


class UsageError(AltapyError):
    """A wrong call: an argument out of range, or options that exclude each other."""


@dataclass(frozen=True)
class ModelWarning:
    """Something legal that is probably a mistake."""

    cause: str
    position: Position | None = None

    def __str__(self) -> str:
        return located(f"warning: {self.cause}", self.position)

    @property
    def summary(self) -> str:
        """The place and the cause, without the source."""
        return f"{self.position}: {self.cause}" if self.position else self.cause
