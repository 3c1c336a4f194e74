"""Starting OxiDD, the library of decision diagrams."""

import os
from collections.abc import Callable
from typing import TypeVar

Manager = TypeVar("Manager")

_STACK_BYTES = 64 * 2**20


def new_manager(kind: Callable[[int, int, int], Manager], nodes: int, cache_entries: int) -> Manager:
    """By default each manager reserves 1 GB of stack, and aborts the process where address space is limited."""
    os.environ.setdefault("OXIDD_STACK_SIZE", str(_STACK_BYTES))
    return kind(nodes, cache_entries, 1)
