"""Explains a value: the assignments that give it, the values that decide those, and so on down to the states."""

from collections.abc import Iterator

from altapy.engine.interpreter.assertions import show
from altapy.engine.interpreter.states import State
from altapy.errors import EvaluationError, Position, UsageError
from altapy.formats.gts.writer import Phrases
from altapy.gts.expressions import Expr, Op, Value
from altapy.gts.model import Assignment, FlatModel
from altapy.syntax.diagnostics import listed, suggestion

_MOST_LINES = 200
_WIDTH = 160  # of one expression
_DEEPEST_INDENT = 30


def _place(position: Position | None) -> str:
    return f"  [{position.source.name}:{position.line}]" if position else ""


class Explanation:
    def __init__(self, model: FlatModel, state: State) -> None:
        self._model, self._state = model, state
        self._phrases = Phrases(model, _WIDTH)
        self._assignments: dict[str, list[Assignment]] = {name: [] for name in model.flows}
        for group in model.flow_groups:
            for assignment in group.assignments:
                self._assignments[assignment.target].append(assignment)
        self._loops = {flow: group for group in model.flow_groups if group.looped for flow in group.flows}
        self._observers = {
            each.value: name for name, each in reversed(list(model.observers.items())) if each.value.args
        }
        self._explained: set[str] = set()

    def text(self, name: str) -> str:
        model = self._model
        known = [*model.flows, *model.observers, *model.states, *model.parameters, *model.events]
        if name not in known:
            raise UsageError(f"there is no flow, observer, state or event '{name}'{suggestion(name, known)}")
        lines: list[str] = []
        stack = [(0, self._of_event(name) if name in model.events else self._of_name(name))]
        while stack and len(lines) < _MOST_LINES:
            depth, entries = stack[-1]
            if (entry := next(entries, None)) is None:
                stack.pop()
                continue
            level, line, causes = entry
            lines.append("  " * min(depth + level, _DEEPEST_INDENT) + line)
            stack.append((depth + level + 1, (each for cause in causes for each in self._of_name(cause))))
        if any(next(entries, None) for _, entries in stack):
            lines.append(f"... cut after {_MOST_LINES} lines; ask about one of the names above")
        return "\n".join(lines)

    def _of_event(self, name: str) -> Iterator[tuple[int, str, list[str]]]:
        own = [each for each in self._model.transitions if each.event.name == name]
        yield 0, f"{name} is {'enabled' if any(self._value(each.guard) for each in own) else 'not enabled'}", []
        for transition in own:
            guard, place = transition.guard, _place(transition.position)
            yield 1, f"{self._shown(guard)} guard: {self._phrases.expression(guard)}{place}", self._causes([guard])

    def _of_name(self, name: str) -> Iterator[tuple[int, str, list[str]]]:
        """Lines, each with its level and the names to explain below it."""
        model, observer = self._model, self._model.observers.get(name)
        head = f"{name} = {self._shown(observer.value) if observer else show(self._state.values[name])}"
        if name in model.states or name in model.parameters:
            yield 0, f"{head} ({'state' if name in model.states else 'parameter'})", []
            return
        if name in self._explained:
            yield 0, f"{head} (see above)", []
            return
        self._explained.add(name)
        if observer:
            text = self._phrases.expression(observer.value, name)
            yield 0, f"{head}, as {text}{_place(observer.position)}", self._causes([observer.value], name)
            return
        if name in self._loops:
            yield from self._of_loop(name, head)
            return
        own = self._assignments[name]
        active = [each for each in own if self._is_active(each)]
        if len(active) != 1:
            why = "from several assignments" if active else "its reset value: "
            yield 0, f"{head}, {why}{'' if active else 'no assignment is active' if own else 'nothing assigns it'}", []
        for assignment in active or own:
            causes = self._causes([assignment.condition, assignment.value if active else None])
            lead = f"{head}, as" if len(active) == 1 else "as" if active else "not as"
            yield int(len(active) != 1), f"{lead} {self._text(assignment)}", causes

    def _of_loop(self, name: str, head: str) -> Iterator[tuple[int, str, list[str]]]:
        """The flows of a loop only pass a value round. What feeds them from outside, or is cut off, explains it."""
        loop, joined, lines = self._loops[name], {name: None}, []
        for flow in (pending := [name]):
            is_fed = self._state.values[flow] != self._value(self._model.flows[flow].default)
            for each in self._assignments[flow]:
                is_active = self._is_active(each)
                read = self._causes([each.value]) if is_active else []
                inside = [cause for cause in read if self._loops.get(cause) is loop]
                is_relay = is_active and inside == read != [] and not (is_fed and each.condition)
                if not is_relay:
                    causes = self._causes([each.condition, each.value if is_active else None])
                    lead = f"{'as' if is_active else 'not as'} {flow} :="
                    lines.append((1, f"{lead} {self._text(each)}", [cause for cause in causes if cause not in inside]))
                pending += [cause for cause in inside if cause not in joined]
                joined.update(dict.fromkeys(inside))
        self._explained.update(joined)
        yield 0, f"{head}, in a loop{f' with {listed(pending[1:])}' * bool(pending[1:])}", []
        yield from lines

    def _is_active(self, assignment: Assignment) -> bool:
        return assignment.condition is None or bool(self._value(assignment.condition))

    def _text(self, assignment: Assignment) -> str:
        text, condition = self._phrases.expression(assignment.value), assignment.condition
        if condition is not None:
            text += f" when {self._phrases.expression(condition)}"
        return text + _place(assignment.position)

    def _value(self, expression: Expr) -> Value | None:
        try:
            return self._state.evaluate(expression)
        except EvaluationError:
            return None

    def _shown(self, expression: Expr) -> str:
        try:
            return show(self._state.evaluate(expression))
        except EvaluationError as error:
            return f"({error.cause})"

    def _causes(self, roots: list[Expr | None], own: str = "") -> list[str]:
        """The names whose values decide: not those in a branch that is not taken, or true in a false `and`."""
        names: dict[str, None] = {}
        pending, seen = [root for root in reversed(roots) if root], set()
        while pending:
            node = pending.pop()
            if node in seen:
                continue
            seen.add(node)
            operands = list(node.args)
            if node.op is Op.VARIABLE or node.op is Op.PARAMETER:
                names[node.value] = None
            elif self._observers.get(node, own) != own:
                names[self._observers[node]], operands = None, []
            elif node.op is Op.AND or node.op is Op.OR:
                operands = [each for each in operands if self._value(each) is (node.op is Op.OR)] or operands
            elif node.op is Op.IF:
                taken = next((i for i in range(0, len(operands) - 1, 2) if self._value(operands[i])), None)
                operands = operands[::2] if taken is None else [*operands[: taken + 1 : 2], operands[taken + 1]]
            pending += reversed(operands)
        return list(names)
