"""Merges each class or block with what it extends, once for all its instances."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from altapy.errors import Position
from altapy.flatten.amendments import Amendment, amendments, as_overrides, reopening
from altapy.flatten.declarations import BASIC_TYPES, Context, Declarations, Definition, type_suggestion
from altapy.flatten.files import import_hint
from altapy.flatten.steps import Step
from altapy.gts.expressions import Type
from altapy.syntax import tree
from altapy.syntax.diagnostics import Diagnostics, cycle_text, place, suggestion
from altapy.syntax.limits import ELEMENTS, NESTING
from altapy.syntax.tree import Kind

_DECLARING_KEYWORDS = ("event", "extends", "hide", "parameter", "observer", "block")


@dataclass(eq=False, slots=True, repr=False)
class Slot:
    """A member, with its type or its class looked up. One that should have either and has none is faulty."""

    member: tree.Member
    context: Context
    writer: "Template"  # the class or block in whose text it stands
    type: Type | None = None
    template: "Template | None" = None
    reopenings: "tuple[Reopening, ...]" = ()  # a clone's wait until its original is found


class Reopening(NamedTuple):
    """Text that is added to a block, an instance or a clone."""

    body: tree.Container
    context: Context
    writer: "Template"


class Inherited(NamedTuple):
    """An override in an `extends`, or from a redeclaration."""

    setting: tree.Setting
    context: Context
    writer: "Template"
    base: "Template"
    declared: Slot | None = None


@dataclass(eq=False, slots=True, repr=False)
class Template:
    name: str
    position: Position
    slots: dict[str, Slot] = field(default_factory=dict)
    bodies: dict[tree.Container, Context] = field(default_factory=dict)  # those of its bases, then its own
    body: tree.Container | None = None
    # An heir's come first. Those that they beat remain, for a clone that a base class makes.
    overrides: list[Inherited] = field(default_factory=list)
    virtuals: dict[str, list[str]] = field(default_factory=dict)  # the aliases of each virtual
    reopenings: tuple[Reopening, ...] = ()
    terms: int = 0
    generations: int = 0
    longest_name: int = 1  # in segments: flat text declares dotted names
    has_flat_names: bool = False  # with a dot or a subscript, so that two elements may have one flat name
    is_incomplete: bool = False  # a base is missing, so an unknown name may well be one of its members


class Templates:
    def __init__(self, declarations: Declarations, diagnostics: Diagnostics) -> None:
        self.used: set[Definition] = set()
        self._declarations = declarations
        self._diagnostics = diagnostics
        self._built: dict[tuple[tree.Container, Template | None], Template] = {}  # by text, and what it reopens
        self._building: dict[tree.Container, bool] = {}  # whether it was reached through `extends`
        self._inherited_slots = 0

    def build(self, body: tree.Container, context: Context, *, as_base: bool = False) -> Step[Template]:
        if (body, None) not in self._built:
            template = self._built[body, None] = Template(body.name.text, body.name.position, body=body)
            yield self._fill(template, context, template, None, as_base)
        return self._built[body, None]

    def reopened(self, first: Template, added: Reopening) -> Step[Template]:
        """The added text extends the first."""
        if (added.body, first) not in self._built:
            template = Template(first.name, first.position, body=added.body, reopenings=(*first.reopenings, added))
            self._built[added.body, first] = template
            yield self._fill(template, added.context, added.writer, first, False)
        return self._built[added.body, first]

    def _fill(
        self, template: Template, context: Context, writer: Template, first: Template | None, as_base: bool
    ) -> Step[None]:
        body = template.body
        assert body is not None
        self._building[body] = as_base
        itself = tree.Member(Kind.EXTENDS, body.name, body.name)
        bases = {itself: first} if first else {}
        for member in body.members:
            if member.kind is Kind.EXTENDS:
                base = yield self._class(member, context)
                template.is_incomplete |= base is None
                if base is not None:
                    bases[member] = base
        inherited = {slot.member: slot for base in bases.values() for slot in base.slots.values()}
        amending = amendments(
            body.members,
            {member.name.text: member for member in inherited},
            lambda member: self._holds_members(member, inherited[member].context if member in inherited else context),
        )
        for member in (itself, *body.members):
            if member in bases:
                self._inherit(template, bases[member], member)
            elif member.kind is not Kind.EXTENDS and member not in amending:
                slot = Slot(member, context, writer)
                if member.body is not None:
                    slot.template = yield self.build(member.body, context)
                elif member.kind is Kind.TYPED and not self._is_variable(member, context):
                    slot.template = yield self._class(member, context)
                else:
                    slot.type = self._type(member, context)
                self._add(template, slot)
        for member, amendment in amending.items():
            if member.kind is Kind.BLOCK:
                yield self._reopen(
                    template, member, amendment, Reopening(reopening(member, amendment), context, writer)
                )
            else:
                self._redeclare(template, Slot(member, context, writer), amendment)
            if not amendment.rest and (first is None or member.kind is Kind.BLOCK):
                self._warn_of_amendment(member, amendment.amended)
        template.bodies[body] = context
        template.terms = sum(self._declarations.terms(each.tally, where) for each, where in template.bodies.items())
        self._gather_overrides(template, [(base, member) for member, base in bases.items()], context)
        self._building.pop(body, None)

    def _reopen(self, template: Template, member: tree.Member, amendment: Amendment, added: Reopening) -> Step[None]:
        name = amendment.amended.name.text
        slot = template.slots[name]
        if slot.member.kind in (Kind.ALIAS, Kind.VIRTUAL):
            self._diagnostics.error(f"cannot add to '{name}': it is an alias", member.name.position)
            return
        if slot.member.dimensions:
            self._diagnostics.error(f"cannot add to '{name}': it is an array", member.name.position)
            return
        slot = template.slots[name] = replace(slot, reopenings=(*slot.reopenings, added))
        NESTING.enforce(len(slot.reopenings), f"what is added to '{name}'", member.name.position)
        if slot.template is not None:
            slot.template = yield self.reopened(slot.template, added)
        else:
            yield self.build(added.body, added.context)  # so that its classes count as used

    def _redeclare(self, template: Template, slot: Slot, amendment: Amendment) -> None:
        member, (name, position) = slot.member, slot.member.name
        settings = [] if self._holds_members(member, slot.context) else as_overrides(member)
        if not settings:
            holder = amendment.amended.name.text
            cause = f"cannot declare '{name}' from outside '{holder}'; declare it within 'block {holder} ... end'"
            if member.kind is Kind.TYPED and member.source.text == "deletes":
                cause, position = self._unknown_class(member, slot.context), member.source.position
            self._diagnostics.error(cause, position)
            return
        slot.type = self._type(member, slot.context)
        for setting in settings:
            template.overrides.append(Inherited(setting, slot.context, template, template, slot))

    def _warn_of_amendment(self, member: tree.Member, first: tree.Member) -> None:
        """The two may have one name by accident."""
        name, position = member.name
        effect = {
            Kind.BLOCK: "this block adds to it",
            Kind.EVENT: "this sets its attributes, and its transitions remain",
            Kind.TYPED: "this is the same variable, and sets its attributes",
        }.get(member.kind, "this sets its value")
        self._diagnostics.warn(
            "declared-again", f"'{name}' is also declared at {place(first.name.position, position)}; {effect}", position
        )

    def _type(self, member: tree.Member, context: Context) -> Type | None:
        is_typed = member.kind is Kind.TYPED or member.value is not None
        return self._declarations.required_type(member.source, context) if is_typed else None

    def _holds_members(self, member: tree.Member, context: Context) -> bool:
        if member.kind is Kind.TYPED:
            return not self._is_variable(member, context)
        return member.kind in (Kind.BLOCK, Kind.CLONE, Kind.ALIAS, Kind.VIRTUAL)

    def _is_variable(self, member: tree.Member, context: Context) -> bool:
        name = member.source.text
        if name in BASIC_TYPES:
            return True
        if self._declarations.domains.find(name, context) is None:
            return False
        # A domain and a class may share a name.
        has_attribute = any(setting.path.text in ("init", "reset") for setting in member.settings)
        return has_attribute or self._declarations.classes.find(name, context) is None

    def _class(self, member: tree.Member, context: Context) -> Step[Template | None]:
        name, as_base = member.source, member.kind is Kind.EXTENDS
        definition = self._declarations.classes.find(name.text, context)
        if definition is None:
            if not self._diagnostics.has_error_at(name.position):
                self._diagnostics.error(self._unknown_class(member, context), name.position)
            return None
        self.used.add(definition)
        if definition.body in self._building:
            cycle = list(self._building)[list(self._building).index(definition.body) :]
            verb = "extends" if as_base and all(self._building[each] for each in cycle[1:]) else "contains"
            names = cycle_text([each.name.text for each in cycle])
            self._diagnostics.error(f"class '{name.text}' {verb} itself, in a cycle: {names}", name.position)
            return None
        return (yield self.build(definition.body, definition.context, as_base=as_base))

    def _unknown_class(self, member: tree.Member, context: Context) -> str:
        name, declarations = member.source.text, self._declarations
        if declarations.blocks.find(name, context):
            return f"'{name}' is a block, not a class; declare it with 'class' to use it here"
        if member.kind is Kind.EXTENDS:
            return f"unknown class '{name}'{import_hint(name) or suggestion(name, declarations.classes.names())}"
        if isinstance(member.source, tree.IndexedPath):
            type, bracket, size = name.partition("[")
            return f"the size stands after the name: write '{type} {member.name.text}{bracket}{size}'"
        if name == "deletes":
            return "'deletes' is not supported; leave the member out of the original, and add it where it is needed"
        if name.lower() in _DECLARING_KEYWORDS:
            return f"keywords are lower case: write '{name.lower()}', not '{name}'"
        known = [*BASIC_TYPES, *declarations.domains.names(), *declarations.classes.names()]
        return f"unknown class or type '{name}'{type_suggestion(name, known)}"

    def _inherit(self, template: Template, base: Template, member: tree.Member) -> None:
        template.generations = max(template.generations, base.generations + 1)
        self._inherited_slots += len(base.slots)
        NESTING.enforce(template.generations, f"the inheritance of '{template.name}'", member.name.position)
        ELEMENTS.enforce(self._inherited_slots, "what the classes inherit", member.name.position)
        template.is_incomplete |= base.is_incomplete
        template.bodies.update(base.bodies)  # a class that is reached twice counts once
        for slot in base.slots.values():
            self._add(template, slot)

    def _add(self, template: Template, slot: Slot) -> None:
        name = slot.member.name
        first = template.slots.get(name.text)
        if first is None:
            template.slots[name.text] = slot
            template.longest_name = max(template.longest_name, name.text.count(".") + 1)
            template.has_flat_names |= "." in name.text or "[" in name.text
            if slot.member.kind is Kind.VIRTUAL:
                template.virtuals.setdefault(slot.member.source.text, []).append(name.text)
        elif first.member is slot.member and set(first.reopenings) <= set(slot.reopenings):
            template.slots[name.text] = slot  # reached twice: the way that adds to it wins
        elif first.member is slot.member:
            if not set(slot.reopenings) <= set(first.reopenings):
                cause = f"two classes that '{template.name}' extends both add to '{name.text}'"
                self._diagnostics.error(cause, template.position)
        else:
            where = place(first.member.name.position, name.position)
            cause = f"'{name.text}' is declared twice in '{template.name}'; first at {where}"
            self._diagnostics.error(cause, name.position)

    def _gather_overrides(
        self, template: Template, bases: list[tuple[Template, tree.Member]], context: Context
    ) -> None:
        """A class's overrides win over those of its bases. Two bases that disagree are an error."""
        own = template.overrides + [Inherited(s, context, template, base) for base, m in bases for s in m.settings]
        winners: dict[tuple[str, bool], Inherited] = {}
        for override in own:
            setting = override.setting
            first = winners.setdefault((setting.path.text, setting.is_binding), override).setting
            if first is not setting and not setting.is_binding:
                self._diagnostics.error(f"'{setting.path.text}' is set twice", setting.path.position)
            elif first is not setting and first.value.value != setting.value.value:
                self._diagnostics.error(f"virtual '{setting.path.text}' is bound twice", setting.path.position)
        template.overrides = list(winners.values())
        inherited = {override: member for base, member in bases for override in base.overrides}
        self._inherited_slots += len(inherited)
        for override in sorted(inherited, key=lambda each: -each.writer.generations):
            path = override.setting.path.text
            rival = winners.setdefault((path, override.setting.is_binding), override)
            if override.writer.body in rival.writer.bodies:
                template.overrides.append(override)
            elif not (path.endswith(".policy") and override.setting.value.value == rival.setting.value.value):
                cause = f"'{rival.writer.name}' and '{override.writer.name}' both set '{path}'; set it here too"
                self._diagnostics.error(cause, inherited[override].name.position)
