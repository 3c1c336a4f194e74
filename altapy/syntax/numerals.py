"""Numbers as print and other locales write them, some of which are legal AltaRica with another value."""

import re

from altapy.errors import Source
from altapy.syntax.characters import COMMENT, Positions
from altapy.syntax.diagnostics import Diagnostics

_THOUSANDS = re.compile(r"[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?")
_DECIMAL = re.compile(r"\d+,\d+(?:[eE][-+]?\d+)?")
_TEN = re.compile(r"(?:\d\s*\*\s*|[=(,]\s*)10\Z")
_EXPONENT = re.compile(r"-(\d\d?)\s*[;,)]")
_BEFORE_COMMA = re.compile(r"(?:(?P<spaced>,\s)|\()\s*(?P<digits>-?\d+)\Z")
_AFTER_COMMA = re.compile(r",(?P<digits>\d+(?:[eE][-+]?\d+)?)\s*(?:(?P<spaced>,\s)|\))")
_SIGN = re.compile(r"-(?<=10-)(?=\d)|,(?<=\d,)(?=\d)")
_SIGN_IN_CODE = re.compile(rf"""{COMMENT}|'[^'\n]+'|"[^"\n]*"|(?P<sign>{_SIGN.pattern})""")
_REACH = 40  # characters looked at on each side


def comma_in_number(written: str) -> tuple[str, str]:
    """The fault of digits joined by commas, and a number to go on with."""
    whole, decimal = written.replace(",", ""), written.replace(",", ".")
    is_decimal = _DECIMAL.fullmatch(written)
    if _THOUSANDS.fullmatch(written):
        if is_decimal:
            return f"decimal comma or thousands mark: write {decimal} or {whole}, not {written}", whole
        return f"a number has no thousands mark: write {whole}, not {written}", whole
    if is_decimal:
        return f"decimal comma: write {decimal}, not {written}", decimal
    return f"'{written[:60]}' is not a number; write numbers as in 8760, 0.5 or 1.0e-4", "1"


def warn_of_misread_numbers(source: Source, diagnostics: Diagnostics) -> None:
    text, positions = source.text, Positions(source)
    if not _SIGN.search(text):  # spares most files the slower scan
        return
    for match in _SIGN_IN_CODE.finditer(text):
        if match["sign"] and (cause := (_flattened_power if match[0] == "-" else _split_decimal)(text, match.start())):
            diagnostics.warn("misread-number", cause, positions.at(match.start()))


def _flattened_power(text: str, minus: int) -> str | None:
    """A warning if the minus at this offset is that of `10-4`: a power of ten that lost its superscript."""
    exponent = _EXPONENT.match(text, minus, minus + _REACH)
    if exponent and _TEN.search(text, max(minus - _REACH, 0), minus):
        return f"10-{exponent[1]} is a subtraction; for a power of ten, write 1.0e-{exponent[1]}"
    return None


def _split_decimal(text: str, comma: int) -> str | None:
    """A warning if the comma at this offset is that of `min(0,5, x)`, where the call's other commas have a space."""
    left = _BEFORE_COMMA.search(text, max(comma - _REACH, 0), comma)
    right = _AFTER_COMMA.match(text, comma, comma + _REACH)
    if left and right and (left["spaced"] or right["spaced"]):
        pair = f"{left['digits']},{right['digits']}"
        return f"{pair} is read as two arguments; if this is a decimal comma, write {pair.replace(',', '.')}"
    return None
