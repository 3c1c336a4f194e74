"""Parses a source with Lark. A faulty one is read a second time, slowly, by `recovery`."""

import functools
import sys
import threading
import zlib
from typing import Any

from lark import Lark, Token, UnexpectedInput
from lark import __version__ as lark_version

from altapy.errors import Position, Source
from altapy.resources import cache_folder, shipped_folder
from altapy.syntax.builder import Builder
from altapy.syntax.characters import warn_of_guessed_names
from altapy.syntax.decode import GuessedSource
from altapy.syntax.diagnostics import Diagnostics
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


def parse(source: Source, diagnostics: Diagnostics) -> list[Declaration] | None:
    """The declarations, or None when the faults reported leave too little to go on with."""
    declarations, is_sound = parse_partly(source, diagnostics)
    return declarations if is_sound else None


def parse_partly(source: Source, diagnostics: Diagnostics) -> tuple[list[Declaration], bool]:
    """The declarations without their broken statements, and whether they are surely what was meant."""
    if isinstance(source, GuessedSource):
        warn_of_guessed_names(source, diagnostics)
    warn_of_misread_numbers(source, diagnostics)
    with _BUILDER_IN_USE:
        _BUILDER.begin(source, diagnostics)
        try:
            return _parse_faultless(source), True
        except UnexpectedInput:
            pass
        from altapy.syntax.recovery import parse_faulty

        _BUILDER.begin(source, diagnostics)
        return parse_faulty(_lark(), source, diagnostics)


def keywords_after(text: str) -> list[str]:
    """The keywords with which the start of a file may go on."""
    from altapy.syntax.automaton import Automaton

    lark = _lark()
    try:
        types = [token.type for token in lark.lex(text)]
    except UnexpectedInput:
        return []
    automaton = Automaton(lark.parse_interactive("").parser_state)
    words = {each.name: each.pattern.value for each in lark.terminals if each.pattern.value.isalpha()} | {"FOR": "for"}
    return sorted(word for type, word in words.items() if automaton.accepts(*types, type))


def _parse_faultless(source: Source) -> list[Declaration]:
    parser = _lark().parse_interactive(source.text)
    state = parser.parser_state
    feed, unfinished, most = state.feed_token, state.state_stack, SYNTAX_NESTING.maximum
    token: Any
    for token in parser.lexer_thread.lex(state):
        feed(token)
        if len(unfinished) > most:
            SYNTAX_NESTING.enforce(len(unfinished), "the text", Position(source, token.line, token.column))
    return feed(Token("$END", ""), is_end=True)
