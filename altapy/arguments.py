"""Checks on the types of what a Python caller passes, so that a wrong call is a UsageError like any other."""

import io
import os
import re
import reprlib
from collections.abc import Iterable, Mapping
from typing import Any

from altapy.errors import UsageError


def _wrong(argument: str, wanted: str, given: object) -> UsageError:
    return UsageError(f"{argument} must be {wanted}, not {reprlib.repr(given)}")


def text_argument(given: Any, argument: str) -> str:
    if not isinstance(given, str):
        raise _wrong(argument, "a string", given)
    return given


def optional_text(given: Any, argument: str) -> str | None:
    return None if given is None else text_argument(given, argument)


def mapping_argument(given: Any, argument: str) -> Mapping[str, Any]:
    """None stands for an empty one. Whatever has `items`, such as a pandas Series, serves."""
    if given is not None and not hasattr(given, "items"):
        raise _wrong(argument, "a dictionary", given)
    return {} if given is None else dict(given.items())


def path_argument(given: Any, argument: str) -> str:
    if not isinstance(given, str | bytes | os.PathLike):
        raise _wrong(argument, "a path", given)
    path = os.fsdecode(given)
    if "\n" in path and not os.path.exists(path):
        raise UsageError(f"{argument} must be a path, not a text; altapy.loads reads a model from a text")
    return path


def one_or_several(given: Any) -> list[Any]:
    """None stands for none."""
    if isinstance(given, Iterable) and not isinstance(given, str | bytes | io.IOBase):
        return list(given)
    return [] if given is None else [given]


def paths_argument(given: Any, argument: str) -> list[str]:
    return [path_argument(each, argument) for each in one_or_several(given)]


def number_hint(text: str) -> str:
    """How to write what was probably meant by a text that is no number, to append to a message; or nothing."""
    text = text.strip()
    if ";" in text:
        return "; commas separate the values of a list, not semicolons"
    if re.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+", text):
        fraction = f", or {text.replace(',', '.')} if the comma is a decimal one" * (text.count(",") == 1)
        return f"; write {text.replace(',', '')} without a thousands mark{fraction}"
    if re.fullmatch(r"-?\d+,\d+([eE][-+]?\d+)?", text):
        return f"; write a decimal point, not a decimal comma: {text.replace(',', '.')}"
    if re.fullmatch(r"-?\d{1,3}([ '’.,\xa0\u202f]\d{3})+([.,]\d+)?", text):
        return "; write it without a thousands mark, and with a decimal point"
    if share := re.fullmatch(r"(\d+\.?\d*)\s*%", text):
        return f"; write {float(share[1]) / 100:.12g} for {text}"
    if re.fullmatch(r"-?[\d.]+([eE][-+]?\d+)?\s*/?[^\W\d]+", text):
        return "; altapy knows no units: write a bare number in the model's own, as 8760 for a year in hours"
    return ""
