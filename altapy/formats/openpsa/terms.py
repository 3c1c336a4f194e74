"""Short ways to write the flat model's expressions."""

from altapy.gts.expressions import BOOLEAN, REAL, Expr, Op, constant


def number(value: float) -> Expr:
    return constant(float(value), REAL)


ZERO, ONE = number(0), number(1)


def real(op: Op, *operands: Expr) -> Expr:
    return Expr(op, REAL, operands)


def truth(op: Op, *operands: Expr) -> Expr:
    if op in (Op.AND, Op.OR) and len(operands) == 1:
        return operands[0]
    return Expr(op, BOOLEAN, operands)


def total(*terms: Expr) -> Expr:
    return terms[0] if len(terms) == 1 else real(Op.ADD, *terms)


def product(*factors: Expr) -> Expr:
    kept = [each for each in factors if each is not ONE] or [ONE]
    return kept[0] if len(kept) == 1 else real(Op.MUL, *kept)


def minus(first: Expr, *others: Expr) -> Expr:
    return total(first, *(real(Op.NEG, each) for each in others))


def over(dividend: Expr, divisor: Expr) -> Expr:
    return real(Op.DIVIDE, dividend, divisor)


def flag(name: str) -> Expr:
    """A Boolean variable."""
    return Expr(Op.VARIABLE, BOOLEAN, (), name)
