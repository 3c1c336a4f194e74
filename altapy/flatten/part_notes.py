"""The comments in which a flattened file keeps the parts of its synchronizations, for `count`."""

import functools
import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace

from altapy.errors import UsageError
from altapy.flatten.questions import parse_expression
from altapy.gts.expressions import BOOLEAN, Expr
from altapy.gts.model import FlatModel

# [event, the transition's rank among the event's, their number, [[part, the condition on which it acts or null], …]]
_START = "synchronization: "
_NOTE = re.compile(rf"(?://|<!--) {_START}(\[.*\])")


def _by_event(model: FlatModel) -> dict[str, list[int]]:
    found = defaultdict(list)
    for index, transition in enumerate(model.transitions):
        found[transition.event.name].append(index)
    return found


def written_notes(model: FlatModel, text_of: Callable[[Expr], str]) -> Iterator[str]:
    for event, indices in _by_event(model).items():
        for rank, index in enumerate(indices, 1):
            parts = [[name, condition and text_of(condition)] for name, condition in model.transitions[index].parts]
            if parts:
                yield _note(event, rank, len(indices), parts)
    for name, event in model.uncountable.items():
        yield _note(event, 0, 0, [[name, None]])


def _note(*items: object) -> str:
    return _START + json.dumps(items).replace("--", r"-\u002d")  # an XML comment has no double hyphen


def notes_in(text: str) -> list[str]:
    return [_START + note for note in _NOTE.findall(text)]


def with_noted_parts(model: FlatModel) -> FlatModel:
    """Where a note no longer fits its transition, as after an edit, its parts cannot be counted."""
    notes = [note for source in model.sources for note in _NOTE.findall(source.text)]
    if not notes:
        return model
    by_event, transitions, uncountable = _by_event(model), list(model.transitions), dict[str, str]()

    @functools.cache
    def condition(text: str | None) -> Expr | None:
        if (found := None if text is None else parse_expression(model, text)) and found.type is not BOOLEAN:
            raise UsageError("not a condition")
        return found

    for note in notes:
        try:
            event, rank, count, listed = json.loads(note)
            parts = [(str(name), None if text is None else str(text)) for name, text in listed]
            indices = by_event.get(event, [])
        except (ValueError, TypeError, RecursionError):
            continue  # somebody's own comment
        try:
            if count != len(indices) or type(rank) is not int or not 1 <= rank <= count:
                raise UsageError("other transitions")
            read = tuple((name, condition(text)) for name, text in parts)
            transitions[indices[rank - 1]] = replace(transitions[indices[rank - 1]], parts=read)
        except UsageError:
            uncountable |= {name: event for name, _ in parts if indices}
    return replace(model, transitions=tuple(transitions), uncountable=uncountable)
