"""Sizes the tree of instances and then, if it is within the limits, expands it."""

from typing import NamedTuple

from altapy.flatten.paths import Paths
from altapy.flatten.scopes import Alias, Element, Item, Scope
from altapy.flatten.steps import Step, run
from altapy.flatten.templates import Template
from altapy.syntax.diagnostics import Diagnostics, cycle_text, place
from altapy.syntax.limits import ELEMENTS, INSTANCES, NAME_SIZE, TERMS


class Instances(NamedTuple):
    scopes: list[Scope]  # each after those within it
    elements: list[Element]  # in the order of their declarations


class _Size(NamedTuple):
    instances: int
    elements: int
    characters: int
    terms: int


def instantiate(paths: Paths, diagnostics: Diagnostics) -> Instances:
    run(_measure(paths.main, paths, {}, {}, diagnostics))
    instances, aliases = _expand(paths)
    for alias in aliases:
        run(paths.target(alias))
    for alias, override in paths.opener.through_aliases:  # grows meanwhile
        target: Scope | Element | None = alias.target
        while isinstance(target, Scope) and override.path and not target.is_broken:
            target = paths.opener.hand_down(target, override, is_late=True)
            if target is not None:
                override = target.overrides[-1]
        if target is not None:
            paths.opener.set(target, override, is_late=True)
    if any(scope.template and scope.template.longest_name > 1 for scope in instances.scopes):
        _check_flat_names(instances.elements, diagnostics)
    return instances


def _measure(
    scope: Scope, paths: Paths, sizes: dict[Template, _Size], around: dict[Template, str], diagnostics: Diagnostics
) -> Step[_Size]:
    """Opens one instance of each template only."""
    template = scope.template
    assert template is not None
    around[template] = scope.name or template.name
    instances, elements, characters, terms = 0, 0, 0, template.terms
    for name, member in paths.opener.open(scope).items():
        characters += len(name)
        if not isinstance(member, Scope):
            elements += 1
            continue
        if member.template is None:
            yield paths.settle(member)
        if member.template is None or member.slot is None:
            continue
        if member.template in around:
            cycle = [*list(around.values())[list(around).index(member.template) :], member.name]
            cause = f"cycle in 'clones': '{member.name}' would contain itself ({cycle_text(cycle)})"
            diagnostics.error(cause, member.slot.member.source.position)
            diagnostics.stop_if_failed()
        size = sizes.get(member.template) or (yield _measure(member, paths, sizes, around, diagnostics))
        instances += size.instances + 1
        elements += size.elements
        characters += size.characters + (len(name) + 1) * (size.instances + size.elements)
        terms += size.terms
    del around[template]
    sizes[template] = _Size(instances, elements, characters, terms)
    for limit, amount in zip((INSTANCES, ELEMENTS, NAME_SIZE, TERMS), sizes[template], strict=True):
        limit.enforce(amount, f"'{template.name}'", template.position)
    return sizes[template]


def _expand(paths: Paths) -> tuple[Instances, list[Alias]]:
    scopes: list[Scope] = []
    elements: list[Element] = []
    aliases: list[Alias] = []
    member: Item
    stack = [(paths.main, iter(paths.opener.open(paths.main).values()))]
    while stack:
        for member in stack[-1][1]:
            if isinstance(member, Element):
                elements.append(member)
            elif isinstance(member, Alias):
                aliases.append(member)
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
            scopes.append(stack.pop()[0])
    return Instances(scopes, elements), aliases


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
