"""Turns a written expression into a typed one: looks up its names, and expands operators and observers."""

from altapy.flatten.arrays import Arrays
from altapy.flatten.constants import Constants
from altapy.flatten.declarations import Context, Declarations, Operator
from altapy.flatten.paths import Missing, Paths
from altapy.flatten.scopes import VALUE, Array, Element, Scope, Site, described, needs_subscript
from altapy.flatten.steps import Step, run
from altapy.flatten.typecheck import INVALID, SYMBOLIC, TypeRules
from altapy.flatten.unroll import Unroller
from altapy.gts.expressions import FALSE, INTEGER, REAL, TRUE, Expr, Op, Type, constant
from altapy.gts.model import Law
from altapy.gts.parameters import Settings
from altapy.syntax import tree
from altapy.syntax.diagnostics import Diagnostics, cycle_text, suggestion
from altapy.syntax.limits import TERMS
from altapy.syntax.tree import Form, Kind, Node

LAWS = {**{law.value: law for law in Law}, "constant": Law.DIRAC}
# How many arguments each function takes; 0 is any number from one on.
_ARITIES = {
    **dict.fromkeys([Op.ABS, Op.EXP, Op.LOG, Op.LOG10, Op.SQRT, Op.SIN, Op.COS, Op.TAN, Op.FLOOR, Op.CEIL], 1),
    **dict.fromkeys([Op.POW, Op.DIV, Op.MOD], 2),
    **dict.fromkeys([Op.MIN, Op.MAX], 0),
}
FUNCTIONS = {**{op.value: op for op in _ARITIES}, "any": Op.OR, "all": Op.AND, "sum": Op.ADD}
_OF_NOTHING = {Op.OR: FALSE, Op.AND: TRUE, Op.ADD: constant(0, INTEGER), Op.COUNT: constant(0, INTEGER)}
_LITERAL, _REFERENCE, _CALL = Form.LITERAL, Form.REFERENCE, Form.CALL


def wrong_arity(subject: str, wanted: str, call: Node) -> str:
    """The message for a call with too many or too few arguments."""
    cause = f"{subject} takes {wanted}, not {len(call.args)}"
    for left, right in zip(call.args, call.args[1:], strict=False):
        is_whole = left.op is _LITERAL and right.op is _LITERAL and left.value.type is INTEGER
        _, line, column = left.position
        if is_whole and right.position[1:] == (line, column + len(f"{left.value.value},")):
            return f"{cause}; if this is a decimal comma, write a decimal point"
    return cause


def arguments_text(count: int) -> str:
    return f"{count} argument{'s' * (count != 1)}"


class Formulas:
    def __init__(self, declarations: Declarations, paths: Paths, settings: Settings, diagnostics: Diagnostics) -> None:
        self.declarations = declarations
        self.paths = paths
        self.rules = TypeRules(declarations, diagnostics)
        self.reads_time = False
        self._diagnostics = diagnostics
        self._time = Expr(Op.TIME, REAL)
        self._terms = 0
        self._observing: dict[Element, None] = {}
        self._signatures: dict[Operator, list[Type]] = {}  # the result's type comes last
        self._calls: dict[tuple[Operator | Expr, ...], Expr] = {}
        self.constants = Constants(self, settings, diagnostics)
        self.unroller = Unroller(self, diagnostics)
        paths.arrays = Arrays(self.constants, self.unroller, diagnostics)
        self._check_operators()

    def typed(self, node: Node, type: Type, scope: Scope, context: Context, fixed: str = "") -> Expr:
        """The expression as a value of this type. `fixed` names it when it may read parameters only."""
        self.rules.instance = scope.name
        if node.op is _LITERAL:
            return self.rules.fit(node.value, type, node)
        return self.read(node, type, Site(scope, context, {}, fixed))

    def read(self, node: Node, type: Type, site: Site) -> Expr:
        if not node.args and (node.has_arrays or site.context.indices):
            node = self.unroller.plain(node, site)
        value = self._reference(node, site) if node.op is _REFERENCE else node.value if node.op is _LITERAL else None
        if not isinstance(value, Expr):
            value = run(self._built(node, site))
        return self.rules.fit(value, type, node)

    def untyped(self, node: Node, scope: Scope, context: Context) -> Expr:
        """The expression with its own type. This also reports the faults of one whose target is itself faulty."""
        self.rules.instance = scope.name
        return run(self._built(node, Site(scope, context)))

    def observer(self, element: Element) -> Expr:
        return element.expr or run(self._observed(element))

    def _built(self, root: Node, site: Site) -> Step[Expr]:
        stack: list[Expr] = []
        nodes = (self.unroller.plain(root, site) if root.has_arrays or site.context.indices else root).postfix()
        self._terms += len(nodes)
        if self._terms > TERMS.maximum:
            TERMS.enforce(self._terms, "the model", root.position)
        for node in nodes:
            op = node.op
            if op is _LITERAL:
                stack.append(node.value)
            elif op is _REFERENCE:
                value = self._reference(node, site)
                stack.append(value if isinstance(value, Expr) else self._named((yield self._observed(value)), node))
            else:
                start = len(stack) - len(node.args)
                operands = stack[start:]
                del stack[start:]
                if isinstance(op, Op):
                    stack.append(self.rules.operation(op, operands, node) if operands else _OF_NOTHING[op])
                elif operator := self.declarations.operators.find(node.value, site.context):
                    stack.append((yield self._expanded(operator, operands, node)))
                else:
                    stack.append(self._function(operands, node))
        return stack[0]

    def _reference(self, node: Node, site: Site) -> Expr | Element:
        """The value that a name stands for, or an observer that must be built first."""
        name, scope = node.value, site.scope
        is_symbol = name in self.declarations.domains_of
        if scope is None:
            if name in site.arguments:
                return self._named(site.arguments[name], node)
            if is_symbol:
                return constant(name, SYMBOLIC, node.position)
            hint = suggestion(name, [*site.arguments, *self.declarations.domains_of, "true", "false"])
            return self.rules.error(
                f"unknown name '{name}'{hint or '; an operator reads its arguments only'}", node.position
            )
        found = self.paths.find(scope, name)
        if type(found) is Element and found.kind is not Kind.EVENT:
            if not site.fixed or found.kind is Kind.PARAMETER:
                found.is_read = True
                if found.expr is None and found.kind is Kind.PARAMETER:
                    self.constants.declare(found)
                if found.expr is None:
                    return constant(name, SYMBOLIC, node.position) if is_symbol and found in self._observing else found
                return self._named(found.expr, node) if is_symbol else found.expr
            if not is_symbol:
                cause = f"{site.fixed} may read parameters only, but '{name}' is {described(found)}"
                return self.rules.error(cause, node.position)
        if is_symbol:
            return constant(name, SYMBOLIC, node.position)
        if isinstance(found, Missing):
            if name == "time":
                return self._clock(node, scope, site)
            domain, _, symbol = name.rpartition(".")
            if symbol in self.declarations.domains_of and self.declarations.domains.find(domain, site.context):
                return self.rules.error(f"a symbol stands without its domain: write '{symbol}'", node.position)
            others = () if self._diagnostics.has_error_at(node.position) else (*self.declarations.domains_of,)
            self.paths.report(found, scope, tree.Path(name, node.position), "name", (*others, "true", "false"))
        elif isinstance(found, Array):
            self.rules.error(needs_subscript(name), node.position)
        elif found is not None:
            self.rules.error(f"'{name}' is {described(found)} and has no value", node.position)
        return INVALID

    def _named(self, value: Expr, node: Node) -> Expr:
        if value is INVALID or node.value not in self.declarations.domains_of:
            return value
        # A node of its own, since the same value under another name is no homonym.
        value = Expr(value.op, value.type, value.args, value.value, value.position)
        self.rules.homonyms[value] = constant(node.value, SYMBOLIC, node.position)
        return value

    def _clock(self, node: Node, scope: Scope, site: Site) -> Expr:
        if site.fixed:
            return self.rules.error(f"{site.fixed} may read parameters only, not the time", node.position)
        above = None if site.context.in_library else scope.owner
        while above is not None and "time" not in (above.members or ()):
            above = above.owner
        if above is not None:
            other = f"main.{above.name}.time" if above.name else "main.time"
            self._diagnostics.warn(
                "outer-time", f"'time' is the current date here, not '{other}'", node.position, scope.name
            )
        self.reads_time = True
        return self._time

    def _observed(self, element: Element) -> Step[Expr]:
        attribute, type = element.attribute(VALUE), element.slot.type
        assert attribute is not None and type is not None
        node, scope, context = attribute
        if element in self._observing:
            cycle = [each.name for each in list(self._observing)[list(self._observing).index(element) :]]
            return self.rules.error(f"cycle in observers: {cycle_text(cycle)}", element.slot.member.name.position)
        self._observing[element] = None
        instance, self.rules.instance = self.rules.instance, scope.name
        element.expr = _as(self.rules.fit((yield self._built(node, Site(scope, context))), type, node), type)
        self.rules.instance = instance
        del self._observing[element]
        return element.expr

    def _function(self, operands: list[Expr], node: Node) -> Expr:
        name = node.value
        op = FUNCTIONS.get(name)
        if op in _OF_NOTHING:
            value = self.rules.operation(op, operands, node) if operands else _OF_NOTHING[op]
            return value.args[0] if len(value.args) == 1 else value
        if op is not None:
            if operands and _ARITIES[op] in (0, len(operands)):
                return self.rules.operation(op, operands, node)
            wanted = arguments_text(_ARITIES[op]) if _ARITIES[op] else "1 argument or more"
            cause = wrong_arity(f"'{name}'", wanted, node)
        elif name in LAWS:
            cause = f"'{name}' is a delay law, and can only be the whole of an event's delay"
        elif name == "der":
            cause = "a derivative cannot be read; give its value to a flow, and read that"
        else:
            usual = {"ln": "log", "count": "#", "Integer": "floor"}.get(name, name)
            hint = suggestion(usual, [*FUNCTIONS, "#", *self.declarations.operators.names()])
            cause = f"unknown function or operator '{name}'{hint}"
        return self.rules.error(cause, node.position)

    def _expanded(self, operator: Operator, operands: list[Expr], call: Node) -> Step[Expr]:
        declaration = operator.declaration
        if operator.is_broken or not self._signature(operator):
            return INVALID
        *types, result = self._signature(operator)
        if len(operands) != len(types):
            cause = wrong_arity(f"operator '{call.value}'", arguments_text(len(types)), call)
            return self.rules.error(cause, call.position)
        operands = [_as(self.rules.fit(*each), each[1]) for each in zip(operands, types, call.args, strict=True)]
        if INVALID in operands:
            return INVALID
        key: tuple[Operator | Expr, ...] = (operator, *operands)
        if key not in self._calls:
            arguments = {name.text: value for (_, name), value in zip(declaration.arguments, operands, strict=True)}
            instance, self.rules.instance = self.rules.instance, ""
            value = yield self._built(declaration.body, Site(None, operator.context, arguments, ""))
            self._calls[key] = _as(self.rules.fit(value, result, declaration.body), result)
            self.rules.instance = instance
        return self._calls[key]

    def _signature(self, operator: Operator) -> list[Type]:
        """Empty when a type is unknown."""
        if operator not in self._signatures:
            names = [*(type for type, _ in operator.declaration.arguments), operator.declaration.type]
            types = [self.declarations.required_type(name, operator.context) for name in names]
            self._signatures[operator] = [type for type in types if type] if all(types) else []
        return self._signatures[operator]

    def _check_operators(self) -> None:
        """Type each of the user's operators, called or not. The largest come first, which settles those they call."""
        operators = [each for each in self.declarations.operators.items if not each.context.in_library]
        for operator in operators:
            names: dict[str, tree.Path] = {}
            for _, name in operator.declaration.arguments:
                if names.setdefault(name.text, name) is not name:
                    self.rules.error(f"argument '{name.text}' is declared twice", name.position)
        called: set[Operator | Expr] = set()
        for operator in sorted(operators, key=lambda each: -(each.terms or 0)):
            if operator not in called:
                operands = [Expr(Op.VARIABLE, type, (), "") for type in self._signature(operator)[:-1]]
                name = operator.declaration.name
                run(self._expanded(operator, operands, Node(_CALL, [operator.declaration.body] * len(operands), *name)))
                called.update(key[0] for key in self._calls)
                self._calls.clear()


def _as(value: Expr, type: Type) -> Expr:
    """A value of a smaller domain, with the type that its observer or operator declares."""
    if value.type is type or value is INVALID:
        return value
    return Expr(Op.IF, type, (TRUE, value, value), None, value.position)
