"""Parses a source with Lark. A faulty one is read a second time, slowly, by `recovery`."""

import contextlib
import functools
import sys
import threading
import zlib
from collections.abc import Iterable
from typing import Any

from lark import Lark, Token, UnexpectedInput
from lark import __version__ as lark_version

from altapy.errors import Position, Source
from altapy.resources import cache_folder, shipped_folder
from altapy.syntax.automaton import Automaton
from altapy.syntax.builder import Builder
from altapy.syntax.characters import warn_of_guessed_names
from altapy.syntax.decode import GuessedSource
from altapy.syntax.diagnostics import Diagnostics
from altapy.syntax.lexer import Lexer
from altapy.syntax.limits import SYNTAX_NESTING
from altapy.syntax.numerals import warn_of_misread_numbers
from altapy.syntax.tree import Declaration

_BUILDER = Builder()
_BUILDER_IN_USE = threading.Lock()


@functools.cache
def _lark() -> Lark:
    """Lark builds its tables again when their file is missing, stale or corrupt."""
    grammar = (shipped_folder("grammar") / "altarica.lark").read_text(encoding="utf-8")
    options: dict[str, Any] = {"parser": "lalr", "lexer": "basic", "maybe_placeholders": False, "transformer": _BUILDER}
    if folder := cache_folder():
        try:
            tables = (
                folder / f"grammar-{zlib.crc32(grammar.encode()):x}-{lark_version}-{sys.implementation.cache_tag}.lark"
            )
            return Lark(grammar, cache=str(tables), **options)
        except OSError:
            pass
    return Lark(grammar, **options)


@functools.cache
def _lexer() -> Lexer:
    return Lexer(_lark())


def parse(source: Source, diagnostics: Diagnostics) -> list[Declaration] | None:
    """The declarations, or None when the faults reported leave too little to go on with."""
    declarations, is_sound = _parsed(source, diagnostics, _lexer().tokens(source.text), None)
    return declarations if is_sound else None


def parse_partly(source: Source, diagnostics: Diagnostics) -> tuple[list[Declaration], bool]:
    """The declarations without their broken statements, and whether they are surely what was meant.

    This is for text that is often broken, so it looks for a fault before it builds anything.
    """
    try:
        tokens = list(_lexer().tokens(source.text))
    except UnexpectedInput:
        return _parsed(source, diagnostics, None, None)
    is_faultless = _automaton().accepts(*(each.type for each in tokens), "$END")
    return _parsed(source, diagnostics, tokens if is_faultless else None, tokens)


def keywords_after(text: str) -> list[str]:
    """The keywords with which the start of a file may go on."""
    try:
        types = [token.type for token in _lexer().tokens(text)]
    except UnexpectedInput:
        return []
    automaton, words = _automaton(), _lexer().keywords | {"for": "FOR"}
    return sorted(word for word, type in words.items() if automaton.accepts(*types, type))


def _automaton() -> Automaton:
    return Automaton(_lark().parse_interactive("").parser_state)


def _parsed(
    source: Source, diagnostics: Diagnostics, to_try: Iterable[Token] | None, listed: list[Token] | None
) -> tuple[list[Declaration], bool]:
    """`to_try` are the tokens unless a fault is certain, and `listed` are the same if they are all at hand."""
    if isinstance(source, GuessedSource):
        warn_of_guessed_names(source, diagnostics)
    warn_of_misread_numbers(source, diagnostics)
    with _BUILDER_IN_USE:
        if to_try is not None:
            _BUILDER.begin(source, diagnostics)
            with contextlib.suppress(UnexpectedInput):
                return _parse_faultless(source, to_try), True
        from altapy.syntax.recovery import parse_faulty

        _BUILDER.begin(source, diagnostics)
        return parse_faulty(_lark(), _lexer(), source, diagnostics, listed)


def _parse_faultless(source: Source, tokens: Iterable[Any]) -> list[Declaration]:
    state = _lark().parse_interactive("").parser_state
    feed, unfinished, most = state.feed_token, state.state_stack, SYNTAX_NESTING.maximum
    for token in tokens:
        feed(token)
        if len(unfinished) > most:
            SYNTAX_NESTING.enforce(len(unfinished), "the text", Position(source, token.line, token.column))
    return feed(Token("$END", ""), is_end=True)
