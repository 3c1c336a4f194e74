"""Reads each scope's transitions and assertions, and turns their instructions into guarded assignments."""

from dataclasses import dataclass, field
from typing import NamedTuple

from altapy.errors import Position
from altapy.flatten.bare_flows import needs_attribute
from altapy.flatten.declarations import Context
from altapy.flatten.formulas import Formulas
from altapy.flatten.scopes import Element, Scope, Site, Target, described
from altapy.flatten.sequential import SequentialReading
from altapy.flatten.steps import Step, run
from altapy.flatten.typecheck import INVALID
from altapy.gts.expressions import BOOLEAN, REAL, Expr, Op
from altapy.gts.model import Assignment, Requirement
from altapy.syntax import tree
from altapy.syntax.diagnostics import Diagnostics
from altapy.syntax.progress import counted
from altapy.syntax.tree import IndexedPath, Kind


class Move(NamedTuple):
    """A guard with its action."""

    guard: Expr
    action: tuple[Assignment, ...]


class Call(NamedTuple):
    """`!event` or `?event`."""

    event: Element
    mandatory: bool
    position: Position


class Rule(NamedTuple):
    """One `|` branch of a transition."""

    event: Element
    parts: list[Move | Call]
    position: Position
    writer: tree.Container  # the class or block in whose text it stands
    in_library: bool


@dataclass
class Behaviour:
    rules: list[Rule] = field(default_factory=list)
    assertions: list[Assignment] = field(default_factory=list)
    derivatives: list[Assignment] = field(default_factory=list)
    requirements: list[Requirement] = field(default_factory=list)


def both(outer: Expr | None, inner: Expr) -> Expr:
    """`inner` is evaluated only where `outer` holds."""
    return inner if outer is None else Expr(Op.AND, BOOLEAN, (outer, inner))


def read_behaviour(scopes: list[Scope], formulas: Formulas, diagnostics: Diagnostics) -> Behaviour:
    behaviour = Behaviour()
    checked: set[tree.Instruction] = set()
    for scope in counted(scopes):
        assert scope.template is not None
        for body, context in scope.template.bodies.items():
            if body.clauses:
                _Reader(scope, body, context, behaviour, formulas, diagnostics, checked).read(body.clauses)
    return behaviour


@dataclass(slots=True)
class _Reader:
    scope: Scope
    body: tree.Container
    context: Context
    behaviour: Behaviour
    formulas: Formulas
    diagnostics: Diagnostics
    checked: set[tree.Instruction]  # the actions already searched for a sequential reading
    action: list[Assignment] | None = None  # None in assertions
    sequential: SequentialReading | None = None

    def read(self, clauses: list[tree.Clause]) -> None:
        for clause in clauses:
            if isinstance(clause, tree.TransitionClause):
                self._transition(clause)
            elif isinstance(clause, tree.Hide):
                self._hide(clause)
            elif isinstance(clause, tree.Require):
                condition = self.formulas.typed(clause.condition, BOOLEAN, self.scope, self.context, fixed="'require'")
                self.behaviour.requirements.append(Requirement(condition, clause.reason, clause.position))
            else:
                self._instruction(clause)

    @property
    def _site(self) -> Site:
        return Site(self.scope, self.context)

    def _hide(self, clause: tree.Hide) -> None:
        for path in clause.events:
            for event in self._events(path):
                if not self._is_overruled(clause, event):
                    event.hidden = True

    def _is_overruled(self, hide: tree.Hide, event: Element) -> bool:
        """Whether an override from further out sets `hidden`."""
        override = (event.overrides or {}).get("hidden")
        if override is None:
            return False
        if override.reader is self.scope and override.base is not None:
            return any(hide in body.clauses for body in override.base.bodies)
        return override.reader.depth < self.scope.depth

    def _error(self, cause: str, position: Position) -> None:
        self.diagnostics.error(cause, position, self.scope.name)

    def _events(self, written: tree.Path) -> list[Element]:
        events = []
        for path in self.formulas.unroller.paths(written, self._site) or ():
            found = self.formulas.paths.require(self.scope, path, "event")
            if isinstance(found, Element) and found.kind is Kind.EVENT:
                events.append(found)
            elif found is not None:
                self._error(f"'{path.text}' is {described(found)}, not an event", path.position)
        return events

    def _transition(self, clause: tree.TransitionClause) -> None:
        label = self.formulas.unroller.path(clause.event, self._site)
        events = self._events(label) if label else []
        for branch in clause.branches:
            parts: list[Move | Call] = []
            for part in branch:
                if isinstance(part, tree.Guarded):
                    parts.append(self._move(part))
                else:
                    parts += [Call(called, part.mandatory, part.event.position) for called in self._events(part.event)]
            if events and parts:
                self.behaviour.rules.append(
                    Rule(events[0], parts, clause.event.position, self.body, self.context.in_library)
                )

    def _move(self, part: tree.Guarded) -> Move:
        guard = self.formulas.typed(part.guard, BOOLEAN, self.scope, self.context)
        action = self.action = []
        if not isinstance(part.action, tree.Assign) and part.action not in self.checked:
            self.checked.add(part.action)
            self.sequential = SequentialReading(self.diagnostics)
        self._instruction(part.action)
        self.action = self.sequential = None
        return Move(guard, tuple(action))

    def _instruction(self, instruction: tree.Instruction) -> None:
        if isinstance(instruction, tree.Assign):
            self._assign(instruction, None)
        else:
            run(self._guarded(instruction, None))

    def _guarded(self, instruction: tree.Instruction, condition: Expr | None) -> Step[None]:
        if isinstance(instruction, tree.Assign):
            self._assign(instruction, condition)
        elif isinstance(instruction, tree.Loop):
            yield from self._loop(instruction, condition)
        elif isinstance(instruction, tree.Link):
            self._link(instruction, condition)
        elif isinstance(instruction, tree.Sequence):
            for step in instruction.steps:
                yield self._guarded(step, condition)
        else:
            sequential, in_branches = self.sequential, []
            for node, branch in instruction.cases:
                taken = condition
                decision = (
                    self.formulas.unroller.decision(node, self._site) if node and instruction.has_arrays else None
                )
                if decision is False:
                    continue
                if node is not None and decision is None:
                    test = self.formulas.typed(node, BOOLEAN, self.scope, self.context)
                    if sequential:
                        sequential.read(test, node.position)
                    taken, condition = both(condition, test), both(condition, Expr(Op.NOT, BOOLEAN, (test,)))
                mark = sequential.mark() if sequential else 0
                yield self._guarded(branch, taken)
                in_branches += sequential.forget_since(mark) if sequential else []
                if decision:
                    break
            if sequential:
                sequential.remember(in_branches)

    def _loop(self, loop: tree.Loop, condition: Expr | None) -> Step[None]:
        outer = self.context
        for context in self.formulas.unroller.contexts(loop.ranges, loop.terms, self._site):
            self.context = context
            for clause in loop.body:
                if isinstance(clause, tree.Assign):
                    self._assign(clause, condition)
                elif not isinstance(clause, tree.TransitionClause | tree.Hide | tree.Require):
                    yield self._guarded(clause, condition)
                elif self.action is None and condition is None:
                    self.read([clause])
                else:
                    self._error("a 'for' within an action or an 'if' holds instructions only", loop.position)
        self.context = outer

    def _link(self, link: tree.Link, condition: Expr | None) -> None:
        if self.action is not None:
            self._error("':=:' belongs in assertions; an action assigns with ':='", link.left.position)
            return
        for target, source in ((link.left, link.right), (link.right, link.left)):
            self._assign(tree.Assign(target, tree.reference(source)), condition)

    def _assign(self, assign: tree.Assign, condition: Expr | None) -> None:
        path = assign.target
        if type(path) is IndexedPath and path.is_computed:
            for target_path, node in self.formulas.unroller.assignments(path, assign.value, self._site):
                self._assign(tree.Assign(target_path, node, assign.is_derivative), condition)
            return
        target = self.formulas.paths.require(self.scope, path, "variable")
        if isinstance(target, Element) and target.is_bare and (self.action is not None or assign.is_derivative):
            self.diagnostics.error(needs_attribute(target), target.slot.member.name.position, target.scope.name)
            target = None
        if target is not None and (cause := self._why_not(target, assign)):
            self._error(cause, path.position)
            target = None
        if not isinstance(target, Element) or target.expr is INVALID or target.slot.type is None:
            self.formulas.untyped(assign.value, self.scope, self.context)
            return
        value = self.formulas.typed(assign.value, target.slot.type, self.scope, self.context)
        assignment = Assignment(target.name, value, condition, path.position)
        target.is_assigned = True
        if self.action is not None:
            self.action.append(assignment)
            if self.sequential:
                self.sequential.assign(assignment, path.position)
        else:
            (self.behaviour.derivatives if assign.is_derivative else self.behaviour.assertions).append(assignment)

    def _why_not(self, target: Target, assign: tree.Assign) -> str | None:
        name = assign.target.text
        if not isinstance(target, Element) or target.kind is not Kind.TYPED:
            return f"cannot assign '{name}': it is {described(target)}, not a variable"
        if target.expr is INVALID:
            return None
        if assign.is_derivative:
            if self.action is not None:
                return f"der({name}) belongs in assertions, not in an action"
            if target.is_flow or target.slot.type is not REAL:
                return f"der({name}) needs a Real state variable, declared as 'Real {name} (init = ...);'"
        elif self.action is not None and target.is_flow:
            return f"an action cannot assign flow '{name}'; assign it in an assertion, or declare it with 'init'"
        elif self.action is None and not target.is_flow:
            return f"an assertion cannot assign state variable '{name}'; use a transition, or declare it with 'reset'"
        return None
