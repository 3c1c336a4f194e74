"""One history of a simulation in full."""

from altapy.analysis.trace.result import Trace

__all__ = ["Trace"]
