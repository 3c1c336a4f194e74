"""Gives each variable, parameter, event and observer its flat form, from its attributes and overrides."""

from dataclasses import dataclass, field

from altapy.flatten.bare_flows import implicit_reset
from altapy.flatten.formulas import FUNCTIONS, LAWS, Formulas, arguments_text, wrong_arity
from altapy.flatten.scopes import ATTRIBUTES, VALUE, Element, unknown_attribute
from altapy.flatten.steps import Step, run
from altapy.flatten.typecheck import INVALID
from altapy.gts.expressions import BOOLEAN, REAL, Expr, Op, constant, postorder
from altapy.gts.laws import ARGUMENT_NAMES
from altapy.gts.model import REQUIREMENT_NAME, Event, Law, Observer, Parameter, Requirement, Variable
from altapy.syntax.diagnostics import Diagnostics, cycle_text, listed, suggestion
from altapy.syntax.progress import counted
from altapy.syntax.tree import Form, Kind, Member, Node

_ONE = constant(1.0, REAL)
POLICIES = ("restart", "memory")


@dataclass
class Elements:
    parameters: dict[str, Parameter] = field(default_factory=dict)
    states: dict[str, Variable] = field(default_factory=dict)
    flows: dict[str, Variable] = field(default_factory=dict)
    observers: dict[str, Observer] = field(default_factory=dict)
    events: dict[Element, Event] = field(default_factory=dict)  # the hidden ones too
    requirements: list[Requirement] = field(default_factory=list)


def define_elements(elements: list[Element], formulas: Formulas, diagnostics: Diagnostics) -> Elements:
    definer = _Definer(formulas, diagnostics)
    for element in elements:
        definer.declare(element)
    for element in counted(elements):
        definer.define(element)
    definer.flat.parameters = _in_reading_order(definer.flat.parameters, diagnostics)
    return definer.flat


class _Definer:
    def __init__(self, formulas: Formulas, diagnostics: Diagnostics) -> None:
        self.flat = Elements()
        self._formulas = formulas
        self._diagnostics = diagnostics
        self._checked: set[Member] = set()
        self._misspelled: set[Member] = set()
        self._checked_conditions: set[Node] = set()

    def declare(self, element: Element) -> None:
        """Make the node that all references to the element share."""
        member, type, kind = element.slot.member, element.slot.type, element.kind
        if member.settings and member not in self._checked:
            self._checked.add(member)
            self._check_attributes(element)
        if kind is Kind.EVENT:
            return
        if type is None:
            element.expr = INVALID
        elif kind is Kind.PARAMETER:
            self._formulas.constants.declare(element)
        elif kind is Kind.TYPED:
            is_state, has_reset = element.attribute("init") is not None, element.attribute("reset") is not None
            element.is_flow = not is_state
            element.expr = Expr(Op.VARIABLE, type, (), element.name)
            if is_state == has_reset and member in self._misspelled:
                element.expr = INVALID
            elif is_state and has_reset:
                element.expr = INVALID
                cause = f"variable '{member.name.text}' has both 'init' and 'reset', but needs one"
                cause += ": (init = ...) for a state, (reset = ...) for a flow"
                self._diagnostics.error(cause, member.name.position, element.scope.name)
            else:
                element.is_bare = is_state == has_reset

    def define(self, element: Element) -> None:
        name, type, kind = element.name, element.slot.type, element.kind
        position = element.slot.member.name.position
        if kind is Kind.EVENT:
            self.flat.events[element] = self._event(element)
        elif type is None or (element.expr is INVALID and kind is Kind.TYPED) or element.is_hook:
            return
        elif element.is_bare:
            self.flat.flows[name] = Variable(name, type, implicit_reset(type), position)
        elif kind is Kind.OBSERVER:
            self.flat.observers[name] = Observer(name, type, self._formulas.observer(element), position)
        else:
            key = VALUE if kind is Kind.PARAMETER else "reset" if element.is_flow else "init"
            attribute = element.attribute(key)
            assert attribute is not None
            node, scope, context = attribute
            value = self._formulas.typed(node, type, scope, context, fixed=f"'{key}'" if key else "a parameter")
            if kind is Kind.PARAMETER and type is BOOLEAN and (written := REQUIREMENT_NAME.fullmatch(name)):
                self.flat.requirements.append(Requirement(value, written[1], position))
            elif kind is Kind.PARAMETER:
                self.flat.parameters[name] = Parameter(name, type, value, position)
            else:
                (self.flat.flows if element.is_flow else self.flat.states)[name] = Variable(name, type, value, position)

    def _check_attributes(self, element: Element) -> None:
        given = set()
        for setting in element.slot.member.settings:
            name = setting.path.text
            if name not in ATTRIBUTES[element.kind] or setting.is_binding:
                self._misspelled.add(element.slot.member)
                self._diagnostics.error(unknown_attribute(name, element), setting.path.position, element.scope.name)
            elif name in given:
                self._diagnostics.error(f"'{name}' is set twice", setting.path.position, element.scope.name)
            given.add(name)

    def _event(self, element: Element) -> Event:
        position = element.slot.member.name.position
        law, arguments, expectation, memory = Law.DIRAC, [_ONE], _ONE, False
        if attribute := element.attribute("delay"):
            node, scope, context = attribute
            is_law = node.op is Form.CALL and not self._formulas.declarations.operators.find(node.value, context)
            law, nodes = self._law(node, scope.name) if is_law else (law, [node])
            arguments = [self._formulas.typed(each, REAL, scope, context) for each in nodes] or [INVALID]
        if attribute := element.attribute("expectation"):
            expectation = self._formulas.typed(attribute[0], REAL, *attribute[1:])
        if attribute := element.attribute("hidden"):
            node, scope, _ = attribute
            if node.op is Form.LITERAL and node.value.type is BOOLEAN:
                element.hidden = node.value.value
            else:
                self._diagnostics.error("'hidden' must be true or false", node.position, scope.name)
        if attribute := element.attribute("policy"):
            node, scope, _ = attribute
            word = node.value if node.op is Form.REFERENCE else ""
            memory = word.lower() == "memory"
            if word.lower() not in POLICIES:
                cause = f"'policy' must be restart or memory{suggestion(word, POLICIES)}"
                self._diagnostics.error(cause, node.position, scope.name)
        forget = None
        if attribute := element.attribute("forget"):
            memory &= law is not Law.EXPONENTIAL  # it has no age to keep or to forget
            if memory or attribute[0] not in self._checked_conditions:
                self._checked_conditions.add(attribute[0])
                forget = self._formulas.typed(attribute[0], BOOLEAN, *attribute[1:])
        return Event(element.name, law, tuple(arguments), expectation, memory, position, forget if memory else None)

    def _law(self, call: Node, instance: str) -> tuple[Law, list[Node]]:
        """The law of a delay that is a call, and its arguments: none after a fault."""
        name, count = call.value, len(call.args)
        law = LAWS.get(name)
        if law is None:
            if name in FUNCTIONS or name == "size":
                if name == "exp":
                    cause = "this delay is the constant e^x; for a random delay, write exponential(rate)"
                    self._diagnostics.warn("exp-as-delay", cause, call.position, instance)
                return Law.DIRAC, [call]
            hint = suggestion(name, LAWS) or f"; the laws are {listed(list(LAWS))}"
            cause = f"unknown delay law '{name}'{hint}"
        elif law is Law.EMPIRICAL:
            if count >= 4 and count % 2 == 0:
                return law, list(call.args)
            cause = wrong_arity("empirical(t1, p1, t2, p2, ...)", "an even number of arguments, at least 4", call)
        elif count == len(ARGUMENT_NAMES[law]):
            return law, list(call.args)
        else:
            names = ARGUMENT_NAMES[law]
            cause = wrong_arity(f"{name}({', '.join(names)})", arguments_text(len(names)), call)
        self._diagnostics.error(cause, call.position, instance)
        return Law.DIRAC, []


def _in_reading_order(parameters: dict[str, Parameter], diagnostics: Diagnostics) -> dict[str, Parameter]:
    """Each parameter after those that it reads, and otherwise as declared."""
    ordered: dict[str, Parameter] = {}
    reading: dict[str, None] = {}

    def place(parameter: Parameter) -> Step[None]:
        name = parameter.name
        if name in reading:
            cycle = list(reading)[list(reading).index(name) :]
            diagnostics.error(f"cycle in parameters: {cycle_text(cycle)}", parameter.position)
            return
        reading[name] = None
        for node in postorder([parameter.value]):
            if node.op is Op.PARAMETER and node.value not in ordered:
                yield place(parameters[node.value])
        del reading[name]
        ordered[name] = parameter

    for name, parameter in parameters.items():
        if parameter.value.op is Op.CONSTANT:
            ordered[name] = parameter
        elif name not in ordered:
            run(place(parameter))
    return ordered
