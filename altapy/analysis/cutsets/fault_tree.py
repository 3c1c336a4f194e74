"""The top event as a fault tree over independent basic events.

Gates follow the model's own logic, and take the names of its flows. What no gate can say (a loop, arithmetic, a
comparison of symbols) is spelled out from its diagram.
"""

from collections.abc import Generator, Iterable, Mapping, Sequence

from oxidd.bcdd import BCDDFunction

from altapy.analysis.cutsets.components import Floats
from altapy.analysis.cutsets.draws import Draws
from altapy.analysis.cutsets.flows import Flows
from altapy.formats.openpsa.gates import Formula, Gate
from altapy.gts.expressions import COMPARISONS, Expr, Op, trampoline
from altapy.gts.model import FlowGroup

Goal = tuple[Expr, bool] | int  # that an expression has a value, or a node of the diagram


class TreeBuilder:
    def __init__(self, flows: Flows, groups: Mapping[str, FlowGroup], outcomes: Sequence[Floats] | None) -> None:
        self._flows, self._space, self._groups, self._outcomes = flows, flows.space, groups, outcomes
        self._gates: dict[tuple, Gate] = {}
        self._known: dict[BCDDFunction, Formula] = {self._space.false: False, self._space.true: True}
        self._draws: dict[int, Draws] = {}

    def formula(self, goal: Goal) -> Formula:
        return trampoline(self._visit, goal)

    def _visit(self, goal: Goal) -> Generator[Goal, Formula, Formula]:
        space = self._space
        if isinstance(goal, int):
            function = space.function(goal)
            if function not in self._known:
                self._known[function] = yield from self._spell_out(goal)
            return self._known[function]
        node, value = goal
        cases = self._flows.cases(node)
        function = cases.get(value, space.false)
        if function not in self._known:
            has_no_fault = (function | cases.get(not value, space.false)).valid()
            formula = (yield from self._translate(node, value)) if has_no_fault else None
            self._known.setdefault(function, (yield space.node(function)) if formula is None else formula)
        formula = self._known[function]
        if node.op is Op.VARIABLE and isinstance(formula, Gate):
            formula.name = formula.name or (node.value if value else f"not {node.value}")
        return formula

    def _translate(self, node: Expr, value: bool) -> Generator[Goal, Formula, Formula | None]:
        if node.op is Op.NOT:
            return (yield node.args[0], not value)
        if node.op is Op.AND or node.op is Op.OR:
            inputs = []
            for operand in node.args:
                inputs.append((yield operand, value))
            return self._gate("and" if (node.op is Op.AND) == value else "or", inputs)
        if (definition := self._definition(node)) is not node:
            return (yield definition, value)
        if (branches := self._branches(node)) and (fixed := self._fixed(branches[2])) is not None:
            condition, then, _ = branches
            inputs = [(yield condition, fixed != value), (yield then, value)]
            return self._gate("or" if fixed == value else "and", inputs)
        if node.op in COMPARISONS and node.op not in (Op.EQ, Op.NE):
            return (yield from self._vote(node, value))
        return None

    def _vote(self, node: Expr, value: bool) -> Generator[Goal, Formula, Formula | None]:
        """A count of conditions against a fixed number."""
        counted, bound = map(self._definition, node.args)
        limit = self._fixed(bound)
        if counted.op is not Op.COUNT or not isinstance(limit, int):
            return None
        at_least = (node.op in (Op.GE, Op.GT)) == value
        minimum = limit + (node.op in (Op.GT, Op.LE))
        minimum = minimum if at_least else len(counted.args) - minimum + 1
        inputs = []
        for operand in counted.args:
            inputs.append((yield operand, at_least))
        minimum -= sum(each is True for each in inputs)
        voters = tuple(each for each in inputs if not isinstance(each, bool))
        if minimum in (1, len(voters)):
            return self._gate("or" if minimum == 1 else "and", voters)
        return Gate("atleast", voters, minimum) if len(set(voters)) == len(voters) else None

    def _definition(self, node: Expr) -> Expr:
        """What a flow stands for, where that is one plain expression."""
        while node.op is Op.VARIABLE and (group := self._groups.get(node.value)) and not group.looped:
            if len(group.assignments) != 1 or group.assignments[0].condition is not None:
                break
            node = group.assignments[0].value
        return node

    def _branches(self, node: Expr) -> Sequence[Expr]:
        """The condition and the two values of an `if`, or of a flow with one conditional assignment."""
        group = self._groups.get(node.value) if node.op is Op.VARIABLE else None
        if group and not group.looped and len(group.assignments) == 1 and group.assignments[0].condition:
            return group.assignments[0].condition, group.assignments[0].value, self._flows.reset(node)
        return node.args if node.op is Op.IF and len(node.args) == 3 else ()

    def _fixed(self, node: Expr) -> object:
        cases = self._flows.cases(node)
        return next(iter(cases)) if len(cases) == 1 else None

    def _spell_out(self, index: int) -> Generator[Goal, Formula, Formula]:
        space = self._space
        level, children = space.nodes[index]
        if level not in self._draws:
            chances = None if self._outcomes is None else self._outcomes[level][:, -1].tolist()
            self._draws[level] = Draws(space.components[level], chances, self._gate)
        terms = []
        for child in dict.fromkeys(children):
            # A branch also serves the states whose branches it implies, which keeps negations out of a coherent tree.
            states = {state for state, other in enumerate(children) if space.implies(child, other)}
            terms.append(self._gate("and", [self._draws[level].among(states), (yield child)]))
        return self._gate("or", terms)

    def _gate(self, operator: str, inputs: Iterable[Formula]) -> Formula:
        decisive, distinct = operator == "or", dict.fromkeys(inputs)
        if decisive in distinct:
            return decisive
        kept = tuple(each for each in distinct if not isinstance(each, bool))
        if len(kept) <= 1:
            return kept[0] if kept else not decisive
        return self._gates.setdefault((operator, frozenset(kept)), Gate(operator, kept))
