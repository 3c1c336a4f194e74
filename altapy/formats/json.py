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


def json_text(data: Any) -> str:
    return json.dumps(plain(data), indent=2, allow_nan=False) + "\n"
