"""Reads a source that has syntax errors: names each one, mends it or skips its statement, and goes on."""

import re
from typing import Any

from lark import Lark, Token, UnexpectedCharacters

from altapy.errors import Position, Source
from altapy.syntax.automaton import Automaton
from altapy.syntax.characters import mended_text
from altapy.syntax.diagnostics import Diagnostics
from altapy.syntax.lexer import Lexer
from altapy.syntax.limits import SYNTAX_NESTING
from altapy.syntax.mistakes import END_OF_FILE, TOP_LEVEL, Mistake, Mistakes, foreign_text
from altapy.syntax.tree import Declaration

# Keywords of the top level or of one clause, which are ordinary names elsewhere.
_SOFT_KEYWORDS = frozenset({"IMPORT", "INCLUDE", "PACKAGE", "VIRTUAL", "DOMAIN", "OPERATOR", "AS"})
_MEMBER_KEYWORDS = frozenset(
    {"END", "TRANSITION", "ASSERTION", "EVENT", "PARAMETER", "OBSERVER", "EXTENDS", "CLONES", "EMBEDS", "HIDE"}
)
_LONGEST_TRIAL = 60
_STRIDE = 2000  # tokens
_CALM_AFTER = 3  # a fault within this many tokens of the last one is taken for its echo


def parse_faulty(
    lark: Lark, lexer: Lexer, source: Source, diagnostics: Diagnostics, tokens: list[Token] | None
) -> tuple[list[Declaration], bool]:
    """The declarations that could be read, and whether they are surely what was meant."""
    if foreign := foreign_text(source):
        diagnostics.error(*foreign)
        return [], False
    text, doubtful_lines = mended_text(source, diagnostics)
    try:
        tokens = tokens if tokens is not None and text == source.text else list(lexer.tokens(text))
    except UnexpectedCharacters as error:
        diagnostics.error(f"unexpected character {error.char!r}", Position(source, error.line, error.column))
        return [], False
    line, column = (tokens[-1].end_line, tokens[-1].end_column) if tokens else (1, 1)
    tokens.append(Token(END_OF_FILE, "", line=line, column=column))
    return _Recovery(lark, lexer, source, tokens, doubtful_lines, diagnostics).parse()


class _Recovery:
    def __init__(
        self,
        lark: Lark,
        lexer: Lexer,
        source: Source,
        tokens: list[Token],
        doubtful_lines: set[int],
        diagnostics: Diagnostics,
    ) -> None:
        self._source = source
        self._tokens: list[Any] = tokens
        self._doubtful_lines = doubtful_lines
        self._diagnostics = diagnostics
        self._state = lark.parse_interactive("").parser_state
        self._automaton = Automaton(self._state)
        self._mistakes = Mistakes(source, tokens, self._automaton)
        self._keywords = lexer.keywords
        self._declared = set(re.findall(r"\b(?:class|domain)\s+(\w+)", source.text))
        self._is_sound = not doubtful_lines  # whether the tree is surely what was meant
        self._has_skipped = False
        self._calm_from = 0

    def parse(self) -> tuple[list[Declaration], bool]:
        index = next_fault = 0
        while True:
            if index >= next_fault:  # a token that is followed by a whole trial without fault needs no second look
                ahead = self._tokens[index : min(index + _STRIDE, len(self._tokens) - 1)]
                taken = self._automaton.reach([each.type for each in ahead])
                for token in (plain := ahead[: max(taken - _LONGEST_TRIAL, 0)]):
                    self._feed(token)
                index, next_fault = index + len(plain), index + max(taken, _LONGEST_TRIAL)
            token = self._tokens[index]
            if token.type == "NAME":
                self._respell_keyword(index)
            elif token.type == "NUMBER" and (mistake := self._mistakes.number_with_commas(index)):
                self._diagnostics.error(mistake.cause, mistake.position)
                index = self._repair(index, mistake)
                continue
            if self._automaton.accepts(token.type) or self._take_as_name(index):
                if token.type == END_OF_FILE:
                    return self._state.feed_token(token, is_end=True), self._is_sound
                self._feed(token)
                index += 1
            elif (resumed := self._recover(index)) is None:
                return self._closed_early(index), False
            else:
                index = resumed

    def _closed_early(self, index: int) -> list[Declaration]:
        """What was read before the text broke off."""
        self._skip_statement(index)
        while self._automaton.accepts("END"):
            self._feed(Token.new_borrow_pos("END", "end", self._tokens[index]))
        return self._state.feed_token(self._tokens[index], is_end=True)

    def _at(self, token: Any) -> Position:
        return Position(self._source, token.line, token.column)

    def _feed(self, token: Token) -> None:
        self._state.feed_token(token)
        self._mistakes.follow(token)
        if len(self._state.state_stack) > SYNTAX_NESTING.maximum:
            SYNTAX_NESTING.enforce(len(self._state.state_stack), "the text", self._at(token))

    def _keyword_type(self, token: Token) -> str:
        is_suspect = token.type == "NAME" and token.value not in self._declared
        return self._keywords.get(token.lower(), token.type) if is_suspect else token.type

    def _respell_keyword(self, index: int) -> None:
        """`Block`, `End` and `assert` are legal names, so they are keywords only where that makes more sense."""
        token = self._tokens[index]
        keyword, word = self._keyword_type(token), token.lower()
        cause = f"keywords are lower case: write '{word}', not '{token}'"
        if keyword == "NAME":
            if token.value in self._declared or not (meant := self._mistakes.keyword_meant(token)):
                return
            keyword, word, cause = self._keywords[meant], meant, f"unknown keyword '{token}'; did you mean '{meant}'?"
        ahead = self._tokens[index : index + _LONGEST_TRIAL]
        types, reach = [each.type for each in ahead], self._automaton.reach
        as_name = reach(types)
        if max(reach([keyword, *types[1:]]), reach([self._keyword_type(each) for each in ahead])) > as_name:
            token.type, token.value = keyword, word
            self._diagnostics.error(cause, self._at(token))

    def _take_as_name(self, index: int) -> bool:
        token = self._tokens[index]
        following = self._tokens[index + 1].type if token.type != END_OF_FILE else ""
        if token.type == "FOR":  # as in `for and in`, or `class for  Boolean in …`
            is_name = following != "NAME" or self._tokens[index - 1].type in ("CLASS", "BLOCK")
        else:
            is_name = token.type in _SOFT_KEYWORDS and following not in ("NAME", "STRING")
        if not is_name:
            return False
        if self._automaton.accepts("NAME"):
            token.type = "NAME"
        return token.type == "NAME"

    def _recover(self, index: int) -> int | None:
        """Report the fault at this token. Gives the token to go on from."""
        token, mistake = self._tokens[index], self._mistakes.explain(index)
        is_echo = index < self._calm_from or (self._has_skipped and mistake.is_about_end)
        if not is_echo and token.line not in self._doubtful_lines:
            self._diagnostics.error(mistake.cause, mistake.position)
        self._is_sound &= mistake.is_certain
        if mistake.repair is not None:
            return self._repair(index, mistake)
        return None if token.type == END_OF_FILE else self._skip_statement(index)

    def _repair(self, index: int, mistake: Mistake) -> int:
        for type, text in mistake.repair or ():
            self._feed(Token.new_borrow_pos(type, text, self._tokens[index]))
        return index + mistake.replaces

    def _skip_statement(self, index: int) -> int:
        states, values = self._state.state_stack, self._state.value_stack
        depth = len(states)
        while not any(self._automaton.accepts(type, depth=depth) for type in ("TRANSITION", "CLASS")):
            depth -= 1
        dropped = [value.type for value in values[depth - 1 :] if isinstance(value, Token)]
        braces = dropped.count("LBRACE") - dropped.count("RBRACE")
        del states[depth:], values[depth - 1 :]
        in_body = self._automaton.accepts("TRANSITION")
        stops = TOP_LEVEL | {"BLOCK"} | (_MEMBER_KEYWORDS if in_body else set())
        start = index
        while True:
            type = self._tokens[index].type
            if type == END_OF_FILE or (type in stops and (index > start or self._automaton.accepts(type))):
                break
            index += 1
            braces += (type == "LBRACE") - (type == "RBRACE")
            is_over = type in ("SEMICOLON", "RBRACE") and braces <= 0 and self._tokens[index].type != "ELSE"
            if in_body and is_over:
                break
        self._has_skipped, self._calm_from = True, index + _CALM_AFTER
        return index
