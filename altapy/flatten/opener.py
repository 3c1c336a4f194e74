"""Gives a scope its members when it is first opened, and hands its overrides down to them."""

from altapy.flatten.scopes import (
    ATTRIBUTES,
    VALUE,
    Alias,
    Array,
    Element,
    Item,
    Override,
    Scope,
    described,
    first_member,
    unknown_attribute,
)
from altapy.flatten.templates import Slot, Template
from altapy.syntax import tree
from altapy.syntax.diagnostics import Diagnostics, place, suggestion
from altapy.syntax.limits import NESTING
from altapy.syntax.tree import Kind


def _behind_own_aliases(scope: Scope, member: Item, rest: str) -> tuple[Item, str]:
    """An alias to something within its own scope is followed at once, so that its overrides keep their rank."""
    followed: set[Alias] = set()
    while isinstance(member, Alias) and member.slot.member.kind is Kind.ALIAS and member not in followed:
        followed.add(member)
        source = member.slot.member.source
        target, below = first_member(scope, source.text)
        if target is None or (below and isinstance(target, Element)) or getattr(source, "is_computed", False):
            break
        member, rest = target, below + rest if rest.startswith("[") else f"{below}.{rest}".strip(".")
    return member, rest


def _item(name: str, slot: Slot, scope: Scope, peers: int) -> Item:
    kind = slot.member.kind
    if slot.type is not None or kind is Kind.EVENT or slot.member.value is not None:
        return Element(name, slot, kind, scope)
    if kind is Kind.ALIAS or kind is Kind.VIRTUAL:
        return Alias(name, slot, scope)
    is_broken = slot.template is None and kind is not Kind.CLONE
    return Scope(
        name, slot, scope, scope, scope.depth + 1, slot.template, [], scope.copies, is_broken=is_broken, peers=peers
    )


def _add_own_settings(child: Scope, scope: Scope) -> None:
    assert child.slot is not None
    child.overrides += [Override(s.path.text, s, scope, child.slot.context, child) for s in child.slot.member.settings]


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
            if slot.member.dimensions:
                members[name] = Array(prefix + name, slot, scope, 0, scope.peers)
            else:
                member = members[name] = _item(prefix + name, slot, scope, scope.peers)
                if type(member) is Scope and slot.member.settings:
                    children.append(member)
        for override in scope.overrides:
            self.hand_down(scope, override)
        for setting, context, writer, base, declared in template.overrides:
            self.hand_down(scope, Override(setting.path.text, setting, scope, context, scope, base, declared, writer))
        for child in children:
            _add_own_settings(child, scope)
        return members

    def item(self, array: Array, index: int) -> Item:
        """An item of an array that is sized."""
        if index in array.items:
            return array.items[index]
        assert array.size is not None
        slot, name, peers = array.slot, f"{array.name}[{index}]", array.peers * array.size
        if index_name := slot.member.dimensions[array.dimension].name:
            context = slot.context.at(index_name, index)
            slot = Slot(slot.member, context, slot.writer, slot.type, slot.template, slot.reopenings)
        item: Item
        if array.dimension + 1 < len(slot.member.dimensions):
            item = Array(name, slot, array.scope, array.dimension + 1, peers)
        else:
            item = _item(name, slot, array.scope, peers)
        array.items[index] = item
        for override in array.selected.pop(index, ()):
            self.give(item, override)
        if type(item) is Scope:
            _add_own_settings(item, array.scope)
        return item

    def hand_down(self, scope: Scope, override: Override, *, is_late: bool = False) -> Scope | Array | None:
        """Apply an override to an open scope's member. One that has members is returned, with the override kept."""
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
            return None
        member, rest = _behind_own_aliases(scope, member, rest)
        return self.give(member, override.below(rest), is_late=is_late)

    def give(self, item: Item, override: Override, *, is_late: bool = False) -> Scope | Array | None:
        """The same, for an override whose path goes on from this item."""
        if isinstance(item, Array) or (isinstance(item, Scope) and override.path):
            item.overrides.append(override)
            return item
        if isinstance(item, Alias) and override.setting.is_binding and not override.path:
            self._bind(item, override)
        elif isinstance(item, Alias):
            self.through_aliases.append((item, override))
        else:
            self.set(item, override, is_late=is_late)
        return None

    def set(self, target: Scope | Element, override: Override, *, is_late: bool = False) -> None:
        """Apply an override whose remaining path is an attribute's name, or empty for a parameter.

        Overrides come outermost first, except the late ones, which waited for an alias.
        """
        attribute, written = override.path, override.setting.path.text
        if override.declared is not None and not self._matches(override.declared, target, override):
            return
        if isinstance(target, Element) and not override.setting.is_binding:
            allowed = (VALUE,) if target.kind is Kind.PARAMETER else ATTRIBUTES.get(target.kind, ())
            if is_late and target.expr is not None:  # its value has been used
                self._error(f"'{target.name}' shapes an array, so it cannot be set through an alias", override)
                return
            if attribute in allowed:
                target.overrides = target.overrides or {}
                rival = target.overrides.setdefault(attribute, override)
                if is_late and (override.reader.depth < rival.reader.depth or _is_heirs(override, rival)):
                    target.overrides[attribute] = override
                elif _clash_through_alias(rival, override) if is_late else _clash(rival, override):
                    self._error(f"'{written}' is set twice", override)
                elif rival is not override and override.declared and override.base and override.base.reopenings:
                    position = override.setting.path.position
                    cause = f"this has no effect: the override at {place(rival.setting.path.position, position)} wins"
                    self._diagnostics.warn("idle-override", cause, position, override.reader.name)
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

    def _matches(self, declared: Slot, target: Scope | Element, override: Override) -> bool:
        if isinstance(target, Element) and target.kind is declared.member.kind and target.slot.type is declared.type:
            return True
        if isinstance(target, Element) or not target.is_broken:
            type = f" of type {target.slot.type}" if target.slot and target.slot.type else ""
            self._error(f"cannot redeclare '{target.name}' like this: it is {described(target)}{type}", override)
        return False

    def _bind(self, alias: Item, override: Override) -> None:
        assert isinstance(alias, Alias)
        if alias.slot.member.kind is not Kind.VIRTUAL:
            self._error(f"cannot bind '{override.setting.path.text}': that alias is not virtual", override)
        elif alias.binding is None:
            alias.binding = override
        elif _clash(alias.binding, override):
            self._error(f"virtual '{alias.slot.member.source.text}' is bound twice", override)

    def _report_no_target(self, scope: Scope, template: Template, override: Override) -> None:
        if template.is_incomplete:
            return
        head, is_binding = override.path.partition(".")[0], override.setting.is_binding
        if override.declared is not None:
            hint = suggestion(head, template.slots) or f"; to add it, declare it within 'block {scope.name} ... end'"
            self._error(f"nothing to redeclare: '{scope.name}' has no '{head}'{hint}", override)
            return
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
    """Whether they are two settings of one list, or of two classes of which neither extends the other."""
    if first.reader is not second.reader or first.root is not second.root or first.setting is second.setting:
        return False
    if tree.ranges_in(first.setting.path) < tree.ranges_in(second.setting.path):  # P[2] is an exception to P[*]
        return False
    if first.writer and second.writer:
        return not _is_heirs(first, second)
    return not (first.writer or second.writer)


def _is_heirs(first: Override, second: Override) -> bool:
    """Whether the first is written in a class that extends the second's."""
    if first.root is not second.root or first.writer is None or second.writer is None:
        return False
    return first.writer is not second.writer and second.writer.body in first.writer.bodies


def _clash_through_alias(first: Override, second: Override) -> bool:
    """Whether neither is further out, and they may give different values."""
    if first.reader.depth != second.reader.depth or _is_heirs(first, second):
        return False
    is_read_alike = first.reader.name == second.reader.name or first.setting.value.op is tree.Form.LITERAL
    return first.setting is not second.setting or not is_read_alike
