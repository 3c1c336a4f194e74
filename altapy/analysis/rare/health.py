"""Two gauges that need no knowledge of the target: how much has failed or is waiting, and exactly what."""

import random

from altapy.analysis.rare.costs import whole
from altapy.analysis.rare.usual import Usual, symbols_of
from altapy.gts.expressions import BOOLEAN, INTEGER, REAL, Expr, Op, Value, constant
from altapy.gts.model import Law

_FEWEST_COMMON = 4  # switches that come and go are noise, unless they are many
_CODE_BITS = 30


def load_and_pattern(usual: Usual) -> tuple[Expr, Expr]:
    """The load adds up the failures and the counters' moves. The pattern is a number that tells their sets apart."""
    codes, parts, common = random.Random(0), list[tuple[Expr, Expr]](), list[tuple[Expr, Expr]]()
    for name, state in usual.model.states.items():
        variable = Expr(Op.VARIABLE, state.type, (), name)
        chances = [each for each in usual.writers[name] if each[0].event.law is not Law.DIRAC or usual.odds(*each) < 1]
        chances = [each for each in chances if not usual.is_repair(each[0])]
        is_counter = any(usual.increment(assignment) for _, assignment in usual.writers[name])
        if state.type is REAL or (value := usual.value(variable)) is None or not (chances or is_counter):
            continue
        code = whole(codes.getrandbits(_CODE_BITS))
        if state.type is INTEGER:
            gap = Expr(Op.ADD, INTEGER, (variable, whole(-int(value))))
            parts.append((Expr(Op.ABS, INTEGER, (gap,)) if chances else whole(0), Expr(Op.MUL, INTEGER, (gap, code))))
            continue
        sound, branches = _sound(usual, variable), list[Expr]()
        tests = {each: Expr(Op.EQ, BOOLEAN, (variable, constant(each, state.type))) for each in symbols_of(variable)}
        for test in [test for each, test in tests.items() if each not in sound][1:]:
            branches += [test, whole(codes.getrandbits(_CODE_BITS))]
        is_sound = tests[sound[0]] if len(sound) == 1 else Expr(Op.OR, BOOLEAN, tuple(tests[each] for each in sound))
        is_common = any(usual.is_common(*each) for each in chances if usual.value(each[0].guard))
        load, pattern = (Expr(Op.IF, INTEGER, (is_sound, whole(0), *rest)) for rest in ([whole(1)], [*branches, code]))
        (common if is_common else parts).append((load, pattern))
    parts += common if len(common) >= _FEWEST_COMMON else []
    load, pattern = (Expr(Op.ADD, INTEGER, (whole(0), *(part[side] for part in parts))) for side in (0, 1))
    return load, pattern


def _sound(usual: Usual, variable: Expr) -> list[Value]:
    """The values that it takes with no help from chance, as a spare goes from standing by to running."""
    first, name = usual.value(variable), variable.value
    values = [] if first is None else [first]
    for value in values:
        for transition, assignment in usual.writers[name]:
            is_reaction = transition.event.law is Law.DIRAC and usual.odds(transition, assignment) >= 1
            after = usual.value(assignment.value) if usual.is_constant(assignment.value) else None
            if is_reaction and after is not None and after not in values and usual.allows(transition, name, [value]):
                values.append(after)
    return values if len(values) < len(symbols_of(variable)) else values[:1]
