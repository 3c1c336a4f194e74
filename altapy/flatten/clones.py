"""Which of the changes to its original a clone takes: those that are made before the text of its `clones`."""

from altapy.errors import Position
from altapy.flatten.scopes import Override, Scope
from altapy.flatten.templates import Template
from altapy.syntax import tree
from altapy.syntax.diagnostics import Diagnostics, place


def taken_overrides(original: Scope, clone: Scope) -> list[Override]:
    if not original.overrides:
        return []
    around_original = _members_around(original, None)
    around_clone = _members_around(clone, {original, *around_original})
    return [
        each
        for each in original.overrides
        if not _surrounds(each, around_clone.get(each.root), around_original.get(each.root))
    ]


def _members_around(inner: Scope, shared: set[Scope] | None) -> dict[Scope, Scope]:
    """For each scope around this one, the member that is or holds it.

    A `clones` that was itself copied counts where it was first written, unless its original, which the `shared` scopes
    hold, was copied with it.
    """
    members: dict[Scope, Scope] = {}
    while (outer := inner.parent) is not None:
        while shared and outer not in shared and outer.original is not None and _has(outer.original, inner):
            outer = outer.original
        if outer in members:
            break
        members[outer], inner = inner, outer
    return members


def _has(scope: Scope, member: Scope) -> bool:
    return bool(scope.template and member.slot and member.slot.member.name.text in scope.template.slots)


def _surrounds(override: Override, with_clone: Scope | None, with_original: Scope | None) -> bool:
    """Whether the override is applied from outside to the text that holds the `clones`, and so comes after it."""
    if with_clone is None or (slot := with_clone.slot) is None:
        return False
    if override.base is None:
        return True
    if override.declared is None:
        return slot.member.name.text in override.base.slots
    is_inherited = slot.writer is not override.declared.writer and slot.writer.body in override.base.bodies
    return is_inherited or with_clone is with_original


def check_order(
    original: Template, taken: list[Override], clone: Scope, path: tree.Path, diagnostics: Diagnostics
) -> None:
    """Readers would disagree on whether a clone takes what is added to its original further down."""
    changes = [(each.writer, each.body.name.position) for each in original.reopenings]
    changes += [(o.declared.writer, o.setting.path.position) for o in taken if o.declared]
    for writer, position in changes:
        if _comes_after(writer, position, clone):
            cause = f"'{path.text}' is cloned here but changed afterwards, at {place(position, path.position)}"
            hint = "make the change before 'clones' if the copy is to have it, and otherwise in a clone of its own"
            diagnostics.error(f"{cause}; {hint}", path.position)


def _comes_after(writer: Template, position: Position, clone: Scope) -> bool:
    """Whether the `clones` stands earlier in the writer's text, or in a class that it extends."""
    inner = clone
    while inner.slot is not None and inner.parent is not None and inner.parent.template is not None:
        if inner.slot.writer is writer:
            return inner.slot.member.name.position[1:] < position[1:]
        if inner.slot.writer.body in writer.bodies and writer.body in inner.parent.template.bodies:
            return True
        inner = inner.parent
    return False
