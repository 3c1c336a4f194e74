"""A simulation's result under the module name by which scripts import it."""

from altapy.analysis.simulate.result import Estimate, Result, SimulationInterrupted

__all__ = ["Estimate", "Result", "SimulationInterrupted"]
