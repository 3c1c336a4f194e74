"""The one XML reader. It refuses entities and outside references, and each element knows its line."""

import os
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler

from defusedxml import DefusedXmlException
from defusedxml.expatreader import DefusedExpatParser

from altapy.errors import ModelError, Position, Source, did_you_mean
from altapy.syntax.decode import read_source
from altapy.syntax.limits import Limit

OPEN_PSA_ROOTS = ("opsa-mef", "open-psa")
_OPEN_PSA_NESTING = Limit("the nesting of an Open-PSA file", 256, "levels")  # so its reader may recurse


@dataclass(eq=False, slots=True, repr=False)
class Element:
    """Elements may nest thousands deep, so walk them without recursion."""

    tag: str
    attributes: dict[str, str]
    position: Position
    children: list["Element"] = field(default_factory=list)
    text: str = ""  # what stands between the children, stripped

    def error(self, cause: str) -> ModelError:
        return ModelError(cause, self.position)

    def unknown(self, parent: "Element", known: Collection[str] = ()) -> ModelError:
        """The error for this element, where only the `known` ones may stand."""
        hint = did_you_mean(self.tag, known)
        if not hint and 0 < len(known) <= 8:
            hint = f"; expected {', '.join(f'<{tag}>' for tag in known)}"
        return self.error(f"unknown element <{self.tag}> in <{parent.tag}>{hint}")

    def known_children(self, *known: str) -> list["Element"]:
        """The children, which must all have one of these tags."""
        for child in self.children:
            if child.tag not in known:
                raise child.unknown(self, known)
        return self.children

    def check_attributes(self, *known: str) -> None:
        for name in self.attributes:
            if name not in known and not name.startswith(("xmlns", "xsi:")):
                raise self.error(f"unknown attribute '{name}' of <{self.tag}>{did_you_mean(name, known)}")

    def required(self, attribute: str) -> str:
        if not self.attributes.get(attribute, "").strip():
            raise self.error(f"<{self.tag}> needs the attribute '{attribute}'")
        return self.attributes[attribute]


class _TreeBuilder(ContentHandler):
    def __init__(self, source: Source, parser: DefusedExpatParser, skipped: str) -> None:
        super().__init__()
        self.source, self.parser = source, parser
        self.skipped_lines = skipped.count("\n")
        self.document = Element("", {}, Position(source, 1, 1))
        self.open: list[tuple[Element, list[str]]] = [(self.document, [])]

    def here(self) -> Position:
        line, column = self.parser.getLineNumber() or 1, self.parser.getColumnNumber() or 0
        return Position(self.source, line + self.skipped_lines, column + 1)

    def startElement(self, name: str, attrs: Any) -> None:
        element = Element(name, dict(attrs.items()), self.here())
        self.open[-1][0].children.append(element)
        self.open.append((element, []))
        if self.open[1][0].tag in OPEN_PSA_ROOTS:
            _OPEN_PSA_NESTING.enforce(len(self.open) - 1, f"<{name}>", element.position)

    def endElement(self, name: str) -> None:
        element, pieces = self.open.pop()
        element.text = "".join(pieces).strip()

    def characters(self, content: str) -> None:
        self.open[-1][1].append(content)


def parse_xml(source: Source, root: str | None = None) -> Element:
    """The root element, which must have the tag `root` if one is given."""
    text = source.text
    body = text.lstrip()  # blank lines above the declaration do no harm
    parser = DefusedExpatParser()
    builder = _TreeBuilder(source, parser, text[: len(text) - len(body)])
    parser.setContentHandler(builder)
    try:
        parser.feed(body)
        parser.feed("", isFinal=True)
    except SAXParseException as error:
        unclosed = builder.open[-1][0]
        inside = f" (inside the <{unclosed.tag}> of line {unclosed.position.line})" if unclosed.tag else ""
        raise ModelError(f"this is not well-formed XML: {error.getMessage()}{inside}", builder.here()) from None
    except DefusedXmlException:
        raise ModelError("XML entities and references to other files are not allowed", builder.here()) from None
    element = builder.document.children[0]
    if root is not None and element.tag != root:
        raise element.error(f"unknown element <{element.tag}>: this file should start with <{root}>")
    return element


def read_xml(path: str | os.PathLike[str], root: str | None = None) -> Element:
    """The file's root element; its `position.source` is the decoded file."""
    return parse_xml(read_source(path), root)
