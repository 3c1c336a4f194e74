"""Indicators as users write them: `had-value(up < 2)`, `count(P[*].repair)`, `bill = 300 * count(A.failure)`."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from altapy.analysis.common.asked import note_question
from altapy.analysis.common.combinations import WRITTEN_KINDS, call_end, outer_marks, parse_combination
from altapy.analysis.common.events import find_events, spellings
from altapy.analysis.common.subjects import find_condition as find_condition
from altapy.analysis.common.subjects import find_expression, named_subject, varies_continuously
from altapy.analysis.common.subjects import find_subject as find_subject
from altapy.errors import UsageError, did_you_mean
from altapy.gts.expressions import BOOLEAN, INTEGER, INTEGER_MAX, INTEGER_MIN, REAL, Domain, Type, Value
from altapy.gts.indicators import Indicator, Kind, event_count
from altapy.gts.model import FlatModel

_NAME = re.compile(r"\s*('[^']+'|[^\W\d][\w .-]*)\s*=(?!=)")
_CALL = re.compile(r"\s*([^\W\d][\w-]*)\s*\((.*)\)\s*", re.DOTALL)
_FOR_NUMBERS = {Kind.VALUE: Kind.HAS_VALUE, Kind.MEAN_VALUE: Kind.SOJOURN_TIME, Kind.INTEGRAL: Kind.SOJOURN_TIME}
_USUAL_FOR_NUMBERS = (Kind.VALUE, Kind.MEAN_VALUE)
_USUAL_FOR_BOOLEANS = (Kind.HAS_VALUE, Kind.HAD_VALUE, Kind.OCCURRENCES, Kind.SOJOURN_TIME)


def _number(text: str, type: Type) -> int | float | None:
    try:
        number = int(text) if type is INTEGER and re.fullmatch(r"[-+]?\d+", text) else float(text)
    except ValueError:
        return None
    if type is REAL:
        return number if math.isfinite(number) else None
    return int(number) if INTEGER_MIN <= number <= INTEGER_MAX and number == int(number) else None


def _value(name: str, type: Type, text: str) -> Value:
    if isinstance(type, Domain):
        for symbol in spellings(text):
            if symbol in type.symbols:
                return symbol
        hint = did_you_mean(text, type.symbols) or f", which has {', '.join(type.symbols)}"
        raise UsageError(f"'{name}' is never {text}: that is not a symbol of domain {type}{hint}")
    value = {"true": True, "false": False}.get(text.lower()) if type is BOOLEAN else _number(text, type)
    if value is None:
        expected = "true or false" if type is BOOLEAN else "a whole number" if type is INTEGER else "a number"
        raise UsageError(f"'{name}' is of type {type}, so its value must be {expected}, not '{text}'")
    return value


def find_kind(written: str) -> Kind:
    if written not in WRITTEN_KINDS:
        hint = did_you_mean(written, map(str, WRITTEN_KINDS)) or f"; the indicators are {', '.join(WRITTEN_KINDS)}"
        raise UsageError(f"there is no indicator '{written}'{hint}")
    return Kind(written)


def make_indicator(model: FlatModel, kind: Kind, observer: str, value: str | None = None) -> Indicator:
    if kind is Kind.COUNT:
        return _count(model, [observer])
    name, subject = find_expression(model, observer)
    type = subject.type
    if kind in _FOR_NUMBERS:
        if type is not REAL and type is not INTEGER:
            raise UsageError(f"{kind} needs a number, but '{name}' is of type {type}; use {_FOR_NUMBERS[kind]}")
        if value is not None:
            raise UsageError(f"{kind} takes no value: write {kind}({name})")
        return Indicator(kind, name, subject, None)
    if varies_continuously(model, subject):
        raise UsageError(
            f"{kind} compares '{name}' with one value, but it varies continuously; "
            f"use value({name}), or a comparison such as {kind}({name} >= {(value or '100').strip()})"
        )
    if value is None and type is not BOOLEAN:
        example = type.symbols[0] if isinstance(type, Domain) else 1
        raise UsageError(f"'{name}' is of type {type}, so {kind} needs a value, as in {kind}({name}, {example})")
    indicator = Indicator(kind, name, subject, True if value is None else _value(name, type, value.strip()))
    note_question(model, indicator.watched)
    return indicator


def _arguments(text: str) -> list[str]:
    commas = [mark.start() for mark in outer_marks(text) if mark[0] == ","]
    return [text[start + 1 : end] for start, end in zip([-1, *commas], [*commas, len(text)], strict=True)]


def _lone_call(model: FlatModel, text: str) -> re.Match[str] | None:
    """If the text is one call, right or wrong. `fee-value(x)` is a difference, and a name may hold any bracket."""
    call = _CALL.fullmatch(text)
    if not call or (call[1] not in WRITTEN_KINDS and call[1].partition("-")[0] in model.parameters):
        return None
    return call if call_end(text, call.start(2)) == call.end(2) + 1 or named_subject(model, call[2]) else None


def _parse_call(model: FlatModel, text: str) -> Indicator:
    call = _CALL.fullmatch(text)
    kind = call and find_kind(call[1])
    arguments = _arguments(call[2]) if call else []
    if not kind or not all(map(str.strip, arguments)) or (len(arguments) > 2 and kind is not Kind.COUNT):
        raise UsageError(f"an indicator is KIND(NAME) or KIND(NAME, VALUE), as in had-value(TE), not '{text}'")
    return _count(model, arguments) if kind is Kind.COUNT else make_indicator(model, kind, *arguments)


def _count(model: FlatModel, patterns: list[str]) -> Indicator:
    note_question(model)
    found = dict(find_events(model, pattern) for pattern in patterns)
    for name in (name for names in found.values() for name in names if name in model.uncountable):
        cause = f"the flattened file does not tell when '{name}' takes part in '{model.uncountable[name]}'"
        raise UsageError(f"{cause}; count it on the model that was flattened")
    return event_count(", ".join(map(_quoted, found)), (name for names in found.values() for name in names))


def parse_indicator(model: FlatModel, text: str) -> Indicator:
    """One indicator or a linear combination of some, with `NAME =` in front or not."""
    name = _NAME.match(text)
    text = text[name.end() :] if name else text
    combination = None if _lone_call(model, text) else parse_combination(model, text, partial(_parse_call, model))
    return replace(combination or _parse_call(model, text), name=name[1].strip().strip("'") if name else None)


def default_indicators(model: FlatModel) -> tuple[Indicator, ...]:
    """The usual indicators for each observer's type."""
    note_question(model, *(observer.value for observer in model.observers.values()))
    indicators = []
    for name, observer in model.observers.items():
        if isinstance(observer.type, Domain):
            indicators += [Indicator(Kind.HAS_VALUE, name, observer.value, symbol) for symbol in observer.type.symbols]
        elif observer.type is BOOLEAN:
            indicators += [Indicator(kind, name, observer.value, True) for kind in _USUAL_FOR_BOOLEANS]
        else:
            indicators += [Indicator(kind, name, observer.value, None) for kind in _USUAL_FOR_NUMBERS]
    return tuple(indicators)


def parse_indicators(model: FlatModel, texts: str | Iterable[str | Indicator] | None) -> tuple[Indicator, ...]:
    """The indicators in the order given, or the default ones when there is none."""
    items = [texts] if isinstance(texts, str) else texts or ()
    parsed = tuple(item if isinstance(item, Indicator) else parse_indicator(model, str(item)) for item in items)
    for name, uses in Counter(indicator.name for indicator in parsed if indicator.name).items():
        if uses > 1:
            raise UsageError(f"two indicators are named '{name}'")
    return parsed or default_indicators(model)


def _quoted(word: str) -> str:
    return f"'{word}'" if len(_arguments(word)) > 1 and "'" not in word else word


def indicator_label(indicator: Indicator) -> str:
    """The indicator as `-i` takes it, without its name."""
    if indicator.kind is Kind.COMBINATION:
        return indicator.observer
    words = [indicator.observer if indicator.kind is Kind.COUNT else _quoted(indicator.observer)]
    if indicator.value is not None and indicator.value is not True:
        words.append("false" if indicator.value is False else _quoted(str(indicator.value)))
    return f"{indicator.kind}({', '.join(words)})"
