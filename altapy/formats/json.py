"""Strict JSON, in ASCII: what is undefined or infinite is null."""

import io
import json
import math
from collections.abc import Iterator, Mapping
from functools import lru_cache
from json.encoder import encode_basestring_ascii
from typing import Any

_SCALARS = frozenset({str, int, float, bool, type(None)})
_FLAT = _SCALARS | {list}
_encode = json.JSONEncoder(allow_nan=False, check_circular=False).encode


def plain(data: Any) -> Any:
    """The data in JSON's own types: NumPy values become Python's, and NaN and infinities None."""
    if isinstance(data, float):
        return float(data) if math.isfinite(data) else None
    if data is None or isinstance(data, str | int):
        return data
    if isinstance(data, Mapping):
        return {key: plain(value) for key, value in data.items()}
    if hasattr(data, "tolist"):
        return plain(data.tolist())
    return [plain(item) for item in data]


def _is_nested(data: Any) -> bool:
    return not isinstance(data, str) and bool(getattr(data, "ndim", hasattr(data, "__iter__")))


def _one_line(data: Any) -> str:
    try:
        return _encode(data)
    except (TypeError, ValueError):
        return _encode(plain(data))


# A large result repeats its keys, names, dates and most of its numbers.
@lru_cache(4096, typed=True)
def _scalar(value: Any) -> str:
    return repr(value + 0.0) if type(value) is float and math.isfinite(value) else _one_line(value)


@lru_cache(16)
def _template(keys: tuple[Any, ...]) -> str:
    return "{" + ", ".join(f"{_encode(str(key)).replace('%', '%%')}: %s" for key in keys) + "}"


@lru_cache(16)
def _tall_template(keys: tuple[Any, ...], indent: str) -> str:
    lines = (f"\n{indent}  {_encode(str(key)).replace('%', '%%')}: %s" for key in keys)
    return f"{{{','.join(lines)}\n{indent}}}"


def _with_names(record: dict[Any, Any], indent: str) -> str | None:
    """An object whose only arrays hold strings, such as a cut set. None for any other."""
    try:
        values = [
            f"[{', '.join(map(encode_basestring_ascii, value))}]" if type(value) is list else _scalar(value)
            for value in record.values()
        ]
    except TypeError:
        return None
    return _tall_template(tuple(record), indent) % tuple(values)


def _pieces(data: Any, indent: str) -> Iterator[str]:
    if not _is_nested(data):
        yield _one_line(data)
        return
    is_object = isinstance(data, Mapping)
    members = data.values() if is_object else data
    is_lazy = isinstance(data, Iterator)
    if indent and not is_lazy and (_SCALARS.issuperset(map(type, members)) or not any(map(_is_nested, members))):
        yield _one_line(data)
        return
    opening, closing = "{}" if is_object else "[]"
    inner, separator = indent + "  ", ""
    yield opening
    for key, member in data.items() if is_object else enumerate(data):
        start = f"{separator}\n{inner}{_encode(str(key))}: " if is_object else f"{separator}\n{inner}"
        if type(member) is dict and _SCALARS.issuperset(map(type, member.values())):  # by far the most frequent
            yield start + _template(tuple(member)) % tuple(map(_scalar, member.values()))
        elif (
            type(member) is dict
            and _FLAT.issuperset(map(type, member.values()))
            and (text := _with_names(member, inner))
        ):
            yield start + text
        elif type(member) in _SCALARS:
            yield start + _scalar(member)
        elif type(member) is list and _SCALARS.issuperset(map(type, member)):
            yield start + _one_line(member)
        else:
            yield start
            yield from _pieces(member, inner)
        separator = ","
    yield f"\n{indent}{closing}" if separator else closing


def json_text(data: Any) -> str:
    """Indented, with each innermost object or array on one line. An iterator stands for an array, and saves memory."""
    text = io.StringIO()
    text.writelines(_pieces(data, ""))
    text.write("\n")
    return text.getvalue()
