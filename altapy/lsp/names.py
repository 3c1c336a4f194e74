"""Asks the flattener what a path names, without flattening: it opens only the blocks that the path goes through."""

import contextlib
import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from altapy.errors import LimitError, Position
from altapy.flatten.declarations import Context, Declarations
from altapy.flatten.files import File
from altapy.flatten.formulas import Formulas
from altapy.flatten.paths import Missing, Paths
from altapy.flatten.scopes import VALUE, Alias, Array, Element, Item, Scope, Site, first_member, first_subscript
from altapy.flatten.scopes import index_in as whole_number
from altapy.flatten.steps import run
from altapy.flatten.templates import Template, Templates
from altapy.gts.expressions import Value
from altapy.gts.parameters import Settings
from altapy.syntax import tree
from altapy.syntax.diagnostics import Diagnostics


class Unheard(Diagnostics):
    """For work that goes on whatever the faults, which are reported elsewhere."""

    def has_error_at(self, position: Position) -> bool:
        return True  # spares the search for a suggestion

    def error(self, cause: str, position: Position | None, instance: str = "") -> None:
        pass


class Found(NamedTuple):
    """A member, in the tree of instances of one main element."""

    formulas: Formulas
    item: Item

    @property
    def target(self) -> Scope | Element | None:
        """What it stands for, behind aliases. An array stands for its first item."""
        paths, item = self.formulas.paths, self._indexed("")
        if isinstance(item, Scope):
            run(paths.settle(item))
            if item.template is None:
                return None
            paths.opener.open(item)
        return item

    def members(self) -> "dict[str, Found]":
        members = target.members if isinstance(target := self.target, Scope) else None
        return {name: Found(self.formulas, item) for name, item in (members or {}).items()}

    def steps(self, path: str) -> "Iterator[tuple[int, Found]]":
        """Each member on a path from here, with how many of the path's segments are behind it."""
        here, rest, paths = self, path, self.formulas.paths
        while rest and isinstance(scope := here.target, Scope):
            assert scope.template is not None and scope.members is not None
            item, remainder = first_member(scope, rest)
            if item is None:
                name = rest.partition(".")[0].partition("[")[0]
                aliases, remainder = scope.template.virtuals.get(name), rest[len(name) :].removeprefix(".")
                outer = scope.members[aliases[0]] if aliases else paths.find(scope, name)
                if outer is None or isinstance(outer, Missing):
                    if scope is not self.item or name != paths.main.template.name:  # type: ignore[union-attr]
                        return
                    outer = paths.main
                item = outer
            here, rest = Found(self.formulas, item), remainder
            while (subscript := first_subscript(rest))[0] is not None:
                rest = subscript[1]
            if rest != remainder and (indexed := here._indexed(remainder)):
                here = Found(self.formulas, indexed) if isinstance(item, Array) else here
            yield path.count(".") + 1 - (rest.count(".") + 1 if rest else 0), here

    def find(self, path: str) -> "Found | None":
        if not path:
            return self
        return next((found for count, found in self.steps(path) if count > path.count(".")), None)

    def value(self) -> Value | None:
        """That of a parameter, under its overrides."""
        element = self.target
        if not isinstance(element, Element) or element.kind is not tree.Kind.PARAMETER or not element.slot.type:
            return None
        node, scope, context = element.attribute(VALUE)  # type: ignore[misc]
        with contextlib.suppress(LimitError):
            return self.formulas.constants.value(node, element.slot.type, Site(scope, context), "a parameter")
        return None

    def _indexed(self, subscripts: str) -> Scope | Element | None:
        """All the items of an array have the same members, so any will do for an index that is not known."""
        paths = self.formulas.paths
        item: Item | None = self.item
        for _ in range(100):  # an array of aliases may lead back to itself
            if isinstance(item, Alias):
                item = run(paths.target(item))
            if not isinstance(item, Array):
                return item
            text, subscripts = first_subscript(subscripts)
            with contextlib.suppress(LimitError):
                paths.arrays.size(item)
            item.size, item.is_broken = item.size or 1, False
            item = paths.opener.item(item, min(max(whole_number(text) or 1, 1), item.size))
        return None


class Names:
    def __init__(self, files: list[File]) -> None:
        self.files = files
        self.declarations = Declarations(files, Unheard())
        self._templates = Templates(self.declarations, Unheard())
        self._mains: dict[tree.Container, Found] = {}

    def as_main(self, body: tree.Container, context: Context) -> Found:
        if body not in self._mains:
            template = run(self._templates.build(body, context))
            paths = Paths(template, self._templates, Unheard())
            formulas = Formulas(self.declarations, paths, Settings({}, template.name), Unheard())
            self._mains[body] = Found(formulas, paths.main)
        return self._mains[body]

    def scopes(self, around: Sequence[tree.Container], context: Context, path: str = "") -> Iterator[Found]:
        """Where to read a path that is written within these containers, the outermost first.

        A class is read on its own first, with its default values. What it leaves open shows in one of its instances.
        """
        if not around:
            return
        inner = ".".join(each.name.text for each in around[1:])
        leaves_class = around[0].is_class and path.partition(".")[0] == "main"
        if not leaves_class and (found := self.as_main(around[0], context).find(inner)):
            yield found
        if around[0].is_class and (instance := self._instances.get(around[0])) and (found := instance.find(inner)):
            yield found
        if inner and not leaves_class:
            yield self.as_main(around[-1], context)  # its name may stand twice

    def find(self, around: Sequence[tree.Container], context: Context, path: str) -> Found | None:
        found = (scope.find(path) for scope in self.scopes(around, context, path))
        return next((each for each in found if each and each.target), None)

    @functools.cached_property
    def _instances(self) -> dict[tree.Container, Found]:
        """A use of each class, in a block if there is one."""
        instances: dict[tree.Container, Found] = {}
        seen: set[Template] = set()
        for main in (*self.declarations.blocks.items, *self.declarations.classes.items):
            for found in (pending := [] if main.context.in_library else [self.as_main(main.body, main.context)]):
                if isinstance(scope := found.target, Scope) and scope.template and scope.template not in seen:
                    seen.add(scope.template)
                    for body in scope.template.bodies:
                        if body is not main.body:
                            instances.setdefault(body, found)
                    pending += [each for each in found.members().values() if isinstance(each.item, Scope | Array)]
        return instances
