"""The events that a name or a pattern stands for: `A.failure`, `P[*].repair`, `*.repair`."""

import re
from collections.abc import Iterable

from altapy.errors import UsageError, did_you_mean
from altapy.gts.evaluate import evaluate, parameter_values
from altapy.gts.expressions import INTEGER, variables_read
from altapy.gts.model import FlatModel
from altapy.gts.parameters import tidy_subscripts

_SUBSCRIPT = re.compile(r"\[([^][]*)\]")
_WILDCARDS = {"[*]": r"\[[^\]]*\]", "?": "."}


def spellings(written: str) -> list[str]:
    """The flat names that a path may stand for: with or without spaces around dots, quotes and `main.`."""
    tight = re.sub(r"('[^']*')|\s+", lambda match: match[1] or "", written)
    names = [written.strip(), tight, tight.replace("'", ""), f"'{written.strip()}'"]
    return names + [name.removeprefix("main.") for name in names]


def _matcher(pattern: str) -> re.Pattern[str]:
    """Unlike in `fnmatch`, brackets stand for themselves. As there, a star never backtracks past the next one."""
    pieces = [
        "".join(_WILDCARDS.get(token) or re.escape(token) for token in re.findall(r"\[\*\]|.", piece, re.DOTALL))
        for piece in re.split(r"(?<!\[)\*|\*(?!\])", pattern)
    ]
    middle = "".join(f"(?>.*?{piece})" for piece in pieces[1:-1])
    return re.compile(pieces[0] + middle + (f".*{pieces[-1]}" if len(pieces) > 1 else ""), re.DOTALL)


def _index(model: FlatModel, text: str) -> int:
    from altapy.flatten.questions import parse_expression  # slow to import

    expression = parse_expression(model, text)
    if expression.type is not INTEGER or variables_read(expression):
        raise UsageError(f"the index '{text}' must be an Integer that reads parameters only")
    return int(evaluate(expression, parameter_values(model)))


def _by_indices(model: FlatModel, pattern: str, names: Iterable[str]) -> list[str]:
    """The events of a pattern with computed indices or ranges, such as `G[1, 2:n].failure`."""
    pattern = tidy_subscripts(pattern)
    matcher = _matcher(_SUBSCRIPT.sub("[*]", pattern))
    found = [name for name in names if matcher.fullmatch(name)]
    for place, text in enumerate(_SUBSCRIPT.findall(pattern)):
        if found and text != "*" and "?" not in text and ("*" not in text or text[0] != "*" != text[-1]):
            first, last = (_index(model, each) for each in (text.partition(":")[0], text.rpartition(":")[2]))
            indices = {name: _SUBSCRIPT.findall(name)[place] for name in found}
            if first <= last and not {str(first), str(last)} <= set(indices.values()):
                return []
            found = [name for name, index in indices.items() if index.isdecimal() and first <= int(index) <= last]
        elif text != "*":
            return []
    return found


def find_events(model: FlatModel, written: str) -> tuple[str, list[str]]:
    """The pattern in its plain spelling, and its events. A hidden one counts if a synchronization calls it."""
    names = dict.fromkeys([*model.events, *(name for each in model.transitions for name, _ in each.parts)])
    names |= dict.fromkeys(model.uncountable)
    for pattern in dict.fromkeys(spellings(written)):
        if found := [pattern] if pattern in names else list(filter(_matcher(pattern).fullmatch, names)):
            return pattern, found
    pattern = written.strip()
    if "[*]" in pattern and spellings(pattern)[-2].partition("[*]")[0] in model.empty_arrays:
        return pattern, [pattern]  # it stands for an event that never fires
    # After a wildcard, it is not known which of a name's subscripts is meant.
    is_anchored = not re.search(r"[*?].*\[", _SUBSCRIPT.sub("[", pattern))
    if is_anchored and (found := _by_indices(model, spellings(pattern)[-2], names)):
        return pattern, found
    if pattern in model.observers or pattern in model.states or pattern in model.flows:
        hint = "; it is a value, whose changes number-of-occurrences counts"
    elif inner := list(filter(_matcher(f"*.{pattern}").fullmatch, names)):
        hint = f"; did you mean '{inner[0] if len(inner) == 1 else f'*.{pattern}'}'?"
    elif array := next((name for name in names if _SUBSCRIPT.sub("", name) == _SUBSCRIPT.sub("", pattern)), None):
        hint = f"; did you mean '{_SUBSCRIPT.sub('[*]', array)}'?"
    else:
        hint = did_you_mean(pattern, names)
    raise UsageError(f"{model.name} has no event '{pattern}'{hint}")
