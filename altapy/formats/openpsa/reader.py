"""Reads fault trees in the Open-PSA Model Exchange Format as a flat model.

A top gate is an observer, another gate a flow, a house event a Boolean parameter, and a basic event a component.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from functools import partial, reduce
from pathlib import Path
from typing import Any

from altapy.arguments import mapping_argument
from altapy.errors import EvaluationError, ModelError, ModelWarning, UsageError
from altapy.formats.openpsa.arithmetic import Quantity, boolean_of, quantity
from altapy.formats.openpsa.basic_events import Components
from altapy.formats.openpsa.common_causes import expand
from altapy.formats.openpsa.definitions import (
    EVENTS,
    Definition,
    Definitions,
    content,
    descendants,
    in_order,
    unexpected,
)
from altapy.formats.openpsa.terms import ZERO, flag, truth
from altapy.formats.xml import Element
from altapy.gts.evaluate import parameter_values
from altapy.gts.expressions import BOOLEAN, FALSE, INTEGER, Expr, Op, constant
from altapy.gts.model import Assignment, FlatModel, FlowGroup, Observer, Variable
from altapy.gts.parameters import with_parameters
from altapy.syntax.diagnostics import listed
from altapy.warning_names import named

_REFERENCES = (*EVENTS, "event")
_OPERANDS = {"not": (1, 1), "null": (1, 1), "imply": (2, 2), "iff": (2, 2)}
_GATES = ("and", "or", "nand", "nor", "xor", "atleast", "cardinality", *_OPERANDS)


def read_fault_trees(roots: Sequence[Element], main: str | None, parameters: Mapping[str, Any] | None) -> FlatModel:
    """The model that these <opsa-mef> elements form together."""
    if main is not None:
        raise UsageError("--main does not apply to an Open-PSA file; name a gate with --top or -i")
    reader = _Reader(roots)
    model = reader.model()
    settings = mapping_argument(parameters, "parameters")
    # A probability out of range is named as such, and not as the invalid delay that it makes.
    reader.check_ranges(with_parameters(dataclasses.replace(model, events={}), settings) if settings else model)
    return with_parameters(model, settings)


class _Reader:
    def __init__(self, roots: Sequence[Element]) -> None:
        self._roots, self._definitions, self._components = roots, Definitions(roots), Components()
        self._parameters: dict[str, Quantity] = {}
        self._events: dict[str, Expr] = {}  # when each holds
        self._flows: dict[str, Assignment] = {}
        self._phi_factors: dict[str, list[Expr]] = {}
        self._warnings: list[ModelWarning] = []

    def model(self) -> FlatModel:
        self._read_parameters()
        self._read_events()
        observers, components = self._read_gates(), self._components
        sources, trees = tuple(root.position.source for root in self._roots), self._definitions.trees
        name = trees[0] if len(trees) == 1 else self._roots[0].attributes.get("name") or Path(sources[0].name).stem
        model = FlatModel(
            name=name,
            domains={},
            parameters=components.parameters,
            states=components.states,
            flows={name: Variable(name, BOOLEAN, FALSE, each.position) for name, each in self._flows.items()},
            flow_groups=tuple(FlowGroup((name,), (each,), False) for name, each in self._flows.items()),
            events={each.event.name: each.event for each in components.transitions},
            transitions=tuple(components.transitions),
            observers=observers,
            sources=sources,
            warnings=tuple(self._warnings),
        )
        taken: set[str] = set()
        for kind in (model.parameters, model.states, model.flows, model.events, observers):
            if clash := min(taken.intersection(kind), default=None):
                raise ModelError(f"'{clash}' would name two parts of the model; rename one", kind[clash].position)
            taken.update(kind)
        return model

    def check_ranges(self, model: FlatModel) -> None:
        try:
            values: Mapping[str, Any] = parameter_values(model)
        except EvaluationError as error:
            raise ModelError(error.cause, error.position) from None
        for each in self._components.probabilities:
            if not 0 <= values[each.name] <= 1:
                raise ModelError(f"'{each.name}' is {values[each.name]:g}, but must be from 0 to 1", each.position)
        for each in self._components.positives:
            if not values[each.name] > 0:
                raise ModelError(f"'{each.name}' is {values[each.name]:g}, but must be above 0", each.position)
        for group, factors in self._phi_factors.items():
            if abs((whole := sum(values[each.value] for each in factors)) - 1) > 1e-4:
                raise ModelError(f"the phi factors of '{group}' add up to {whole:g}, not to 1", factors[0].position)

    def _quantity(self, element: Element, scope: tuple[str, ...]) -> Quantity:
        return quantity(element, lambda reference: self._parameters[self._definitions.find(reference, scope).name])

    def _read_by(self, definition: Definition, tags: Sequence[str]) -> list[Definition]:
        references = (each for each in descendants(definition.element) if each.tag in tags)
        found = (self._definitions.find(each, definition.scope) for each in references)
        return [each for each in found if each.kind == definition.kind]

    def _read_parameters(self) -> None:
        parameters = self._definitions.of_kind("parameter")
        events = {each.name for kind in EVENTS for each in self._definitions.of_kind(kind)}
        for each in in_order(parameters, partial(self._read_by, tags=["parameter"])):
            value = self._quantity(content(each.element, 1, 1, "name", "role", "unit")[0], each.scope)
            name = f"{each.name}.value" if each.name in events else each.name  # the format keeps the two apart
            self._parameters[each.name] = (
                self._components.parameter(name, value, each.element.position) if isinstance(value, Expr) else value
            )
        odd = [each for each in parameters if each.element.attributes.get("unit") in ("years", "years-1", "fit")]
        units = {each.element.attributes.get("unit", "").removesuffix("-1") for each in parameters}
        if odd and ("fit" in units or "hours" in units):
            cause = f"units are not converted, so {listed([each.name for each in odd])} count as plain numbers"
            self._warn("unconverted-unit", f"{cause}; give all rates and dates in one unit of time", odd[0])

    def _read_events(self) -> None:
        definitions, components = self._definitions, self._components
        for each in definitions.of_kind("house-event"):
            given = content(each.element, 0, 1, "name", "role")
            if given and given[0].tag not in ("constant", "bool"):
                raise unexpected(given[0], "in <define-house-event>", ["constant"])
            value = boolean_of(given[0]) if given else FALSE
            self._events[each.name] = components.parameter(each.name, value, each.element.position)
        unknown = []
        for each in definitions.of_kind("basic-event"):
            if each.element.tag == "define-basic-event":
                given = content(each.element, 0, 1, "name", "role")
                law = self._quantity(given[0], each.scope) if given else ZERO
                self._events[each.name] = components.add(each.name, law, each.element.position)
                unknown += [] if given else [each]
        if unknown:
            cause = f"no probability is given for {listed([each.name for each in unknown])}, so figures take it as 0"
            self._warn(
                "no-probability", f"{cause}; give one, as with --set {unknown[0].name}.probability=0.01", unknown[0]
            )
        for group in definitions.of_kind("CCF-group"):
            read = partial(self._quantity, scope=group.scope)
            causes, factors = expand(group, definitions.members[group.name], components, read)
            if group.element.attributes["model"] == "phi-factor":
                self._phi_factors[group.name] = factors
            for member, own in causes.items():
                self._events[member] = self._flow(f"{member}.failed", truth(Op.OR, *own), group.element)

    def _read_gates(self) -> dict[str, Observer]:
        gates = self._definitions.of_kind("gate")
        if not gates:
            raise self._roots[0].error("the model defines no gate; name the file that has the fault tree too")
        inputs = {each.name: self._read_by(each, _REFERENCES) for each in gates}
        inner = {each.name for own in inputs.values() for each in own}
        tops = {}
        for each in in_order(gates, lambda gate: inputs[gate.name]):
            value = self._formula(content(each.element, 1, 1, "name", "role")[0], each.scope)
            if each.name in inner:
                self._events[each.name] = self._flow(each.name, value, each.element)
            else:
                tops[each.name] = Observer(each.name, BOOLEAN, value, each.element.position)
        return {each.name: tops[each.name] for each in gates if each.name in tops}

    def _flow(self, name: str, value: Expr, element: Element) -> Expr:
        self._flows[name] = Assignment(name, value, None, element.position)
        return flag(name)

    def _formula(self, element: Element, scope: tuple[str, ...]) -> Expr:
        tag = element.tag
        if tag in _REFERENCES:
            return self._events[self._definitions.find(element, scope).name]
        if tag in ("constant", "bool"):
            return boolean_of(element)
        if tag not in _GATES:
            raise unexpected(element, "in a gate", (*_GATES, *_REFERENCES, "constant"))
        bounds = {"atleast": ["min"], "cardinality": ["min", "max"]}.get(tag, [])
        least, most = _OPERANDS.get(tag, (1, None))
        inputs = []
        for child in content(element, least, most, *bounds):
            inputs.append(self._formula(child, scope))
        return _vote(element, inputs, bounds) if bounds else _gate(tag, inputs)

    def _warn(self, name: str, cause: str, place: Definition) -> None:
        self._warnings.append(ModelWarning(named(name, cause), place.element.position))


def _gate(tag: str, inputs: list[Expr]) -> Expr:
    match tag:
        case "nand" | "nor":
            return truth(Op.NOT, truth(Op(tag[1:]), *inputs))
        case "xor" | "iff" | "null":
            return reduce(partial(truth, Op.NE if tag == "xor" else Op.EQ), inputs)
        case "imply":
            return truth(Op.OR, truth(Op.NOT, inputs[0]), inputs[1])
    return truth(Op(tag), *inputs)


def _vote(element: Element, inputs: list[Expr], bounds: list[str]) -> Expr:
    if len(set(inputs)) < len(inputs):
        raise element.error(f"<{element.tag}> has the same input twice")
    count, tests, least = Expr(Op.COUNT, INTEGER, tuple(inputs)), [], 0
    for bound, op in zip(bounds, (Op.GE, Op.LE), strict=False):
        text = element.required(bound).strip()
        if not (text.isdecimal() and len(text) < 10 and least <= int(text) <= len(inputs)):
            raise element.error(f"'{bound}' must be a whole number from {least} to {len(inputs)}, not '{text}'")
        least = int(text)
        tests.append(truth(op, count, constant(least, INTEGER)))
    return truth(Op.AND, *tests)
