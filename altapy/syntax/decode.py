"""The one place that decodes a user's text file, however it was saved."""

import codecs
import hashlib
import os
import re
import unicodedata
from collections.abc import Iterable

from altapy.arguments import one_or_several, path_argument, text_argument
from altapy.errors import ModelError, ModelErrors, Source
from altapy.syntax.limits import SOURCE_SIZE

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_WORD = re.compile(r"(?:block|class|domain|operator) [!-~]|<[A-Za-z]{4}")
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_DOCUMENTS = {b"PK\x03\x04": "a zip archive or an office document", b"%PDF": "a PDF", b"{\\rtf": "an RTF document"}

# What word processors and PDFs put in place of plain text.
_PLAIN = {
    **dict.fromkeys([0xA0, *range(0x2000, 0x200B), 0x202F, 0x205F, 0x3000], " "),
    **dict.fromkeys([*range(0x200B, 0x2010), *range(0x202A, 0x202F), 0x2060, *range(0x2066, 0x206A), 0xFEFF], ""),
    **dict.fromkeys([0x2028, 0x2029], "\n"),
    **{code: unicodedata.normalize("NFKC", chr(code)) for code in range(0xFB00, 0xFB07)},
}
# Elsewhere than within a word, a soft hyphen may be a PDF's minus, and dropping it would turn 1e-3 into 1e3.
_HYPHENATION = re.compile(r"(?<=[^\W\d])\xad(?=[^\W\d])")
# A word processor's line or page break, which must end a comment.
_BREAK_WITHIN_LINE = re.compile(r"(?<=[^\n])[\v\f](?=[^\n])")
# Bytes that are not UTF-8, read as Windows-1252. Its five gaps are filled from Latin-1.
_LEGACY = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(0x80, 0x100)}


class GuessedSource(Source):
    """A file in a legacy code page. Which one can't be known, so only its ASCII characters are certain."""


def read_source(path: str | os.PathLike[str]) -> Source:
    name = path_argument(path, "a file")
    try:
        with open(name, "rb") as file:
            SOURCE_SIZE.enforce(os.fstat(file.fileno()).st_size, "the file", file=name)
            data = bytearray()
            while chunk := file.read(1 << 20):  # a pipe has no size
                data += chunk
                SOURCE_SIZE.enforce(len(data), "the file", file=name)
    except (OSError, ValueError) as error:
        reason = "it is a folder" if os.path.isdir(name) else getattr(error, "strerror", None) or str(error)
        raise ModelError(f"cannot read the file: {reason}", file=name) from None
    for signature, kind in _DOCUMENTS.items():
        if data.startswith(signature):
            raise ModelError(f"this is {kind}, not a text file; save it as plain text", file=name)
    text, guessed = decoded(bytes(data))
    return (GuessedSource if guessed else Source)(name, _plain_text(text, name), hashlib.sha256(data).hexdigest())


def read_sources(paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]]) -> list[Source]:
    """One file or several. All those that can't be read are reported together."""
    sources, errors = [], []
    for path in one_or_several(paths):
        try:
            sources.append(read_source(path))
        except ModelError as error:
            errors.append(error)
    if errors:
        raise errors[0] if len(errors) == 1 else ModelErrors(errors)
    return sources


def text_source(text: str, name: str) -> Source:
    """A source from text that is already decoded."""
    text, name = text_argument(text, "the text"), path_argument(name, "name")
    SOURCE_SIZE.enforce(len(text), "the text", file=name)
    return Source(name, _plain_text(text, name), hashlib.sha256(text.encode("utf-8", "replace")).hexdigest())


def decoded(data: bytes) -> tuple[str, bool]:
    """The text, and whether its encoding is a guess."""
    if encoding := _wide_encoding(data):
        return data.decode(encoding, "replace"), False
    try:
        return data.decode("utf-8"), False
    except UnicodeDecodeError:
        pass
    if declared := _DECLARED_ENCODING.match(data):
        try:
            return data.decode(declared[1].decode("ascii")), False
        except (LookupError, ValueError):
            pass
    # Byte by byte, because one file may hold lines from several editors.
    return data.decode("utf-8", "surrogateescape").translate(_LEGACY), True


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero half of each ASCII character.
    sample = data[:4096]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) // 8 and min(even, odd) * 8 < max(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    # After a long comment in another script there are few such halves, but the keywords still show.
    if b"\0" in data and len(data) % 2 == 0:
        for encoding in ("utf-16-le", "utf-16-be"):
            text = data.decode(encoding, "replace")
            if "\0" not in text and _WORD.search(text):
                return encoding
    return None


def plain_characters(text: str) -> str:
    """The text as the parser sees it: accents composed, and invisible characters dropped."""
    return text if text.isascii() else unicodedata.normalize("NFC", _HYPHENATION.sub("", text.translate(_PLAIN)))


def _plain_text(text: str, name: str) -> str:
    text = text.rstrip("\x1a\x00")  # the end-of-file mark of DOS, and padding
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise ModelError(f"this is a binary file, not a text file: line {line} holds a NUL character", file=name)
    if len(_CONTROL.findall(text, 0, 4096)) > 4 + min(len(text), 4096) // 50:
        raise ModelError("this is a binary file, not a text file", file=name)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\v" in text or "\f" in text:
        text = _BREAK_WITHIN_LINE.sub("\n", text)
    text = plain_characters(text)
    if not text or text.isspace():
        raise ModelError("the file is empty", file=name)
    return text if text.endswith("\n") else text + "\n"
