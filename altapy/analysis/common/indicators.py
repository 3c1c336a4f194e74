"""Indicators as users write them: `had-value(TE)`, `sojourn-time(Pump._mode, BROKEN)`."""

import math
import re
from collections.abc import Iterable

from altapy.errors import UsageError, did_you_mean
from altapy.gts.expressions import BOOLEAN, INTEGER, INTEGER_MAX, INTEGER_MIN, REAL, Domain, Expr, Op, Type, Value
from altapy.gts.indicators import Indicator, Kind
from altapy.gts.model import FlatModel

_CALL = re.compile(r"\s*([^\s()]+)\s*\((.*)\)\s*", re.DOTALL)
_ARGUMENTS = re.compile(r"((?:'[^']*'|[^',])+)(?:,((?:'[^']*'|[^',])+))?")
_OF_NUMBERS = (Kind.VALUE, Kind.MEAN_VALUE)
_USUAL_FOR_BOOLEANS = (Kind.HAS_VALUE, Kind.HAD_VALUE, Kind.OCCURRENCES, Kind.SOJOURN_TIME)


def _spellings(written: str) -> list[str]:
    """The flat names that a path may stand for: with or without spaces around dots, quotes and `main.`."""
    tight = re.sub(r"('[^']*')|\s+", lambda match: match[1] or "", written)
    names = [written.strip(), tight, tight.replace("'", ""), f"'{written.strip()}'"]
    return names + [name.removeprefix("main.") for name in names]


def find_subject(model: FlatModel, written: str) -> tuple[str, Expr]:
    """The flat name and the value of an observer or a variable."""
    for name in _spellings(written):
        if observer := model.observers.get(name):
            return name, observer.value
        if variable := model.states.get(name) or model.flows.get(name):
            return name, Expr(Op.VARIABLE, variable.type, (), name, variable.position)
    name = written.strip()
    names = [*model.observers, *model.states, *model.flows]
    if name in model.parameters or name in model.events:
        hint = f"; it is {'a parameter' if name in model.parameters else 'an event'}"
    elif inner := [candidate for candidate in names if candidate.endswith(f".{name}")]:
        hint = f"; did you mean '{inner[0]}'?"
    else:
        hint = did_you_mean(name, names)
    raise UsageError(f"{model.name} has no observer or variable '{name}'{hint}")


def find_condition(model: FlatModel, written: str, role: str) -> tuple[str, Expr]:
    """The Boolean observer or variable that an option such as `--until` names."""
    name, subject = find_subject(model, written)
    if subject.type is not BOOLEAN:
        raise UsageError(f"{role} needs a Boolean observer or variable, but '{name}' is of type {subject.type}")
    return name, subject


def _varies_continuously(model: FlatModel, subject: Expr) -> bool:
    pending, seen = [subject], set()
    while pending:
        node = pending.pop()
        if node.type is REAL and node not in seen:
            if node.op is Op.TIME or (node.op is Op.VARIABLE and node.value in model.continuous):
                return True
            seen.add(node)
            pending += node.args
    return False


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
        for symbol in _spellings(text):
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
    try:
        return Kind(written)
    except ValueError:
        hint = did_you_mean(written, map(str, Kind)) or f"; the indicators are {', '.join(Kind)}"
        raise UsageError(f"there is no indicator '{written}'{hint}") from None


def make_indicator(model: FlatModel, kind: Kind, observer: str, value: str | None = None) -> Indicator:
    name, subject = find_subject(model, observer)
    type = subject.type
    if kind in _OF_NUMBERS:
        if type is not REAL and type is not INTEGER:
            instead = Kind.HAS_VALUE if kind is Kind.VALUE else Kind.SOJOURN_TIME
            raise UsageError(f"{kind} needs a number, but '{name}' is of type {type}; use {instead}")
        if value is not None:
            raise UsageError(f"{kind} takes no value: write {kind}({name})")
        return Indicator(kind, name, subject, None)
    if _varies_continuously(model, subject):
        raise UsageError(
            f"{kind} compares '{name}' with one value, but it varies continuously; "
            f"use value({name}), or add a Boolean observer such as `{name} >= {(value or '100').strip()}`"
        )
    if value is None and type is not BOOLEAN:
        example = type.symbols[0] if isinstance(type, Domain) else 1
        raise UsageError(f"'{name}' is of type {type}, so {kind} needs a value, as in {kind}({name}, {example})")
    return Indicator(kind, name, subject, True if value is None else _value(name, type, value.strip()))


def split_indicator(text: str) -> tuple[Kind, str, str | None]:
    """The kind, the observer and the value, as written."""
    call = _CALL.fullmatch(text)
    arguments = call and _ARGUMENTS.fullmatch(call[2])
    if not call or not arguments:
        raise UsageError(f"an indicator is KIND(NAME) or KIND(NAME, VALUE), as in had-value(TE), not '{text}'")
    return find_kind(call[1]), arguments[1], arguments[2]


def parse_indicator(model: FlatModel, text: str) -> Indicator:
    return make_indicator(model, *split_indicator(text))


def default_indicators(model: FlatModel) -> tuple[Indicator, ...]:
    """The usual indicators for each observer's type."""
    indicators = []
    for name, observer in model.observers.items():
        if isinstance(observer.type, Domain):
            indicators += [Indicator(Kind.HAS_VALUE, name, observer.value, symbol) for symbol in observer.type.symbols]
        elif observer.type is BOOLEAN:
            indicators += [Indicator(kind, name, observer.value, True) for kind in _USUAL_FOR_BOOLEANS]
        else:
            indicators += [Indicator(kind, name, observer.value, None) for kind in _OF_NUMBERS]
    return tuple(indicators)


def parse_indicators(model: FlatModel, texts: str | Iterable[str | Indicator] | None) -> tuple[Indicator, ...]:
    """The indicators in the order given, or the default ones when there is none."""
    items = [texts] if isinstance(texts, str) else texts or ()
    parsed = tuple(item if isinstance(item, Indicator) else parse_indicator(model, str(item)) for item in items)
    return parsed or default_indicators(model)


def indicator_label(indicator: Indicator) -> str:
    """The indicator as `-i` takes it."""
    words = [indicator.observer]
    if indicator.value is not None and indicator.value is not True:
        words.append("false" if indicator.value is False else str(indicator.value))
    arguments = (f"'{word}'" if "," in word and "'" not in word else word for word in words)
    return f"{indicator.kind}({', '.join(arguments)})"
