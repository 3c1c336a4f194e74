"""Writes the flat model as AltaRica text or as the official tools' XML. Both load again as the same model."""

from collections.abc import Iterator, Sequence
from itertools import chain
from xml.sax.saxutils import quoteattr

from altapy.errors import UnsupportedModelError
from altapy.flatten.part_notes import written_notes
from altapy.formats.gts.expressions import Expressions, element
from altapy.formats.gts.instructions import Instructions
from altapy.formats.gts.text import Translator
from altapy.formats.xml import Element
from altapy.gts.expressions import Expr, Op
from altapy.gts.model import Assignment, Event, FlatModel, Law
from altapy.syntax.limits import SOURCE_SIZE, TERMS

_INLINED_IN_XML = 60  # terms: the official tools let no expression read an observer
_DEEPEST_INDENT = 24


def flat_text(model: FlatModel) -> str:
    """The model as one block of AltaRica text."""
    pieces = (text for text, _ in Translator(_document(model, inlined=0)).document())
    return _whole(chain(pieces, (f"// {note}\n" for note in _notes(model))))


def gts_text(model: FlatModel) -> str:
    """The model as a `.gts` file."""
    lines = _xml_lines(_document(model, _INLINED_IN_XML))
    return _whole(chain(lines, (f"<!-- {note} -->\n" for note in _notes(model))))


def _notes(model: FlatModel) -> Iterator[str]:
    expressions, translator = Expressions(model, inlined=0, frozen=model.shaping), Translator(element("altarica"))
    return written_notes(model, lambda each: _whole(text for text, _ in translator.pieces(expressions.written(each))))


class Phrases:
    """The parts of a model as text for people to read."""

    def __init__(self, model: FlatModel, width: int | None = None) -> None:
        self._expressions = Expressions(model, inlined=0)
        self._translator = Translator(element("altarica"))
        self._width = width

    def expression(self, expression: Expr, defining: str | None = None) -> str:
        return self._text(self._expressions.written(expression, defining), 0)

    def delay(self, event: Event) -> str:
        return f"{event.law}({', '.join(map(self.expression, event.arguments))})"

    def instructions(self, assignments: Sequence[Assignment], tag: str = "assignment") -> str:
        steps = Instructions(self._expressions).written(assignments, tag)
        return " ".join(self._text(step, "instruction") for step in steps) or "skip;"

    def _text(self, root: Element, role: int | str) -> str:
        pieces, length = [], 0
        for text, _ in self._translator.pieces(root, role):
            pieces.append(text.strip("'") if text.startswith("'") and " " not in text else text.replace("\n     ", ""))
            length += len(text)
            if self._width is not None and length > self._width:
                return "".join(pieces) + " ..."
            SOURCE_SIZE.enforce(length, "this part of the flat model")
        return "".join(pieces)


def _whole(pieces: Iterator[str]) -> str:
    kept, size = [], 0
    for piece in pieces:
        kept.append(piece)
        size += len(piece)
        if size > SOURCE_SIZE.maximum:
            SOURCE_SIZE.enforce(size, "the flat model would not load again: it")
    return "".join(kept)


def _document(model: FlatModel, inlined: int) -> Element:
    if model.reads_time and any(
        "time" in each for each in (model.states, model.flows, model.parameters, model.observers)
    ):
        raise UnsupportedModelError("a flat model cannot both read the date and have a member named 'time'; rename it")
    # The structure is fixed in a flat file. Setting a size there must not change half of what depended on it.
    expressions = Expressions(model, inlined, frozen=model.shaping)
    instructions, written = Instructions(expressions), expressions.written
    members = [
        element("define-parameter", [written(parameter.value)], name=name, type=str(parameter.type))
        for name, parameter in model.parameters.items()
    ]
    for number, requirement in enumerate(model.requirements, 1):
        reason = requirement.reason.replace("'", "`")
        condition = written(requirement.condition)
        members.append(element("define-parameter", [condition], name=f"require {number}: {reason}", type="Boolean"))
    for key, variables in (("init", model.states), ("reset", model.flows)):
        for name, variable in variables.items():
            attribute = element("attribute", [written(variable.default)], name=key)
            members.append(element("define-variable", [attribute], name=name, type=str(variable.type)))
    members += [_event(event, expressions) for event in model.events.values()]
    for name, observer in model.observers.items():
        members.append(element("define-observer", [written(observer.value, name)], name=name, type=str(observer.type)))
    assertions = instructions.written(instructions.assertions(model.flow_groups))
    if assertions := assertions + instructions.written(model.derivatives, "derivative"):
        members.append(element("assertion", assertions))
    for transition in model.transitions:
        steps = instructions.written(transition.action)
        action = steps[0] if len(steps) == 1 else element("block" if steps else "skip", steps)
        label = element("event", name=transition.event.name)
        members.append(element("transition", [label, written(transition.guard), action]))
    TERMS.enforce(expressions.terms, "the flat model would not load again: it")
    domains = [
        element("define-domain", [element("symbol", name=symbol) for symbol in domain.symbols], name=name)
        for name, domain in model.domains.items()
    ]
    block = element("define-block", members, name=model.name)
    return element("altarica", [*domains, *expressions.operators.values(), block])


def _event(event: Event, expressions: Expressions) -> Element:
    law = "constant" if event.law is Law.DIRAC else event.law.value
    attributes = {"delay": element(law, map(expressions.written, event.arguments))}
    if event.expectation.op is not Op.CONSTANT or event.expectation.value != 1:
        attributes["expectation"] = expressions.written(event.expectation)
    if event.memory:
        attributes["policy"] = element("symbol", name="memory")
    if event.forget:
        attributes["forget"] = expressions.written(event.forget)
    children = [element("attribute", [value], name=name) for name, value in attributes.items()]
    return element("define-event", children, name=event.name)


def _xml_lines(root: Element) -> Iterator[str]:
    yield '<?xml version="1.0"?>\n<!DOCTYPE altarica>\n'
    stack = [("", iter([root]))]
    while stack:
        indent = "  " * min(len(stack) - 1, _DEEPEST_INDENT)
        for child in stack[-1][1]:
            tag, spelling = ("Symbol", {"name": "value"}) if child.tag == "symbol" else (child.tag, {})
            attributes = "".join(
                f" {spelling.get(key, key)}={_xml_value(text)}" for key, text in child.attributes.items()
            )
            yield f"{indent}<{tag}{attributes}{'' if child.children else '/'}>\n"
            if child.children:
                stack.append((f"{indent}</{child.tag}>\n", iter(child.children)))
                break
        else:
            yield stack.pop()[0]


def _xml_value(text: str) -> str:
    if not text.isprintable() and any((c < " " and c != "\t") or c in "\ufffe\uffff" for c in text):
        raise UnsupportedModelError(f"the name {text!r} has a control character, which XML cannot hold")
    return quoteattr(text)
