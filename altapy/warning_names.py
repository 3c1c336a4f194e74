"""The name of each kind of warning, by which users silence it. A warning's first line ends in its name: `[name]`."""

import re

_NAME = re.compile(r"\[([a-z][a-z0-9-]*)\]$", re.MULTILINE)


def named(name: str, text: str) -> str:
    """The warning with its name. docs/warnings.md lists every name."""
    first, newline, others = text.partition("\n")
    return f"{first} [{name}]{newline}{others}"


def name_of(warning: str) -> str | None:
    found = _NAME.search(warning)
    return found[1] if found else None
