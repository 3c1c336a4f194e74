"""Characters that have no place in a model: what word processors and other languages leave in the text."""

import re
import unicodedata

from altapy.errors import Position, Source
from altapy.syntax.diagnostics import Diagnostics

COMMENT = r"//[^\n]*|/\*[\s\S]*?(?:\*/|\Z)"
_DASHES = "\u2010\u2011\u2012\u2013\u2014\u2015\u2212"
_SUSPECT = re.compile(
    rf"""(?P<comment>{COMMENT})|'[^'\n]+'|"[^"\n]*"|(?P<foreign>[{_DASHES}]>|-->|&&|\|\||<>|=>|=<|\*\*|\|-"""
    r"|[^\w\s()\[\]{}.,;:=!?<>&|#+*/-])"
)
_POWER_OF_TEN = re.compile(rf" *10(?:[-^\u00ad\u207b{_DASHES}]|[\u00b9\u00b2\u00b3\u2074-\u2079])")
_NOT_ASCII = re.compile(rf"(?P<comment>{COMMENT})|[^\x00-\x7f]")

# What was written: what it is called, and what the language has for it.
_REPLACEMENTS = {
    **dict.fromkeys(_DASHES, ("typographic minus or dash", "-")),
    **dict.fromkeys([*"\u2192\u27f6\u21d2\u2794\uf0e0", *(f"{d}>" for d in _DASHES)], ("typographic arrow", "->")),
    **dict.fromkeys("\u2018\u2019\u2032`", ("typographic quote", "'")),
    **dict.fromkeys("\u201c\u201d\u201e\u00ab\u00bb", ("typographic quote", '"')),
    **dict.fromkeys("\u00d7\u00b7\u2217\u22c5", ("typographic sign", "*")),
    "\u00ad": ("soft hyphen, which PDFs put for a minus:", "-"),
    "\u2264": ("typographic sign", "<="),
    "\u2265": ("typographic sign", ">="),
    "\u2260": ("typographic sign", "!="),
    "\u2254": ("typographic sign", ":="),
    "\u00f7": ("typographic sign", "/"),
    "&&": ("unknown sign", " and "),
    "||": ("unknown sign", " or "),
    "<>": ("unknown sign", "!="),
    "=<": ("unknown sign", "<="),
    "-->": ("unknown sign", "->"),
}
_HINTS = {
    "^": "write pow(x, y)",
    "**": "write pow(x, y)",
    "%": "write mod(x, y) for a remainder, and // before a comment",
    "=>": "write '->' in a transition, '>=' in a comparison, and 'not a or b' for an implication",
    "|-": "a transition is written 'event: guard -> action;'",
    "'": "a quoted name is not empty, and ends on its line",
    '"': "a file's name ends on its line",
    "\u2026": "the text left out here must be written in full",
}


class Positions:
    """Turns rising offsets into positions, in one pass over the text."""

    def __init__(self, source: Source) -> None:
        self._source, self._offset, self._line = source, 0, 1

    def at(self, offset: int) -> Position:
        self._line += self._source.text.count("\n", self._offset, offset)
        self._offset = offset
        return Position(self._source, self._line, offset - self._source.text.rfind("\n", 0, offset))


def mended_text(source: Source, diagnostics: Diagnostics) -> tuple[str, set[int]]:
    """Report the foreign characters. Gives the text without them, and the lines whose meaning stays in doubt."""
    positions, doubtful = Positions(source), set[int]()

    def mend(match: re.Match[str]) -> str:
        found = match[0]
        if match["comment"] and found.startswith("/*") and not found[2:].endswith("*/"):
            position = positions.at(match.start())
            diagnostics.error("this comment is never closed", position)
            doubtful.update(range(1, source.text.count("\n") + 2))
            return ""
        if not match["foreign"]:
            return found
        position = positions.at(match.start())
        known = _REPLACEMENTS.get(found)
        if known is None and "\uff01" <= found <= "\uff5e":
            known = "full-width sign", unicodedata.normalize("NFKC", found)
        if known is not None and known[1] == "*" and _POWER_OF_TEN.match(source.text, match.end()):
            known = None  # with '*', the text would be legal and mean something else
            diagnostics.error("a power of ten is written with 'e', as in 1.5e-3", position)
            doubtful.add(position.line)
        if known is not None:
            diagnostics.error(f"{known[0]} {_shown(found)}; write {known[1].strip()!r}", position)
            return known[1]
        if position.line not in doubtful:
            hint = f"; {_HINTS[found]}" if found in _HINTS else ""
            diagnostics.error(f"unexpected {'sign' if found[1:] else 'character'} {_shown(found)}{hint}", position)
        doubtful.add(position.line)
        return " " * len(found)

    text = _SUSPECT.sub(mend, source.text)
    return text, doubtful


def _shown(found: str) -> str:
    code = f"U+{ord(found[0]):04X}"
    if not found.isprintable():
        return code
    return repr(found) if found.isascii() else f"'{found}' ({code})"


def warn_of_guessed_names(source: Source, diagnostics: Diagnostics) -> None:
    """A legacy code page is harmless in comments. In a name it is worth a word."""
    for match in _NOT_ASCII.finditer(source.text):
        if not match["comment"]:
            cause = "the file is not in UTF-8, so this name was read as Windows-1252; save the file as UTF-8"
            diagnostics.warn("guessed-encoding", cause, Positions(source).at(match.start()))
            return
