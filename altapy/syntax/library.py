"""The shipped library's catalogue, read from the declarations and comments of its files.

A file's first comment introduces it, and the comment above a class or a domain describes it. A member is listed if
a comment ends its line; a port's comment starts with its direction. Names that start with `_` are internal.
Those that start with `__` are hooks, by which an heir changes a guard or an action: see `Element.is_hook`.
"""

import dataclasses
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

from altapy.errors import Position, UsageError, did_you_mean
from altapy.resources import shipped_folder
from altapy.syntax import tree
from altapy.syntax.decode import read_source
from altapy.syntax.diagnostics import Diagnostics
from altapy.syntax.parser import parse
from altapy.syntax.tree import Kind

_KINDS = {Kind.PARAMETER: "parameter", Kind.VIRTUAL: "virtual", Kind.TYPED: "port", Kind.EVENT: "event"}


@dataclass(frozen=True)
class Feature:
    """Something of a class that its user sets, binds, connects or sees in a trace."""

    kind: str  # parameter, virtual, port or event
    name: str
    type: str | None
    direction: str | None  # of a port: in, out or two-way
    default: str | None  # of a parameter, as written
    description: str


@dataclass(frozen=True)
class LibraryClass:
    module: str
    name: str
    description: str
    features: tuple[Feature, ...]  # with the inherited ones
    added_parameters: tuple[str, ...] = ()  # those that no listed base has

    @property
    def summary(self) -> str:
        """The description's first sentence."""
        return re.split(r"(?<=\.)\s", self.description, maxsplit=1)[0]


@dataclass(frozen=True)
class LibraryDomain:
    name: str
    symbols: tuple[str, ...]
    description: str


@dataclass(frozen=True)
class LibraryModule:
    name: str  # as it is imported
    introduction: str  # Markdown, with an example indented by four spaces
    domains: tuple[LibraryDomain, ...]
    classes: tuple[LibraryClass, ...]


def read_library() -> list[LibraryModule]:
    files = {}
    for path in sorted(shipped_folder("stdlib").glob("*.alt")):
        source, diagnostics = read_source(path), Diagnostics()
        files[f"stdlib.{path.stem}"] = source, parse(source, diagnostics) or []
        diagnostics.stop_if_failed()
    bodies = {each.name.text: each for _, found in files.values() for each in found if isinstance(each, tree.Container)}
    modules = []
    for name, (source, declarations) in files.items():
        domains = tuple(
            LibraryDomain(each.name.text, tuple(symbol.text for symbol in each.symbols), _above(each.name.position))
            for each in declarations
            if isinstance(each, tree.DomainDeclaration)
        )
        classes = tuple(
            _library_class(name, each, bodies)
            for each in declarations
            if isinstance(each, tree.Container) and not each.name.text.startswith("_")
        )
        modules.append(LibraryModule(name, "\n".join(_comment_lines(source.text.split("\n"))), domains, classes))
    return modules


def _library_class(module: str, body: tree.Container, bodies: dict[str, tree.Container]) -> LibraryClass:
    features = _features(body, bodies)
    inherited = {each.name for base in _listed_bases(body, bodies) for each in _features(base, bodies)}
    added = tuple(each.name for each in features if each.kind == "parameter" and each.name not in inherited)
    return LibraryClass(module, body.name.text, _above(body.name.position), features, added)


def _listed_bases(body: tree.Container, bodies: dict[str, tree.Container]) -> Iterator[tree.Container]:
    for base in (bodies[member.source.text] for member in body.members if member.kind is Kind.EXTENDS):
        yield from _listed_bases(base, bodies) if base.name.text.startswith("_") else [base]


def look_up(modules: list[LibraryModule], name: str) -> LibraryModule | LibraryClass:
    """A module or a class, by its name in any case, with or without what comes before it in `stdlib.logic.Link`."""
    known: dict[str, LibraryModule | LibraryClass] = {module.name: module for module in modules}
    known |= {f"{module.name}.{each.name}": each for module in modules for each in module.classes}
    for full_name, found in known.items():
        if f".{full_name}".lower().endswith(f".{name}".lower()):
            return found
    hint = did_you_mean(name.rpartition(".")[2], [each.rpartition(".")[2] for each in known])
    raise UsageError(f"the library has no module or class '{name}'{hint or '; `altapy stdlib` lists them'}")


def _comment_lines(lines: list[str]) -> list[str]:
    """The text of the comments with which these lines start."""
    return [line[3:] for line in itertools.takewhile(lambda line: line.startswith("//"), lines)]


def _above(position: Position) -> str:
    before = position.source.text.split("\n")[: position.line - 1]
    return " ".join(_comment_lines(before[::-1])[::-1])


def _rest_of_line(position: Position) -> str:
    return position.source.text.split("\n")[position.line - 1][position.column - 1 :]


def _value_after(name: tree.Path) -> str:
    """The text of the value in `name = value`. The library's defaults have no comma or parenthesis."""
    return re.split(r"[,;)]", _rest_of_line(name.position).partition("=")[2])[0].strip()


def _features(body: tree.Container, bodies: dict[str, tree.Container]) -> tuple[Feature, ...]:
    features: dict[str, Feature] = {}
    for member in body.members:
        if member.kind is Kind.EXTENDS:
            for inherited in _features(bodies[member.source.text], bodies):
                features.setdefault(inherited.name, inherited)
            for path in (setting.path for setting in member.settings if setting.path.text in features):
                features[path.text] = dataclasses.replace(features[path.text], default=_value_after(path))
        elif comment := _rest_of_line(member.name.position).partition("//")[2].strip():
            feature = _feature(member, comment)
            features[feature.name] = feature
    order = list(_KINDS.values())
    return tuple(sorted(features.values(), key=lambda each: (order.index(each.kind), each.direction or "")))


def _feature(member: tree.Member, comment: str) -> Feature:
    kind = _KINDS[member.kind]
    if member.kind is Kind.PARAMETER:
        return Feature(kind, member.name.text, member.source.text, None, _value_after(member.name), comment)
    if member.kind is Kind.TYPED:
        direction, _, description = comment.partition(": ")
        return Feature(kind, member.name.text, member.source.text, direction, None, description)
    return Feature(kind, member.source.text, None, None, None, comment)
