"""Recursion of any depth: a step is a generator that yields another step where it would call it."""

from collections.abc import Generator
from typing import Any, TypeVar

from altapy.gts.expressions import trampoline

Result = TypeVar("Result")
Step = Generator[Any, Any, Result]


def run(step: Step[Result]) -> Result:
    return trampoline(lambda each: each, step)
