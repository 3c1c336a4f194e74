"""A fault tree, whose gates may be shared."""

from dataclasses import dataclass


@dataclass(eq=False)
class BasicEvent:
    name: str
    probability: float | None
    conditional: bool  # on the other events of its component


@dataclass(eq=False)
class Gate:
    operator: str  # and, or, not or atleast
    inputs: tuple["Gate | BasicEvent", ...]
    minimum: int = 0
    name: str | None = None


Formula = Gate | BasicEvent | bool


@dataclass(frozen=True, eq=False)
class FaultTree:
    model: str
    top: str
    time: float | None
    formula: Formula
    warnings: tuple[str, ...]


def members(formula: Formula) -> list[Gate | BasicEvent]:
    """Each gate and basic event once, from the top down."""
    found = [] if isinstance(formula, bool) else [formula]
    seen = set(found)
    for member in found:
        if isinstance(member, Gate):
            found += [each for each in member.inputs if each not in seen]
            seen.update(member.inputs)
    return found
