"""Sizes the tree of instances and then, if it is within the limits, expands it."""

from collections.abc import Iterator
from typing import NamedTuple

from altapy.flatten.paths import Paths
from altapy.flatten.scopes import Alias, Array, Element, Item, Override, Scope
from altapy.flatten.steps import Step, run
from altapy.flatten.templates import Template
from altapy.syntax import progress
from altapy.syntax.diagnostics import Diagnostics, cycle_text, place
from altapy.syntax.limits import ELEMENTS, INSTANCES, NAME_SIZE, TERMS
from altapy.syntax.tree import Kind

_LIMITS = (INSTANCES, ELEMENTS, NAME_SIZE, TERMS)
_MOST_MEASURED = 5_000  # instances with arrays; the others count as the smallest of their class


class Instances(NamedTuple):
    scopes: list[Scope]  # each after those within it
    elements: list[Element]  # in the order of their declarations
    empty_arrays: frozenset[str]
    aliases: list[Alias]

    @property
    def classes(self) -> dict[str, str]:
        """In the order of the declarations, but each block after those within it."""
        return {each.name: _class_of(each) for each in self.scopes if each.name}

    @property
    def targets(self) -> dict[str, str]:
        """What each alias stands for; one bound to a selection has an entry for each item."""
        found: dict[str, str] = {}
        for alias in self.aliases:
            if isinstance(target := alias.target, Array) and target.is_selection:
                found |= {f"{alias.name}[{index}]": item.name for index, item in target.items.items()}
            elif target:
                found[alias.name] = target.name
        return found


def _class_of(scope: Scope) -> str:
    while scope.original is not None:
        scope = scope.original
    return scope.template.name if scope.template and scope.slot and scope.slot.member.kind is Kind.TYPED else ""


class _Size(NamedTuple):
    instances: int
    elements: int
    characters: int
    terms: int


def instantiate(paths: Paths, diagnostics: Diagnostics) -> Instances:
    size = run(_Measure(paths, diagnostics).scope(paths.main))
    progress.expect(size.instances, size.elements)
    instances = _expand(paths)
    for alias in instances.aliases:
        run(paths.target(alias))
    for alias, override in paths.opener.through_aliases:  # grows meanwhile
        if alias.target is not None:
            _apply_late(paths, alias.target, override)
    if any(scope.template and scope.template.has_flat_names for scope in instances.scopes):
        _check_flat_names(instances.elements, diagnostics)
    return instances


def _apply_late(paths: Paths, target: Item, override: Override) -> None:
    pending = [(target, override)]
    for item, override in pending:
        if isinstance(item, Array):
            indices, below = paths.arrays.selected(item, override)
            reached = [paths.opener.give(paths.opener.item(item, index), below, is_late=True) for index in indices]
        elif isinstance(item, Scope) and override.path and not item.is_broken:
            reached = [paths.opener.hand_down(item, override, is_late=True)]
        else:
            assert not isinstance(item, Alias)
            paths.opener.set(item, override, is_late=True)
            continue
        pending += [(each, each.overrides[-1]) for each in reached if each is not None]


class _Measure:
    """Opens one instance of each template only, and of an array its two ends."""

    def __init__(self, paths: Paths, diagnostics: Diagnostics) -> None:
        self._paths, self._diagnostics = paths, diagnostics
        self._sizes: dict[Template, _Size] = {}
        self._varying: set[Template] = set()  # they hold arrays, so their instances may differ in size
        self._around: dict[Template, str] = {}
        self._measured = 0

    def scope(self, scope: Scope) -> Step[_Size]:
        template = scope.template
        assert template is not None
        self._around[template] = scope.name or template.name
        self._measured += template in self._varying
        instances, elements, characters, terms = 0, 0, 0, template.terms
        for name, member in self._paths.opener.open(scope).items():
            characters += len(name)
            if isinstance(member, Element | Alias):
                elements += 1
                continue
            size = yield self._member(member)
            if isinstance(member, Array) or member.template in self._varying:
                self._varying.add(template)
            instances += size.instances
            elements += size.elements
            characters += size.characters + (len(name) + 1) * (size.instances + size.elements - 1)
            terms += size.terms
        del self._around[template]
        size = _Size(instances, elements, characters, terms)
        self._sizes[template] = min(size, self._sizes.get(template, size))
        for limit, amount in zip(_LIMITS, size, strict=True):
            limit.enforce(amount, f"'{template.name}'", template.position)
        return size

    def _member(self, member: Item) -> Step[_Size]:
        if isinstance(member, Array):
            return (yield self._array(member))
        if not isinstance(member, Scope):
            return _Size(0, 1, 0, 0)
        if member.template is None:
            yield self._paths.settle(member)
        template = member.template
        if template is None or member.slot is None:
            return _Size(1, 0, 0, 0)
        if template in self._around:
            cycle = [*list(self._around.values())[list(self._around).index(template) :], member.name]
            cause = f"cycle in 'clones': '{member.name}' would contain itself ({cycle_text(cycle)})"
            self._diagnostics.error(cause, member.slot.member.source.position)
            self._diagnostics.stop_if_failed()
        is_known = template in self._sizes and (template not in self._varying or self._measured > _MOST_MEASURED)
        size = self._sizes[template] if is_known else (yield self.scope(member))
        return size._replace(instances=size.instances + 1)

    def _array(self, array: Array) -> Step[_Size]:
        count, ends = self._paths.arrays.size(array) or 0, []
        self._measured += 1
        for index in {1, count if self._measured <= _MOST_MEASURED else 1} if count else ():
            ends.append((yield self._member(self._paths.opener.item(array, index))))
        least, most = min(ends, default=_Size(0, 0, 0, 0)), max(ends, default=_Size(0, 0, 0, 0))
        size = _Size(*(small * (count - 1) + large for small, large in zip(least, most, strict=True)))
        for limit, amount in zip(_LIMITS, size, strict=True):
            limit.enforce(amount, f"'{array.name}', of size {count:,},", array.slot.member.name.position)
        return size


def _expand(paths: Paths) -> Instances:
    scopes: list[Scope] = []
    elements: list[Element] = []
    aliases: list[Alias] = []
    empty_arrays: set[str] = set()
    items = counted = 0  # of arrays, and for the progress
    stack: list[tuple[Scope | None, Iterator[Item]]] = [(paths.main, iter(paths.opener.open(paths.main).values()))]
    while stack:
        for member in stack[-1][1]:
            if isinstance(member, Element):
                elements.append(member)
            elif isinstance(member, Alias):
                aliases.append(member)
            elif isinstance(member, Array):
                size = paths.arrays.size(member) or 0
                ELEMENTS.enforce(items := items + size, "the model", member.slot.member.name.position)
                if not size:
                    empty_arrays.add(member.name)
                stack.append((None, iter([paths.opener.item(member, index + 1) for index in range(size)])))
                break
            else:
                if member.template is None:
                    run(paths.settle(member))
                if member.template is not None:
                    # A class that clones something outside itself may be larger here than where it was measured.
                    INSTANCES.enforce(len(scopes), "the model", member.template.position)
                    ELEMENTS.enforce(len(elements), "the model", member.template.position)
                    stack.append((member, iter(paths.opener.open(member).values())))
                    break
        else:
            if finished := stack.pop()[0]:
                scopes.append(finished)
            if (steps := len(scopes) + len(elements) - counted) > 4096 or not stack:
                progress.advance(steps)
                counted += steps
    return Instances(scopes, elements, frozenset(empty_arrays), aliases)


def _check_flat_names(elements: list[Element], diagnostics: Diagnostics) -> None:
    by_name: dict[str, Element] = {}
    for element in elements:
        first = by_name.setdefault(element.name, element)
        if first is not element:
            position = element.slot.member.name.position
            where = place(first.slot.member.name.position, position)
            diagnostics.error(f"two elements have the flat name '{element.name}'; the other is at {where}", position)
    if len(by_name) < len(elements):
        diagnostics.stop_if_failed()
