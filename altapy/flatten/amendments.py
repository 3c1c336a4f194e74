"""Tells the declarations that amend another one: a block that is opened again, or a member that is redeclared."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from altapy.syntax import tree
from altapy.syntax.tree import Kind, Member

_ALIASES = (Kind.ALIAS, Kind.VIRTUAL)


class Amendment(NamedTuple):
    amended: Member  # the declaration with this name, or with which this dotted name starts
    rest: str  # of the dotted name


def amendments(
    members: list[Member], inherited: Mapping[str, Member], holds_members: Callable[[Member], bool]
) -> dict[Member, Amendment]:
    """Any other name that stands twice is left to be reported as such."""
    holders = {name: member for name, member in inherited.items() if holds_members(member)}
    for member in sorted(members, key=lambda each: each.kind is Kind.BLOCK):
        if holds_members(member):
            holders.setdefault(member.name.text, member)
    found: dict[Member, Amendment] = {}
    for member in members if holders or inherited else ():
        name = member.name.text
        if member.kind is Kind.EXTENDS or member.dimensions:
            continue
        dot = name.find(".")
        while dot >= 0 and name[:dot] not in holders and not _is_item(name[:dot], holders):
            dot = name.find(".", dot + 1)
        if dot >= 0:
            found[member] = Amendment(holders.get(name[:dot]) or holders[name.partition("[")[0]], name[dot + 1 :])
        elif member.kind is Kind.BLOCK:
            first = holders[name]
            if first is not member and first.kind not in _ALIASES and (name in inherited or _adds(member, first)):
                found[member] = Amendment(first, "")
        elif name in inherited and name not in holders and not holds_members(member) and as_overrides(member):
            found[member] = Amendment(inherited[name], "")
    return found


def _is_item(name: str, holders: Mapping[str, Member]) -> bool:
    array = holders.get(name.partition("[")[0])
    return array is not None and bool(array.dimensions) and name.endswith("]")


def _adds(block: Member, first: Member) -> bool:
    """Whether a block is more than a copy of the first that was left with its name, which would double its rates."""
    assert block.body is not None
    names = {each.name.text for each in first.body.members} if first.body else set()
    return bool(block.body.members or block.body.clauses) and names.isdisjoint(m.name.text for m in block.body.members)


def as_overrides(member: Member) -> list[tree.Setting]:
    """What a redeclared parameter, variable or event sets."""
    name, position = member.name
    if member.kind is Kind.PARAMETER and member.value is not None:
        return [tree.Setting(member.name, member.value)]
    settings = member.settings if member.kind in (Kind.TYPED, Kind.EVENT) else ()
    return [tree.Setting(tree.Path(f"{name}.{each.path.text}", position), each.value) for each in settings]


def reopening(block: Member, amendment: Amendment) -> tree.Container:
    """The text to add to the amended block: `block A.B … end` adds `block B … end` to A."""
    assert block.body is not None
    if not amendment.rest:
        return block.body
    body, position = block.body, block.name.position
    name = tree.Path(amendment.rest, position)
    inner = Member(Kind.BLOCK, name, name, body=tree.Container(name, False, body.members, body.clauses, body.tally))
    return tree.Container(tree.Path(amendment.amended.name.text, position), False, [inner], [], tree.Tally(0, {}))
