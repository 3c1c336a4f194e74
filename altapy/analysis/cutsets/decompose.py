"""From a flat model to independent components, or to a refusal that names what stands in the way."""

import math
from collections import Counter
from collections.abc import Collection, Mapping
from contextlib import suppress
from enum import Enum
from typing import NamedTuple

from altapy.analysis.cutsets.automaton import MAX_STATES, Automaton, Interacting, TooManyStates
from altapy.analysis.cutsets.cascades import TooManyOrders
from altapy.analysis.cutsets.components import Component
from altapy.analysis.cutsets.dependencies import Dependencies
from altapy.analysis.cutsets.interactions import JointUnfolding
from altapy.analysis.cutsets.shocks import as_shocks
from altapy.analysis.cutsets.solvers import Solvers
from altapy.analysis.cutsets.switches import Switches
from altapy.analysis.cutsets.trails import Unfolding
from altapy.analysis.cutsets.worker import stop_if_abandoned
from altapy.engine.interpreter.assertions import show
from altapy.engine.interpreter.states import Interpreter
from altapy.errors import LimitError
from altapy.gts.discrete import refuse_hybrid
from altapy.gts.evaluate import evaluate
from altapy.gts.expressions import Expr, Op, Value, variables_read
from altapy.gts.model import FlatModel, Law, Transition
from altapy.gts.modules import Module, modules, split, targets

_WIDE = 20  # failures that can come first, with which a module is unlikely to fit whole


class Apart(Enum):
    """Which modules have their switches taken apart from their components. The others are one chain each."""

    ALL = "all that have switches"
    LARGE = "those that are too large for a chain"
    NONE = "none"


class Choices(NamedTuple):
    """What an earlier decomposition has shown about draws whose failure is the likelier branch."""

    sound: Mapping[str, Value] = {}  # values to take as normal, for components that may start in several states
    failures: Collection[str] = ()  # events that are failures on demand


class Decomposition:
    """The components that the top event depends on, in the order of the model.

    A module of interacting parts that is too large is followed up to `max_order` failures, or as far as it can be.
    """

    def __init__(
        self, model: FlatModel, top: Expr, max_nodes: int, max_order: int | None, choices: Choices, apart: Apart
    ) -> None:
        refuse_hybrid(model, "cut sets need a discrete model, so use simulate")
        self.dependencies, self.interpreter, self.solvers = Dependencies(model), Interpreter(model), Solvers()
        self._max_nodes, self._max_order, self._choices = max_nodes, max_order, choices
        parameters = self.interpreter.parameters
        initial = {**parameters, **{name: evaluate(state.default, parameters) for name, state in model.states.items()}}
        self.normal: dict[str, Value] = dict(initial)  # the parameters, and the states when no event has occurred
        self.components: list[Component] = []
        self.joint: dict[Component, JointUnfolding] = {}  # the modules whose parts interact
        self.depth: int | None = None  # the least number of failures to which one of them was followed
        self._initial, self._scratch = initial, dict(initial)
        found = modules(self.dependencies, [top])
        self._seen = set(self.dependencies.cone([top]).states)
        homes = Counter(event for module in found for event in {each.event.name for each in module.transitions})
        self._scattered = {event for event, count in homes.items() if count > 1}
        self._taken: set[str] = set()
        switches: list[Transition] = []
        for module in found:
            stop_if_abandoned()
            if (components := self._independent(module, ())) is None:
                own = [] if apart is Apart.NONE else self.dependencies.switches(module, self._is_immediate)
                components = self._with_switches(module, own, switches, apart) if own else self._joint(module, (), True)
            self.components += [each for each in components if len(each.states) > 1]
        self.switches = Switches(switches, self.dependencies, initial, choices.sound) if switches else None
        if self.switches:
            self.components += self.switches.components
            self.normal.update(self.switches.normal)

    def _is_immediate(self, transition: Transition) -> bool:
        delay = transition.event.arguments[0]
        return transition.event.law is Law.DIRAC and not variables_read(delay) and evaluate(delay, self._initial) == 0

    def _with_switches(
        self, module: Module, own: list[Transition], switches: list[Transition], apart: Apart
    ) -> list[Component]:
        rest = split(self.dependencies, [each for each in module.transitions if each not in own])
        if apart is Apart.LARGE and len(rest) <= math.log2(MAX_STATES):
            with suppress(TooManyStates, TooManyOrders):
                return self._joint(module, (), False)
        watched = set(self.dependencies.read_by(own).states)
        switches += own
        found = ((part, self._independent(part, watched)) for part in rest)
        return [
            each for part, plain in found for each in (self._joint(part, watched, False) if plain is None else plain)
        ]

    def _independent(self, module: Module, watched: Collection[str]) -> list[Component] | None:
        """For one component, or several that share only common causes."""
        counts = Counter(transition.event.name for transition in module.transitions)
        names = self._names(module, {event for event in counts if counts[event] > 1 or event in self._scattered})
        found = as_shocks(module, names, self.dependencies, self.interpreter, self._initial, self._max_nodes)
        if found is not None:
            self._taken.update(names)
            return found
        if (parts := self.dependencies.parts(module)) is None:
            return None
        try:
            (automaton := self._automaton(module, watched, parts)).explore()
            names = self._names(module, automaton.rivals() | (self._scattered & counts.keys()))
            unfolding = Unfolding(automaton, names, self._choices.sound)
        except Interacting:
            return None
        except TooManyStates:
            if parts[1:]:
                return None
            raise
        return [self._component(unfolding, names, watched)]

    def _joint(self, module: Module, watched: Collection[str], may_stop: bool) -> list[Component]:
        names, sound = self._names(module, self._scattered), self._choices.sound
        automaton = self._automaton(module, watched, None)
        unfolding, is_wide = (
            None,
            sum(not each.delay.has_jumps for each in automaton.enabled(automaton.initial)) > _WIDE,
        )
        with suppress(*[TooManyStates] * may_stop):
            unfolding = None if may_stop and is_wide else JointUnfolding(automaton, names, sound, None)
        if unfolding is None:
            automaton, depth = self._automaton(module, watched, None), self._max_order or 1
            try:
                unfolding = JointUnfolding(automaton, names, sound, depth)
            except TooManyStates as error:  # not passed on as such, since no other method is left to try
                lower = "set a lower --max-order, " * (depth > 1)
                advice = f"; {lower}use sequences for the shortest failure sequences, or use simulate"
                raise LimitError(error.cause.replace("; use simulate", advice), error.position) from None
            with suppress(TooManyStates):
                while unfolding.is_cut_short:
                    unfolding, depth = JointUnfolding(automaton, names, sound, depth + 1), depth + 1
            self.depth = min(depth, self.depth or depth) if unfolding.is_cut_short else self.depth
        self.joint[component := self._component(unfolding, names, watched)] = unfolding
        return [component]

    def _automaton(self, module: Module, watched: Collection[str], parts: list[list[str]] | None) -> Automaton:
        self._scratch.update((name, self._initial[name]) for name in module.variables)
        clocks = self.dependencies.clocks(module, [n for n in module.variables if n in self._seen or n in watched])
        return Automaton(self.interpreter, self._scratch, module, clocks, parts, self._choices.failures)

    def _component(self, unfolding: Unfolding, names: list[str], watched: Collection[str]) -> Component:
        self._taken.update(names)
        self.normal.update(unfolding.normal)
        return unfolding.component(self.solvers, any(name in watched for name in unfolding.normal))

    def _names(self, module: Module, ambiguous: Collection[str]) -> list[str]:
        """A transition has its event's name. Where that would not tell two of them apart, its action is added."""
        names: dict[Transition, str] = {}
        for transition in module.transitions:
            name = transition.event.name
            if name in ambiguous:
                name = stem = f"{name}[{_action_text(transition)}]"
                count = 1
                while name in self._taken or name in names.values():
                    count += 1
                    name = f"{stem}[{count}]"
            names[transition] = name
        return list(names.values())


def _action_text(transition: Transition) -> str:
    constants: Mapping[str, Value] = {
        each.target: each.value.value for each in transition.action if each.value.op is Op.CONSTANT
    }
    return ",".join(f"{name}={show(constants[name])}" if name in constants else name for name in targets(transition))
