"""Structured linear systems, and the TOML files that describe them."""

from altapy.formats.structured_system.reader import read_system

__all__ = ["read_system"]
