"""Strict JSON, in ASCII: what is undefined or infinite is null."""

import json
import math
from collections.abc import Mapping
from typing import Any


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


def _laid_out(data: Any, indent: str) -> str:
    members = data.values() if isinstance(data, dict) else data if isinstance(data, list) else ()
    if not members or (indent and not any(isinstance(member, dict | list) for member in members)):
        return json.dumps(data)
    inner = indent + "  "
    if isinstance(data, dict):
        lines = [f"{inner}{json.dumps(str(key))}: {_laid_out(value, inner)}" for key, value in data.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    return "[\n" + ",\n".join(inner + _laid_out(item, inner) for item in data) + f"\n{indent}]"


def json_text(data: Any) -> str:
    """Indented, with each innermost object or array on one line."""
    return _laid_out(plain(data), "") + "\n"
