"""What a comparison runs: each model at each point of the grid of parameter values, under a name of its own."""

import contextlib
import hashlib
import itertools
import math
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from altapy.errors import AltapyError, LimitError, ModelErrors, UsageError
from altapy.files import PathLike
from altapy.gts.doubts import as_asked
from altapy.gts.expressions import Value
from altapy.gts.model import FlatModel
from altapy.gts.parameters import parameters_named, with_parameters
from altapy.report.tables import value_text

MAX_VARIANTS = 256


class Subject(NamedTuple):
    """A model to compare."""

    name: str
    flat: FlatModel
    load_seconds: float = 0.0


class Candidate(NamedTuple):
    """A variant that has not run yet."""

    name: str
    origin: str  # its subject's name
    parameters: dict[str, Value]  # the varied ones
    flat: FlatModel
    load_seconds: float
    warnings: tuple[str, ...] = ()  # those that its subject does not have


@contextlib.contextmanager
def blaming(name: str) -> Iterator[None]:
    """Say in an error which variant it is about."""
    try:
        yield
    except AltapyError as error:
        for each in (error, *(error.errors if isinstance(error, ModelErrors) else ())):
            each.cause = f"{name}: {each.cause}"
        raise


def distinct(names: Sequence[str]) -> list[str]:
    """The names, with a number after those that stand twice."""
    counts, taken, found = Counter(names), set(names), []
    for name in names:
        if counts[name] > 1:
            name = next(each for number in itertools.count(1) if (each := f"{name} #{number}") not in taken)
            taken.add(name)
        found.append(name)
    return found


def file_names(paths: Sequence[PathLike]) -> list[str]:
    """Each file's stem, or as much more of its path as tells it from the other files."""

    def spellings(path: Path) -> list[str]:
        folders = ["/".join([*path.parts[start:-1], path.stem]) for start in range(len(path.parts) - 2, 0, -1)]
        return [path.stem, path.name, *folders, path.as_posix()]

    files = [Path(os.path.abspath(path)) for path in paths]
    uses = Counter(name for file in set(files) for name in set(spellings(file)))
    return [next(name for name in spellings(file) if uses[name] == 1) for file in files]


def settings_text(parameters: Mapping[str, Value]) -> str:
    return ", ".join(f"{path}={value_text(value)}" for path, value in parameters.items())


def _listed(path: str, values: Any) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise UsageError(f"the values of '{path}' must be a list, not {values!r}")
    if not (listed := list(itertools.islice(values, MAX_VARIANTS + 1))):
        raise UsageError(f"'{path}' has no value to take")
    return listed


def _at_point(model: FlatModel, point: Mapping[str, Any]) -> tuple[FlatModel, dict[str, Value]]:
    """The model with these values, and the values in their parameters' own types, by flat name."""
    flat = with_parameters(model, point)
    values = {}
    for path in point:
        names = parameters_named(flat, path)
        values[path if "*" in path or "?" in path else names[0]] = flat.parameters[names[0]].value.value
    if len(values) < len(point):
        raise UsageError(f"two of {', '.join(point)} are the same parameter")
    return flat, values


def candidates(
    subjects: Sequence[Subject], vary: Mapping[str, Iterable[Any]], asked: Mapping[str, Any] | None = None
) -> list[Candidate]:
    """Model by model, with the last parameter changing fastest. `asked` has the study's arguments."""
    grid = {str(path): _listed(path, values) for path, values in vary.items()}
    count = len(subjects) * math.prod(map(len, grid.values()))
    if count < 2:
        raise UsageError("there is nothing to compare: give two models or more, or values, as in --vary rate=1,2,3")
    if count > MAX_VARIANTS:
        raise LimitError(f"the comparison passes the limit of {MAX_VARIANTS} variants; vary fewer values")
    found: dict[str, Candidate] = {}
    for origin, subject in zip(distinct([subject.name for subject in subjects]), subjects, strict=True):
        for number, values in enumerate(itertools.product(*grid.values())):
            point = dict(zip(grid, values, strict=True))
            with blaming(f"{origin} with {settings_text(point)}"):
                flat, parameters = _at_point(subject.flat, point) if point else (subject.flat, {})
            name = ", ".join(filter(None, [origin if len(subjects) > 1 else "", settings_text(parameters)]))
            if name in found:
                raise UsageError(f"the variant '{name}' stands twice")
            flat = as_asked(flat, asked or {})
            known = {each.summary for each in as_asked(subject.flat, asked or {}).warnings}
            new = tuple(each.summary for each in flat.warnings if each.summary not in known)
            found[name] = Candidate(name, origin, parameters, flat, 0.0 if number else subject.load_seconds, new)
    return list(found.values())


def variant_seeds(seed: int, count: int) -> list[int]:
    """The seed itself, then others that follow from it. They all differ, so the variants are independent."""
    seeds, attempt = {seed: None}, 0
    while len(seeds) < count:
        attempt += 1
        seeds[int.from_bytes(hashlib.sha256(f"{seed} {attempt}".encode()).digest()[:4])] = None
    return list(seeds)
