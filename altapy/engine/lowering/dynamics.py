"""The continuous part of a hybrid model, lowered to the integrator's tables and to shapes of vector functions."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from altapy.engine.data import hybrid_layout as layout
from altapy.engine.data.records import dtype
from altapy.engine.lowering.affine import CONSTANT, AffineForms
from altapy.engine.lowering.biases import Biases
from altapy.engine.lowering.derived import fraction, interval, is_proportional, linear_parts
from altapy.engine.lowering.expressions import TIME, Translator
from altapy.engine.lowering.flows import first_active
from altapy.engine.lowering.graph import Node
from altapy.engine.lowering.modal import fault_test, firing_kinds, is_modal
from altapy.engine.lowering.smooth import Smooth, guarded
from altapy.engine.lowering.terms import NO_TERM, Term
from altapy.engine.lowering.watches import watch_places, watch_table
from altapy.errors import Position
from altapy.gts.expressions import Expr
from altapy.gts.indicators import Indicator, Kind
from altapy.gts.model import Assignment, FlatModel, Law

_OPERATOR_CODES = {operator: code for code, operator in enumerate(layout.TAPE_OPERATORS)}
_PERIODIC = frozenset({"sin", "cos", "tan"})
_STEEP = frozenset({"exp", "pow", "divide", "log", "log10", "sqrt"})
_MOST_SPLIT = 64  # with more states, their linear parts would make too much code


@dataclass
class Dynamics:
    tables: dict[str, NDArray[Any]]  # named as the fields of `Continuum`
    state_slots: list[int]
    shapes: list[str]  # of the vector functions
    size: int
    hazard: int
    shown_count: int
    shows_formulas: bool
    has_linear: bool
    compares_date: bool
    is_autonomous: bool
    is_modal: bool  # whether its modes can be cached
    firing_kinds: NDArray[np.int32]
    bias_nodes: list[Node]
    places: list[tuple[list[str], Position | None]]  # per watch, the states that it reads and where it is written


def watched_smooth(model: FlatModel, translate: Translator, biases: Biases) -> Smooth:
    """With every threshold of the model."""
    smooth = Smooth(model, translate, biases)
    smooth.watch(guarded(derivative.condition, derivative.value) for derivative in model.derivatives)
    smooth.watch(transition.guard for transition in model.transitions)
    smooth.watch(each.event.forget for each in model.transitions if each.event.forget)
    rated = (transition for transition in model.transitions if transition.event.law is Law.EXPONENTIAL)
    smooth.watch(guarded(transition.guard, transition.event.arguments[0]) for transition in rated)
    smooth.watch(observer.value for observer in model.observers.values())
    return smooth


class DynamicsLowering:
    def __init__(self, model: FlatModel, translate: Translator, smooth: Smooth) -> None:
        self._model, self._translate, self._smooth = model, translate, smooth
        self._forms: list[tuple[int, ...]] = []
        self._coefficients: list[tuple[int, int]] = []
        self._tape: list[tuple[int, ...]] = []

    def lower(self, hazards: Sequence[int], readings: Sequence[Indicator], shown: Sequence[Expr]) -> Dynamics:
        """`hazards` are the transitions whose rates vary, and `readings` the indicators of values that vary."""
        smooth = self._smooth
        zero = smooth.number(0.0)
        slopes = [*self._derivatives(), smooth.number(1.0)]
        rates, signed_rates = [], []
        for transition in (self._model.transitions[index] for index in hazards):
            guard, rate = self._translate(transition.guard), smooth.of(transition.event.arguments[0])
            rates.append(smooth.select(guard, smooth.step("positive", rate), zero))
            signed_rates.append(smooth.select(guard, rate, zero))
        hazard = len(slopes) if hazards else -1
        slopes += [reduce(lambda a, b: smooth.step("add", a, b), rates)] if hazards else []
        lowest_rate = reduce(lambda a, b: smooth.step("min", a, b), signed_rates) if hazards else zero
        read_values, integrals = [smooth.of(indicator.subject) for indicator in readings], []
        for indicator, value in zip(readings, read_values, strict=True):
            integrals.append(len(slopes) if indicator.kind is Kind.MEAN_VALUE else -1)
            slopes += [value] if indicator.kind is Kind.MEAN_VALUE else []
        kinds, modal = firing_kinds(self._model, smooth), is_modal(self._model, smooth)
        shown_values = [smooth.of(expression) for expression in shown]
        sides = [side for threshold in smooth.thresholds for side in (threshold.left, threshold.right)]
        gaps = [smooth.step("add", each.left, smooth.step("neg", each.right)) for each in smooth.thresholds]

        forms = AffineForms(smooth, self._translate)
        clocks = {index for index, root in enumerate(slopes) if self._is_clock(forms, index, root)}
        for index, root in enumerate(slopes):
            with_tape = self._may_pulse(forms, root) or self._may_fade(forms, root, clocks)
            is_forced = forms[root].holds is not True and (with_tape or self._reads(root, clocks))
            may_regrow = forms[root].holds is not True and is_proportional(smooth, root, index)
            self._add_form(forms, root, with_tape=with_tape, flags=(is_forced, may_regrow))
        for root in gaps:
            self._add_form(forms, root, with_tape=forms[root].holds is not True)
        sides.append(fault_test(self._model, smooth, self._translate) if modal else zero)
        linear = self._linear_parts(forms, slopes)
        bounds = interval(smooth, slopes[hazard], len(slopes)) if hazards else ()
        outputs = ([*slopes, lowest_rate], sides, rates, read_values, shown_values, linear, bounds)
        functions = [self._function(roots) for roots in outputs]
        numbers = {threshold: index for index, threshold in enumerate(smooth.thresholds)}
        tables = {
            "operands": np.array([slot for function in functions for slot in function.operands], np.int32),
            "first_operands": np.cumsum([0, *(len(function.operands) for function in functions)], dtype=np.int32),
            "forms": np.array(self._forms, dtype(layout.Form)),
            "coefficients": np.array(self._coefficients, dtype(layout.Coefficient)),
            "tape": np.array(self._tape, dtype(layout.Instruction)),
            "watches": watch_table(smooth, self._translate),
            "hazard_transitions": np.array(hazards, np.int32),
            "integrals": np.array(integrals, np.int32),
        }
        return Dynamics(
            tables,
            state_slots=[self._translate.variables[name].operands[0] for name in smooth.states],
            shapes=[function.shape for function in functions],
            size=len(slopes),
            hazard=hazard,
            shown_count=len(shown),
            shows_formulas=any(forms[root].holds is not True for root in shown_values),
            has_linear=bool(linear),
            compares_date=smooth.variables[TIME] in smooth.cone(sides),
            is_autonomous=smooth.variables[TIME] not in smooth.cone(slopes[: len(smooth.states)]),
            is_modal=modal,
            firing_kinds=kinds,
            bias_nodes=[Node(NO_TERM, slot, sign, numbers[each]) for each, slot, sign in smooth.bias_slots],
            places=watch_places(smooth),
        )

    def _linear_parts(self, forms: AffineForms, slopes: Sequence[int]) -> list[int]:
        """A gain and a drive for each state's numerator, if any may be of use. Adds the forms of the denominators."""
        smooth, parts, denominators = self._smooth, [], []
        count, nan, one = len(smooth.states) - 1, smooth.number(math.nan), smooth.number(1.0)
        for index, root in enumerate(slopes[: count if count <= _MOST_SPLIT else 0]):
            above, under = fraction(smooth, root)
            if forms[under].holds is False or index in forms[under].coefficients:
                above, under = root, one
            is_solved = forms[root].holds is True and set(forms[root].coefficients) <= {index, CONSTANT}
            parts.append(None if is_solved else linear_parts(smooth, above, index))
            denominators.append(under)
        if not any(parts):
            return []
        for under in denominators:
            self._add_form(forms, under, with_tape=False)
        return [step for pair in parts for step in pair or (nan, nan)]

    def _derivatives(self) -> list[int]:
        assignments: dict[str, list[Assignment]] = defaultdict(list)
        for derivative in self._model.derivatives:
            assignments[derivative.target].append(derivative)
        for group in assignments.values():
            if len(group) > 1:
                first_active(self._translate, group, self._translate.graph.constant(0.0, "r"))  # checks that they agree
        return [self._smooth.first_active(group, self._smooth.number(0.0)) for group in assignments.values()]

    def _slot(self, term_number: int) -> int:
        return self._translate.graph.slot_of(self._smooth.terms[term_number])

    def _may_pulse(self, forms: AffineForms, root: int) -> bool:
        """Whether a derivative could rise and fall again between the points at which a step samples it."""
        steps = (self._smooth.steps[index] for index in self._smooth.cone([root]))
        return any(
            step.operator in _PERIODIC
            or (
                step.operator in _STEEP
                and any(forms[arg].holds is not True for arg in step.args[step.operator == "divide" :])
            )
            for step in steps
        )

    def _is_clock(self, forms: AffineForms, component: int, slope: int) -> bool:
        """Whether in some mode it moves at a pace that does not depend on itself."""
        steps, zero, branches = self._smooth.steps, self._smooth.number(0.0), {slope}
        while branches:
            index = max(branches)  # so that a shared branch is met once
            branches.remove(index)
            if steps[index].operator == "select":
                branches.update(steps[index].args)
            elif index != zero and forms[index].holds is not False and component not in forms[index].coefficients:
                return True
        return False

    def _reads(self, root: int, components: set[int]) -> bool:
        steps = (self._smooth.steps[index] for index in self._smooth.cone([root]))
        return any(step.operator == "component" and step.number in components for step in steps)

    def _may_fade(self, forms: AffineForms, root: int, clocks: set[int]) -> bool:
        """Whether it could rise and fade, as `t * exp(-t)`, on components too straight to shorten the steps."""
        steps, varying, steep = self._smooth.steps, set[int](), set[int]()
        for index in self._smooth.cone([root]):
            operator, args, _ = steps[index]
            if operator in ("add", "mul", "divide") and varying.issuperset(args) and not steep.isdisjoint(args):
                return True
            if operator == "component" or not varying.isdisjoint(args):
                varying.add(index)
            is_exponential = operator in ("exp", "pow") and not clocks.isdisjoint(forms[args[-1]].coefficients)
            if is_exponential or not steep.isdisjoint(args):
                steep.add(index)
        return False

    def _add_form(
        self, forms: AffineForms, root: int, *, with_tape: bool, flags: tuple[bool, ...] = (False, False)
    ) -> None:
        graph, form = self._translate.graph, forms[root]
        first_coefficient, first_instruction = len(self._coefficients), len(self._tape)
        self._coefficients += [(key, graph.slot_of(term)) for key, term in form.coefficients.items() if key != CONSTANT]
        places = {index: place for place, index in enumerate(self._smooth.cone([root]) if with_tape else ())}
        for operator, args, number in (self._smooth.steps[index] for index in places):
            if args:
                a, b, condition = places[args[0]], places[args[-1]], self._slot(number) if operator == "select" else 0
            else:
                a, b, condition = self._slot(number) if operator == "held" else number, 0, 0
            self._tape.append((_OPERATOR_CODES[operator], a, b, condition))
        holds = graph.slot_of(forms.truth(form.holds))
        constant = graph.slot_of(form.coefficients.get(CONSTANT, graph.constant(0.0, "r")))
        self._forms.append(
            (holds, constant, first_coefficient, len(self._coefficients), first_instruction, len(self._tape), *flags)
        )

    def _function(self, roots: Sequence[int]) -> Term:
        """In the notation of `codegen/vectors.py`."""
        places = {index: place for place, index in enumerate(self._smooth.cone(roots))}
        tokens, operands = [], []
        for operator, args, number in (self._smooth.steps[index] for index in places):
            if operator in ("held", "select"):
                operands.append(self._slot(number))
            numbers = [number] if operator == "component" else [places[arg] for arg in args]
            tokens.append(":".join([operator, *map(str, numbers)]))
        tokens += [f"output:{places[root]}" for root in roots]
        return Term("x", " ".join(tokens), tuple(operands))
