"""Flat expressions as the elements of a `.gts` document, which have the same types and values when read again."""

import math
from collections import Counter
from collections.abc import Generator, Iterable, Mapping, Sequence

from altapy.errors import Position, Source
from altapy.formats.gts.vocabulary import RENAMED
from altapy.formats.xml import Element
from altapy.gts.expressions import BOOLEAN, REAL, TRUE, Domain, Expr, Op, Value, postorder, trampoline
from altapy.gts.model import FlatModel

_NOWHERE = Position(Source("the flat model", ""), 1, 1)
_NAMED = (Op.VARIABLE, Op.PARAMETER)
_TYPED_BY_OPERANDS = {Op.ADD, Op.MUL, Op.NEG, Op.MIN, Op.MAX, Op.ABS, Op.MOD, Op.DIV, Op.FLOOR, Op.CEIL}
_TYPED_BY_OPERANDS |= {Op.EQ, Op.NE, Op.LT, Op.LE, Op.GT, Op.GE, Op.IF}
_LARGE = 2000  # terms, above which an expression's repeated parts are written once
_WORTH_A_NAME = 16  # terms


def element(tag: str, children: Iterable[Element] = (), /, **named: str) -> Element:
    return Element(tag, named, _NOWHERE, list(children))


class Expressions:
    """Observers of more than `inlined` terms are read by name. `operators` are those that the results call.

    The `frozen` parameters are written as their values.
    """

    def __init__(self, model: FlatModel, inlined: int, frozen: Mapping[str, Value] | None = None) -> None:
        self.operators: dict[str, Element] = {}
        self.terms = 0  # in all the results, written out
        self._model = model
        self._frozen = frozen or {}
        self._made: dict[Expr, Element] = {}
        self._sizes: dict[Element, int] = {}
        symbols = [symbol for domain in model.domains.values() for symbol in domain.symbols]
        self._domains_overlap = len(set(symbols)) < len(symbols)
        self._inlined = inlined
        self._observers: dict[Expr, str] = {}
        for name, observer in model.observers.items():
            if observer.value.args:
                self._observers.setdefault(observer.value, name)

    def written(self, root: Expr, defining: str | None = None) -> Element:
        """`defining` is the observer whose value this is."""
        result = trampoline(self._visit, root)
        if defining is not None and self._observers.get(root) == defining:
            result = self._node(root, [self._made[operand] for operand in root.args])
        if self._size(result) > _LARGE and result.children:
            result = self._factored(root, result)
        self.terms += self._size(result)
        return result

    def _size(self, made: Element) -> int:
        return self._sizes.get(made, 1)

    def _sized(self, tag: str, children: Sequence[Element], **attributes: str) -> Element:
        made = element(tag, children, **attributes)
        self._sizes[made] = 1 + sum(map(self._size, children))
        return made

    def _visit(self, node: Expr) -> Generator[Expr, Element, Element]:
        if node not in self._made:
            operands = []
            for operand in node.args:
                operands.append(self._made.get(operand) or (yield operand))
            made = self._node(node, operands) if operands else self._leaf(node)
            if node in self._observers and self._size(made) > self._inlined:
                made = element("observer", name=self._observers[node])
            self._made[node] = made
        return self._made[node]

    def _leaf(self, node: Expr) -> Element:
        value, model = node.value, self._model
        if node.op is Op.PARAMETER and value in self._frozen:
            value = self._frozen[value]
        elif node.op is not Op.CONSTANT:
            return element("time") if node.op is Op.TIME else element(node.op.value, name=value)
        if isinstance(node.type, Domain):
            hidden = any(value in each for each in (model.states, model.flows, model.parameters, model.observers))
            return element("symbol", name=value, domain=node.type.name) if hidden else element("symbol", name=value)
        text = repr(value).lower() if node.type is BOOLEAN or math.isfinite(value) else f"{'-' * (value < 0)}1e999"
        return element(str(node.type), value=text)

    def _node(self, node: Expr, operands: list[Element]) -> Element:
        op, args = node.op, node.args
        if op is Op.TO_REAL:
            return operands[0]
        if op is Op.IF and isinstance(node.type, Domain) and args[0] is TRUE and args[1] is args[-1]:
            return self._in_domain(operands[1], node.type)
        values = [*range(1, len(args), 2), len(args) - 1] if op is Op.IF else range(len(args))
        first = args[values[0]]
        # A conversion is implicit, unless the operation would then be one on Integers or merge with its operand.
        if (op in _TYPED_BY_OPERANDS and first.op is Op.TO_REAL) and (
            first.args[0].op is op is not Op.IF or all(args[index].op is Op.TO_REAL for index in values)
        ):
            operands[values[0]] = self._sized("mul", [element(str(REAL), value="1.0"), operands[values[0]]])
        if op in (Op.EQ, Op.NE) and isinstance(first.type, Domain) and self._domains_overlap:
            has_type = [each.tag in ("variable", "parameter", "observer") for each in operands]
            if first.type is not args[1].type or not any(has_type):
                operands = [
                    made if typed else self._in_domain(made, operand.type)
                    for made, typed, operand in zip(operands, has_type, args, strict=True)
                ]
        if op is not Op.IF:
            return self._sized(RENAMED.get(op, op.value), operands)
        result = operands[-1]
        for index in range(len(args) - 3, -1, -2):
            result = self._sized("ite", [operands[index], operands[index + 1], result])
        return result

    def _in_domain(self, value: Element, domain: object) -> Element:
        """The value with this domain as its type, where its symbols leave a doubt."""
        name, type = f"as {domain}", str(domain)
        if value.tag == "call" and value.attributes["name"] == name:
            return value
        body = [element("argument", name="#", type=type), element("argument", name="#")]
        self.operators.setdefault(name, element("define-operator", body, name=name, type=type))
        return self._sized("call", [value], name=name)

    def _factored(self, root: Expr, plain: Element) -> Element:
        """A chain of operators, each of which hands one repeated part to the next; or `plain` if that is no shorter."""
        inputs = {node for node in postorder([root]) if node is not root and self._made[node].tag == "observer"}
        inputs = {node for node in inputs if node.op is not Op.TO_REAL or node in self._observers}
        nodes = list(postorder([root], set(inputs)))
        uses = Counter(operand for node in nodes for operand in node.args)
        inputs = {node for node in uses if node in inputs or node.op in _NAMED or node.op is Op.TIME}
        sizes: dict[Expr, int] = {}
        parts = []
        for node in nodes:
            sizes[node] = 1 + sum(sizes.get(operand, 1) for operand in node.args)
            if uses[node] > 1 and sizes[node] > _WORTH_A_NAME:
                parts.append(node)
                sizes[node] = 1
        if not parts or len(parts) * len(inputs) + len(nodes) > self._size(plain) // 2:
            return plain
        given = [*(node for node in uses if node in inputs), *parts]
        arguments = {node: element("argument", name=f"#{number}") for number, node in enumerate(given, 1)}
        body, needed = self._over(root, arguments)
        for part in (*reversed(parts), None):
            name = f"part {len(self.operators) + 1}"
            declared = [element("argument", type=str(each.type), **arguments[each].attributes) for each in needed]
            self.operators[name] = element("define-operator", [*declared, body], name=name, type=str(root.type))
            self.terms += self._size(body)
            if part is None:
                break
            value, read = self._over(part, arguments)
            body = self._sized("call", [value if each is part else arguments[each] for each in needed], name=name)
            needed = {each: None for each in (*needed, *read) if each is not part}
        return self._sized("call", [self._made[each] for each in needed], name=name)

    def _over(self, root: Expr, arguments: Mapping[Expr, Element]) -> tuple[Element, dict[Expr, None]]:
        """The expression in terms of these arguments, and those that it reads."""
        read: dict[Expr, None] = {}

        def visit(node: Expr) -> Generator[Expr, Element, Element]:
            if node in arguments and node is not root:
                read[node] = None
                return arguments[node]
            operands = []
            for operand in node.args:
                operands.append((yield operand))
            return self._node(node, operands) if operands else self._made[node]

        return trampoline(visit, root), read
