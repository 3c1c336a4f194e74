"""Collects a model's faults and warnings, so that one pass reports all of them, each once."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from altapy.errors import ModelError, ModelErrors, ModelWarning, Position, did_you_mean
from altapy.warning_names import named

MOST_ERRORS = 100
_MOST_CANDIDATES = 2000


@dataclass(slots=True)
class _Finding:
    cause: str
    position: Position | None
    instance: str
    name: str = ""  # of a warning
    repeats: int = 0

    def text(self) -> str:
        others = f" and {self.repeats:,} more" if self.repeats else ""
        return f"{self.cause} (in '{self.instance}'{others})" if self.instance else self.cause


def _in_reading_order(findings: Collection[_Finding]) -> list[_Finding]:
    files = {source: rank for rank, source in enumerate({f.position.source: 0 for f in findings if f.position})}
    return sorted(findings, key=lambda f: (files[f.position.source], *f.position[1:]) if f.position else (-1, 0, 0))


class Diagnostics:
    """A fault in a class is met in each of its instances. It is reported once, with the first instance's path."""

    def __init__(self) -> None:
        self._errors: dict[Position | str, _Finding] = {}
        self._warnings: dict[tuple[Position, str], _Finding] = {}

    @property
    def failed(self) -> bool:
        return bool(self._errors)

    def has_error_at(self, position: Position) -> bool:
        return position in self._errors

    def has_warning_at(self, position: Position, name: str) -> bool:
        return (position, name) in self._warnings

    def error(self, cause: str, position: Position | None, instance: str = "") -> None:
        known = self._errors.get(position or cause)
        if known is not None:
            known.repeats += instance != known.instance
            return
        self._errors[position or cause] = _Finding(cause, position, instance)
        if len(self._errors) >= MOST_ERRORS:
            self.stop_if_failed()

    def warn(self, name: str, cause: str, position: Position, instance: str = "") -> None:
        """docs/warnings.md lists the names. A loop or an array gives one warning, with its first cause."""
        known = self._warnings.get((position, name))
        if known is None:
            self._warnings[position, name] = _Finding(cause, position, instance, name)
        else:
            known.repeats += instance != known.instance

    def stop_if_failed(self) -> None:
        errors = [ModelError(each.text(), each.position) for each in _in_reading_order(self._errors.values())]
        if len(errors) >= MOST_ERRORS:
            errors.append(ModelError(f"stopped after {MOST_ERRORS} errors"))
        if errors:
            raise errors[0] if len(errors) == 1 else ModelErrors(errors)

    def warnings(self) -> tuple[ModelWarning, ...]:
        findings = _in_reading_order(self._warnings.values())
        return tuple(ModelWarning(named(each.name, each.text()), each.position) for each in findings)


def suggestion(name: str, candidates: Collection[str]) -> str:
    """`did_you_mean`, quick even among a million names."""
    if len(name) > 200:
        return ""
    if len(candidates) > _MOST_CANDIDATES:
        # A single slip leaves one half of the name intact.
        head, tail = name[: len(name) // 2], name[len(name) // 2 :]
        close = [each for each in candidates if each.startswith(head) or each.endswith(tail)]
        close.sort(key=lambda each: (abs(len(each) - len(name)), not each.endswith(tail)))
        candidates = close[:_MOST_CANDIDATES]
    return did_you_mean(name, candidates)


def listed(names: Sequence[str], most: int = 12) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def cycle_text(open_names: Sequence[str]) -> str:
    """`a -> b -> a`, from the names on the cycle."""
    shown = open_names if len(open_names) <= 10 else [*open_names[:5], "...", *open_names[-4:]]
    return " -> ".join([*shown, open_names[0]])


def place(position: Position, seen_from: Position) -> str:
    """Where something else stands, in a message about `seen_from`."""
    same_file = position.source is seen_from.source
    return f"line {position.line}" if same_file else f"{position.source.name}:{position.line}"
