"""A model's modules as models of their own, and which of them an expression reads.

A calendar is what constant delays do whatever else happens, such as a mission's phases or a joint test. It ties no
modules together: each has a copy of the calendars that it needs. That is exact unless a shared calendar's event is due
together with another, for the order of the two is then drawn once for all.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from altapy.errors import EvaluationError
from altapy.gts.dependencies import Cones, acting_on, conditions_of
from altapy.gts.evaluate import evaluate, parameter_values
from altapy.gts.expressions import FALSE, Expr, Op, constant, postorder
from altapy.gts.indicators import counted as counted_firings
from altapy.gts.model import Assignment, Event, FlatModel, Law, Transition, all_expressions, expressions_of
from altapy.gts.modules import split

CONSTANT, SEVERAL = -1, -2  # in place of the module that an expression reads


class Partition:
    def __init__(self, model: FlatModel, counted: Collection[frozenset[str]], *, shares_calendars: bool) -> None:
        self.model, self.cones, self.parameters = model, Cones(model), parameter_values(model)
        dated, on_calendar = self._calendars(counted) if shares_calendars else (set(), set())
        # A transition is split by what it writes, so each also writes a mark of its own.
        pieces: dict[Transition, int] = {}
        ticks: dict[Transition, int] = {}
        for index, each in enumerate(model.transitions):
            mark = Assignment(f"transition {index}", FALSE)
            if index in dated:
                ticks[replace(each, action=(mark, *acting_on(on_calendar, each).action))] = index
                pieces |= {replace(each, action=(own,)): index for own in each.action if own.target not in on_calendar}
            else:
                pieces[replace(each, action=(mark, *each.action))] = index
        modules, calendars = split(self.cones, list(pieces)), split(self.cones, list(ticks))
        self.count, origins = len(modules), pieces | ticks  # the calendars are numbered after the modules
        self._variables = [each.variables for each in (*modules, *calendars)]
        self._transitions = [{origins[piece] for piece in each.transitions} for each in (*modules, *calendars)]
        self._homes = {name: number for number, names in enumerate(self._variables) for name in names}
        ringing = {index: own for own in range(self.count, len(self)) for index in self._transitions[own]}
        self._needs = [set[int]() for _ in range(len(self))]
        for number, module in enumerate(modules if calendars else ()):
            read = on_calendar.intersection(self.cones.read_by(module.transitions).states)
            self._needs[number] = {self._homes[name] for name in read}
            self._needs[number] |= {ringing[index] for index in self._transitions[number] & dated}
        self._known: dict[Expr, int] = {}
        self._seen: set[Expr] = set()
        for group in model.flow_groups:
            self._homes |= dict.fromkeys(group.flows, self._common(map(self.home, expressions_of(group.assignments))))
            if group.looped:  # its own flows were taken for constants
                for node in postorder(expressions_of(group.assignments)):
                    self._seen.discard(node)

    def __len__(self) -> int:
        return len(self._variables)

    def home(self, expression: Expr) -> int:
        """The one module that it reads, or CONSTANT or SEVERAL."""
        for node in postorder([expression], self._seen):
            is_variable = node.op is Op.VARIABLE
            own = self._homes.get(node.value, CONSTANT) if is_variable else CONSTANT
            self._known[node] = self._common(self._known[each] for each in node.args) if node.args else own
        return self._known[expression]

    def modules_of(self, expression: Expr) -> frozenset[int]:
        if (home := self.home(expression)) != SEVERAL:
            return frozenset({home} - {CONSTANT})
        return frozenset(self._homes[name] for name in self.cones.cone([expression]).states if name in self._homes)

    def to_explore(self, watched: Collection[int]) -> list[int]:
        """All but the calendars that only serve modules."""
        needed = set().union(*self._needs)
        return [number for number in range(len(self)) if number in watched or number not in needed]

    def shared_events(self, explored: Iterable[int]) -> set[Event]:
        users = Counter(each for number in explored for each in self._needs[number] | {number})
        shared = (index for number, count in users.items() if count > 1 for index in self._transitions[number])
        return {self.model.transitions[index].event for index in shared}

    def model_of(self, numbers: Collection[int], watched: Sequence[Expr]) -> FlatModel:
        """These modules together, with only the flows, constants and parameters that they need."""
        model, numbers = self.model, sorted(set(numbers).union(*(self._needs[each] for each in numbers)))
        names = [name for each in numbers for name in self._variables[each]]
        indices, written = sorted(set().union(*(self._transitions[each] for each in numbers))), set(names)
        transitions = tuple(acting_on(written, model.transitions[index]) for index in indices)
        read = [part for each in transitions for part in (*conditions_of(each), *expressions_of(each.action))]
        cone = self.cones.cone([*watched, *read])
        own = replace(
            model,
            states={name: model.states[name] for name in (*names, *cone.states)},
            flows={name: model.flows[name] for group in cone.flow_groups for name in group.flows},
            flow_groups=tuple(cone.flow_groups),
            events={each.event.name: each.event for each in transitions},
            transitions=transitions,
            observers={},
        )
        defaults = (each.default for each in (*own.states.values(), *own.flows.values()))
        nodes = postorder([*watched, *read, *defaults, *all_expressions(own)])
        used = (model.parameters[node.value] for node in nodes if node.op is Op.PARAMETER)
        fixed = {each.name: replace(each, value=constant(self.parameters[each.name], each.type)) for each in used}
        return replace(own, parameters=fixed)

    @staticmethod
    def _common(homes: Iterable[int]) -> int:
        found = set(homes) - {CONSTANT}
        return SEVERAL if len(found) > 1 else max(found, default=CONSTANT)

    def _calendars(self, counted: Collection[frozenset[str]]) -> tuple[set[int], set[str]]:
        """The transitions whose dates depend on no random event, and the variables that only they decide."""
        transitions = self.model.transitions
        dated = {
            index: set(self.cones.cone(conditions_of(each)).states)
            for index, each in enumerate(transitions)
            if self._takes_time(each.event) and not any(counted_firings(each, events) for events in counted)
        }
        sources = [
            (own.target, self.cones.cone(expressions_of([own])).states)
            for index in dated
            for own in transitions[index].action
        ]
        random: set[str] = set()
        while True:
            before = len(random), len(dated)
            random |= {
                own.target for index, each in enumerate(transitions) if index not in dated for own in each.action
            }
            random |= {target for target, read in sources if not random.isdisjoint(read)}
            dated = {index: read for index, read in dated.items() if random.isdisjoint(read)}
            if before == (len(random), len(dated)):
                return set(dated), {target for target, _ in sources} - random

    def _takes_time(self, event: Event) -> bool:
        if event.law is not Law.DIRAC or event.memory:
            return False
        delays = [event.arguments[0]]
        for delay in delays:
            if delay.op is Op.IF:
                delays += (*delay.args[1::2], delay.args[-1])
                continue
            try:
                if not float(evaluate(delay, self.parameters)) > 0:
                    return False
            except (KeyError, EvaluationError):  # it reads a variable
                return False
        return True
