"""One state of one file: the editor's text, the parser's text, and the way between their positions.

The editor counts UTF-16 units in the text as it was typed. The parser counts characters, after accents are composed
and invisible characters dropped. Here an offset is always an index into the parser's text.
"""

import bisect
import functools
import re
import threading
from typing import NamedTuple

from lsprotocol import types as lsp

from altapy.errors import AltapyError, ModelError, ModelErrors, ModelWarning, Position, Source
from altapy.syntax import tree
from altapy.syntax.characters import COMMENT
from altapy.syntax.decode import plain_characters, text_source
from altapy.syntax.diagnostics import Diagnostics
from altapy.syntax.parser import parse_partly

_LINE_END = re.compile(r"\r\n|\r|\n")  # the protocol knows no other, unlike str.splitlines
_PIECE = re.compile(r".[^ \t,;()]*")  # no accent composes across these
NAME = r"[^\W\d]\w*|'[^'\n]+'"
# Cuts any text into words and signs, also one that the parser refuses.
TOKEN = re.compile(
    rf"""(?P<comment>{COMMENT})|(?P<string>"[^"\n]*"?)|(?P<name>{NAME})|(?P<number>\d+\.?\d*(?:[eE][+-]?\d+)?)"""
    r"|:=:|->|[:=!<>]=|\S"
)
_WORD = re.compile(rf"(?:{NAME})(?:(?:\[[^][\n]*\])*\.(?:{NAME}))*|{TOKEN.pattern}")


class _Piece(NamedTuple):
    """A line, or a part of one that is not ASCII, so that a place in a long line is found quickly."""

    offset: int
    row: int
    column: int  # in UTF-16 units
    typed: str


class Parsed(NamedTuple):
    declarations: list[tree.Declaration]
    is_sound: bool
    errors: list[AltapyError]
    warnings: tuple[ModelWarning, ...]


def each_error(error: AltapyError) -> list[AltapyError]:
    return list(error.errors) if isinstance(error, ModelErrors) else [error]


def errors_of(diagnostics: Diagnostics) -> list[AltapyError]:
    try:
        diagnostics.stop_if_failed()
    except ModelError as error:
        return each_error(error)
    return []


def _units(text: str) -> int:
    return len(text) if text.isascii() else len(text.encode("utf-16-le", "surrogatepass")) // 2


def _column(line: str, units: int) -> int:
    return bisect.bisect_left(range(len(line)), units, key=lambda column: _units(line[:column]))


def edited(typed: str, change: lsp.TextDocumentContentChangeEvent) -> str:
    if not isinstance(change, lsp.TextDocumentContentChangePartial):
        return change.text
    ends = list(_LINE_END.finditer(typed))

    def index(position: lsp.Position) -> int:
        if position.line > len(ends):
            return len(typed)
        start = ends[position.line - 1].end() if position.line else 0
        stop = ends[position.line].start() if position.line < len(ends) else len(typed)
        return start + _column(typed[start:stop], position.character)

    return typed[: index(change.range.start)] + change.text + typed[index(change.range.end) :]


class Text:
    """It never changes, so threads share it."""

    def __init__(self, uri: str, name: str, typed: str, version: int | None = None) -> None:
        self.uri, self.typed, self.version = uri, typed, version
        self.fault: AltapyError | None = None  # why it is no source: it is empty, or binary
        self._lines = _LINE_END.split(typed)
        try:
            self.source = text_source("\n".join(self._lines), name)
        except AltapyError as error:
            self.source, self.fault = Source(name, "\n"), error
        self._parsed: Parsed | None = None
        self._parsing = threading.Lock()

    def parsed(self) -> Parsed:
        with self._parsing:
            if self._parsed is None:
                diagnostics = Diagnostics()
                try:
                    declarations, is_sound = parse_partly(self.source, diagnostics)
                    errors = errors_of(diagnostics)
                except AltapyError as error:
                    declarations, is_sound, errors = [], False, each_error(error)
                self._parsed = Parsed(declarations, is_sound, errors, diagnostics.warnings())
            return self._parsed

    @functools.cached_property
    def _pieces(self) -> list[_Piece]:
        pieces, offset = [], 0
        for row, line in enumerate(self._lines):
            column = 0
            for typed in [line] if line.isascii() else _PIECE.findall(line):
                pieces.append(_Piece(offset, row, column, typed))
                offset, column = offset + len(plain_characters(typed)), column + _units(typed)
            offset += 1
        return pieces

    @functools.cached_property
    def _parser_starts(self) -> list[int]:
        return [0, *(each.end() for each in re.finditer("\n", self.source.text))]

    def offset(self, position: Position) -> int:
        return self._parser_starts[min(position.line, len(self._parser_starts)) - 1] + position.column - 1

    def cursor(self, position: lsp.Position) -> int:
        at = bisect.bisect(self._pieces, (position.line, position.character), key=lambda each: (each.row, each.column))
        start, row, column, typed = self._pieces[at - 1]
        before = typed[: _column(typed, position.character - column)] if row == position.line else typed
        return start + len(plain_characters(before))

    def position(self, offset: int) -> lsp.Position:
        start, row, column, typed = self._pieces[bisect.bisect(self._pieces, offset, key=lambda each: each.offset) - 1]
        count = offset - start
        if plain_characters(typed) != typed:
            count = bisect.bisect(range(len(typed) + 1), count, key=lambda at: len(plain_characters(typed[:at]))) - 1
        return lsp.Position(row, column + _units(typed[:count]))

    def range(self, start: int, end: int) -> lsp.Range:
        return lsp.Range(self.position(start), self.position(end))

    def word(self, position: Position) -> lsp.Range:
        """The path, the number or the sign that starts here."""
        start = self.offset(position)
        found = _WORD.match(self.source.text, start)
        return self.range(start, found.end() if found else start)
