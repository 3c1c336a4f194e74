"""The values that are needed while flattening: sizes, indices and ranges. The parameters they read shape the model."""

from typing import TYPE_CHECKING, Any

from altapy.errors import EvaluationError
from altapy.flatten.scopes import VALUE, Element, Site
from altapy.flatten.steps import Step, run
from altapy.flatten.typecheck import INVALID
from altapy.gts.evaluate import evaluate
from altapy.gts.expressions import Expr, Op, Type, postorder
from altapy.gts.model import Parameter
from altapy.gts.parameters import Settings
from altapy.syntax.diagnostics import Diagnostics
from altapy.syntax.limits import INDEX_NESTING
from altapy.syntax.tree import Node

if TYPE_CHECKING:
    from altapy.flatten.formulas import Formulas


class Constants:
    def __init__(self, formulas: "Formulas", settings: Settings, diagnostics: Diagnostics) -> None:
        self.settings = settings
        self.shaping: dict[str, Any] = {}  # None for a parameter that has a fault
        self._formulas = formulas
        self._diagnostics = diagnostics
        self._parameters: dict[str, Element] = {}
        self._computing: set[str] = set()
        self._depth = 0

    def declare(self, parameter: Element) -> None:
        """Make the node that all references to the parameter share."""
        if parameter.expr is None and not parameter.is_hook:
            type = parameter.slot.type
            parameter.expr = Expr(Op.PARAMETER, type, (), parameter.name) if type else INVALID
            self._parameters[parameter.name] = parameter

    def value(self, node: Node, type: Type, site: Site, role: str) -> Any:
        """None after a fault, which is reported. `role` says what the value is, for messages."""
        rules = self._formulas.rules
        instance, rules.instance = rules.instance, site.scope.name if site.scope else ""
        self._depth += 1
        INDEX_NESTING.enforce(self._depth, role, node.position)
        expression = self._formulas.read(node, type, Site(site.scope, site.context, site.arguments, role))
        value = expression.value if expression.op is Op.CONSTANT else run(self._evaluated(expression, node))
        self._depth -= 1
        rules.instance = instance
        return value

    def _evaluated(self, expression: Expr, node: Node) -> Step[Any]:
        if expression is INVALID:
            return None
        for leaf in postorder([expression]):
            if leaf.op is Op.VARIABLE or leaf.op is Op.TIME:  # through an operator's argument
                self._formulas.rules.error("this must be known when the model is flattened", node.position)
                return None
            if leaf.op is Op.PARAMETER:
                if leaf.value not in self.shaping:
                    yield self._compute(self._parameters[leaf.value])
                if self.shaping.get(leaf.value) is None:
                    return None
        try:
            return evaluate(expression, self.shaping)
        except EvaluationError as error:
            self._formulas.rules.error(error.cause, error.position or node.position)
            return None

    def _compute(self, parameter: Element) -> Step[None]:
        name, type, attribute = parameter.name, parameter.slot.type, parameter.attribute(VALUE)
        assert type is not None and attribute is not None
        position = parameter.slot.member.name.position
        if name in self._computing:
            self._diagnostics.error(f"cycle in parameters: '{name}' depends on itself", position)
            return
        self._computing.add(name)
        value = self.settings.value(Parameter(name, type, INVALID, position))
        if value is None:
            node, scope, context = attribute
            value = yield self._evaluated(self._formulas.typed(node, type, scope, context, "a parameter"), node)
        self.shaping[name] = value
