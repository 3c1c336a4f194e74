"""Sets a flat model's parameters, by their paths or by patterns."""

import dataclasses
import math
import numbers
import re
from collections.abc import Mapping
from typing import Any

from altapy.arguments import mapping_argument, number_hint
from altapy.errors import ModelErrors, UsageError, did_you_mean
from altapy.gts.doubts import with_endless_work, with_unread_settings
from altapy.gts.expressions import (
    BOOLEAN,
    INTEGER,
    INTEGER_MAX,
    INTEGER_MIN,
    REAL,
    Domain,
    Value,
    constant,
)
from altapy.gts.model import FlatModel, Parameter
from altapy.gts.static_faults import static_faults

_SUBSCRIPT = re.compile(r"\s*\[[^]]*\]")


def with_parameters(model: FlatModel, settings: Mapping[str, Any]) -> FlatModel:
    """A copy in which these parameters have these values, given as Python or NumPy values or as text.

    A path may have the wildcards `*` and `?`, and a later path wins. A new value for a parameter that shapes the model
    flattens it again.
    """
    settings = {str(path): given for path, given in mapping_argument(settings, "parameters").items()}
    if model.reshape is not None:
        new = Settings(settings, model.name)
        if any(new.value(model.parameters[name]) not in (None, value) for name, value in model.shaping.items()):
            return dataclasses.replace(model.reshape(model.settings, settings), sources=model.sources)
    return with_values(model, settings)


def shapes_model(model: FlatModel, path: str) -> bool:
    """Whether a size, an index or a range reads this parameter, so that another value gives another structure."""
    return any(name in model.shaping for name in parameters_named(model, path))


def parameters_named(model: FlatModel, path: str) -> list[str]:
    """The flat names that a path stands for, of which there is at least one."""
    if names := _matches(model, path):
        return names
    raise _no_parameter(model, _spellings(path, model.name)[1])


def may_name(path: str, name: str) -> bool:
    """Whether a path stands for this flat name, where there is no model to ask."""
    spellings = _spellings(path, "main")
    return name in spellings or bool((pattern := _pattern(spellings)) and pattern.fullmatch(name))


class Settings:
    """Finds the value that some settings give a parameter, before there is a flat model."""

    def __init__(self, settings: Mapping[str, Any], main: str) -> None:
        ranked = [(rank, _spellings(path, main), given) for rank, (path, given) in enumerate(settings.items())]
        self._named = {name: (rank, given) for rank, names, given in ranked for name in names}
        self._patterns = [(pattern, (rank, given)) for rank, names, given in ranked if (pattern := _pattern(names))]

    def value(self, parameter: Parameter) -> Value | None:
        found = [setting for pattern, setting in self._patterns if pattern.fullmatch(parameter.name)]
        found += [self._named[parameter.name]] if parameter.name in self._named else []
        return _converted(max(found, key=lambda each: each[0])[1], parameter) if found else None


def merged(earlier: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    return {**{path: given for path, given in earlier.items() if path not in settings}, **settings}


def with_values(model: FlatModel, settings: Mapping[str, Any], earlier: Mapping[str, Any] | None = None) -> FlatModel:
    """The same structure with other values. The `earlier` settings may name elements that an array no longer has."""
    parameters, applied = dict(model.parameters), merged(earlier or {}, settings)
    targets = {path: parameters_named(model, path) if path in settings else _matches(model, path) for path in applied}
    for path, given in applied.items():
        for name in targets[path]:
            parameter = parameters[name]
            value = constant(_converted(given, parameter), parameter.type, parameter.position)
            parameters[name] = dataclasses.replace(parameter, value=value)
    changed = dataclasses.replace(model, parameters=parameters, settings=merged(model.settings, applied))
    errors = static_faults(changed)
    if errors:
        raise errors[0] if len(errors) == 1 else ModelErrors(errors)
    return with_endless_work(with_unread_settings(model, changed, {path: targets[path] for path in settings}))


def tidy_subscripts(path: str) -> str:
    """`G[1, 2]` as its flat name has it: `G[1][2]`."""
    return _SUBSCRIPT.sub(lambda found: "".join(found[0].split()).replace(",", "]["), path) if "[" in path else path


def _spellings(path: str, main: str) -> list[str]:
    name = tidy_subscripts(written := path.strip().replace("'", ""))
    return [written, name, name.removeprefix("main."), name.removeprefix(f"{main}.")]


def _pattern(spellings: list[str]) -> re.Pattern[str] | None:
    if "*" not in spellings[0] and "?" not in spellings[0]:
        return None
    options = []
    for name in dict.fromkeys(spellings):
        first, *others = (re.escape(piece).replace(r"\?", ".") for piece in name.split("*"))
        # Each piece but the last takes its first place for good, or many stars would backtrack without end.
        options.append(
            first + "".join(f"(?>.*?{piece})" for piece in others[:-1]) + (f".*{others[-1]}" if others else "")
        )
    return re.compile("|".join(options))


def _matches(model: FlatModel, path: str) -> list[str]:
    spellings = _spellings(path, model.name)
    if exact := [name for name in spellings if name in model.parameters]:
        return exact[:1]
    pattern = _pattern(spellings)
    return list(filter(pattern.fullmatch, model.parameters)) if pattern else []


def _no_parameter(model: FlatModel, name: str) -> UsageError:
    kinds = {"a state variable": model.states, "a flow": model.flows, "an event": model.events}
    for kind, elements in {**kinds, "an observer": model.observers}.items():
        if name in elements:
            return UsageError(f"cannot set '{name}': it is {kind}, not a parameter")
    if "*" in name or "?" in name:
        return UsageError(f"no parameter matches '{name}'")
    bare = _SUBSCRIPT.sub("", name)
    if items := [each for each in model.parameters if "[" in each and _SUBSCRIPT.sub("", each) == bare]:
        every = _SUBSCRIPT.sub("[*]", items[0])
        return UsageError(
            f"there is no parameter '{name}'; there are '{items[0]}' to '{items[-1]}', and '{every}' is all"
        )
    same_ending = [each for each in model.parameters if each.endswith(f".{name}")]
    hint = f"; did you mean '{same_ending[0]}'?" if same_ending else did_you_mean(name, model.parameters)
    return UsageError(f"there is no parameter '{name}'{hint if model.parameters else '; the model has none'}")


def _converted(given: Any, parameter: Parameter) -> Value:
    if getattr(given, "ndim", None) == 0:  # a NumPy scalar
        given = given.item()
    type, hint = parameter.type, ""
    text = given.strip() if isinstance(given, str) else ""
    if isinstance(type, Domain):
        if (symbol := text.replace("'", "")) in type.symbols:
            return symbol
        wanted, hint = f"one of {', '.join(type.symbols)}", did_you_mean(text, type.symbols)
    elif type is BOOLEAN:
        if isinstance(given, bool):
            return given
        if text.lower() in ("true", "false"):
            return text.lower() == "true"
        wanted = "true or false"
    else:
        number = _number(text or given)
        if number is not None and type is REAL:
            return float(number)
        if number is not None and type is INTEGER and INTEGER_MIN <= number <= INTEGER_MAX and number == int(number):
            return int(number)
        wanted = "a number" if type is REAL else "a whole number of at most 64 bits"
        hint = number_hint(text)
    raise UsageError(f"parameter '{parameter.name}' takes {wanted}, not {given!r}{hint}")


def _number(given: Any) -> int | float | None:
    if isinstance(given, bool) or not isinstance(given, str | numbers.Number):
        return None
    try:
        real = float(given)  # type: ignore[arg-type]
    except (ValueError, TypeError, OverflowError):
        return None
    if isinstance(given, int) or (isinstance(given, str) and given.lstrip("+-").isdecimal() and len(given) < 40):
        return int(given)  # with all its digits
    return None if math.isnan(real) else real
