"""Nests guarded assignments into `if … else` again, so that a long chain of cases does not repeat its tests."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from altapy.formats.gts.expressions import Expressions, element
from altapy.formats.xml import Element
from altapy.gts.expressions import Expr, Op, trampoline
from altapy.gts.model import Assignment, FlowGroup

_DEEP = 8  # tests around an assignment


@dataclass(eq=False, slots=True, repr=False)
class _Branch:
    """Where a test has this outcome, within another branch."""

    parent: "_Branch | None"
    test: Expr
    outcome: bool
    depth: int
    family: "_Branch | None"  # the deep branch around it


class Instructions:
    def __init__(self, expressions: Expressions) -> None:
        self._expressions = expressions
        self._branches: dict[tuple[_Branch | None, Expr, bool], _Branch] = {}
        self._of_condition: dict[tuple[_Branch | None, Expr], _Branch] = {}

    def written(self, assignments: Sequence[Assignment], tag: str = "assignment") -> list[Element]:
        """Instructions that give these assignments, in this order."""
        top = element("block")
        opened: dict[_Branch | None, Element] = {None: top}  # the blocks around the latest assignment
        tests: dict[Element, Expr] = {}
        blocks = []
        for assignment in assignments:
            branch, missing = self._branch(assignment), []
            while branch is not None and branch not in opened:
                missing.append(branch)
                branch = branch.parent
            while next(reversed(opened)) is not branch:
                opened.popitem()
            for branch in reversed(missing):
                steps = opened[branch.parent].children
                opened[branch] = block = element("block")
                if not branch.outcome and steps and tests.pop(steps[-1], None) is branch.test:
                    steps[-1].tag = "if-then-else"
                else:
                    test = self._expressions.written(branch.test)
                    steps.append(element("if-then", [test if branch.outcome else element("not", [test])]))
                    if branch.outcome:
                        tests[steps[-1]] = branch.test
                steps[-1].children.append(block)
                blocks.append((steps[-1], len(steps[-1].children) - 1))
            operands = [element("variable", name=assignment.target), self._expressions.written(assignment.value)]
            opened[next(reversed(opened))].children.append(element(tag, operands))
        for choice, index in blocks:
            if len(choice.children[index].children) == 1:
                choice.children[index] = choice.children[index].children[0]
        return top.children

    def assertions(self, groups: Sequence[FlowGroup]) -> list[Assignment]:
        """The assignments with each long chain in one piece. Only their order within a group has a meaning."""
        plain = [assignment for group in groups for assignment in group.assignments]
        units: dict[object, list[Assignment]] = {}
        unit_of: dict[Assignment, object] = {}
        for assignment in plain:
            branch = self._branch(assignment)
            unit_of[assignment] = (branch and branch.family) or assignment
            units.setdefault(unit_of[assignment], []).append(assignment)
        if len(units) == len(plain):
            return plain
        sorter = TopologicalSorter[object](dict.fromkeys(units, ()))
        for group in groups:
            for earlier, later in pairwise(unit_of[assignment] for assignment in group.assignments):
                if earlier is not later:
                    sorter.add(later, earlier)
        try:
            ordered = [each for unit in sorter.static_order() for each in sorted(units[unit], key=_place)]
        except CycleError:
            return plain
        rank = {assignment: index for index, assignment in enumerate(ordered)}
        keeps_order = all(rank[a] < rank[b] for group in groups for a, b in pairwise(group.assignments))
        return ordered if keeps_order else plain

    def _branch(self, assignment: Assignment) -> _Branch | None:
        outermost: _Branch | None = None
        return trampoline(self._within, (outermost, assignment.condition)) if assignment.condition else None

    def _within(self, key: tuple[_Branch | None, Expr]) -> Generator[tuple[_Branch | None, Expr], _Branch, _Branch]:
        if key not in self._of_condition:
            branch, condition = key
            is_nesting = condition.position is None  # the flattener made it, from nested instructions
            if is_nesting and condition.op is Op.AND:
                for operand in condition.args:
                    branch = yield branch, operand
            else:
                outcome = not (is_nesting and condition.op is Op.NOT)
                test = condition if outcome else condition.args[0]
                depth = branch.depth + 1 if branch else 1
                family = branch and (branch if branch.depth == _DEEP else branch.family)
                made = _Branch(branch, test, outcome, depth, family)
                branch = self._branches.setdefault((branch, test, outcome), made)
            assert branch is not None
            self._of_condition[key] = branch
        return self._of_condition[key]


def _place(assignment: Assignment) -> tuple[int, ...]:
    return assignment.position[1:] if assignment.position else ()
