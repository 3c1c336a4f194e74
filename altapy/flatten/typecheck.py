"""The typing rules: which operands each operation takes, and what it gives."""

from collections.abc import Sequence

from altapy.errors import Position
from altapy.flatten.declarations import Declarations
from altapy.flatten.steps import Step, run
from altapy.gts.expressions import BOOLEAN, INTEGER, REAL, Domain, Expr, Op, Type, constant
from altapy.syntax.diagnostics import Diagnostics, listed, suggestion
from altapy.syntax.tree import Form, Node

# A symbol may belong to several domains, so it has this type until it meets a value or a target that has a domain.
SYMBOLIC = Domain("symbol", ())
# What an expression with a reported fault gives. It fits everywhere, so that one fault makes one message.
INVALID = Expr(Op.VARIABLE, Domain("invalid", ()), (), "")

_OF_REALS = frozenset({Op.DIVIDE, Op.EXP, Op.LOG, Op.LOG10, Op.POW, Op.SQRT, Op.SIN, Op.COS, Op.TAN})
_LOGICAL = {Op.AND: BOOLEAN, Op.OR: BOOLEAN, Op.NOT: BOOLEAN, Op.COUNT: INTEGER}
_ORDERINGS = frozenset({Op.LT, Op.LE, Op.GT, Op.GE})


def a_value_of(type: Type) -> str:
    if isinstance(type, Domain):
        return "a symbol" if type is SYMBOLIC else f"a value of domain '{type}'"
    return "an Integer" if type is INTEGER else f"a {type}"


class TypeRules:
    def __init__(self, declarations: Declarations, diagnostics: Diagnostics) -> None:
        self.instance = ""  # for messages
        # For a variable that has the name of a symbol: that symbol, which is meant where the variable does not fit.
        self.homonyms: dict[Expr, Expr] = {}
        self._declarations = declarations
        self._diagnostics = diagnostics
        self._symbol_sets: dict[str, frozenset[str]] = {}

    def error(self, cause: str, position: Position | None) -> Expr:
        self._diagnostics.error(cause, position, self.instance)
        return INVALID

    def fit(self, value: Expr, type: Type, node: Node) -> Expr:
        """The value, where one of this type is due."""
        if value.type is type or value is INVALID:
            if self.homonyms and isinstance(type, Domain):
                self._warn_if_ambiguous(value, type, node)
            return value
        if type is REAL and value.type is INTEGER:
            if value.op is Op.CONSTANT:
                return constant(float(value.value), REAL, value.position)
            return Expr(Op.TO_REAL, REAL, (value,), None, node.position)
        if isinstance(type, Domain):
            if value in self.homonyms and not self._is_within(value.type, type):
                value = self.homonyms[value]
            if value.type is SYMBOLIC:
                if value.op is Op.CONSTANT:
                    return self._symbol(value, type, node)
                return run(self._in_domain(value, type, node, {}))
            if self._is_within(value.type, type):
                self._warn_if_ambiguous(value, type, node)
                return value
        return self._mismatch(value, a_value_of(type), node, type)

    def in_own_domain(self, value: Expr, node: Node) -> Expr:
        """A symbolic value that meets no target."""
        return self.fit(value, self._holding(value, SYMBOLIC), node)

    def operation(self, op: Op, operands: list[Expr], node: Node) -> Expr:
        if op is Op.IF:
            return self._conditional(operands, node)
        if op in _LOGICAL:
            return self._made(op, _LOGICAL[op], self._all_fit(operands, BOOLEAN, node.args), node)
        if op is Op.EQ or op is Op.NE:
            return self._equality(op, operands, node)
        common: Type = REAL if op in _OF_REALS else INTEGER
        for index, operand in enumerate(operands):
            if operand.type is REAL:
                common = REAL
            elif operand.type is not INTEGER and operand is not INVALID:
                operands[index] = self._mismatch(operand, "a number", node.args[index], INTEGER)
        operands = self._all_fit(operands, common, node.args)
        is_rounding = op is Op.FLOOR or op is Op.CEIL
        if (is_rounding and common is INTEGER) or (len(operands) == 1 and (op is Op.MIN or op is Op.MAX)):
            return operands[0]
        type = BOOLEAN if op in _ORDERINGS else INTEGER if is_rounding or op is Op.DIV else common
        return self._made(op, type, operands, node)

    def _made(self, op: Op, type: Type, operands: Sequence[Expr], node: Node) -> Expr:
        return INVALID if INVALID in operands else Expr(op, type, tuple(operands), None, node.position)

    def _all_fit(self, operands: list[Expr], type: Type, nodes: Sequence[Node]) -> list[Expr]:
        for index, operand in enumerate(operands):
            if operand.type is not type:
                operands[index] = self.fit(operand, type, nodes[index])
        return operands

    def _mismatch(self, value: Expr, wanted: str, node: Node, type: Type) -> Expr:
        found, hint = a_value_of(value.type), ""
        if value.type is BOOLEAN and type in (INTEGER, REAL):
            hint = "; #(b) is 1 when b is true and 0 otherwise"
        elif value.type is REAL and type is INTEGER:
            hint = "; '/' gives a Real, and div(a, b) an Integer"
            hint = hint if node.op is Op.DIVIDE else "; floor(x) and ceil(x) give an Integer"
        what = f"'{node.value}' is {found}" if node.op is Form.REFERENCE else f"this is {found}"
        return self.error(f"expected {wanted}, but {what}{hint}", node.position)

    def _conditional(self, operands: list[Expr], node: Node) -> Expr:
        places = [*range(1, len(operands), 2), len(operands) - 1]
        for index in range(0, len(operands) - 1, 2):
            operands[index] = self.fit(operands[index], BOOLEAN, node.args[index])
        values = [operands[index] for index in places]
        if INVALID in values:
            return INVALID
        as_symbols = None
        if all(isinstance(value.type, Domain) or value in self.homonyms for value in values):
            symbolic = list(operands)
            for index, value in zip(places, values, strict=True):
                symbolic[index] = value if isinstance(value.type, Domain) else self.homonyms[value]
            first = values[0].type
            is_uniform = isinstance(first, Domain) and all(value.type is first for value in values)
            as_symbols = self._made(Op.IF, first if is_uniform else SYMBOLIC, symbolic, node)
            if any(isinstance(value.type, Domain) for value in values):
                return as_symbols
        type = values[0].type
        if type is INTEGER and any(value.type is REAL for value in values):
            type = REAL
        for index in places:
            if not isinstance(type, Domain):
                operands[index] = self.fit(operands[index], type, node.args[index])
            elif not isinstance(operands[index].type, Domain):
                return self._mismatch(operands[index], a_value_of(type), node.args[index], type)
        result = self._made(Op.IF, type, operands, node)
        if as_symbols is not None and result is not INVALID:
            self.homonyms[result] = as_symbols
        return result

    def _equality(self, op: Op, operands: list[Expr], node: Node) -> Expr:
        if INVALID in operands:
            return INVALID
        for side, other in ((1, 0), (0, 1)) if self.homonyms else ():
            facing = operands[other].type
            if operands[side] in self.homonyms and isinstance(facing, Domain):
                own = operands[side].type
                if not isinstance(own, Domain) or (facing is not SYMBOLIC and not self._overlap(own, facing)):
                    operands[side] = self.homonyms[operands[side]]
                elif facing is not SYMBOLIC:
                    self._warn_if_ambiguous(operands[side], facing, node.args[side])
        left, right = operands[0].type, operands[1].type
        if isinstance(left, Domain) and isinstance(right, Domain):
            for side, facing in ((1, left), (0, right)):
                if operands[side].type is SYMBOLIC:
                    is_plain = operands[side].op is Op.CONSTANT and facing is not SYMBOLIC
                    domain = facing if is_plain else self._holding(operands[side], facing)
                    operands[side] = self.fit(operands[side], domain, node.args[side])
            if INVALID in operands or left is right:
                return self._made(op, BOOLEAN, operands, node)
            left, right = operands[0].type, operands[1].type
            if isinstance(left, Domain) and isinstance(right, Domain) and not self._overlap(left, right):
                return self.error(f"domains '{left}' and '{right}' have no symbol in common", node.position)
        elif left is not right:
            if {left, right} != {INTEGER, REAL}:
                return self.error(f"cannot compare {a_value_of(left)} with {a_value_of(right)}", node.position)
            operands = self._all_fit(operands, REAL, node.args)
        return self._made(op, BOOLEAN, operands, node)

    def _holding(self, value: Expr, preferred: Domain) -> Domain:
        """A domain with all the symbols that a symbolic value may take. Failing that, one that it nearly fits."""
        symbols: dict[str, None] = {}
        pending, seen = [value], {value}
        while pending:
            each = pending.pop()
            if each.type is SYMBOLIC and each.op is Op.IF:
                branches = [branch for branch in (*each.args[1::2], each.args[-1]) if branch not in seen]
                seen.update(branches)
                pending += branches
            elif isinstance(each.type, Domain):
                symbols.update(dict.fromkeys(each.type.symbols or [each.value]))
        candidates = [preferred, *self._declarations.domains_of[next(iter(symbols))]]
        domain = max(candidates, key=lambda each: len(self._symbols(each).intersection(symbols)))
        self._declarations.use(domain)
        return domain

    def _in_domain(self, value: Expr, domain: Domain, node: Node, done: dict[Expr, Expr]) -> Step[Expr]:
        if value.type is not SYMBOLIC:
            if value in self.homonyms and not self._is_within(value.type, domain):
                value = self.homonyms[value]
            elif self._is_within(value.type, domain):
                return value
            else:
                return self.error(
                    f"expected {a_value_of(domain)}, but this may be {a_value_of(value.type)}", node.position
                )
        if value.op is Op.CONSTANT:
            return self._symbol(value, domain, node)
        if value not in done:
            operands = list(value.args)
            for index in (*range(1, len(operands), 2), len(operands) - 1):
                operands[index] = yield self._in_domain(operands[index], domain, node, done)
            done[value] = self._made(Op.IF, domain, operands, node)
        return done[value]

    def _symbol(self, value: Expr, domain: Domain, node: Node) -> Expr:
        if value.value in self._symbols(domain):
            return constant(value.value, domain, value.position)
        home = self._declarations.domains_of[value.value][0]
        hint = suggestion(value.value, domain.symbols) or f"; expected one of {listed(domain.symbols)}"
        cause = f"symbol '{value.value}' belongs to domain '{home}', not to '{domain}'{hint}"
        return self.error(cause, value.position or node.position)

    def _symbols(self, domain: Domain) -> frozenset[str]:
        key = "" if domain is SYMBOLIC else domain.name
        if key not in self._symbol_sets:
            self._symbol_sets[key] = frozenset(domain.symbols)
        return self._symbol_sets[key]

    def _is_within(self, inner: Type, outer: Domain) -> bool:
        return inner is outer or (isinstance(inner, Domain) and self._symbols(inner) <= self._symbols(outer))

    def _overlap(self, left: Domain, right: Domain) -> bool:
        return left is right or not self._symbols(left).isdisjoint(self._symbols(right))

    def _warn_if_ambiguous(self, value: Expr, domain: Domain, node: Node) -> None:
        if value in self.homonyms and node.op is Form.REFERENCE and node.value in self._symbols(domain):
            cause = f"'{node.value}' is both a member and a symbol of '{domain}'; the member is meant here"
            self._diagnostics.warn("hidden-symbol", cause, node.position, self.instance)
