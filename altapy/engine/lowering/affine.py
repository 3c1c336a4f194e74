"""Finds the modes in which a continuous expression is affine, and its coefficients there.

Both are discrete expressions, so they become ordinary nodes, and are computed only when the mode changes.
"""

from typing import NamedTuple

from altapy.engine.data.hybrid_layout import LARGEST_EXPONENTIAL
from altapy.engine.lowering.expressions import Translator
from altapy.engine.lowering.smooth import Smooth, Step
from altapy.engine.lowering.terms import Term
from altapy.gts.expressions import Op

CONSTANT = -1  # stands among the components for the constant term


class Affine(NamedTuple):
    holds: Term | bool
    coefficients: dict[int, Term]  # those left out are 0

    @property
    def is_constant(self) -> bool:
        return self.holds is True and set(self.coefficients) == {CONSTANT}


_NEVER = Affine(False, {})


class AffineForms:
    def __init__(self, smooth: Smooth, translate: Translator) -> None:
        self._smooth, self._translate = smooth, translate
        self._zero, self._one = (translate.graph.constant(value, "r") for value in (0.0, 1.0))
        self._forms: list[Affine] = []

    def __getitem__(self, step: int) -> Affine:
        while len(self._forms) <= step:
            form = self._form(self._smooth.steps[len(self._forms)])
            self._forms.append(form if len(form.coefficients) <= 2 * LARGEST_EXPONENTIAL else _NEVER)
        return self._forms[step]

    def truth(self, holds: Term | bool) -> Term:
        return self._translate.graph.constant(holds, "b") if isinstance(holds, bool) else holds

    def _real(self, op: Op, *args: Term) -> Term:
        return self._translate.apply(op, "r", args)

    def _form(self, step: Step) -> Affine:
        if step.operator == "component":
            return Affine(True, {step.number: self._one})
        if step.operator == "held":
            return Affine(True, {CONSTANT: self._smooth.terms[step.number]})
        a, b = self._forms[step.args[0]], self._forms[step.args[-1]]
        if step.operator == "select":
            return self._either(self._smooth.terms[step.number], a, b)
        if a.holds is False or b.holds is False:
            return _NEVER
        if step.operator == "neg":
            return Affine(a.holds, {key: self._real(Op.NEG, term) for key, term in a.coefficients.items()})
        if step.operator == "add":
            return self._sum(a, b)
        if step.operator == "mul" and a.is_constant:
            a, b = b, a
        if step.operator in ("mul", "divide") and b.is_constant:
            op, factor = Op(step.operator), b.coefficients[CONSTANT]
            return Affine(a.holds, {key: self._real(op, term, factor) for key, term in a.coefficients.items()})
        return _NEVER

    def _sum(self, a: Affine, b: Affine) -> Affine:
        coefficients = dict(a.coefficients)
        for key, term in b.coefficients.items():
            coefficients[key] = self._real(Op.ADD, coefficients[key], term) if key in coefficients else term
        if a.holds is True or b.holds is True:
            return Affine(b.holds if a.holds is True else a.holds, coefficients)
        return Affine(self._translate.apply(Op.AND, "b", [self.truth(a.holds), self.truth(b.holds)]), coefficients)

    def _either(self, condition: Term, a: Affine, b: Affine) -> Affine:
        holds = a.holds
        if a.holds is not b.holds:
            holds = self._translate.apply(Op.IF, "b", [condition, self.truth(a.holds), self.truth(b.holds)])
        coefficients = {
            key: self._real(Op.IF, condition, a.coefficients.get(key, self._zero), b.coefficients.get(key, self._zero))
            for key in a.coefficients | b.coefficients
        }
        return Affine(holds, coefficients)
