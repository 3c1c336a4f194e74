"""Cuts a text into the tokens that Lark's own lexer would give, from the same terminals, in a third of its time."""

import re
from collections.abc import Iterator

from lark import Lark, Token, UnexpectedCharacters


class Lexer:
    def __init__(self, lark: Lark) -> None:
        self.keywords = {each.pattern.value: each.name for each in lark.terminals if each.pattern.value.isalpha()}
        others = [each for each in lark.terminals if each.pattern.value not in self.keywords]
        others.sort(key=lambda each: (-each.priority, -each.pattern.max_width, -len(each.pattern.value), each.name))
        patterns = "|".join(f"(?P<{each.name}>{each.pattern.to_regexp()})" for each in others)
        self._pattern = re.compile(f" ?(?:{patterns}|(?P<UNEXPECTED>.))")

    def tokens(self, text: str) -> Iterator[Token]:
        keywords, new, line, before_line = self.keywords, str.__new__, 1, -1
        for match in self._pattern.finditer(text):
            type = match.lastgroup or ""
            value, (start, end) = match[type], match.span(type)
            if type == "BLANK":  # nothing else holds a line feed
                if "\n" in value:
                    line, before_line = line + value.count("\n"), start + value.rindex("\n")
                continue
            if type == "UNEXPECTED":
                raise UnexpectedCharacters(text, start, line, start - before_line)
            token = new(Token, value)
            token.type, token.value = keywords.get(value, type), value
            token.start_pos, token.line, token.column = start, line, start - before_line
            token.end_pos, token.end_line, token.end_column = end, line, end - before_line
            yield token
