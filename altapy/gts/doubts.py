"""The warnings that depend on a model's parameter values, and on what is asked of it."""

import contextlib
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from altapy.errors import EvaluationError, ModelWarning, Position
from altapy.gts.dependencies import read_parameters
from altapy.gts.evaluate import evaluate, parameter_values
from altapy.gts.expressions import Value
from altapy.gts.model import FlatModel, Work
from altapy.warning_names import name_of, named

UNREAD_HINT = "an override or a hidden event may have replaced the delay that read it"
_QUESTIONS = ("indicators", "until", "top", "level", "minimize", "maximize", "subject_to")  # they hold expressions
_SUBSCRIPTS_AND_QUOTES = re.compile(r"\[[^][]*\]|['\\]")
_SHEET_DIGITS = 1e-14  # a spreadsheet keeps 15 digits


def without_endless_work(model: FlatModel) -> FlatModel:
    """For a model whose variants run in its place, and are judged each by its own values."""
    return replace(model, warnings=tuple(each for each in model.warnings if name_of(each.cause) != "never-repaired"))


def with_endless_work(model: FlatModel) -> FlatModel:
    """The model with a warning for each class or array whose repair or service has a rate of 0."""
    if not model.works:
        return model
    values, endless = parameter_values(model), defaultdict[Position, list[Work]](list)
    for work in model.works:
        if evaluate(work.rate, values) == 0:
            endless[work.position].append(work)
    warnings = list(without_endless_work(model).warnings)
    for first, *others in endless.values():
        more = len({each.instance for each in others} - {first.instance})
        place = f" (in '{first.instance}'{f' and {more:,} more' * bool(more)})" * bool(first.instance)
        warnings.append(ModelWarning(named("never-repaired", first.cause + place), first.position))
    return replace(model, warnings=tuple(warnings))


def with_unread_settings(before: FlatModel, after: FlatModel, targets: Mapping[str, list[str]]) -> FlatModel:
    """`after`, warned of the paths whose setting changes nothing. One that repeats a value is harmless."""
    read = read_parameters(after) if targets else set()
    unread = {path: names for path, names in targets.items() if read.isdisjoint(names)}
    old: dict[str, Value] = {}
    for name, parameter in before.parameters.items() if unread else ():
        with contextlib.suppress(EvaluationError, KeyError):  # the settings may be what mends it
            old[name] = evaluate(parameter.value, old)
    changed = {
        path: tuple(names)
        for path, names in unread.items()
        if not all(_repeats(old.get(name), after.parameters[name].value.value) for name in names)
    }
    return _with_unread(after, [*after.unread, changed]) if changed else after


def as_asked(model: FlatModel, arguments: Mapping[str, Any]) -> FlatModel:
    """The model without the warning of an unread setting that an analysis's arguments read, such as a price."""
    if not model.unread:
        return model
    texts = (value.values() if isinstance(value := arguments.get(key), Mapping) else value for key in _QUESTIONS)
    text = re.sub(r"['\\]", "", " ".join(str(each) for each in texts if each))
    text += " " + _SUBSCRIPTS_AND_QUOTES.sub("", text)
    bare = {name: _SUBSCRIPTS_AND_QUOTES.sub("", name) for name in model.parameters}
    within = {each for each in bare.values() if each in text}
    written = {each for each in within if re.search(rf"(?<!\w){re.escape(each)}(?!\w)", text)}
    read = read_parameters(model, [name for name in bare if bare[name] in written])
    left = [{path: names for path, names in each.items() if read.isdisjoint(names)} for each in model.unread]
    return _with_unread(model, filter(None, left))


def _repeats(old: Any, new: Any) -> bool:
    return old == new or (isinstance(old, float) and math.isclose(old, new, rel_tol=_SHEET_DIGITS))


def _with_unread(model: FlatModel, unread: Iterable[Mapping[str, Sequence[str]]]) -> FlatModel:
    former, unread = {_unread_warning(model, each).cause for each in model.unread}, tuple(unread)
    kept = (each for each in model.warnings if each.cause not in former)
    warnings = dict.fromkeys((*kept, *(_unread_warning(model, each) for each in unread)))
    return replace(model, warnings=tuple(warnings), unread=unread)


def _unread_warning(model: FlatModel, unread: Mapping[str, Sequence[str]]) -> ModelWarning:
    paths = list(unread)
    shown = ", ".join(f"'{path}'" for path in paths[:3]) + f" and {len(paths) - 3:,} more" * (len(paths) > 3)
    cause = f"nothing in the model reads {shown}, so setting {'them' if paths[1:] else 'it'} changes nothing"
    return ModelWarning(
        named("unread-parameter", f"{cause}; {UNREAD_HINT}"), model.parameters[unread[paths[0]][0]].position
    )
