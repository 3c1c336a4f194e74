"""One history of a simulation in full."""

from altapy.analysis.trace.history import Trace

__all__ = ["Trace"]
