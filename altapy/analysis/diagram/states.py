"""One component's state machine: the values that its states reach, whatever the rest of the model does."""

import contextlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from altapy.analysis.diagram.wiring import is_within, owner, some_of
from altapy.errors import EvaluationError, LimitError, UsageError
from altapy.gts.evaluate import apply, evaluate, parameter_values
from altapy.gts.expressions import INTEGER, REAL, Domain, Expr, Op, Value, postorder, variables_read
from altapy.gts.model import Assignment, FlatModel, Transition, expressions_of
from altapy.report.graphs import Arrow, Graph, Node, Shape, Stroke
from altapy.report.tables import cell_text

MAX_STATES = 60
_MOST_CASES = 256  # of the outside, for one transition in one state
_UNKNOWN: Any = None
_LOGIC = (Op.NOT, Op.AND, Op.OR, Op.IF)

State = dict[str, Value]


def _values(roots: list[Expr], names: Mapping[str, Value], assumed: Mapping[Any, Value]) -> dict[Expr, Any]:
    """Each node's value, or _UNKNOWN where it depends on the outside."""
    known: dict[Expr, Any] = {}
    for node in postorder(roots):
        operands, value = [known[each] for each in node.args], _UNKNOWN
        if not operands:
            value = node.value if node.op is Op.CONSTANT else names.get(node.value)
        elif node.op in (Op.AND, Op.OR):
            decisive = node.op is Op.OR
            value = decisive if decisive in operands else _UNKNOWN if _UNKNOWN in operands else not decisive
        elif node.op is Op.IF:
            place = next((n for n in range(0, len(operands) - 1, 2) if operands[n] is not False), None)
            value = operands[-1] if place is None else operands[place + 1] if operands[place] else _UNKNOWN
        elif _UNKNOWN not in operands:
            try:
                value = apply(node, operands)
            except EvaluationError:
                value = _UNKNOWN
        known[node] = assumed.get(_key(node)) if value is _UNKNOWN else value
    return known


def _key(node: Expr) -> Any:
    return node.value if node.op is Op.VARIABLE else node


def _outcomes(guard: Expr, action: list[Assignment], names: Mapping[str, Value]) -> Iterator[State]:
    """What the action may assign. Each thing outside that decides it is tried at each of its values."""
    cases: list[dict[Any, Value]] = [{}]
    for assumed in cases:
        known = _values([guard, *expressions_of(action)], names, assumed)
        active = [each for each in action if not each.condition or known[each.condition] is not False]
        if known[guard] is False:
            continue
        if not (open_ := [each for each in expressions_of(active) if known[each] is _UNKNOWN]):
            yield {each.target: known[each.value] for each in active}
            continue
        node = open_[0]
        while node.op in _LOGIC or (node.op in (Op.EQ, Op.NE) and isinstance(node.args[0].type, Domain)):
            node = next(each for each in node.args if known[each] is _UNKNOWN)
        if node.type in (INTEGER, REAL) or len(cases) > _MOST_CASES:
            raise OverflowError
        choices = node.type.symbols if isinstance(node.type, Domain) else (False, True)
        cases += [{**assumed, _key(node): choice} for choice in choices]


class _Machine:
    def __init__(self, model: FlatModel, block: str, variables: list[str]) -> None:
        self.parameters = parameter_values(model)
        self._groups = [each for each in model.flow_groups if not each.looped and is_within(each.flows[0], block)]
        self._resets = {name: model.flows[name].default for group in self._groups for name in group.flows}
        own = set(variables)
        actions = {each: [a for a in each.action if a.target in own] for each in model.transitions}
        actions = {transition: action for transition, action in actions.items() if action}
        self.states = [{name: evaluate(model.states[name].default, self.parameters) for name in variables}]
        self.moves = defaultdict[tuple[int, int], list[Transition]](list)
        for number, state in enumerate(self.states):
            names = self._with_flows(state)
            guards = _values([each.guard for each in actions if each.event.is_immediate], names, {})
            is_fleeting = any(guards[each.guard] for each in actions if each.event.is_immediate)
            for transition, action in actions.items():
                is_possible = transition.event.is_immediate or not is_fleeting
                for changes in _outcomes(transition.guard, action, names) if is_possible else ():
                    if (after := state | changes) not in self.states:
                        self.states.append(after)
                    if after != state:
                        self.moves[number, self.states.index(after)].append(transition)
            if len(self.states) > MAX_STATES:
                raise OverflowError

    def _with_flows(self, state: State) -> State:
        names = self.parameters | state
        for group in self._groups:
            flow = group.flows[0]
            known = _values([self._resets[flow], *expressions_of(group.assignments)], names, {})
            active = [each for each in group.assignments if not each.condition or known[each.condition] is not False]
            if sure := [each.value for each in active if not each.condition or known[each.condition]]:
                names[flow] = known[sure[0]]
            elif not active:
                names[flow] = known[self._resets[flow]]
        return names


def _explored(model: FlatModel, block: str, wanted: list[str]) -> _Machine:
    """With all the block's discrete states; or without the Integers, which may count too far; or with the wanted."""
    kinds = {name: each.type for name, each in model.states.items() if is_within(name, block) and each.type is not REAL}
    if not (wanted := [name for name in wanted if name in kinds]):
        raise UsageError(f"{block or model.name} has no discrete state variable, so it has no state machine")
    for variables in dict.fromkeys(map(tuple, (kinds, (n for n in kinds if kinds[n] is not INTEGER), wanted))):
        with contextlib.suppress(OverflowError):
            if set(variables) & set(wanted):
                return _Machine(model, block, list(variables))
    cure = "name a smaller part, or one state variable"
    raise LimitError(f"the state machine of {block or model.name} passes the limit of {MAX_STATES} states; {cure}")


def state_graph(model: FlatModel, subject: str) -> Graph:
    """Of a block, or of one state variable."""
    block = owner(subject) if subject in model.states else subject
    wanted = [name for name in model.states if is_within(name, subject)]
    machine = _explored(model, block, wanted)

    def short(name: str) -> str:
        return name.removeprefix(f"{block}.")

    def words(transition: Transition) -> str:
        event = transition.event
        if event.is_immediate or variables_read(*event.arguments) or model.reads_time:
            return short(event.name)
        arguments = ", ".join(cell_text(evaluate(each, machine.parameters)) for each in event.arguments[:3])
        return f"{short(event.name)}: {event.law}({arguments}{', …' * bool(event.arguments[3:])})"

    first = machine.states[0]
    shown = [name for name in wanted if name in first]
    shown = [name for name in shown if any(state[name] != first[name] for state in machine.states)] or shown
    texts = [tuple(f"{short(name)} = {cell_text(state[name])}" for name in shown) for state in machine.states]
    nodes = {each: Node(each[0], each[1:], Shape.INITIAL if each == texts[0] else Shape.BLOCK) for each in texts}
    labels = defaultdict[tuple[Node, Node, Stroke], dict[str, None]](dict)
    for (source, target), transitions in machine.moves.items():
        for each in transitions if texts[source] != texts[target] else ():
            stroke = Stroke.IMMEDIATE if each.event.is_immediate else Stroke.TIMED
            labels[nodes[texts[source]], nodes[texts[target]], stroke][words(each)] = None
    left_out = ", ".join(short(name) for name in wanted if name not in first)
    caption = [model.classes.get(subject, ""), f"without {left_out}" * bool(left_out)]
    arrows = [Arrow(*ends, some_of(list(names))) for ends, names in labels.items()]
    return Graph(Node(subject or model.name, caption, parts=list(nodes.values())), arrows)
