"""The elements of a `.gts` document as AltaRica text. Reading such a file and writing flat text both go this way."""

import re
from collections.abc import Iterator, Sequence

from altapy.errors import ModelWarning
from altapy.formats.gts.vocabulary import CALLS, INFIX, LAWS, NAMES, SYNONYMS, quoted
from altapy.formats.xml import Element
from altapy.warning_names import named

# What is left to write: plain text, or an element with its role. A number is the loosest precedence that may stand.
Piece = str | tuple[Element, int | str]
_LOOSEST, _NEGATION, _COMPARISON, _SUM, _PRODUCT, _SIGNED, _TIGHTEST = 0, 3, 4, 5, 6, 7, 8
_LONGEST_ELSE_IF = 8  # a longer chain is a `switch`, which the parser reads without nesting
_LITERALS = {
    "Boolean": re.compile("true|false"),
    "Integer": re.compile("[-+]?[0-9]+"),
    "Real": re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?"),
}
_EXPRESSIONS = (*_LITERALS, *NAMES, *INFIX, *CALLS, "time", "not", "neg", "ite", "call")
_INSTRUCTIONS = ("assignment", "derivative", "if-then", "if-then-else", "block", "skip")
_MEMBERS = ("define-parameter", "define-variable", "define-event", "define-observer", "assertion", "transition")
_DECLARATIONS = ("define-domain", "define-operator")


def _name(element: Element, attribute: str = "name") -> str:
    name = element.required(attribute)
    if "'" in name or "\n" in name or "\r" in name:
        raise element.error(f"the name {name!r} holds a quote or a line break")
    return quoted(name)


def _children(element: Element, least: int, most: int | None, *attributes: str) -> list[Element]:
    """The children of an element that may have these attributes and no text."""
    element.check_attributes(*attributes)
    if element.text:
        raise element.error(f"unexpected text '{element.text[:40]}' in <{element.tag}>")
    count = len(element.children)
    if count and most == 0:
        raise element.children[0].unknown(element)
    if count < least or (most is not None and count > most):
        wanted = f"at least {least}" if most is None else str(least) if least == most else f"{least} or {most}"
        raise element.error(
            f"<{element.tag}> takes {wanted} child element{'s' * (wanted[-2:].strip() != '1')}, not {count}"
        )
    return element.children


def _tag(element: Element) -> str:
    return SYNONYMS.get(element.tag, element.tag)


def _joined(separator: str, elements: Sequence[Element], role: int | str = _LOOSEST) -> list[Piece]:
    return [piece for element in elements for piece in (separator, (element, role))][1:]


class Translator:
    def __init__(self, root: Element) -> None:
        self.warnings: list[ModelWarning] = []
        self._root = root
        members = [member for block in root.children if block.tag == "define-block" for member in block.children]
        self._members = {each.attributes.get("name") for each in members if each.tag != "define-event"}
        self._domains = [each for each in (*root.children, *members) if each.tag == "define-domain"]
        self._symbol_operators: dict[str, str] = {}

    def document(self) -> Iterator[tuple[str, Element]]:
        """The text in pieces, each with the element that it comes from."""
        _children(self._root, 1, None, "version")
        for element in self._root.known_children(*_DECLARATIONS, "define-block"):
            for inner in element.children if element.tag == "define-block" else ():
                if inner.tag in _DECLARATIONS:
                    yield from self.pieces(inner, "declaration")
            yield from self.pieces(element, "declaration")
        for text in self._symbol_operators.values():
            yield text, self._root

    def pieces(self, root: Element, role: int | str = _LOOSEST) -> Iterator[tuple[str, Element]]:
        stack: list[tuple[Element, Iterator[Piece]]] = [(root, iter([(root, role)]))]
        while stack:
            parent, rest = stack[-1]
            for piece in rest:
                if isinstance(piece, str):
                    yield piece, parent
                else:
                    stack.append((piece[0], iter(self._expanded(*piece, parent))))
                    break
            else:
                stack.pop()

    def _expanded(self, element: Element, role: int | str, parent: Element) -> list[Piece]:
        if isinstance(role, int):
            precedence, pieces = self._expression(element, parent)
            return pieces if precedence >= role else ["(", *pieces, ")"]
        match role:
            case "declaration":
                return self._declaration(element)
            case "member":
                return self._member(element)
            case "attribute":
                return self._attribute(element)
            case "instruction":
                return self._instruction(element, parent)
            case "name":
                _children(element, 0, 0, "name")
                return [_name(element)]
        _children(element, 0, 0, "name", "type")
        return [f"{_name(element, 'type')} {_name(element)}"]

    def _declaration(self, element: Element) -> list[Piece]:
        if element.tag == "define-domain":
            _children(element, 1, None, "name")
            symbols = _joined(", ", element.known_children("symbol"), "name")
            return [f"domain {_name(element)} {{", *symbols, "}\n\n"]
        if element.tag == "define-operator":
            *arguments, body = _children(element, 1, None, "name", "type")
            for argument in arguments:
                if argument.tag != "argument":
                    raise argument.unknown(element, ["argument"])
            head = f"operator {_name(element, 'type')} {_name(element)}("
            return [head, *_joined(", ", arguments, "argument"), ")\n  ", (body, _LOOSEST), "\nend\n\n"]
        _children(element, 0, None, "name")
        pieces: list[Piece] = [f"block {_name(element)}\n"]
        previous = ""
        for member in element.known_children(*_MEMBERS, *_DECLARATIONS):
            if member.tag == "transition" != previous:
                pieces.append("  transition\n")
            if member.tag in _MEMBERS:
                pieces.append((member, "member"))
            previous = member.tag
        return [*pieces, "end\n"]

    def _member(self, element: Element) -> list[Piece]:
        if element.tag == "assertion":
            lines = [("    ", (each, "instruction"), "\n") for each in _children(element, 0, None)]
            return ["  assertion\n", *(piece for line in lines for piece in line)]  # type: ignore[misc]
        if element.tag == "transition":
            event, guard, *action = _children(element, 2, None)
            if event.tag != "event":
                raise event.unknown(element, ["event"])
            return ["    ", (event, "name"), ": ", (guard, _LOOSEST), " -> ", *self._steps(action), "\n"]
        if element.tag in ("define-parameter", "define-observer"):
            head = f"  {element.tag.removeprefix('define-')} {_name(element, 'type')} {_name(element)} = "
            return [head, (_children(element, 1, 1, "name", "type")[0], _LOOSEST), ";\n"]
        is_event = element.tag == "define-event"
        _children(element, 0, None, *(["name"] if is_event else ["name", "type"]))
        attributes = _joined(", ", element.known_children("attribute"), "attribute")
        head = f"  {'event' if is_event else _name(element, 'type')} {_name(element)}"
        return [head, " (", *attributes, ");\n"] if attributes else [head, ";\n"]

    def _attribute(self, element: Element) -> list[Piece]:
        name, value = _name(element), _children(element, 1, 1, "name")[0]
        if name == "delay" and value.tag in LAWS:
            return [f"delay = {LAWS[value.tag]}(", *_joined(", ", _children(value, 1, None)), ")"]
        return [f"{name} = ", (value, "name" if name == "policy" and value.tag == "symbol" else _LOOSEST)]

    def _steps(self, steps: list[Element], *, before_else: bool = False) -> list[Piece]:
        if len(steps) == 1 and not (before_else and steps[0].tag.startswith("if-")):
            return [(steps[0], "instruction")]
        return ["{ ", *_joined(" ", steps, "instruction"), " }"] if steps else ["skip;"]

    def _instruction(self, element: Element, parent: Element) -> list[Piece]:
        if element.tag in ("assignment", "derivative"):
            target, value = _children(element, 2, 2)
            if target.tag != "variable":
                raise target.unknown(element, ["variable"])
            opening, closing = ("der(", ") := ") if element.tag == "derivative" else ("", " := ")
            return [opening, (target, "name"), closing, (value, _LOOSEST), ";"]
        if element.tag in ("block", "skip"):
            steps = _children(element, 0, 0 if element.tag == "skip" else None)
            return self._steps(steps, before_else=True)
        if element.tag not in _INSTRUCTIONS:
            raise element.unknown(parent, _INSTRUCTIONS)
        cases, rest = [], [element]
        while rest and rest[0].tag in ("if-then", "if-then-else"):
            count = 2 if rest[0].tag == "if-then" else 3
            test, step, *rest = _children(rest[0], count, count)
            cases.append((test, self._steps([step], before_else=True)))
        return self._choice(cases, self._steps(rest) if rest else [])

    def _choice(self, cases: list[tuple[Element, list[Piece]]], default: list[Piece]) -> list[Piece]:
        pieces: list[Piece] = []
        if len(cases) > _LONGEST_ELSE_IF:
            for test, outcome in cases:
                pieces += ["\n      case ", (test, _LOOSEST), ": ", *outcome]
            return ["switch {", *pieces, *(["\n      default: ", *default] if default else []), " }"]
        for test, outcome in cases:
            pieces += [" else if " if pieces else "if ", (test, _LOOSEST + 1), " then ", *outcome]
        return [*pieces, " else ", *default] if default else pieces

    def _expression(self, element: Element, parent: Element) -> tuple[int, list[Piece]]:
        tag = _tag(element)
        if tag in NAMES:
            _children(element, 0, 0, "name", "domain")
            is_homonym = tag == "symbol" and element.required("name") in self._members
            return _TIGHTEST, [self._symbol_operator(element) if is_homonym else _name(element)]
        if tag in _LITERALS:
            _children(element, 0, 0, "value")
            text = element.required("value").strip()
            if not _LITERALS[tag].fullmatch(text):
                hint = "; write a decimal point, not a decimal comma" if tag == "Real" and "," in text else ""
                raise element.error(f"'{text}' is not a value of type {tag}{hint}")
            text += ".0" if tag == "Real" and text.lstrip("+-").isdigit() else ""
            return _SIGNED if text[0] in "+-" else _TIGHTEST, [text]
        if tag in INFIX:
            return self._infix(element, *INFIX[tag])
        if tag in CALLS or tag == "call":
            operands = _children(element, 0, None, "name") if tag == "call" else _children(element, 1, None)
            return _TIGHTEST, [f"{CALLS.get(tag) or _name(element)}(", *_joined(", ", operands), ")"]
        if tag == "not":
            return _NEGATION, ["not ", (_children(element, 1, 1)[0], _SIGNED)]
        if tag == "neg":
            return _SIGNED, ["-", (_children(element, 1, 1)[0], _TIGHTEST)]
        if tag == "time":
            _children(element, 0, 0)
            if "time" in self._members:
                raise element.error("the flat model cannot read the date, since it also has a member named 'time'")
            return _TIGHTEST, ["time"]
        if tag != "ite":
            raise element.unknown(parent, (*_EXPRESSIONS, *(LAWS if parent.tag == "attribute" else ())))
        cases: list[tuple[Element, list[Piece]]] = []
        while _tag(element) == "ite":
            test, value, element = _children(element, 3, 3)
            cases.append((test, [(value, _LOOSEST + 1)]))
        return _LOOSEST, self._choice(cases, [(element, _LOOSEST)])

    def _infix(self, element: Element, sign: str, precedence: int) -> tuple[int, list[Piece]]:
        if element.tag == "div":
            cause = "<div> is read as the Real division '/'; if it is the division that rounds down, write <quotient>"
            self.warnings.append(ModelWarning(named("ambiguous-division", cause), element.position))
        is_comparison = precedence == _COMPARISON
        first, *others = _children(element, 2 if sign in "-/" or is_comparison else 1, 2 if is_comparison else None)
        pieces: list[Piece] = [(first, precedence + is_comparison)]
        for operand in others:
            if sign == "+" and _tag(operand) == "neg":
                pieces += [" - ", (_children(operand, 1, 1)[0], _PRODUCT)]
            else:
                pieces += [f" {sign} ", (operand, precedence + 1)]
        return precedence, pieces

    def _symbol_operator(self, symbol: Element) -> str:
        """A member hides a symbol of the same name, except within an operator."""
        name = symbol.attributes["name"]
        homes = (each for each in self._domains if any(own.attributes.get("name") == name for own in each.children))
        domain = symbol.attributes.get("domain") or next(homes, self._root).attributes.get("name")
        if not domain or "'" in domain:
            raise symbol.error(f"no domain has the symbol '{name}'")
        operator = quoted(f"{name} in {domain}")
        self._symbol_operators[operator] = f"\noperator {quoted(domain)} {operator}() {_name(symbol)} end\n"
        return f"{operator}()"
