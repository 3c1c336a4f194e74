"""Merges each class or block with what it extends, once for all its instances, and chooses the main element."""

from dataclasses import dataclass, field
from typing import NamedTuple

from altapy.errors import ModelError, Position, UsageError
from altapy.flatten.declarations import BASIC_TYPES, Context, Declarations, Definition
from altapy.flatten.steps import Step, run
from altapy.gts.expressions import Type
from altapy.syntax import tree
from altapy.syntax.diagnostics import Diagnostics, cycle_text, listed, place, suggestion
from altapy.syntax.limits import ELEMENTS, NESTING
from altapy.syntax.tree import Kind

_DECLARING_KEYWORDS = ("event", "extends", "hide", "parameter", "observer", "block")


@dataclass(eq=False, slots=True, repr=False)
class Slot:
    """A member, with its type or its class looked up. One that should have either and has none is faulty."""

    member: tree.Member
    context: Context
    type: Type | None = None
    template: "Template | None" = None


class Inherited(NamedTuple):
    """An override in an `extends`."""

    setting: tree.Setting
    context: Context
    writer: "Template"
    base: "Template"


@dataclass(eq=False, slots=True, repr=False)
class Template:
    name: str
    position: Position
    slots: dict[str, Slot] = field(default_factory=dict)
    bodies: dict[tree.Container, Context] = field(default_factory=dict)  # those of its bases, then its own
    body: tree.Container | None = None
    overrides: dict[tuple[str, bool], Inherited] = field(default_factory=dict)
    virtuals: dict[str, list[str]] = field(default_factory=dict)  # the aliases of each virtual
    terms: int = 0
    generations: int = 0
    longest_name: int = 1  # in segments: flat text declares dotted names
    is_incomplete: bool = False  # a base is missing, so an unknown name may well be one of its members


def main_template(declarations: Declarations, main: str | None, diagnostics: Diagnostics) -> Template:
    templates = _Templates(declarations, diagnostics)
    own = [each for each in (*declarations.blocks.items, *declarations.classes.items) if not each.file.is_imported]
    for definition in own:
        run(templates.build(definition.body, definition.context))
    try:
        chosen = _only_candidate(own, templates.used, declarations) if main is None else _named(main, declarations)
    except (ModelError, UsageError):
        diagnostics.stop_if_failed()
        raise
    return run(templates.build(chosen.body, chosen.context))


def _named(main: str, declarations: Declarations) -> Definition:
    name, top = main.replace("'", ""), Context("", in_library=False)
    found = declarations.blocks.find(name, top) or declarations.classes.find(name, top)
    if found is None:
        names = [*declarations.blocks.names(), *declarations.classes.names()]
        hint = suggestion(name, names) or (f"; the candidates are {listed(names)}" if names else "")
        raise UsageError(f"there is no top-level block or class '{name}' to take as the main element{hint}")
    return found


def _only_candidate(own: list[Definition], used: set[Definition], declarations: Declarations) -> Definition:
    blocks = [each for each in own if not each.body.is_class]
    candidates = blocks or [each for each in own if each not in used] or declarations.blocks.items
    if not candidates:
        raise ModelError("the model declares no block or class", file=declarations.files[0].source.name)
    if len(candidates) > 1:
        names = listed([each.name for each in candidates], most=40)
        cause = f"several elements could be the main one: {names}; choose with --main"
        raise ModelError(cause, candidates[1].body.name.position)
    return candidates[0]


class _Templates:
    def __init__(self, declarations: Declarations, diagnostics: Diagnostics) -> None:
        self.used: set[Definition] = set()
        self._declarations = declarations
        self._diagnostics = diagnostics
        self._built: dict[tree.Container, Template] = {}
        self._building: dict[tree.Container, bool] = {}  # whether it was reached through `extends`
        self._inherited_slots = 0

    def build(self, body: tree.Container, context: Context, *, as_base: bool = False) -> Step[Template]:
        if body in self._built:
            return self._built[body]
        self._building[body] = as_base
        template = Template(body.name.text, body.name.position, body=body)
        bases = []
        for member in body.members:
            if member.kind is Kind.EXTENDS:
                base = yield self._class(member, context)
                template.is_incomplete |= base is None or base.is_incomplete
                if base is not None:
                    self._inherit(template, base, member)
                    bases.append((base, member))
                continue
            slot = Slot(member, context)
            if member.body is not None:
                slot.template = yield self.build(member.body, context)
            elif member.kind is Kind.TYPED:
                if self._is_variable(member, context):
                    slot.type = self._declarations.find_type(member.source.text, context)
                else:
                    slot.template = yield self._class(member, context)
            elif member.value is not None:
                slot.type = self._declarations.required_type(member.source, context)
            self._add(template, slot)
        template.bodies[body] = context
        template.terms = sum(self._declarations.terms(each.tally, where) for each, where in template.bodies.items())
        self._gather_overrides(template, bases, context)
        del self._building[body]
        self._built[body] = template
        return template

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
            return f"unknown class '{name}'{suggestion(name, declarations.classes.names())}"
        if name.lower() in _DECLARING_KEYWORDS:
            return f"keywords are lower case: write '{name.lower()}', not '{name}'"
        known = [*BASIC_TYPES, *declarations.domains.names(), *declarations.classes.names()]
        usual = {"bool": "Boolean", "int": "Integer", "float": "Real", "double": "Real"}.get(name.lower(), name)
        return f"unknown class or type '{name}'{suggestion(usual, known)}"

    def _inherit(self, template: Template, base: Template, member: tree.Member) -> None:
        template.generations = max(template.generations, base.generations + 1)
        self._inherited_slots += len(base.slots)
        NESTING.enforce(template.generations, f"the inheritance of '{template.name}'", member.name.position)
        ELEMENTS.enforce(self._inherited_slots, "what the classes inherit", member.name.position)
        template.bodies.update(base.bodies)  # a class that is reached twice counts once
        for slot in base.slots.values():
            self._add(template, slot)

    def _add(self, template: Template, slot: Slot) -> None:
        name = slot.member.name
        first = template.slots.get(name.text)
        if first is None:
            template.slots[name.text] = slot
            template.longest_name = max(template.longest_name, name.text.count(".") + 1)
            if slot.member.kind is Kind.VIRTUAL:
                template.virtuals.setdefault(slot.member.source.text, []).append(name.text)
        elif first is not slot:
            where = place(first.member.name.position, name.position)
            cause = f"'{name.text}' is declared twice in '{template.name}'; first at {where}"
            if slot.member.kind is Kind.PARAMETER and any(first.member in each.members for each in template.bodies):
                cause += f"; to change an inherited parameter, write 'extends ... ({name.text} = ...);'"
            self._diagnostics.error(cause, name.position)

    def _gather_overrides(
        self, template: Template, bases: list[tuple[Template, tree.Member]], context: Context
    ) -> None:
        """A class's overrides win over those of its bases. Two bases that disagree are an error."""
        overrides = template.overrides
        for base, member in bases:
            for setting in member.settings:
                key = setting.path.text, setting.is_binding
                first = overrides.setdefault(key, Inherited(setting, context, template, base))
                if first.setting is not setting and not setting.is_binding:
                    self._diagnostics.error(f"'{key[0]}' is set twice", setting.path.position)
                elif first.setting is not setting and first.setting.value.value != setting.value.value:
                    self._diagnostics.error(f"virtual '{key[0]}' is bound twice", setting.path.position)
        for base, member in bases:
            for key, override in base.overrides.items():
                rival = overrides.setdefault(key, override)
                if override.writer.body in rival.writer.bodies:
                    continue
                if rival.writer.body in override.writer.bodies:
                    overrides[key] = override
                else:
                    cause = f"'{rival.writer.name}' and '{override.writer.name}' both set '{key[0]}'; set it here too"
                    self._diagnostics.error(cause, member.name.position)
