"""Lists and ranges that are legal as typed, but that their author may have meant otherwise."""

import contextlib
import math
import re
from typing import Any

from altapy.warning_names import named

_THOUSANDS = re.compile(r"(?<![^,:])[1-9]\d{0,2}(?:,\d{3})+(?![^,:])")
_MANTISSA = re.compile(r"(?<![^,:])(-?\d+),(\d+)[eE][-+]?\d+(?![^,:])")
_USUAL_FRACTION = re.compile(r"(\d+),(5|25|75)")
_EVEN_RATIO = 10


def _is_plain_list(numbers: list[int]) -> bool:
    """Whether groups of three digits look like values of their own, as in 100,200,500 or 24,168."""
    first = numbers[0]
    is_round = all(number % 50 == 0 for number in numbers) or all(number % first == 0 for number in numbers)
    is_ordered = numbers == sorted(set(numbers))
    if len(numbers) > 2:  # few people mean millions
        return is_ordered or numbers == sorted(set(numbers), reverse=True)
    return is_ordered and is_round and numbers[1] <= _EVEN_RATIO * first


def _comma_reading(text: str, most: float) -> str | None:
    """The part of the text in which a comma may lie within a number, and how to write that number."""
    for match in _THOUSANDS.finditer(text):
        groups, whole = [int(group) for group in match[0].split(",")], int(match[0].replace(",", ""))
        among_others = "," in text.replace(match[0], "", 1) and ":" not in text
        if whole <= most and (whole == most or not (_is_plain_list(groups) or (among_others and _rises(text)))):
            return f"'{match[0]}' is read as {len(groups)} values; if it is one, write {whole}"
    for match in _MANTISSA.finditer(text):
        is_plain = _rises(text) and (match[2] == "1" or (match[1] == "0" and match[0] != text))  # as in 0,1e-3,2e-3
        if len(match[1].lstrip("-")) == 1 and not is_plain:
            return f"'{match[0]}' is read as 2 values; if it is one, write {match[0].replace(',', '.')}"
    if (pair := _USUAL_FRACTION.fullmatch(text)) and not 0 < int(pair[1]) < int(pair[2]):
        return f"'{text}' is read as 2 values; if it is one, write {text.replace(',', '.')}"
    return None


def _rises(text: str) -> bool:
    with contextlib.suppress(ValueError):
        numbers = list(map(float, text.split(",")))
        return numbers == sorted(set(numbers))
    return False


def list_doubts(flag: str, text: str, most: float = math.inf) -> list[str]:
    """Warnings on `V,V,…`, where each V is a number or `FROM:TO:STEP`. No value may be above `most`."""
    doubts = []
    if reading := _comma_reading(text.strip(), most):
        doubts.append(named("comma-in-number", f"in {flag}, {reading}. For a list, put a space after the comma"))
    for item in text.split(","):
        with contextlib.suppress(ValueError):
            first, second, third = parts = [part.strip() for part in item.split(":")]
            start, stop, step = map(float, parts)
            if start <= stop < start + step and 0 < stop < step:
                reading = f"'{item}' is FROM:TO:STEP, so it ends at {second} and gives {first} alone"
                cure = f"for steps of {second} up to {third}, write {first}:{third}:{second}"
                doubts.append(named("range-order", f"in {flag}, {reading}; {cure}"))
    return doubts


def date_doubts(at: Any, time: Any) -> list[str]:
    most = float(time) if isinstance(time, int | float) and abs(time) < 1e300 else math.inf
    texts = at if isinstance(at, list | tuple) else [at]
    return [doubt for text in texts if isinstance(text, str) for doubt in list_doubts("--at", text, most)]
