"""Warns where an action, whose assignments are simultaneous, would do something else if read step by step."""

from collections.abc import Iterable

from altapy.errors import Position
from altapy.gts.expressions import Expr, variables_read
from altapy.gts.model import Assignment
from altapy.syntax.diagnostics import Diagnostics


class SequentialReading:
    """Follows one action in its written order."""

    def __init__(self, diagnostics: Diagnostics) -> None:
        self._diagnostics = diagnostics
        self._assigned: dict[str, Assignment] = {}  # so far, on the way to the present instruction

    def read(self, value: Expr, position: Position) -> None:
        for name in variables_read(value) if self._assigned else ():
            if name in self._assigned:
                cause = f"an action's assignments are simultaneous: this reads '{name}' as it was before the firing"
                self._diagnostics.warn(
                    "sequential-reading", f"{cause}, not as assigned earlier in the action", position
                )
                return

    def assign(self, assignment: Assignment, position: Position) -> None:
        self.read(assignment.value, position)
        first = self._assigned.setdefault(assignment.target, assignment)
        # Under two unrelated conditions, the two may well exclude each other.
        if first is not assignment and (
            first.condition is assignment.condition or not (first.condition and assignment.condition)
        ):
            cause = f"an action's assignments are simultaneous: '{assignment.target}' is assigned twice"
            self._diagnostics.warn("assigned-twice", f"{cause}, and two different values will stop the run", position)

    def mark(self) -> int:
        return len(self._assigned)

    def forget_since(self, mark: int) -> list[Assignment]:
        """On leaving a branch: the other branches do not come after its assignments."""
        return [self._assigned.popitem()[1] for _ in range(len(self._assigned) - mark)]

    def remember(self, assignments: Iterable[Assignment]) -> None:
        for assignment in assignments:
            self._assigned.setdefault(assignment.target, assignment)
