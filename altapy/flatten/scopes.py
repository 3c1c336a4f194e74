"""The tree of instances: scopes, their members, and the overrides on their way to them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import NamedTuple

from altapy.flatten.declarations import Context
from altapy.flatten.templates import Slot, Template
from altapy.gts.expressions import Expr
from altapy.syntax import tree
from altapy.syntax.diagnostics import suggestion
from altapy.syntax.tree import Kind

ATTRIBUTES = {
    Kind.TYPED: ("init", "reset"),
    Kind.EVENT: ("delay", "expectation", "hidden", "policy", "forget", "alternativeTo"),
}
VALUE = ""  # the key of a parameter's value among its attributes


class Override(NamedTuple):
    """A setting on its way down the tree."""

    path: str  # what remains of its path
    setting: tree.Setting
    reader: "Scope"  # where its value is read
    context: Context
    root: "Scope"  # what it was applied to
    base: Template | None = None  # the class extended, for a setting in `extends`
    declared: Slot | None = None  # the redeclaration that it comes from
    writer: Template | None = None  # the class or block that has the `extends` or the redeclaration

    def below(self, path: str) -> "Override":
        return Override(path, self.setting, self.reader, self.context, self.root, self.base, self.declared, self.writer)


@dataclass(eq=False, slots=True, repr=False)
class Scope:
    """A block, an instance or a clone."""

    name: str  # empty for the main element
    slot: Slot | None
    parent: "Scope | None"
    owner: "Scope | None"  # where `owner` leads: the parent, or for a clone its original's owner
    depth: int
    template: Template | None  # None for a clone whose original is not yet found, and for a faulty instance
    overrides: list[Override]  # outermost first
    # Each (original, clone) around this text: a path that enters the original goes on in the clone.
    copies: "tuple[tuple[Scope, Scope], ...]" = ()
    members: "dict[str, Item] | None" = None
    seen_through: "Scope | None" = None  # set in a stand-in that only adds to another scope's `copies`
    original: "Scope | None" = None  # of a clone
    is_broken: bool = False
    peers: int = 1  # how many like it the arrays around it make


class Site(NamedTuple):
    """Where an expression is read: in a scope, or in an operator's body with these arguments."""

    scope: Scope | None
    context: Context
    arguments: Mapping[str, Expr] = MappingProxyType({})
    fixed: str = ""  # what the expression is, if it may read no variable

    def within(self, context: Context) -> "Site":
        return Site(self.scope, context, self.arguments, self.fixed)


@dataclass(eq=False, slots=True, repr=False)
class Element:
    """A variable, an event, a parameter or an observer."""

    name: str
    slot: Slot
    kind: Kind
    scope: Scope
    overrides: dict[str, Override] | None = None  # by attribute
    expr: Expr | None = None  # what a reference to it stands for
    is_flow: bool = False
    is_bare: bool = False  # a variable with neither `init` nor `reset`
    is_read: bool = False
    is_assigned: bool = False
    hidden: bool = False

    @property
    def is_hook(self) -> bool:
        """A library member named `__x` only lets classes combine. A parameter is inlined, like an observer."""
        return self.slot.context.in_library and self.slot.member.name.text.startswith("__")

    @property
    def local_name(self) -> str:
        """Its name in its scope, with its indices."""
        return self.name[len(self.scope.name) + 1 :] if self.scope.name else self.name

    def attribute(self, name: str) -> "tuple[tree.Node, Scope, Context] | None":
        """An attribute's expression, and where to read it."""
        if self.overrides and (override := self.overrides.get(name)):
            return override.setting.value, override.reader, override.context
        member = self.slot.member
        for setting in member.settings:
            if setting.path.text == name:
                return setting.value, self.scope, self.slot.context
        return (member.value, self.scope, self.slot.context) if member.value and name == VALUE else None


@dataclass(eq=False, slots=True, repr=False)
class Alias:
    name: str
    slot: Slot
    scope: Scope
    binding: Override | None = None  # of a virtual
    target: "Target | None" = None
    is_broken: bool = False


@dataclass(eq=False, slots=True, repr=False)
class Array:
    """One dimension of an array. It is sized, and its items are made, when they are first needed."""

    name: str
    slot: Slot
    scope: Scope
    dimension: int  # the items of all but the last are arrays
    peers: int
    overrides: list[Override] = field(default_factory=list)  # outermost first; each path starts with a subscript
    size: int | None = None
    items: "dict[int, Item]" = field(default_factory=dict)
    selected: dict[int, list[Override]] = field(default_factory=dict)  # the overrides by index, without subscript
    is_broken: bool = False
    is_selection: bool = False  # of items declared elsewhere, as a virtual bound to `Lines[*].Pump` has


Item = Scope | Element | Alias | Array
Target = Scope | Element | Array  # what a path may name


def described(item: Target) -> str:
    if isinstance(item, Array):
        return "an array"
    if isinstance(item, Scope):
        return "an instance" if item.slot and item.slot.member.kind is Kind.TYPED else "a block"
    if item.kind is Kind.TYPED:
        return "a flow" if item.is_flow or item.attribute("reset") else "a state variable"
    return "a parameter" if item.kind is Kind.PARAMETER else f"an {item.kind.value}"


def first_member(scope: Scope, path: str) -> tuple[Item | None, str]:
    """The member of an open scope with which a path starts, and the rest, which may start with a subscript."""
    assert scope.members is not None and scope.template is not None
    if scope.template.longest_name == 1 and "[" not in path:
        head, _, rest = path.partition(".")
        return scope.members.get(head), rest
    segments = path.split(".", scope.template.longest_name)
    for length in range(min(len(segments), scope.template.longest_name), 0, -1):
        name = ".".join(segments[:length])  # flat text declares names that hold subscripts
        if member := scope.members.get(name) or scope.members.get(name := name.partition("[")[0]):
            return member, path[len(name) :].removeprefix(".")
    return None, ""


def first_subscript(path: str) -> tuple[str | None, str]:
    """The text of the subscript with which a path starts, and the rest."""
    text, bracket, rest = path[1:].partition("]")
    return (text, rest.removeprefix(".")) if bracket and path[0] == "[" else (None, path)


def index_in(text: str | None) -> int | None:
    return int(text) if text and len(text) < 30 and text.isascii() and text.removeprefix("-").isdigit() else None


def out_of_range(index: int, array: str, size: int) -> str:
    indices = f"has the indices 1 to {size}" if size else "is empty"
    return f"index {index} is out of range: '{array}' {indices}"


def needs_subscript(name: str) -> str:
    return f"'{name}' is an array; write {name}[1] for an element, or {name}[*] for all"


def unknown_attribute(name: str, element: Element) -> str:
    allowed = ATTRIBUTES[element.kind]
    hint = suggestion(name, allowed) or f"; it takes {', '.join(allowed)}"
    return f"unknown attribute '{name}' for {'an event' if element.kind is Kind.EVENT else 'a variable'}{hint}"
