"""Warnings about transitions that compete otherwise than was meant: a weight without a rival, or a rival too many."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property

from altapy.errors import EvaluationError
from altapy.flatten.behaviour import Rule
from altapy.flatten.scopes import Element
from altapy.gts.alike import Alike
from altapy.gts.dependencies import Cones
from altapy.gts.evaluate import evaluate, parameter_values
from altapy.gts.exclusion import exclude_each_other
from altapy.gts.expressions import Expr, Op, Value, postorder, variables_read
from altapy.gts.model import Event, FlatModel, Law, Transition
from altapy.syntax.diagnostics import Diagnostics, place
from altapy.syntax.tree import Node

_MOST_COMPARED = 50  # transitions of one event, or possible rivals of one transition
_MOST_EXAMINED = 10  # instances of one `expectation`
_MOST_SEARCHES = 50  # through all the transitions


def warn_of_rival_transitions(model: FlatModel, rules: list[Rule], diagnostics: Diagnostics) -> None:
    """A second transition for an inherited event does not add to the first: it runs a clock of its own."""
    own, added = defaultdict[Element, list[Rule]](list), []
    for rule in rules:
        if not rule.in_library and rule.event in own:
            added += [(other, rule) for other in own[rule.event][:_MOST_COMPARED] if other.writer is not rule.writer]
        own[rule.event].append(rule)
    if not added:
        return
    guards, alike = defaultdict[tuple[str, object], list[Expr]](list), Alike(model.flow_groups)
    for transition in model.transitions:
        guards[transition.event.name, transition.position].append(transition.guard)
    for other, rule in added:
        pairs = itertools.product(guards[rule.event.name, other.position], guards[rule.event.name, rule.position])
        if not all(exclude_each_other(pair, alike) for pair in itertools.islice(pairs, _MOST_COMPARED)):
            cause = f"'{rule.event.local_name}' also has a transition at {place(other.position, rule.position)}"
            cause += ", and this one runs a second clock instead of adding to it; to act with it, hide the event"
            cause += f" and synchronize a new one: 'both: !{rule.event.local_name} & true -> ...'"
            diagnostics.warn("rival-transition", cause, rule.position, rule.event.scope.name)


def warn_of_idle_expectations(model: FlatModel, events: Mapping[Element, Event], diagnostics: Diagnostics) -> None:
    ties, examined = _Ties(model), defaultdict[Node, int](int)
    for element, declared in events.items():
        event, weight = model.events.get(element.name, declared), element.attribute("expectation")
        if weight is None or (event.expectation.op is Op.CONSTANT and event.expectation.value == 1):
            continue
        delay = element.attribute("delay")
        if weight[2].in_library and (element.hidden or delay is None or delay[2].in_library):
            continue
        examined[weight[0]] += 1
        if element.hidden:
            why = "it fires only within a synchronization, whose own expectation counts"
        elif not ties.may_tie(event):
            why = (
                "its delay is random, so nothing is ever due at the same date; scale the rates, or use 'alternativeTo'"
            )
        elif examined[weight[0]] <= _MOST_EXAMINED and not ties.has_rival(event):
            why = "no rival is due at the same date, so it fires whatever its weight; add the other outcome"
            why += ", with the same guard and delay"
        else:
            continue
        position = delay[0].position if weight[2].in_library and delay else weight[0].position
        cause = f"the expectation of '{element.local_name}' plays no role: {why}"
        diagnostics.warn("idle-expectation", cause, position, element.scope.name)


class _Ties:
    """Which transitions may be due at one date, and affect each other."""

    def __init__(self, model: FlatModel) -> None:
        self._model, self._alike = model, Alike()
        self._searches = 0
        self._reads: dict[Transition, set[str]] = {}

    @cached_property
    def _values(self) -> dict[str, Value]:
        return parameter_values(self._model)

    @cached_property
    def _cones(self) -> Cones:
        return Cones(self._model)

    @cached_property
    def _index(self) -> Mapping[Event | str | None, list[Transition]]:
        """The transitions that may tie: by event, by the variables that they write, and all of them."""
        index = defaultdict[Event | str | None, list[Transition]](list)
        for transition in self._model.transitions:
            if self.may_tie(transition.event):
                for key in {transition.event, None, *(each.target for each in transition.action)}:
                    index[key].append(transition)
        return index

    def _fixed(self, expression: Expr) -> Value | None:
        if any(node.op is Op.VARIABLE or node.op is Op.TIME for node in postorder([expression])):
            return None
        try:
            return evaluate(expression, self._values)
        except EvaluationError:  # in a hidden event
            return None

    def may_tie(self, event: Event) -> bool:
        """Whether some one delay has a probability above 0."""
        if event.law in (Law.EXPONENTIAL, Law.WEIBULL, Law.GAMMA):
            return False
        if event.law in (Law.DIRAC, Law.EMPIRICAL):
            return True
        first, second = (self._fixed(each) for each in event.arguments[:2])
        return first is None or second is None or second == (first if event.law in (Law.UNIFORM, Law.TRIANGULAR) else 0)

    def has_rival(self, event: Event) -> bool:
        is_last_resort = self._fixed(event.expectation) == 0  # a run warns if it fires
        if is_last_resort or not self._index[event] or self._searches >= _MOST_SEARCHES:
            return True
        for own in self._index[event][:_MOST_COMPARED]:
            writers = (other for name in self._touched(own) for other in self._index[name])
            others = (other for other in itertools.chain(writers, self._readers(own)) if other.event is not event)
            if any(number == _MOST_COMPARED or self._may_meet(own, other) for number, other in enumerate(others)):
                return True
        return False

    def _readers(self, transition: Transition) -> Iterator[Transition]:
        self._searches += 1
        written = {each.target for each in transition.action}
        yield from (other for other in self._index[None] if not written.isdisjoint(self._read_by(other)))

    def _touched(self, transition: Transition) -> Iterator[str]:
        yield from (each.target for each in transition.action)  # these mostly suffice, and cost nothing to find
        yield from self._read_by(transition)

    def _read_by(self, transition: Transition) -> set[str]:
        if transition not in self._reads:
            self._reads[transition] = set(self._cones.read_by([transition]).states)
        return self._reads[transition]

    def _may_meet(self, own: Transition, other: Transition) -> bool:
        if exclude_each_other([own.guard, other.guard], self._alike):
            return False
        if self._alike.number(own.guard) != self._alike.number(other.guard) or not variables_read(own.guard):
            return True
        # Their clocks start together. If one ends first and stops the other, they never end together.
        delays = [
            self._fixed(each.event.arguments[0]) if each.event.law is Law.DIRAC else None for each in (own, other)
        ]
        if delays[0] is None or delays[1] is None or delays[0] == delays[1]:
            return True
        first = own if float(delays[0]) < float(delays[1]) else other
        return self._read_by(first).isdisjoint(each.target for each in first.action) or not all(
            each.value.op is Op.CONSTANT and each.condition is None for each in first.action
        )
