"""The plain statement of how assertions give the flows their values."""

from collections import ChainMap
from collections.abc import Generator, Mapping, Sequence

from altapy.errors import EvaluationError
from altapy.gts.evaluate import apply, evaluate
from altapy.gts.expressions import Expr, Op, Value, trampoline
from altapy.gts.loops import is_near, most_rounds, overflows
from altapy.gts.model import Assignment, FlowGroup


def show(value: Value) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _line(assignment: Assignment) -> str:
    position = assignment.position
    return f"{position.source.name}:{position.line}" if position else "an assignment"


def assigned_values(
    assignments: Sequence[Assignment], values: Mapping[str, Value], time: float, subject: str
) -> dict[str, Value]:
    """What the active assignments give their targets. `subject` names a target in a message, with {} for its name."""
    given: dict[str, tuple[Value, Assignment]] = {}
    for assignment in assignments:
        if assignment.condition is None or evaluate(assignment.condition, values, time):
            value = evaluate(assignment.value, values, time)
            earlier, first = given.setdefault(assignment.target, (value, assignment))
            if earlier != value:
                raise EvaluationError(
                    f"{subject.replace('{}', assignment.target, 1)} gets two different values: "
                    f"{show(earlier)} from {_line(first)} and {show(value)} from {_line(assignment)}",
                    assignment.position,
                )
    return {target: value for target, (value, _) in given.items()}


def settle(group: FlowGroup, values: dict[str, Value], resets: Mapping[str, Value], time: float) -> None:
    """Add the group's flows to `values`, which holds all that they read from outside the group."""
    if not group.looped:
        flow = group.flows[0]
        values[flow] = assigned_values(group.assignments, values, time, "flow '{}'").get(flow, resets[flow])
        return
    for flow in group.flows:
        values.pop(flow, None)
    while _apply_known(group, values, time) or _reset_switched_off(group, values, resets, time):
        pass
    unknown = {flow: resets[flow] for flow in group.flows if flow not in values}
    values.update(unknown)
    if unknown and any(_disagrees(each, values, time) for each in group.assignments):
        values.update(_iterated(group, values, resets, time) or {})
    for assignment in group.assignments:
        flow = assignment.target
        active = assignment.condition is None or evaluate(assignment.condition, values, time)
        if active and not is_near(evaluate(assignment.value, values, time), values[flow]):
            demanded = assigned_values(group.assignments, values, time, "flow '{}'")
            raise EvaluationError(
                f"the looped assertions have no consistent solution: flow '{flow}' is {show(values[flow])}, "
                f"but {_line(assignment)} gives it {show(demanded[flow])}"
                f"{', and iterating from the reset values does not settle' * bool(unknown)}",
                assignment.position,
            )


def _disagrees(assignment: Assignment, values: Mapping[str, Value], time: float) -> bool:
    activity = _activity(assignment, values, time)
    return activity is None or bool(activity and _if_known(assignment.value, values, time) != values[assignment.target])


def _iterated(
    group: FlowGroup, values: Mapping[str, Value], resets: Mapping[str, Value], time: float
) -> dict[str, Value] | None:
    """The values that no round changes, if there are such. Each round reads the values of the one before."""
    current = checkpoint = start = {flow: resets[flow] for flow in group.flows}
    everything = ChainMap(current, values)  # type: ignore[arg-type]
    for number in range(1, most_rounds(group) + 1):
        following, everything.maps[0] = dict(start), current
        for each in group.assignments:
            # While the values still travel, assignments may disagree. The first that brings any news wins.
            if following[each.target] == start[each.target] and _activity(each, everything, time):
                value = _if_known(each.value, everything, time)
                following[each.target] = start[each.target] if value is None else value
        if following == current:
            return current
        if following == checkpoint:  # a cycle, which may be one of last bits
            return current if all(is_near(following[flow], current[flow]) for flow in current) else None
        if any(overflows(current[flow], following[flow]) for flow in current):
            break
        current = following
        checkpoint = current if number.bit_count() == 1 else checkpoint  # Brent's way to see a cycle
    return None


def _apply_known(group: FlowGroup, values: dict[str, Value], time: float) -> bool:
    before = len(values)
    for assignment in group.assignments:
        if assignment.target not in values and _activity(assignment, values, time):
            value = _if_known(assignment.value, values, time)
            if value is not None:
                values[assignment.target] = value
    return len(values) > before


def _reset_switched_off(group: FlowGroup, values: dict[str, Value], resets: Mapping[str, Value], time: float) -> bool:
    maybe_driven = {each.target for each in group.assignments if _activity(each, values, time) is not False}
    idle = [flow for flow in group.flows if flow not in values and flow not in maybe_driven]
    values.update((flow, resets[flow]) for flow in idle)
    return bool(idle)


def _activity(assignment: Assignment, values: Mapping[str, Value], time: float) -> Value | None:
    return True if assignment.condition is None else _if_known(assignment.condition, values, time)


def _if_known(expression: Expr, values: Mapping[str, Value], time: float) -> Value | None:
    """Three-valued evaluation: None is unknown. A fault is unknown too, since its branch may never be taken."""
    known: dict[Expr, Value | None] = {}

    def visit(node: Expr) -> Generator[Expr, Value | None, Value | None]:
        op, args = node.op, node.args
        if not args:
            return node.value if op is Op.CONSTANT else time if op is Op.TIME else values.get(node.value)
        if node in known:
            return known[node]
        result: Value | None
        if op is Op.IF:
            chosen: Expr | None = args[-1]
            for index in range(0, len(args) - 1, 2):
                condition = yield args[index]
                if condition is not False:
                    chosen = args[index + 1] if condition else None
                    break
            result = None if chosen is None else (yield chosen)
        else:
            operands = []
            for operand in args:
                operands.append((yield operand))
            result = _combine(node, operands)
        known[node] = result
        return result

    return trampoline(visit, expression)


def _combine(node: Expr, operands: list[Value | None]) -> Value | None:
    if node.op is Op.AND or node.op is Op.OR:
        decisive = node.op is Op.OR
        return decisive if decisive in operands else None if None in operands else not decisive
    try:
        return None if None in operands else apply(node, operands)
    except EvaluationError:
        return None
