"""altapy: an open AltaRica 3.0 toolchain.

model = altapy.load("plant.alt")
result = model.simulate(time=8760, indicators=["had-value(TE)"])
"""

import importlib
from typing import TYPE_CHECKING, Any

from altapy.api import Model, load, loads
from altapy.errors import (
    AltapyError,
    EvaluationError,
    LimitError,
    ModelError,
    SimulationError,
    UnsupportedModelError,
    UsageError,
)
from altapy.version import __version__

if TYPE_CHECKING:
    from altapy.analysis.result import Estimate, Result, SimulationInterrupted
    from altapy.analysis.trace import Trace

__all__ = [
    "AltapyError",
    "Estimate",
    "EvaluationError",
    "LimitError",
    "Model",
    "ModelError",
    "Result",
    "SimulationError",
    "SimulationInterrupted",
    "Trace",
    "UnsupportedModelError",
    "UsageError",
    "__version__",
    "load",
    "loads",
]

# These need NumPy, so they are imported on first use.
_LAZY = {
    "Estimate": "altapy.analysis.result",
    "Result": "altapy.analysis.result",
    "SimulationInterrupted": "altapy.analysis.result",
    "Trace": "altapy.analysis.trace",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'altapy' has no attribute '{name}'")
    return getattr(importlib.import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return __all__
