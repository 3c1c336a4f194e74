"""altapy: an open AltaRica 3.0 toolchain.

model = altapy.load("plant.alt")
result = model.simulate(time=8760, indicators=["had-value(TE)"])
"""

import importlib
from typing import TYPE_CHECKING, Any

from altapy.alerts import AltapyWarning, silenced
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
from altapy.studies import compare, structural
from altapy.version import __version__

if TYPE_CHECKING:
    from altapy.analysis.compare.result import Comparison, ComparisonInterrupted
    from altapy.analysis.cutsets.result import CutSetResult
    from altapy.analysis.diagram.result import Diagram
    from altapy.analysis.markov.result import Solution
    from altapy.analysis.optimize.result import Optimization, OptimizationInterrupted
    from altapy.analysis.sequences.result import Sequences
    from altapy.analysis.simulate.result import Estimate, Result, SimulationInterrupted
    from altapy.analysis.step.stepper import Stepper
    from altapy.analysis.structural.result import StructuralResult
    from altapy.analysis.trace.result import Trace
    from altapy.analysis.uncertainty.result import Uncertainty, UncertaintyInterrupted

__all__ = [
    "AltapyError",
    "AltapyWarning",
    "Comparison",
    "ComparisonInterrupted",
    "CutSetResult",
    "Diagram",
    "Estimate",
    "EvaluationError",
    "LimitError",
    "Model",
    "ModelError",
    "Optimization",
    "OptimizationInterrupted",
    "Result",
    "Sequences",
    "SimulationError",
    "SimulationInterrupted",
    "Solution",
    "Stepper",
    "StructuralResult",
    "Trace",
    "Uncertainty",
    "UncertaintyInterrupted",
    "UnsupportedModelError",
    "UsageError",
    "__version__",
    "compare",
    "load",
    "loads",
    "silenced",
    "structural",
]

# These need NumPy or more, so they are imported on first use.
_LAZY = {
    "Comparison": "altapy.analysis.compare.result",
    "ComparisonInterrupted": "altapy.analysis.compare.result",
    "CutSetResult": "altapy.analysis.cutsets.result",
    "Diagram": "altapy.analysis.diagram.result",
    "Estimate": "altapy.analysis.simulate.result",
    "Optimization": "altapy.analysis.optimize.result",
    "OptimizationInterrupted": "altapy.analysis.optimize.result",
    "Result": "altapy.analysis.simulate.result",
    "Sequences": "altapy.analysis.sequences.result",
    "SimulationInterrupted": "altapy.analysis.simulate.result",
    "Solution": "altapy.analysis.markov.result",
    "Stepper": "altapy.analysis.step.stepper",
    "StructuralResult": "altapy.analysis.structural.result",
    "Trace": "altapy.analysis.trace.result",
    "Uncertainty": "altapy.analysis.uncertainty.result",
    "UncertaintyInterrupted": "altapy.analysis.uncertainty.result",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'altapy' has no attribute '{name}'")
    return getattr(importlib.import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return __all__
