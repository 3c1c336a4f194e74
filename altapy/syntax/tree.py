"""The syntax tree: a model as it is written, before any name is looked up."""

from dataclasses import dataclass
from enum import Enum
from typing import Any, NamedTuple

from altapy.errors import Position
from altapy.gts.expressions import Op


class Path(NamedTuple):
    """A dotted name, without its quotes. A dot within quotes separates segments like any other."""

    text: str
    position: Position


@dataclass(eq=False, slots=True, repr=False)
class Subscript:
    """`[e]`, or a range: `[first:last]`, `[i in first:last]`, or `[*]`, which has no bounds."""

    text: str  # as in its path's text, without dot or bracket
    position: Position
    first: "Node | None"
    last: "Node | None" = None
    name: Path | None = None

    @property
    def is_range(self) -> bool:
        return self.first is None or self.last is not None


class IndexedPath(Path):
    """A path with subscripts. Where they are all whole numbers, its text is all that is needed."""

    parts: tuple[str | Subscript, ...]
    is_computed: bool
    is_spread: bool  # it has a range, so it names several things


def ranges_in(path: Path) -> int:
    return sum(isinstance(each, Subscript) and each.is_range for each in getattr(path, "parts", ()))


class Comprehension(NamedTuple):
    """`value for i in 1:n if condition`."""

    value: "Node"
    ranges: list[Subscript]
    condition: "Node | None"


class Form(Enum):
    LITERAL = "literal"  # `value` is the constant, an Expr
    REFERENCE = "reference"  # `value` is the path's text
    CALL = "call"  # `value` is the name of a function, an operator or a law
    ELEMENT = "element"  # `value` is an IndexedPath that is computed
    COMPREHENSION = "comprehension"  # `value` is a Comprehension


@dataclass(eq=False, slots=True, repr=False)
class Node:
    """An expression."""

    op: Op | Form
    args: "list[Node] | tuple[()]"
    value: Any
    position: Position
    has_arrays: bool = False  # a subscript, a comprehension or `size` stands in it
    _postfix: "list[Node] | None" = None

    def postfix(self) -> "list[Node]":
        """All the nodes, operands first. It is kept, since each instance of a class reads it again."""
        if not self.args:
            return [self]
        if self._postfix is None:
            order, pending = [], [self]
            while pending:
                node = pending.pop()
                order.append(node)
                pending += node.args
            self._postfix = order[::-1]
        return self._postfix


def reference(path: Path) -> Node:
    if not isinstance(path, IndexedPath):
        return Node(Form.REFERENCE, (), *path)
    if path.is_computed:
        return Node(Form.ELEMENT, (), path, path.position, has_arrays=True)
    return Node(Form.REFERENCE, (), *path, has_arrays=True)


def path_of(node: Node) -> Path:
    """The inverse of `reference`."""
    return node.value if node.op is Form.ELEMENT else Path(node.value, node.position)


@dataclass(eq=False, slots=True, repr=False)
class Assign:
    target: Path
    value: Node
    is_derivative: bool = False


@dataclass(eq=False, slots=True, repr=False)
class Link:
    """`left :=: right`."""

    left: Path
    right: Path


@dataclass(eq=False, slots=True, repr=False)
class Sequence:
    """`{ … }`; `skip` is an empty one."""

    steps: "list[Instruction]"


@dataclass(eq=False, slots=True, repr=False)
class Choice:
    """An `if` with its `else if`s, or a `switch`. The last condition is None for `else` and `default`."""

    cases: "list[tuple[Node | None, Instruction]]"
    has_arrays: bool = False


@dataclass(eq=False, slots=True, repr=False)
class Loop:
    """`for i in 1:n { … }`, around instructions or transitions."""

    ranges: list[Subscript]
    body: "list[Clause]"
    terms: int  # in its body
    position: Position


Instruction = Assign | Link | Sequence | Choice | Loop


@dataclass(eq=False, slots=True, repr=False)
class Synchronized:
    event: Path
    mandatory: bool


@dataclass(eq=False, slots=True, repr=False)
class Guarded:
    guard: Node
    action: Instruction


@dataclass(eq=False, slots=True, repr=False)
class TransitionClause:
    event: Path
    branches: list[list[Synchronized | Guarded]]  # `|` between branches, `&` within one


@dataclass(eq=False, slots=True, repr=False)
class Hide:
    events: list[Path]


@dataclass(eq=False, slots=True, repr=False)
class Require:
    """`require(condition, "reason");`."""

    condition: Node
    reason: str
    position: Position


Clause = TransitionClause | Hide | Require | Instruction  # an instruction is an assertion


@dataclass(eq=False, slots=True, repr=False)
class Setting:
    """An attribute, an override, or the binding of a virtual, whose value is a reference."""

    path: Path
    value: Node
    is_binding: bool = False


class Kind(Enum):
    TYPED = "variable or instance"  # which of the two shows once the type is looked up
    EVENT = "event"
    PARAMETER = "parameter"
    OBSERVER = "observer"
    BLOCK = "block"
    EXTENDS = "extends"
    CLONE = "clone"
    ALIAS = "alias"
    VIRTUAL = "virtual alias"


@dataclass(eq=False, slots=True, repr=False)
class Member:
    """One name that a block or a class declares, or one class that it extends."""

    kind: Kind
    name: Path
    source: Path  # the type or class; what is cloned or embedded; a virtual's name; otherwise the name again
    settings: tuple[Setting, ...] = ()
    value: Node | None = None  # of a parameter or an observer
    body: "Container | None" = None  # of a block
    dimensions: tuple[Subscript, ...] = ()  # of an array


@dataclass(eq=False, slots=True, repr=False)
class Tally:
    """How large the expressions of a container or an operator are, so that its expansion can be sized beforehand."""

    terms: int
    calls: dict[str, int]


@dataclass(eq=False, slots=True, repr=False)
class Container:
    """A block or a class."""

    name: Path
    is_class: bool
    members: list[Member]
    clauses: list[Clause]
    tally: Tally
    dimensions: tuple[Subscript, ...] = ()  # of an array of blocks
    end: Position | None = None  # of the keyword, where it has a text of its own


@dataclass(eq=False, slots=True, repr=False)
class DomainDeclaration:
    name: Path
    symbols: list[Path]


@dataclass(eq=False, slots=True, repr=False)
class OperatorDeclaration:
    name: Path
    type: Path
    arguments: list[tuple[Path, Path]]  # type and name
    body: Node
    tally: Tally
    end: Position


@dataclass(eq=False, slots=True, repr=False)
class Package:
    name: Path
    declarations: "list[Declaration]"
    end: Position


@dataclass(eq=False, slots=True, repr=False)
class Include:
    target: Path  # a file's path, or for an import its dotted name
    is_import: bool


Declaration = Container | DomainDeclaration | OperatorDeclaration | Package | Include
