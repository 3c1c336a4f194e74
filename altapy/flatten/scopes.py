"""The tree of instances. A scope gets its members when it is first opened, and hands its overrides down to them."""

from dataclasses import dataclass
from typing import NamedTuple

from altapy.flatten.declarations import Context
from altapy.flatten.templates import Slot, Template
from altapy.gts.expressions import Expr
from altapy.syntax import tree
from altapy.syntax.diagnostics import Diagnostics, suggestion
from altapy.syntax.limits import NESTING
from altapy.syntax.tree import Kind

ATTRIBUTES = {Kind.TYPED: ("init", "reset"), Kind.EVENT: ("delay", "expectation", "hidden", "policy")}
VALUE = ""  # the key of a parameter's value among its attributes


class Override(NamedTuple):
    """A setting on its way down the tree."""

    path: str  # what remains of its path
    setting: tree.Setting
    reader: "Scope"  # where its value is read
    context: Context
    root: "Scope"  # what it was applied to
    base: Template | None = None  # the class extended, for a setting in `extends`

    def below(self, path: str) -> "Override":
        return Override(path, self.setting, self.reader, self.context, self.root, self.base)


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
    is_broken: bool = False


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
    is_read: bool = False
    is_assigned: bool = False
    hidden: bool = False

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
    target: "Scope | Element | None" = None
    is_broken: bool = False


Item = Scope | Element | Alias


def described(item: Scope | Element) -> str:
    if isinstance(item, Scope):
        return "an instance" if item.slot and item.slot.member.kind is Kind.TYPED else "a block"
    if item.kind is Kind.TYPED:
        return "a flow" if item.attribute("reset") else "a state variable"
    return "a parameter" if item.kind is Kind.PARAMETER else f"an {item.kind.value}"


def first_member(scope: Scope, path: str) -> tuple[Item | None, str]:
    """The member of an open scope with which a path starts, and the rest of the path."""
    assert scope.members is not None and scope.template is not None
    if scope.template.longest_name == 1:
        head, _, rest = path.partition(".")
        return scope.members.get(head), rest
    segments = path.split(".", scope.template.longest_name)
    for length in range(min(len(segments), scope.template.longest_name), 0, -1):
        if member := scope.members.get(".".join(segments[:length])):
            return member, ".".join(segments[length:])
    return None, ""


class Opener:
    def __init__(self, diagnostics: Diagnostics) -> None:
        self.through_aliases: list[tuple[Alias, Override]] = []  # overrides that wait for an alias's target
        self._diagnostics = diagnostics

    def open(self, scope: Scope) -> dict[str, Item]:
        if scope.members is not None:
            return scope.members
        template = scope.template
        assert template is not None
        NESTING.enforce(scope.depth, f"'{template.name}'", template.position)
        prefix = f"{scope.name}." if scope.name else ""
        members = scope.members = {}
        children = []
        for name, slot in template.slots.items():
            kind = slot.member.kind
            if slot.type is not None or kind is Kind.EVENT or slot.member.value is not None:
                members[name] = Element(prefix + name, slot, kind, scope)
            elif kind is Kind.ALIAS or kind is Kind.VIRTUAL:
                members[name] = Alias(prefix + name, slot, scope)
            else:
                child = Scope(prefix + name, slot, scope, scope, scope.depth + 1, slot.template, [], scope.copies)
                child.is_broken = slot.template is None and kind is not Kind.CLONE
                members[name] = child
                if slot.member.settings:
                    children.append((child, slot))
        for override in scope.overrides:
            self.hand_down(scope, override)
        for setting, context, _, base in template.overrides.values():
            self.hand_down(scope, Override(setting.path.text, setting, scope, context, scope, base))
        for child, slot in children:
            child.overrides += [Override(s.path.text, s, scope, slot.context, child) for s in slot.member.settings]
        return members

    def hand_down(self, scope: Scope, override: Override, *, is_late: bool = False) -> Scope | None:
        """Apply an override to an open scope's member. If that is a scope, it is returned with the override kept."""
        assert scope.template is not None and scope.members is not None
        # An override in `extends` reaches the members of the base only.
        template = override.base if override.base and override.root is scope else scope.template
        if override.setting.is_binding and is_late:
            self._error(f"cannot bind '{override.setting.path.text}' through an alias", override)
            return None
        if override.setting.is_binding and override.path in template.virtuals:
            for name in template.virtuals[override.path]:
                self._bind(scope.members[name], override)
            return None
        member, rest = first_member(scope, override.path)
        if member is None or member.slot is None or member.slot.member.name.text not in template.slots:
            self._report_no_target(scope, template, override)
        elif isinstance(member, Scope) and rest:
            member.overrides.append(override.below(rest))
            return member
        elif isinstance(member, Alias) and override.setting.is_binding and not rest:
            self._bind(member, override)
        elif isinstance(member, Alias):
            self.through_aliases.append((member, override.below(rest)))
        else:
            self.set(member, override.below(rest), is_late=is_late)
        return None

    def set(self, target: Scope | Element, override: Override, *, is_late: bool = False) -> None:
        """Apply an override whose remaining path is an attribute's name, or empty for a parameter.

        Overrides come outermost first, except the late ones, which waited for an alias.
        """
        attribute, written = override.path, override.setting.path.text
        if isinstance(target, Element) and not override.setting.is_binding:
            allowed = (VALUE,) if target.kind is Kind.PARAMETER else ATTRIBUTES.get(target.kind, ())
            if attribute in allowed:
                target.overrides = target.overrides or {}
                rival = target.overrides.setdefault(attribute, override)
                if is_late and override.reader.depth < rival.reader.depth:
                    target.overrides[attribute] = override
                elif _clash_through_alias(rival, override) if is_late else _clash(rival, override):
                    self._error(f"'{written}' is set twice", override)
                return
            if target.kind in ATTRIBUTES and attribute:
                self._error(unknown_attribute(attribute, target), override)
                return
        if isinstance(target, Element) or not target.is_broken:
            cause = f"cannot set '{written}': '{target.name}' is {described(target)}"
            if isinstance(target, Element) and target.kind in ATTRIBUTES and not override.setting.is_binding:
                usual = "delay" if target.kind is Kind.EVENT else "reset" if target.attribute("reset") else "init"
                cause += f"; did you mean '{written}.{usual}'?"
            self._error(cause, override)

    def _bind(self, alias: Item, override: Override) -> None:
        assert isinstance(alias, Alias)
        if alias.slot.member.kind is not Kind.VIRTUAL:
            self._error(f"cannot bind '{override.path}': that alias is not virtual", override)
        elif alias.binding is None:
            alias.binding = override
        elif _clash(alias.binding, override):
            self._error(f"virtual '{override.path}' is bound twice", override)

    def _report_no_target(self, scope: Scope, template: Template, override: Override) -> None:
        if template.is_incomplete:
            return
        head, is_binding = override.path.partition(".")[0], override.setting.is_binding
        if self._diagnostics.has_error_at(override.setting.path.position):
            hint = ""
        elif head in template.virtuals and head == override.path:
            hint = f"; to bind the virtual, write 'virtual {override.setting.path.text} = ...'"
        elif head in ATTRIBUTES[Kind.TYPED]:
            hint = f"; '{template.name}' is a class, so name the variable too, as in 'x.{head}'"
        else:
            hint = suggestion(head, template.virtuals if is_binding and head == override.path else template.slots)
        # The fault would leave a virtual unbound, which needs no second message.
        for member in (scope.members or {}).values() if is_binding or head in template.virtuals else ():
            if isinstance(member, Alias) and member.slot.member.kind is Kind.VIRTUAL:
                member.is_broken = True
        self._error(f"nothing to override: '{template.name}' has no {'virtual ' * is_binding}'{head}'{hint}", override)

    def _error(self, cause: str, override: Override) -> None:
        self._diagnostics.error(cause, override.setting.path.position, override.reader.name)


def _clash(first: Override, second: Override) -> bool:
    """Whether they are two settings of one list."""
    in_one_list = first.reader is second.reader and first.root is second.root and not (first.base or second.base)
    return in_one_list and first.setting is not second.setting


def _clash_through_alias(first: Override, second: Override) -> bool:
    """Whether neither is further out, and they may give different values."""
    if first.reader.depth != second.reader.depth:
        return False
    is_read_alike = first.reader.name == second.reader.name or first.setting.value.op is tree.Form.LITERAL
    return first.setting is not second.setting or not is_read_alike


def unknown_attribute(name: str, element: Element) -> str:
    allowed = ATTRIBUTES[element.kind]
    hint = suggestion(name, allowed) or f"; it takes {', '.join(allowed)}"
    return f"unknown attribute '{name}' for {'an event' if element.kind is Kind.EVENT else 'a variable'}{hint}"
