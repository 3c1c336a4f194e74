"""The events that a name or a pattern stands for: `A.failure`, `P[*].repair`, `*.repair`."""

import re

from altapy.errors import UsageError, did_you_mean
from altapy.gts.model import FlatModel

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


def find_events(model: FlatModel, written: str) -> tuple[str, list[str]]:
    """The pattern in its plain spelling, and its events. A hidden one counts if a synchronization calls it."""
    names = dict.fromkeys([*model.events, *(name for each in model.transitions for name, _ in each.parts)])
    for pattern in dict.fromkeys(spellings(written)):
        if found := [pattern] if pattern in names else list(filter(_matcher(pattern).fullmatch, names)):
            return pattern, found
    pattern = written.strip()
    if pattern in model.observers or pattern in model.states or pattern in model.flows:
        hint = "; it is a value, whose changes number-of-occurrences counts"
    elif inner := list(filter(_matcher(f"*.{pattern}").fullmatch, names)):
        hint = f"; did you mean '{inner[0] if len(inner) == 1 else f'*.{pattern}'}'?"
    else:
        hint = did_you_mean(pattern, names)
    raise UsageError(f"{model.name} has no event '{pattern}'{hint}")
