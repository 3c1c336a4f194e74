"""Every name that stands in a file, with what is needed to look it up."""

import re
from collections.abc import Iterator, Mapping, Sequence
from enum import Enum, auto
from typing import NamedTuple

from altapy.flatten.declarations import Context
from altapy.flatten.files import File
from altapy.gts.expressions import Op
from altapy.lsp.text import Text
from altapy.syntax import tree
from altapy.syntax.tree import Form, Kind, Node, Path

_BETWEEN_SEGMENTS = re.compile(r"[\s.']*")


class Role(Enum):
    VALUE = auto()  # a member, a symbol, an index or an operator's argument
    KEY = auto()  # what an override or an attribute sets
    TYPE = auto()  # a class or a domain
    DOMAIN = auto()
    CLASS = auto()
    BLOCK = auto()  # a top-level one
    CALL = auto()
    FILE = auto()


class Surroundings(NamedTuple):
    context: Context
    containers: tuple[tree.Container, ...] = ()
    local: Mapping[str, tuple[str, Path]] = {}  # the type and the declaration of each index and argument

    def with_indices(self, ranges: Sequence[tree.Subscript]) -> "Surroundings":
        return self._replace(local={**self.local, **{r.name.text: ("Integer", r.name) for r in ranges if r.name}})


class Mention(NamedTuple):
    path: Path
    role: Role
    around: Surroundings
    peer: str = ""  # the path of what a key belongs to, or of what a value is compared with or given to


def mentions(file: File) -> list[Mention]:
    walk = _Walk()
    for package, declaration in file.declarations:
        walk.declaration(declaration, Surroundings(Context(package, file.library_module is not None)))
    while walk.pending:
        walk.part(*walk.pending.pop())
    return walk.found


def segments(text: Text, path: Path) -> Iterator[tuple[int, str, int, int]]:
    """The rank, the name, the start and the end of each segment that stands in the text."""
    source, at = text.source.text, text.offset(path.position)
    for rank, segment in enumerate(path.text.split(".")):
        name = segment.partition("[")[0]
        start = _BETWEEN_SEGMENTS.match(source, at).end()  # type: ignore[union-attr]
        start = source.find(name, at, start + len(name))  # a quoted name may start with a space
        if start < 0 or not name:
            continue  # the parser has added it, as `owner` in `embeds P;`
        at = start + len(name)
        yield rank, name, start, at
        for _ in range(segment.count("[")):
            depth = 0
            for bracket in (
                re.compile(r"[\[\]]").finditer(source, at) if re.match(r"['\s]*\[", source[at : at + 9]) else ()
            ):
                if (depth := depth + (1 if bracket[0] == "[" else -1)) == 0:
                    at = bracket.end()
                    break


class _Walk:
    """It keeps its own stack, since a text may nest deeper than Python's calls."""

    def __init__(self) -> None:
        self.found: list[Mention] = []
        self.pending: list[tuple[object, Surroundings, str]] = []
        self._settings: set[tree.Setting] = set()  # several names may share a list

    def declaration(self, declaration: tree.Declaration, around: Surroundings) -> None:
        match declaration:
            case tree.Include():
                self.found.append(Mention(declaration.target, Role.FILE, around))
            case tree.DomainDeclaration():
                self._name(declaration.name, Role.DOMAIN, around)
                self.found += [Mention(each, Role.VALUE, around) for each in declaration.symbols]
            case tree.OperatorDeclaration():
                around = around._replace(local={name.text: (type.text, name) for type, name in declaration.arguments})
                self._name(declaration.name, Role.CALL, around)
                self._name(declaration.type, Role.DOMAIN, around)
                for type, name in declaration.arguments:
                    self._name(type, Role.DOMAIN, around)
                    self._name(name, Role.VALUE, around)
                self._later(around, declaration.body)
            case tree.Container():
                self._name(declaration.name, Role.CLASS if declaration.is_class else Role.BLOCK, around)
                self._later(around, declaration)

    def part(self, part: object, around: Surroundings, peer: str) -> None:
        match part:
            case Node():
                self._expression(part, around, peer)
            case Path():
                self._name(part, Role.VALUE, around)
            case tree.Member():
                self._member(part, around)
            case tree.Assign():
                self._later(around, part.target)
                self._later(around, part.value, peer=part.target.text)
            case tree.Container():
                self._later(around._replace(containers=(*around.containers, part)), *part.members, *part.clauses)
            case tree.TransitionClause():
                self._later(around, part.event, *(each for branch in part.branches for each in branch))
            case tree.Guarded():
                self._later(around, part.guard, part.action)
            case tree.Synchronized():
                self._later(around, part.event)
            case tree.Sequence():
                self._later(around, *part.steps)
            case tree.Choice():
                self._later(around, *(each for case in part.cases for each in case))
            case tree.Link():
                self._later(around, part.left, part.right)
            case tree.Loop():
                self._later(around.with_indices(part.ranges), *part.ranges, *part.body)
            case tree.Subscript():
                self._later(around, part.name, part.first, part.last)
            case tree.Hide():
                self._later(around, *part.events)
            case tree.Require():
                self._later(around, part.condition)

    def _later(self, around: Surroundings, *parts: object, peer: str = "") -> None:
        self.pending += [(each, around, peer) for each in parts]

    def _name(self, path: Path, role: Role, around: Surroundings, peer: str = "") -> None:
        self.found.append(Mention(path, role, around, peer))
        if isinstance(path, tree.IndexedPath):
            self._later(around, *path.parts)

    def _expression(self, node: Node, around: Surroundings, peer: str) -> None:
        if node.op is Form.REFERENCE or node.op is Form.ELEMENT:
            self._name(tree.path_of(node), Role.VALUE, around, peer)
        elif node.op is Form.COMPREHENSION:
            value, ranges, condition = node.value
            self._later(around.with_indices(ranges), value, condition, *ranges)
        elif node.op is Op.EQ or node.op is Op.NE:
            for side, other in zip(node.args, reversed(node.args), strict=True):
                is_path = other.op is Form.REFERENCE or other.op is Form.ELEMENT
                self._later(around, side, peer=tree.path_of(other).text if is_path else "")
        elif node.op is not Form.LITERAL:
            if node.op is Form.CALL:
                self._name(Path(node.value, node.position), Role.CALL, around)
            self._later(around, *node.args, peer=peer if node.op is Op.IF else "")

    def _member(self, member: tree.Member, around: Surroundings) -> None:
        kind, holder = member.kind, "" if member.kind is Kind.EXTENDS else member.name.text
        indexed = around.with_indices(member.dimensions)
        if kind in (Kind.CLONE, Kind.ALIAS, Kind.VIRTUAL):
            self._name(member.source, Role.VALUE, indexed)
        elif kind is Kind.TYPED and any(each.path.text in ("init", "reset") for each in member.settings):
            self._name(member.source, Role.DOMAIN, around)
        elif kind in (Kind.TYPED, Kind.EXTENDS) or member.value:
            self._name(member.source, Role.DOMAIN if member.value else Role.TYPE, around)
        if kind is not Kind.EXTENDS:
            self._name(member.name, Role.VALUE, around)
        self._later(indexed, *member.dimensions, member.value, peer=holder)
        self._later(indexed, member.body)
        for setting in member.settings if kind is not Kind.BLOCK else ():
            if setting not in self._settings:
                self._settings.add(setting)
                self._name(setting.path, Role.KEY, indexed, holder)
                self._later(indexed, setting.value, peer=set_by(holder, setting.path.text))


def set_by(holder: str, key: str) -> str:
    """The path of the parameter or the variable to which an override gives a value."""
    return f"{holder}.{key}".removesuffix(".init").removesuffix(".reset").strip(".")
