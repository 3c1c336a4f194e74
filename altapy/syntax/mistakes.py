"""Says what is wrong where the parser stops, and how the text can be mended."""

import functools
import re
from typing import Any, NamedTuple

from altapy.errors import Position, Source, did_you_mean
from altapy.syntax.automaton import Automaton
from altapy.syntax.habits import habit
from altapy.syntax.numerals import comma_in_number

END_OF_FILE = "$END"
TOP_LEVEL = frozenset({"CLASS", "DOMAIN", "OPERATOR", "INCLUDE", "IMPORT", END_OF_FILE})
_TRIAL = 10  # tokens that a repair is tried on

_TYPES = {
    ";": "SEMICOLON",
    ")": "RPAR",
    "}": "RBRACE",
    ",": "COMMA",
    "then": "THEN",
    "->": "ARROW",
    ":": "COLON",
    ":=": "ASSIGN",
    "=": "EQUAL",
    "==": "COMPARE",
    "as": "AS",
    "else": "ELSE",
    "default": "DEFAULT",
    "end": "END",
    "{": "LBRACE",
    "not": "NOT",
    "and": "AND",
    "or": "OR",
    "]": "CLOSE",
}
_OFTEN_MISSING = (";", ")", "}", "]", ",", "then", "->", ":")
_MISTAKEN_FOR = {
    "=": (":=", "=="),
    ":=": ("=", "=="),
    "==": (":=", "="),
    ":": ("=", ":=", ";"),
    "!": ("not",),
    "&": ("and",),
    "|": ("or",),
    ";": (",",),
    ",": (";",),
}
_PURPOSES = {
    ":=": "an assignment",
    "==": "a comparison",
    "=": "a declared value",
    "not": "a negation",
    "and": "a conjunction",
    "or": "a disjunction",
}
_KEYWORDS = (
    *("block", "class", "domain", "operator", "include", "import", "end", "transition", "assertion", "event"),
    *("parameter", "observer", "extends", "clones", "embeds", "hide", "then", "else", "switch", "case", "default"),
)
_OFTEN_MISSPELLED = ("transition", "assertion", "parameter", "observer", "domain", "operator")
_SHORT_FORMS = {"trans": "transition", "assert": "assertion", "param": "parameter"}


class Mistake(NamedTuple):
    cause: str
    position: Position
    repair: tuple[tuple[str, str], ...] | None = None  # the types and texts of the tokens to feed
    replaces: int = 0  # how many of the written tokens they stand for
    is_certain: bool = False
    is_about_end: bool = False


def foreign_text(source: Source) -> tuple[str, Position] | None:
    """The fault of a file that is in another language altogether."""
    text = re.sub(r"//[^\n]*|/\*[\s\S]*?(?:\*/|\Z)", lambda comment: re.sub(r".", " ", comment[0]), source.text)
    if re.match(r"\s*<[?!A-Za-z]", text):
        return "this is XML, not AltaRica text", Position(source, 1, 1)
    node = re.search(r"\bnode\s+\w", text)
    if node is None or not re.search(r"\bedon\b", text):
        return None
    start = node.start()
    position = Position(source, text.count("\n", 0, start) + 1, start - text.rfind("\n", 0, start))
    return "'node ... edon' is an older dialect of AltaRica; altapy reads AltaRica 3.0 ('class ... end')", position


def _shown(token: Any) -> str:
    return "end of file" if token.type == END_OF_FILE else f"'{token[:40]}'" if token[0] != "'" else token[:40]


def _touch(left: Any, right: Any) -> bool:
    return (left.end_line, left.end_column) == (right.line, right.column)


class Mistakes:
    def __init__(self, source: Source, tokens: list[Any], automaton: Automaton) -> None:
        self._source = source
        self._tokens = tokens
        self._automaton = automaton
        self._open: list[list[Any]] = []  # the keyword and the name of each container that waits for its `end`
        self._misaligned: list[Any] | None = None  # the first one whose `end` stands further left than it

    def follow(self, token: Any) -> None:
        """Keep track of a token that the parser took."""
        if token.type in ("BLOCK", "CLASS", "OPERATOR", "PACKAGE"):
            self._open.append([token])
        elif token.type == "NAME" and self._open and len(self._open[-1]) < 2 + (self._open[-1][0].type == "OPERATOR"):
            self._open[-1].append(token)
        elif token.type == "END" and self._open:
            closed = self._open.pop()
            if not self._open:
                self._misaligned = None
            elif self._misaligned is None and token.line > closed[0].line and token.column == self._open[-1][0].column:
                self._misaligned = closed if token.column < closed[0].column else None

    def explain(self, index: int) -> Mistake:
        """What is wrong at this token, which the parser does not take."""
        return (
            self._in_a_number(index)
            or self._about_end(index)
            or self._misspelled_keyword(index)
            or self._habit(index)
            or self._best_repair(index)
            or self._unexpected(index)
        )

    def number_with_commas(self, index: int) -> Mistake | None:
        """`1,5` from this token on, where the parser would take a number but no list of them."""
        tokens, accepts, end = self._tokens, self._automaton.accepts, index + 1
        while [each.type for each in tokens[end : end + 2]] == ["COMMA", "NUMBER"]:
            if not all(map(_touch, tokens[end - 1 : end + 1], tokens[end : end + 2])):
                break
            if end == index + 1 and (not accepts("NUMBER") or accepts("NUMBER", "COMMA", "NUMBER")):
                break
            end += 2
        if end == index + 1:
            return None
        cause, number = comma_in_number("".join(tokens[index:end]))
        return Mistake(cause, self._at(tokens[index + 1]), (("NUMBER", number),), end - index, is_certain=True)

    def keyword_meant(self, token: Any) -> str | None:
        """The keyword that this name may stand for, by a slip or by the habit of another dialect."""
        if len(token) < 5 or not self._starts_its_line(token):
            return None
        return _keyword_like(token.value)

    def _at(self, token: Any) -> Position:
        return Position(self._source, token.line, token.column)

    def _after(self, index: int) -> Position:
        """Just past the token before this one."""
        before = self._tokens[index - 1]
        return Position(self._source, before.end_line, before.end_column) if index else self._at(self._tokens[0])

    def _in_a_number(self, index: int) -> Mistake | None:
        before, token = self._tokens[index - 1], self._tokens[index]
        is_glued = token.type == "NAME" and _touch(before, token)
        if before.type == "NUMBER" and (is_glued or (token.type == "NUMBER" and before.line == token.line)):
            written = f"{before}{'' if _touch(before, token) else ' '}{token}"[:60]
            cause = f"'{written}' is neither a number nor a name; write numbers as in 8760, 0.5 or 1.0e-4"
            return Mistake(cause, self._at(before))
        return None

    def _about_end(self, index: int) -> Mistake | None:
        token = self._tokens[index]
        if token.type == "END" and not self._open and self._automaton.accepts("CLASS"):
            return Mistake("this 'end' closes nothing", self._at(token), (), 1, is_about_end=True)
        if (token.type in TOP_LEVEL or token.type == "BLOCK") and self._open and self._automaton.accepts("END"):
            keyword, *_, name = self._misaligned or self._open[-1]
            cause = f"missing 'end' for {keyword.lower()} {_shown(name)}, which starts at line {keyword.line}"
            if token.type != END_OF_FILE:
                cause += f"; '{token}' stands at the top level only" if token.type != "BLOCK" else ""
            return Mistake(cause, self._after(index), (("END", "end"),), is_about_end=True)
        return None

    def _habit(self, index: int) -> Mistake | None:
        cause = habit(self._tokens, index)
        return Mistake(cause, self._at(self._tokens[index])) if cause else None

    def _misspelled_keyword(self, index: int) -> Mistake | None:
        """`asertion` reads as a type's name, so the parser stops up to two tokens later."""
        for token in self._tokens[max(index - 2, 0) : index + 1]:
            if token.type == "NAME" and (keyword := self.keyword_meant(token)):
                return Mistake(f"unknown keyword '{token}'; did you mean '{keyword}'?", self._at(token))
        return None

    def _starts_its_line(self, token: Any) -> bool:
        return (
            token.column < 100 and not self._source.text[token.start_pos - token.column + 1 : token.start_pos].strip()
        )

    def _best_repair(self, index: int) -> Mistake | None:
        token, reach = self._tokens[index], self._automaton.reach
        ahead = [each.type for each in self._tokens[index : index + _TRIAL]]
        here, after = self._at(token), self._after(index)
        trials: list[tuple[int, Mistake]] = []  # each with the number of written tokens that it gets past
        for sign in _MISTAKEN_FOR.get(token.value, ()):
            cause = f"write '{sign}' {f'for {_PURPOSES[sign]}' if sign in _PURPOSES else 'here'}, not '{token}'"
            mistake = Mistake(cause, here, ((_TYPES[sign], sign),), 1, is_certain=sign in _PURPOSES)
            trials.append((reach([_TYPES[sign], *ahead[1:]]), mistake))
        for sign in _OFTEN_MISSING:
            mistake = Mistake(
                f"missing '{sign}' before {_shown(token)}", after, ((_TYPES[sign], sign),), 0, sign == ";"
            )
            trials.append((reach([_TYPES[sign], *ahead]) - 1, mistake))
        if token.type != "NAME" and token.isalpha():
            cause = f"'{token}' is a keyword; as a name, it needs quotes"
            trials.append((reach(["NAME", *ahead[1:]]), Mistake(cause, here, (("NAME", token.value),), 1)))
        if token.value in (")", "}", "]") and not self._automaton.accepts("DEFAULT"):
            trials.append((reach(ahead[1:]) + 1, Mistake(f"this '{token}' closes nothing", here, (), 1)))
        passed, best = max(trials, key=lambda trial: trial[0])
        # The next statement may have its own fault, so it is enough to get to the end of this one.
        is_semicolon = best.repair == (("SEMICOLON", ";"),) and (here.line > after.line or token.type == "END")
        needed = 1 if is_semicolon else 2 if best.replaces else 3
        return best if passed >= min(needed, len(ahead)) else None

    def _unexpected(self, index: int) -> Mistake:
        token, accepts = self._tokens[index], self._automaton.accepts
        before = [each.type for each in self._tokens[max(index - 2, 0) : index]]
        if before == ["BANG", "NAME"] and token.type in ("ARROW", "AND", "OR"):
            return Mistake("write 'not' for a negation; '!' synchronizes an event", self._at(self._tokens[index - 2]))
        if token.value in ("#", "-") and self._starts_its_line(token) and not accepts("NUMBER"):
            return Mistake(f"unexpected {_shown(token)}; a comment starts with //", self._at(token))
        if accepts("CLASS") and token.value == "record":
            return Mistake("records are not supported; declare a variable for each field", self._at(token))
        if accepts("CLASS") and before[-1:] == ["END"] and self._tokens[index - 1].line == token.line:
            return Mistake(f"unexpected {_shown(token)}; nothing follows 'end'", self._at(token))
        if accepts("CLASS"):
            hint = did_you_mean(token.value, _KEYWORDS[:6]) if token.type == "NAME" else ""
            expected = hint or "; expected 'block', 'class', 'domain', 'operator', 'include' or 'import'"
        elif accepts("TRANSITION"):
            expected = "; expected a declaration, a transition, an assertion or 'end'"
        elif accepts("NUMBER"):
            expected = f"; expected an expression{' or a synchronization' if accepts('BANG') else ''}"
        elif accepts("SKIP") and not accepts("SEMICOLON"):
            expected = "; expected an instruction, such as 'x := e;' or 'skip;'"
        elif accepts("ELSE") and not accepts("SEMICOLON") and not accepts("RBRACE"):
            expected = "; an 'if' in an expression needs its 'else'"
        elif accepts("DEFAULT") and not accepts("RBRACE"):
            expected = "; a 'switch' in an expression ends with 'default: ...'"
        else:
            wanted = [f"'{sign}'" for sign in list(_TYPES)[:15] if sign != "==" and accepts(_TYPES[sign])]
            wanted += [text for type, text in (("NAME", "a name"), ("STRING", 'a "file name"')) if accepts(type)]
            expected = f"; expected {' or '.join(wanted[:5])}" if wanted else ""
        return Mistake(f"unexpected {_shown(token)}{expected}", self._at(token))


@functools.lru_cache(maxsize=1000)
def _keyword_like(word: str) -> str | None:
    import difflib

    close = difflib.get_close_matches(word, _OFTEN_MISSPELLED, 1, 0.851) if word.islower() else []
    return close[0] if close else _SHORT_FORMS.get(word)
