"""Structured linear systems in TOML files."""

import functools
import os
import re
import tomllib
from pathlib import Path

from altapy.errors import ModelError, Position, Source
from altapy.formats.structured_system.system import StructuredSystem, build_system
from altapy.syntax.decode import GuessedSource, read_source

Keys = tuple[str | int, ...]

_TOKEN = re.compile(
    r"""\#.*|\"\"\"(?:\\[\s\S]|[^\\])*?\"{3,5}|'''[\s\S]*?'{3,5}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|[][{}=,\n]|[^][{}=,\s#"']+"""
)
_PLACE = re.compile(r" \(at (?:line (\d+), column (\d+)|end of document)\)")
_HINTS = (
    (re.compile(r"[“”„‘’«»]"), 'use straight quotes: "name"'),
    (re.compile(r"[−–]"), "use the plain minus sign '-'"),
    (re.compile(r"=\s*\d+,\d"), "write decimals with a point, as in 0.5"),
    (re.compile(r"=\s*\.\d|\d\.(?!\d)"), "a decimal point needs a digit on each side, as in 0.5 and 2.0e-4"),
    (re.compile(r"=\s*[\d.]+\s*/"), "write the rate as one number, as in 2e-4"),
    (re.compile(r"^\s*[^\s\"'=]*[^\x00-\x7f][^\s=]*\s*="), "put quotes round a name with other letters than a to z"),
    (re.compile(r"[\[,=]\s*[^\W\d]"), "put quotes round names and conditions"),
)


def read_system(path: str | os.PathLike[str]) -> StructuredSystem:
    """Raises ModelError, with the line and the entry at fault."""
    source = read_source(path)
    try:
        data = tomllib.loads(source.text)
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(str(error), source) from None
    except (RecursionError, ValueError):
        raise ModelError("not valid TOML: a list is too deep, or a number too long", file=source.name) from None
    for match in _TOKEN.finditer(source.text) if isinstance(source, GuessedSource) else ():
        if not match[0].isascii() and not match[0].startswith("#"):
            cause = "the file is not UTF-8, so this name's letters can't be known; save it as UTF-8"
            raise ModelError(cause, _position(source, match.start()))
    offsets = functools.cache(lambda: _offsets(source.text))

    def locate(keys: Keys) -> Position:
        known = next((keys[:size] for size in range(len(keys), 0, -1) if keys[:size] in offsets()), None)
        return _position(source, offsets()[known] if known else 0)

    return build_system(data, Path(path).name, locate)


def _position(source: Source, offset: int) -> Position:
    return Position(source, source.text.count("\n", 0, offset) + 1, offset - source.text.rfind("\n", 0, offset))


def _syntax_error(message: str, source: Source) -> ModelError:
    place = _PLACE.search(message)
    cause = "not valid TOML: " + _PLACE.sub("", message[:1].lower() + message[1:])
    cause = cause.replace("cannot overwrite a value", "this name is given twice")
    if not place or not place[1]:
        return ModelError(cause, _position(source, len(source.text.rstrip())))
    line, column = int(place[1]), int(place[2])
    code = source.text.split("\n")[line - 1].partition("#")[0][:1000]
    hint = next((f"; {hint}" for pattern, hint in _HINTS if pattern.search(code) and "twice" not in cause), "")
    return ModelError(cause + hint, Position(source, line, column))


def _offsets(text: str) -> dict[Keys, int]:
    """Where the keys and list items of a valid TOML text start, which tomllib does not tell."""
    offsets: dict[Keys, int] = {}
    table: Keys = ()
    key: Keys = ()
    indices: list[int] = []  # of the lists that are open
    in_value = in_header = False
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token == "\n":
            in_value, in_header = bool(indices), False
        elif token.startswith("#"):
            continue
        elif in_value:
            if token == "]":
                indices.pop()
            elif token == "," and indices:
                indices[-1] += 1
            else:
                offsets.setdefault((*key, *indices), match.start())
                indices += [0] * (token == "[")
        elif token in ("[", "]", "="):
            in_header, in_value = token == "[", token == "="
        else:
            key = (*(() if in_header else table), token.strip("\"'"))
            table = key if in_header else table
            offsets.setdefault(key, match.start())
    return offsets
