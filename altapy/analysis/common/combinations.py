"""Linear combinations as users write them: `300 * count(A.failure) + price * integral(up)`."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace

from altapy.errors import EvaluationError, UsageError
from altapy.flatten.questions import parse_expression
from altapy.gts.evaluate import evaluate, parameter_values
from altapy.gts.expressions import INTEGER, REAL, Expr, Op, constant, postorder
from altapy.gts.indicators import ADDITIVE, Indicator, Kind
from altapy.gts.model import FlatModel, Variable

WRITTEN_KINDS = [kind for kind in Kind if kind is not Kind.COMBINATION]
_OPENING = re.compile(rf"'[^']*'|(?<![\w.])({'|'.join(WRITTEN_KINDS)})\s*\(")
_STAND_IN = "indicator__"  # with a number, the variable that stands for a term while the arithmetic is read

Form = dict[str | None, float]  # each term's factor; the offset is under None


def outer_marks(text: str, start: int = 0) -> Iterator[re.Match[str]]:
    """The commas and closing brackets that are in no quotes, and in no brackets opened from `start` on."""
    depth = 0
    for mark in re.compile(r"'[^']*'|[][(),]").finditer(text, start):
        if depth <= 0 and mark[0] in ",)]":
            yield mark
        depth += (mark[0] in "([") - (mark[0] in ")]")


def call_end(text: str, start: int) -> int | None:
    """Where the call ends whose arguments begin at `start`."""
    return next((mark.end() for mark in outer_marks(text, start) if mark[0] != ","), None)


def _with_stand_ins(text: str) -> tuple[str, dict[str, str]]:
    """The arithmetic alone, and the indicator that each stand-in replaces."""
    arithmetic, calls, done, place = "", dict[str, str](), 0, 0
    while opening := _OPENING.search(text, place):
        place = opening.end()
        if opening[1]:
            if (end := call_end(text, place)) is None:
                raise UsageError(f"the bracket after '{opening[1]}' is never closed in '{text}'")
            stand_in = calls.setdefault(text[opening.start() : end], f"{_STAND_IN}{len(calls)}")
            arithmetic += f"{text[done : opening.start()]} {stand_in} "
            done = place = end
    return arithmetic + text[done:], {stand_in: call for call, stand_in in calls.items()}


def _linear_form(model: FlatModel, root: Expr, calls: dict[str, str]) -> Form:
    parameters, forms = parameter_values(model), dict[Expr, Form]()  # of the nodes that hold a term

    def form(node: Expr) -> Form:
        return forms.get(node) or {None: float(evaluate(node, parameters))}

    for node in postorder([root]):
        if node.op is Op.TIME or (node.op is Op.VARIABLE and node.value not in calls):
            name = node.value or "time"
            raise UsageError(f"'{name}' changes during a history; put it in an indicator, as in integral({name})")
        holders = [arg for arg in node.args if arg in forms]
        if node.op is Op.VARIABLE:
            forms[node] = {node.value: 1.0}
        elif holders and node.op is Op.ADD:
            forms[node] = total = defaultdict[str | None, float](float)
            for key, factor in (item for arg in node.args for item in form(arg).items()):
                total[key] += factor
        elif holders:
            is_scaling = node.op in (Op.NEG, Op.MUL) or (node.op is Op.DIVIDE and holders[0] is node.args[0])
            if len(holders) > 1 or not is_scaling:
                raise UsageError("indicators can only be added, subtracted, and multiplied or divided by a constant")
            at_one = replace(node, args=tuple(constant(1.0, REAL) if arg in forms else arg for arg in node.args))
            scale = float(evaluate(at_one, parameters))
            forms[node] = {key: factor * scale for key, factor in forms[holders[0]].items()}
    return form(root)


def parse_combination(model: FlatModel, text: str, parse_term: Callable[[str], Indicator]) -> Indicator | None:
    """None if the text holds no indicator. The factors may read parameters, and take their present values."""
    text = " ".join(text.split()) if "'" not in text else text.strip()
    arithmetic, calls = _with_stand_ins(text)
    if not calls:
        return None
    terms = {stand_in: parse_term(call) for stand_in, call in calls.items()}
    for stand_in, term in terms.items():
        if term.kind not in ADDITIVE:
            raise UsageError(f"{calls[stand_in]} can't be part of a combination, since some histories give it no value")
    stand_ins = {name: Variable(name, REAL, constant(0.0, REAL)) for name in calls}
    try:
        root = parse_expression(replace(model, states={**model.states, **stand_ins}), arithmetic)
        form = _linear_form(model, root, calls)
    except (UsageError, EvaluationError) as error:
        cause = error.cause.replace(arithmetic.strip(), text)
        cause = re.sub(rf"{_STAND_IN}\d+", lambda name: calls.get(name[0], name[0]), cause)
        raise UsageError(cause if text in cause else f"in '{text}': {cause}") from None
    if not all(map(math.isfinite, form.values())):
        raise UsageError(f"in '{text}': a factor is infinite")
    weighted = tuple((form.get(stand_in, 0.0), term) for stand_in, term in terms.items())
    return Indicator(Kind.COMBINATION, text, constant(0, INTEGER), None, terms=weighted, offset=form.get(None, 0.0))
