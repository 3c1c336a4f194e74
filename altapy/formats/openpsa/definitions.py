"""What the files of an Open-PSA model define, and which definition a name refers to."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from altapy.errors import ModelError, UnsupportedModelError, did_you_mean
from altapy.formats.xml import Element

EVENTS = ("gate", "basic-event", "house-event")
_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
_DEFINITIONS = (*(f"define-{kind}" for kind in (*EVENTS, "parameter")), "define-CCF-group")
_UNSUPPORTED = {
    "event trees": (
        *("define-event-tree", "define-initiating-event", "define-initiating-event-group", "define-rule"),
        *("define-consequence", "define-consequence-group", "test-initiating-event", "test-functional-event"),
    ),
    "phases": ("define-alignment",),
    "substitutions": ("define-substitution",),
    "external functions": ("define-extern-library", "define-extern-function", "extern-function"),
    "includes": ("include", "xi:include"),
}


class Definition(NamedTuple):
    kind: str  # gate, basic-event, house-event, parameter or CCF-group
    name: str  # in the flat model: a private one has its containers' names before it
    element: Element
    scope: tuple[str, ...]  # the containers' names


def content(element: Element, least: int = 0, most: int | None = None, *attributes: str) -> list[Element]:
    """The children, without labels and attribute lists."""
    element.check_attributes(*attributes)
    if element.text:
        raise element.error(f"unexpected text '{element.text[:40]}' in <{element.tag}>")
    children = [child for child in element.children if child.tag not in ("label", "attributes")]
    if len(children) < least or (most is not None and len(children) > most):
        wanted = f"at least {least}" if most is None else f"{least}" if least == most else f"{least} to {most}"
        plural = "" if (most or least) == 1 else "s"
        raise element.error(f"<{element.tag}> takes {wanted} element{plural}, not {len(children)}")
    return children


def unexpected(element: Element, place: str, known: Iterable[str]) -> ModelError | UnsupportedModelError:
    for feature, tags in _UNSUPPORTED.items():
        if element.tag in tags:
            cure = "name all the files on the command line" if feature == "includes" else "altapy reads fault trees"
            return UnsupportedModelError(f"{feature} (<{element.tag}>) are not supported; {cure}", element.position)
    return element.error(f"unknown element <{element.tag}> {place}{did_you_mean(element.tag, known)}")


def name_of(element: Element) -> str:
    name = element.required("name").strip()
    if "'" in name or not name.isprintable():
        raise element.error(f"the name {name!r} holds a quote or a control character")
    return name


def descendants(element: Element) -> Iterator[Element]:
    pending = [element]
    while pending:
        yield (element := pending.pop())
        pending += element.children


def in_order(
    definitions: Sequence[Definition], reads: Callable[[Definition], Iterable[Definition]]
) -> list[Definition]:
    """Each after those that it reads."""
    by_name = {each.name: each for each in definitions}
    sorter = TopologicalSorter({each.name: [read.name for read in reads(each)] for each in definitions})
    try:
        return [by_name[name] for name in sorter.static_order()]
    except CycleError as error:
        names = error.args[1][::-1]
        path = " -> ".join(names if len(names) < 12 else [*names[:6], "...", *names[-3:]])
        first = by_name[names[0]]
        raise first.element.error(f"{first.kind} '{first.name}' depends on itself: {path}") from None


class Definitions:
    def __init__(self, roots: Iterable[Element]) -> None:
        self.trees: list[str] = []
        self._all: list[Definition] = []
        self._known: dict[tuple[str, str], Definition] = {}  # by name space, and by full path or public name
        self.members: dict[str, list[Definition]] = {}  # of each common-cause group
        for root in roots:
            self._read(root, (), False)

    def of_kind(self, kind: str) -> list[Definition]:
        return [each for each in self._all if each.kind == kind]

    def find(self, reference: Element, scope: tuple[str, ...]) -> Definition:
        """A name is looked for in its own container, then in those around it."""
        content(reference, 0, 0, "name", "type", "unit")
        name, kind = name_of(reference), reference.attributes.get("type", reference.tag)
        space = "parameter" if reference.tag == "parameter" else "event"
        for depth in range(len(scope), -1, -1):
            if found := self._known.get((space, ".".join((*scope[:depth], name)))):
                if kind not in (found.kind, "event"):
                    raise reference.error(f"'{name}' is a {found.kind}, not a {kind}")
                return found
        hint = did_you_mean(name, (key for own, key in self._known if own == space))
        raise reference.error(f"{kind} '{name}' is not defined{hint or '; name every file of the model'}")

    def _read(self, container: Element, scope: tuple[str, ...], is_private: bool) -> None:
        for child in content(container, 0, None, "name", "role"):
            role = child.attributes.get("role", "private" if is_private else "public")
            if role not in ("private", "public"):
                raise child.error(f"a role is 'private' or 'public', not '{role}'")
            if child.tag == "model-data":
                self._read(child, scope, False)
            elif child.tag in _CONTAINERS:
                self.trees += [] if scope else [name_of(child)]
                self._read(child, (*scope, name_of(child)), role == "private")
            elif child.tag in _DEFINITIONS:
                defined = self._define(child.tag.removeprefix("define-"), child, scope, role == "private")
                if defined.kind == "CCF-group":
                    listed = [each for part in child.children if part.tag == "members" for each in content(part, 2)]
                    for each in listed:
                        if each.tag != "basic-event":
                            raise unexpected(each, "in <members>", ["basic-event"])
                    members = [self._define(each.tag, each, scope, role == "private") for each in listed]
                    self.members[defined.name] = members
            else:
                raise unexpected(child, f"in <{container.tag}>", (*_CONTAINERS, *_DEFINITIONS))

    def _define(self, kind: str, element: Element, scope: tuple[str, ...], is_private: bool) -> Definition:
        name, space = name_of(element), "event" if kind in EVENTS else kind
        path = ".".join((*scope, name))
        definition = Definition(kind, path if is_private else name, element, scope)
        for key in (path, definition.name):
            first = self._known.setdefault((space, key), definition)
            if first is not definition:
                raise element.error(f"'{name}' is defined twice; it is first defined at {first.element.position}")
        self._all.append(definition)
        return definition
