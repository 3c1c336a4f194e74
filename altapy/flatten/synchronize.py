"""Expands synchronizations into plain transitions, after counting them."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from altapy.flatten.behaviour import Behaviour, Call, Move, Rule, both
from altapy.flatten.clocks import ages
from altapy.flatten.scopes import Element
from altapy.flatten.steps import Step, run
from altapy.gts.exclusion import exclude_each_other
from altapy.gts.expressions import BOOLEAN, FALSE, TRUE, Expr, Op, variables_read
from altapy.gts.model import Assignment, Event, Transition
from altapy.syntax.diagnostics import Diagnostics, cycle_text
from altapy.syntax.limits import TERMS, TRANSITIONS

_MOST_MERGED = 256  # transitions of one part: each pair of them is examined
_TAKES_PART = "\n"  # before an event's name: a mock assignment, which gathers the conditions of the event's action
_Rules = dict[Element, list[Rule]]


class _Size(NamedTuple):
    moves: int
    terms: int  # guards and assignments in the largest move


class _Option(NamedTuple):
    """One way for a part to take part."""

    required: Expr | None
    action: tuple[Assignment, ...]
    acts: Expr  # whether the part acts, given what is required


def synchronize(behaviour: Behaviour, events: dict[Element, Event], diagnostics: Diagnostics) -> tuple[Transition, ...]:
    rules: _Rules = {}
    for rule in behaviour.rules:
        rules.setdefault(rule.event, []).append(rule)
    joint = dict.fromkeys(rule.event for rule in behaviour.rules if _plain(rule) is None)
    clocked = {each for each in joint if not each.hidden and ages(events[each])}
    # Under a clock, `!` parts are merged too, unless the delay reads the state and so is meant to be drawn again.
    merging = {each for each in clocked if not _reads_guards(events[each], each, rules)}
    expanders = {
        merges: _Expander(rules, [each for each in joint if (each in merging) == merges], merges, diagnostics)
        for merges in {False, bool(merging)}
    }
    transitions = []
    for rule in behaviour.rules:
        if not rule.event.hidden:
            event, expander = events[rule.event], expanders[rule.event in merging]
            if rule.event in expander.split_by and rule.event in clocked:
                _warn_of_clocks(expander.split_by[rule.event], diagnostics)
            transitions += [_transition(event, move, rule) for move in expander.moves(rule)]
    return tuple(transitions)


def _transition(event: Event, move: Move, rule: Rule) -> Transition:
    if _plain(rule):
        return Transition(event, move.guard, move.action, rule.position)
    action = tuple(each for each in move.action if not each.target.startswith(_TAKES_PART))
    parts = tuple((each.target[1:], each.condition) for each in move.action if each.target.startswith(_TAKES_PART))
    return Transition(event, move.guard, action, rule.position, parts)


def _reads_guards(event: Event, root: Element, rules: _Rules) -> bool:
    """Whether the delay reads a variable that the guard of one of its parts does."""
    if not (read := set(variables_read(*event.arguments))):
        return False
    pending, seen, guards = [root], {root}, []
    for element in pending:
        for part in (part for rule in rules.get(element, ()) for part in rule.parts):
            if isinstance(part, Move):
                guards += [part.guard] * (element is not root)
            elif part.event not in seen:
                seen.add(part.event)
                pending.append(part.event)
    return not read.isdisjoint(variables_read(*guards))


def _warn_of_clocks(call: Call, diagnostics: Diagnostics) -> None:
    cause = f"the guards of '{call.event.slot.member.name.text}' may hold together, so this"
    cause += f" '{'!' if call.mandatory else '?'}' part makes a transition for each"
    cause += "; the delay starts again whenever another of them is enabled"
    diagnostics.warn("restarted-clock", cause, call.position)


def _plain(rule: Rule) -> Move | None:
    return rule.parts[0] if len(rule.parts) == 1 and isinstance(rule.parts[0], Move) else None


class _Expander:
    def __init__(self, rules: _Rules, roots: list[Element], merges_all: bool, diagnostics: Diagnostics) -> None:
        self.split_by: dict[Element, Call] = {}  # a part, at any depth, that could not be merged
        self._merges_all = merges_all  # `!` parts as well as `?` parts
        self._diagnostics = diagnostics
        self._rules = rules
        self._sizes: dict[Element, _Size] = {}
        self._moves: dict[Element, list[Move]] = {}
        self._optional: dict[Element, list[_Option]] = {}
        self._merged: dict[Element, bool] = {}
        self._measuring: dict[Element, None] = {}
        self._has_cycle = False
        self._made = self._terms = 0
        for event in roots:
            run(self._measure(event))

    def moves(self, rule: Rule) -> list[Move]:
        if move := _plain(rule):
            return [move]
        return [] if self._has_cycle else run(self._expand(rule))

    def _measure(self, event: Element) -> Step[_Size]:
        if event in self._sizes:
            return self._sizes[event]
        self._measuring[event] = None
        total = largest = 0
        for rule in self._rules.get(event, ()):
            moves, terms, may_be_idle = 1, 0, True
            for part in rule.parts:
                if isinstance(part, Move):
                    terms, may_be_idle = terms + 1 + len(part.action), False
                    continue
                size = self._cycle(part) if part.event in self._measuring else (yield self._measure(part.event))
                may_merge = self._merges_all or not part.mandatory
                if may_merge and (yield self._merges(part.event, size.moves)):
                    size = _Size(1, size.moves * size.terms)
                elif split := part if may_merge and size.moves > 1 else self.split_by.get(part.event):
                    self.split_by.setdefault(event, split)
                choices = size.moves if part.mandatory else size.moves + 1 if size.moves > 1 else 1
                moves, terms = min(moves * choices, 2 * TRANSITIONS.maximum), terms + size.terms
                may_be_idle &= not part.mandatory and size.moves != 1
            moves -= may_be_idle  # the combination in which nothing acts
            total, largest = total + moves, max(largest, terms + 1)
            if _plain(rule) is None:
                self._made += moves
                self._terms += moves * terms
                subject = f"the synchronization '{event.name}'"
                TRANSITIONS.enforce(self._made, subject, rule.position)
                TERMS.enforce(self._terms, subject, rule.position)
        del self._measuring[event]
        self._sizes[event] = _Size(total, largest)
        return self._sizes[event]

    def _merges(self, event: Element, count: int) -> Step[bool]:
        """Whether the event's transitions exclude each other, so that as a part they can be one, with one clock."""
        if event not in self._merged:
            self._merged[event] = False
            if 1 < count <= _MOST_MERGED and not self._has_cycle:
                self._merged[event] = exclude_each_other([move.guard for move in (yield self._event_moves(event))])
        return self._merged[event]

    def _cycle(self, call: Call) -> _Size:
        cycle = [each.name for each in list(self._measuring)[list(self._measuring).index(call.event) :]]
        self._diagnostics.error(f"cycle in synchronizations: {cycle_text(cycle)}", call.position)
        self._has_cycle = True
        return _Size(0, 0)

    def _event_moves(self, event: Element) -> Step[list[Move]]:
        if event not in self._moves:
            moves: list[Move] = []
            for rule in self._rules.get(event, ()):
                moves += [move] if (move := _plain(rule)) else (yield self._expand(rule))
            mark = Assignment(_TAKES_PART + event.name, TRUE)
            self._moves[event] = [Move(guard, (*action, mark)) for guard, action in moves]
        return self._moves[event]

    def _expand(self, rule: Rule) -> Step[list[Move]]:
        choices: list[list[_Option]] = []
        for part in rule.parts:
            moves = [part] if isinstance(part, Move) else (yield self._event_moves(part.event))
            if isinstance(part, Call) and part.mandatory and self._merges_all and self._merged[part.event]:
                choices.append([_Option(each.acts, each.action, TRUE) for each in _optional(moves, True)])
            elif isinstance(part, Move) or part.mandatory:
                choices.append([_Option(guard, action, TRUE) for guard, action in moves])
            elif moves:
                if part.event not in self._optional:
                    self._optional[part.event] = _optional(moves, self._merged[part.event])
                choices.append(self._optional[part.event])
        self._warn_of_shared_updates(choices, rule)
        return [move for options in itertools.product(*choices) if (move := _combined(options))]

    def _warn_of_shared_updates(self, choices: list[list[_Option]], rule: Rule) -> None:
        """Two parts that each do `n := n + 1` add one in all."""
        earlier: set[str] = set()
        for options in choices:
            assignments = dict.fromkeys(each for option in options for each in option.action)
            for each in assignments:
                if each.target in earlier and each.target in variables_read(each.value):
                    cause = f"a synchronization's parts act simultaneously: several assign '{each.target}'"
                    self._diagnostics.warn("shared-update", f"{cause}, and their changes do not add up", rule.position)
                    return
            earlier.update(each.target for each in assignments)


def _optional(moves: list[Move], is_merged: bool) -> list[_Option]:
    """The options of a `?` part. With several transitions it stays idle only where none of them is enabled."""
    enabled = _joined(Op.OR, [move.guard for move in moves])
    if len(moves) > 1 and not is_merged:
        idle = Expr(Op.NOT, BOOLEAN, (enabled,))
        return [*(_Option(guard, action, TRUE) for guard, action in moves), _Option(idle, (), FALSE)]
    guarded: list[Assignment] = []
    for guard, action in moves:
        conditions = {each.condition: both(guard, each.condition) if each.condition else guard for each in action}
        guarded += [Assignment(each.target, each.value, conditions[each.condition], each.position) for each in action]
    return [_Option(None, tuple(guarded), enabled)]


def _combined(options: Sequence[_Option]) -> Move | None:
    guards = [option.required for option in options if option.required is not None]
    if not any(option.acts is TRUE for option in options):
        acting = [option.acts for option in options if option.acts is not FALSE]
        if not acting:
            return None
        guards.append(_joined(Op.OR, acting))
    return Move(_joined(Op.AND, guards), tuple(each for option in options for each in option.action))


def _joined(op: Op, operands: list[Expr]) -> Expr:
    return operands[0] if len(operands) == 1 else Expr(op, BOOLEAN, tuple(operands))
