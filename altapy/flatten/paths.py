"""Finds what a path names. On the way it follows aliases and sets up clones, in whatever order they are needed."""

from typing import TYPE_CHECKING, NamedTuple

from altapy.flatten.clones import check_order, taken_overrides
from altapy.flatten.declarations import Context
from altapy.flatten.opener import Opener
from altapy.flatten.scopes import (
    Alias,
    Array,
    Element,
    Item,
    Scope,
    Site,
    Target,
    described,
    first_member,
    first_subscript,
    index_in,
    needs_subscript,
    out_of_range,
)
from altapy.flatten.steps import Step, run
from altapy.flatten.templates import Template, Templates
from altapy.syntax import tree
from altapy.syntax.diagnostics import Diagnostics, cycle_text, suggestion
from altapy.syntax.limits import NESTING
from altapy.syntax.tree import Kind

if TYPE_CHECKING:
    from altapy.flatten.arrays import Arrays


class Missing(NamedTuple):
    holder: Target  # how far the path led
    rest: str


Found = Target | Missing | None  # None: the path meets something whose fault is already reported


class Paths:
    arrays: "Arrays"  # set by the formulas, since sizes and indices are expressions, which hold paths

    def __init__(self, template: Template, templates: Templates, diagnostics: Diagnostics) -> None:
        self.main = Scope("", None, None, None, 0, template, [])
        self.opener = Opener(diagnostics)
        self._main_name = template.name
        self._templates = templates
        self._diagnostics = diagnostics
        self._following: dict[Alias | Scope, None] = {}

    def find(self, scope: Scope, path: str) -> Found:
        # Most paths just go down through members.
        item: Item | None = scope.members.get(path) if scope.members else None
        if item is None:
            item = scope
            for segment in path.split("."):
                members = item.members if type(item) is Scope else None
                item = members.get(segment) if members else None
                if item is None and members and segment[-1:] == "]":
                    name, _, index = segment[:-1].partition("[")
                    array = members.get(name)
                    item = array.items.get(index_in(index) or 0) if type(array) is Array else None
                if type(item) is Alias:
                    item = item.target
            if item is None and scope.members and "." not in path and path not in ("main", "owner", self._main_name):
                assert scope.template is not None
                if not scope.template.virtuals and "[" not in path:
                    return Missing(scope, path)
        return item if type(item) is Element else run(self.follow(scope, path))

    def require(self, scope: Scope, path: tree.Path, noun: str) -> Target | None:
        found = self.find(scope, path.text)
        if isinstance(found, Missing):
            self.report(found, scope, path, noun)
            return None
        return found

    def length(self, scope: Scope, path: tree.Path) -> int | None:
        """The size of the array that a path names; None after a fault."""
        found = self.require(scope, path, "array")
        if isinstance(found, Array):
            return self.arrays.size(found)
        if found is not None:
            self._diagnostics.error(f"'{path.text}' is {described(found)}, not an array", path.position, scope.name)
        return None

    def flat_name(self, path: str) -> str | None:
        """The flat name of the element that a path from the main element names."""
        found = self.find(self.main, path.strip().replace("'", ""))
        return found.name if isinstance(found, Element) else None

    def follow(self, scope: Scope, path: str) -> Step[Found]:
        item: Item | None = scope.seen_through or scope
        copies, rest, at_start, is_climbing = scope.copies, path, True, True
        while True:
            if isinstance(item, Alias):
                item = yield self.target(item)
                copies = ()  # an alias has chosen its side
            for original, clone in copies:
                if item is original:
                    item = clone
            if isinstance(item, Scope) and item.template is None:
                yield self.settle(item)
            if item is None or (isinstance(item, Scope | Array) and item.is_broken):
                return None
            assert not isinstance(item, Alias)
            if not rest:
                return item
            if isinstance(item, Element):
                return Missing(item, rest)
            if isinstance(item, Array):
                text, remainder = first_subscript(rest)
                index, size = index_in(text), self.arrays.size(item)
                if size is None:
                    return None
                if index is None or not 1 <= index <= size:
                    return Missing(item, rest)
                item, rest = self.opener.item(item, index), remainder
                continue
            holder, members = item, self.opener.open(item)
            item, remainder = first_member(holder, rest)
            if item is not None:
                if at_start and scope.seen_through is None:
                    copies = ()  # the path stays within its own scope
                is_climbing = False
            else:
                head, _, remainder = rest.partition(".")
                assert holder.template is not None and self.main.template is not None
                if (name := head.partition("[")[0]) in holder.template.virtuals:
                    item, remainder = members[holder.template.virtuals[name][0]], rest[len(name) :].removeprefix(".")
                elif head == "owner" and is_climbing and holder.owner is not None:
                    item = holder.owner
                elif (
                    head == "main"
                    and at_start
                    or head == self._main_name
                    and remainder
                    and head not in self.main.template.slots
                    and (at_start or holder is self.main)
                ):
                    item = self.main
                else:
                    return Missing(holder, rest)
            rest, at_start = remainder, False

    def target(self, alias: Alias) -> Step[Target | None]:
        if alias.target is not None or alias.is_broken:
            return alias.target
        member, binding = alias.slot.member, alias.binding
        if binding is not None:
            path = tree.path_of(binding.setting.value)
            alias.target = yield self._followed_for(alias, binding.reader, path, binding.context)
        elif member.kind is Kind.ALIAS:
            alias.target = yield self._followed_for(alias, alias.scope, member.source, alias.slot.context)
        else:
            name, slot = member.source.text, alias.scope.slot
            holder = f"'{alias.scope.name or self._main_name}'"
            cause = f"virtual '{name}' of {holder} is not bound; add (virtual {name} = ...) where it is declared"
            self._diagnostics.error(cause, slot.member.name.position if slot else member.source.position)
        alias.is_broken = alias.target is None
        return alias.target

    def settle(self, clone: Scope) -> Step[None]:
        """Make a clone a new instance of its original's template, under its original's overrides."""
        if clone.template is not None or clone.is_broken:
            return
        assert clone.slot is not None and clone.parent is not None
        path = clone.slot.member.source
        original = yield self._followed_for(clone, clone.parent, path, clone.slot.context)
        if isinstance(original, Element | Array):
            cause = f"cannot clone '{path.text}': it is {described(original)}, not a block or an instance"
            self._diagnostics.error(cause, path.position, clone.parent.name)
        if not isinstance(original, Scope):
            clone.is_broken = True
            return
        assert original.template is not None
        template = original.template
        for added in clone.slot.reopenings:
            if added.body in template.bodies:
                self._diagnostics.error(
                    f"cycle in 'clones': '{clone.name}' would copy what is added to it", path.position
                )
                clone.is_broken = True
                return
            template = yield self._templates.reopened(template, added)
        taken = taken_overrides(original, clone)
        check_order(original.template, taken, clone, path, self._diagnostics)
        clone.template, clone.owner, clone.original = template, original.owner, original
        clone.copies = tuple(dict.fromkeys((*original.copies, (original, clone), *clone.copies)))
        NESTING.enforce(len(clone.copies), "this chain of clones", path.position)
        for override in taken:
            reader = override.reader
            copies, real = (*reader.copies, (original, clone)), reader.seen_through or reader
            stand_in = Scope(reader.name, None, None, None, reader.depth, None, [], copies, seen_through=real)
            clone.overrides.append(override._replace(reader=stand_in, root=clone, base=None))

    def _followed_for(
        self, user: Alias | Scope, reader: Scope, path: tree.Path, context: Context
    ) -> Step[Target | None]:
        if user in self._following:
            cycle = list(self._following)[list(self._following).index(user) :]
            clause = "embeds" if isinstance(user, Alias) else "clones"
            self._diagnostics.error(f"cycle in '{clause}': {cycle_text([each.name for each in cycle])}", path.position)
            return None
        self._following[user] = None
        if isinstance(user, Alias) and user.binding and isinstance(path, tree.IndexedPath) and path.is_spread:
            selection = yield self._selection(user, reader, path, context)
            del self._following[user]
            return selection
        plain = self.arrays.unroller.path(path, Site(reader, context))
        found = None if plain is None else (yield self.follow(reader, plain.text))
        del self._following[user]
        if isinstance(found, Missing):
            self.report(found, reader, plain or path, "name")
            return None
        return found

    def _selection(self, alias: Alias, reader: Scope, path: tree.Path, context: Context) -> Step[Array | None]:
        """What a path with ranges names, as an array of its own."""
        if (paths := self.arrays.unroller.paths(path, Site(reader, context))) is None:
            return None
        selection = Array(alias.name, alias.slot, alias.scope, 0, 1, size=len(paths), is_selection=True)
        for index, each in enumerate(paths, 1):
            found = yield self.follow(reader, each.text)
            if isinstance(found, Missing):
                self.report(found, reader, each, "name")
            if found is None or isinstance(found, Missing):
                return None
            selection.items[index] = found
        return selection

    def report(self, missing: Missing, scope: Scope, path: tree.Path, noun: str, others: tuple[str, ...] = ()) -> None:
        """`others` are the names that would do here besides members."""
        holder, head = missing.holder, missing.rest.partition(".")[0]
        if isinstance(holder, Scope) and holder.template is not None and holder.template.is_incomplete:
            return
        if self._diagnostics.has_error_at(path.position):
            cause = ""
        elif isinstance(holder, Array):
            index = index_in(first_subscript(missing.rest)[0])
            cause = (
                needs_subscript(holder.name) if index is None else out_of_range(index, holder.name, holder.size or 0)
            )
        elif missing.rest.startswith("[") and missing.rest != path.text:
            cause = f"'{holder.name}' is {described(holder)}, not an array"
        elif isinstance(holder, Element):
            cause = f"unknown {noun} '{path.text}': '{holder.name}' is {described(holder)} and has no members"
        elif head == "owner" and holder is self.main:
            cause = f"'{path.text}' climbs too far: the main element has no owner"
        else:
            members = holder.members or {}
            name = missing.rest if holder.template and holder.template.longest_name > 1 else head.partition("[")[0]
            cause = f"unknown {noun} '{path.text}'"
            if missing.rest != path.text:
                cause += f": '{holder.name or self._main_name}' has no '{name}'{suggestion(name, members)}"
            else:
                cause += _found_nearby(holder, path) or suggestion(name, [*others, *members])
        self._diagnostics.error(cause, path.position, scope.name)


def _found_nearby(scope: Scope, path: tree.Path) -> str:
    head = path.text.partition(".")[0].partition("[")[0]
    for name, member in (scope.members or {}).items():
        if isinstance(member, Scope) and member.slot and head in (member.members or ()):
            values = (node for setting in member.slot.member.settings for node in setting.value.postfix())
            if any(node.position == path.position for node in values):
                return f"; an override is read where it is written, so did you mean '{name}.{path.text}'?"
    prefix, above = "owner.", scope.owner
    while above is not None:
        if head in (above.members or ()):
            return f"; did you mean '{prefix if above.owner else 'main.'}{path.text}'?"
        prefix, above = f"{prefix}owner.", above.owner
    return ""
