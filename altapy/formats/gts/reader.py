"""Reads a `.gts` file: it becomes AltaRica text for the front end, and each place in it leads back to the XML."""

import dataclasses
from bisect import bisect_right
from collections.abc import Iterable
from typing import Any

from altapy.errors import AltapyError, ModelErrors, Position, Source
from altapy.flatten.part_notes import notes_in
from altapy.formats.gts.text import Translator
from altapy.formats.xml import Element
from altapy.gts.expressions import Expr, postorder
from altapy.gts.model import FlatModel


def _respell_symbols(root: Element) -> None:
    """The official `<Symbol value>` as `<symbol name>`, which is read too, and is spelled like the other names."""
    for element in (elements := [root]):
        elements += element.children
        if element.tag == "Symbol":
            element.check_attributes("value", "domain")
            element.tag, element.attributes["name"] = "symbol", element.required("value")
            del element.attributes["value"]


class Translation:
    """Each piece of text stands on the line of its element, so that a message's "first at line 7" holds too."""

    def __init__(self, root: Element) -> None:
        self.original = root.position.source
        self._starts: list[tuple[int, int]] = []
        self._places: list[Position] = []
        _respell_symbols(root)
        translator = Translator(root)
        pieces, line, column = [], 1, 1
        for text, element in translator.document():
            if element.position.line > line:
                pieces.append("\n" * (element.position.line - line))
                line, column = element.position.line, 1
            self._starts.append((line, column))
            self._places.append(element.position)
            pieces.append(text.replace("\n", " "))
            column += len(text)
        pieces += (f"\n// {note}" for note in notes_in(self.original.text))
        self.source = Source(self.original.name, "".join(pieces) + "\n")
        self.warnings = translator.warnings

    def place(self, position: Position) -> Position:
        return self._places[max(bisect_right(self._starts, position[1:]) - 1, 0)]


class Relocation:
    """Moves the positions of errors and models from translated text into the XML files."""

    def __init__(self, translations: Iterable[Translation]) -> None:
        self._translations = {each.source: each for each in translations}
        self._seen: set[Expr] = set()
        self._copies: dict[int, Any] = {}

    def error(self, error: AltapyError) -> AltapyError:
        if isinstance(error, ModelErrors):
            return ModelErrors([self.error(each) for each in error.errors])
        if error.position is None or error.position.source not in self._translations:
            return error
        return type(error)(error.cause, self._moved(error.position))

    def model(self, model: FlatModel) -> FlatModel:
        model = self._moved(model)
        own = [warning for each in self._translations.values() for warning in each.warnings]
        return dataclasses.replace(model, warnings=(*own, *model.warnings))

    def _moved(self, item: Any) -> Any:
        """The item with its positions moved. It recurses through the model's few levels, not through expressions."""
        if isinstance(item, Position):
            return self._translations[item.source].place(item) if item.source in self._translations else item
        if isinstance(item, Source):
            return self._translations[item].original if item in self._translations else item
        if isinstance(item, Expr):
            for node in postorder([item], self._seen):
                node.position = self._moved(node.position)
        elif isinstance(item, tuple):
            return tuple(map(self._moved, item))
        elif isinstance(item, dict):
            return {key: self._moved(value) for key, value in item.items()}
        elif hasattr(item, "position") or hasattr(item, "flows"):  # a declaration, a group of flows or the model
            if id(item) not in self._copies:
                fields = {field.name: self._moved(getattr(item, field.name)) for field in dataclasses.fields(item)}
                self._copies[id(item)] = type(item)(**fields)
            return self._copies[id(item)]
        return item
