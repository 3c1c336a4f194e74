"""What may be written at the cursor, the likeliest first."""

import contextlib
import dataclasses
import functools
import os
from collections.abc import Iterable, Iterator

from lsprotocol import types as lsp
from lsprotocol.types import CompletionItem as Offer
from lsprotocol.types import CompletionItemKind as Icon

from altapy.errors import LimitError
from altapy.flatten.declarations import BASIC_TYPES
from altapy.flatten.elements import POLICIES
from altapy.flatten.files import library_modules
from altapy.flatten.formulas import FUNCTIONS, LAWS
from altapy.flatten.scopes import ATTRIBUTES, Element
from altapy.gts.expressions import Domain
from altapy.lsp.cursor import Cursor, is_name, open_brackets, path_after, path_before, read_cursor
from altapy.lsp.hover import comment, law_signature, operator_signature, signature
from altapy.lsp.mentions import set_by
from altapy.lsp.names import Found
from altapy.lsp.navigation import domain_of
from altapy.lsp.text import Text, edited
from altapy.lsp.workspace import Project, Workspace, identity, models_below
from altapy.syntax.parser import keywords_after
from altapy.syntax.tree import Kind

_MOST_OFFERS = 5000
_MOST_FOLDERS = 200
_ICONS = {Kind.EVENT: Icon.Event, Kind.PARAMETER: Icon.Constant, Kind.OBSERVER: Icon.Property}
_VALUES = (Kind.TYPED, Kind.PARAMETER, Kind.OBSERVER)


def completion(workspace: Workspace, text: Text, position: lsp.Position) -> lsp.CompletionList:
    offers = _offers(workspace, text, text.cursor(position))
    if not offers and text.source.text[: text.cursor(position)].rpartition("\n")[2].count("."):
        # An unfinished line swallows the next one, which may be the very declaration that it needs.
        cut = lsp.TextDocumentContentChangePartial(lsp.Range(position, position), "_;")
        mended = Text(text.uri, text.source.name, edited(text.typed, cut))
        workspace = dataclasses.replace(workspace, open={**workspace.open, identity(text.source.name): mended})
        offers = _offers(dataclasses.replace(workspace, _projects={}), mended, mended.cursor(position))
    ranked = sorted(offers.values(), key=lambda each: each.label.startswith("_"))
    for rank, offer in enumerate(ranked):
        offer.sort_text = f"{rank:05}"
    return lsp.CompletionList(is_incomplete=False, items=ranked[:_MOST_OFFERS])


def _offers(workspace: Workspace, text: Text, offset: int) -> dict[str, Offer]:
    project, offers = workspace.context(text), dict[str, Offer]()
    if cursor := read_cursor(text, project.file(text), offset):
        with contextlib.suppress(LimitError):
            for offer in _Completer(workspace, project, text, cursor).offers():
                offers.setdefault(offer.label, offer)
        if cursor.quote is not None:  # an editor would keep the quotes that are typed already
            written = text.range(cursor.quote, offset + text.source.text.startswith("'", offset))
            for offer in offers.values():
                offer.filter_text = f"'{offer.label}'"
                offer.text_edit = lsp.TextEdit(written, offer.insert_text or offer.label)
    return offers


def _offer(name: str, icon: Icon, detail: str | None = None, documentation: str = "") -> Offer:
    quoted = ".".join(each if is_name(each.partition("[")[0]) else f"'{each}'" for each in name.split("."))
    inserted = None if quoted == name else quoted
    return Offer(name, kind=icon, detail=detail, documentation=documentation or None, insert_text=inserted)


def _words(words: Iterable[str], icon: Icon = Icon.Keyword, detail: str | None = None) -> list[Offer]:
    return [_offer(each, icon, detail) for each in words]


@functools.cache
def _member_keywords() -> list[str]:
    return keywords_after("block b")


class _Completer:
    def __init__(self, workspace: Workspace, project: Project, text: Text, cursor: Cursor) -> None:
        self._workspace, self._project, self._text, self._cursor = workspace, project, text, cursor
        self._around, self._holder = cursor.around, cursor.holder

    def offers(self) -> Iterable[Offer]:
        statement, containers = self._cursor.statement, self._around.containers
        first, last = "".join(statement[:1]), "".join(statement[-1:])
        if self._cursor.string is not None:
            return self._files(self._cursor.string) if first == "include" else ()
        if first == "import":
            return self._modules() if len(statement) == 1 else ()
        if first in ("block", "class", "package", "domain", "include"):
            return ()
        if settings := self._settings():
            return settings
        if first == "extends":
            return self._classes() if last in ("extends", ",") else ()
        if last in ("parameter", "observer", "operator") or (first == "operator" and self._is_argument()):
            return self._types()
        if not statement and not (containers and self._cursor.in_section):
            if not containers:
                return self._keywords()
            members = self._members(self._scope(), _VALUES + (Kind.EVENT,)) if self._holder else ()
            return [*members, *self._types(), *self._classes(), *self._keywords()]
        if last in ("!", "?") or first == "hide":
            return self._paths((Kind.EVENT,))
        if first in ("clones", "embeds") and not open_brackets(statement):
            return (
                [*self._paths((*_VALUES, Kind.EVENT)), *self._keywords()] if len(statement) == 1 else self._keywords()
            )
        is_naming = first in ("event", "parameter", "observer") or self._declared_type() is not None
        if is_naming and "=" not in statement and not open_brackets(statement):  # a dotted name is declared again
            kind = Kind(first) if first in ("event", "parameter", "observer") else Kind.TYPED
            return self._members(self._scope(), (kind,)) if self._holder else ()
        if not statement:
            return [*self._paths((*_VALUES, Kind.EVENT)), *self._keywords(), *self._plain(["der"], Icon.Function)]
        return self._values(self._compared())

    # Declarations

    def _declared_type(self) -> str | None:
        """The class or the domain, if the statement declares instances or variables."""
        type, rest = path_after(self._cursor.statement)
        is_declaration = is_name(rest[0]) if rest else not (self._cursor.in_section or self._holder)
        return type if type and is_declaration and type not in (*_member_keywords(), "case", "else") else None

    def _is_argument(self) -> bool:
        statement = self._cursor.statement
        return statement[-1] in ("(", ",") and statement.count("(") == 1 and ")" not in statement

    def _settings(self) -> list[Offer]:
        """Within the parentheses after a declared name."""
        statement, names, context = self._cursor.statement, self._project.names, self._around.context
        opened, type = open_brackets(statement), self._declared_type()
        if not opened or statement[opened[0]] != "(" or not (type or statement[0] in ("event", "extends", "clones")):
            return []
        type = path_before(statement[: opened[0]])[1] if statement[0] == "extends" else type
        definition = names.declarations.classes.find(type, context) if type else None
        holder = names.as_main(definition.body, definition.context) if definition else None
        if statement[0] == "clones":
            holder = names.find(self._around.containers, context, path_after(statement[1:])[0])
        if len(opened) == 1 and statement[-1] in ("(", ",", "virtual"):
            if holder:
                return self._keys(holder.find(self._holder), is_binding=statement[-1] == "virtual")
            is_variable = type in BASIC_TYPES or names.declarations.domains.find(type or "", context)
            kind = Kind.TYPED if is_variable else Kind.EVENT if statement[0] == "event" else None
            return self._plain(ATTRIBUTES[kind], Icon.Property) if kind else []
        before, key = path_before(statement[:-1]) if statement[-1] == "=" else ([], "")
        attribute = key.rpartition(".")[2]
        if attribute == "policy":
            return self._plain(POLICIES, Icon.EnumMember)
        if attribute == "alternativeTo" or before[-1:] == ["virtual"]:
            return self._paths((*_VALUES, Kind.EVENT) if attribute != "alternativeTo" else (Kind.EVENT,))
        target = found.target if holder and key and (found := holder.find(set_by("", key))) else None
        domain = target.slot.type if isinstance(target, Element) else None
        domain = domain or (names.declarations.domains.find(type, context) if key and type and not holder else None)
        laws = [_offer(each, Icon.Function, law_signature(each)) for each in LAWS if attribute == "delay"]
        values = self._values(domain if isinstance(domain, Domain) else self._compared())
        return values if self._holder else [*laws, *values]

    def _keys(self, holder: Found | None, *, is_binding: bool) -> list[Offer]:
        target = holder.target if holder else None
        if isinstance(target, Element):
            return _words(ATTRIBUTES.get(target.kind, ()), Icon.Property)
        virtuals = target.template.virtuals if target and target.template else {}
        if is_binding:
            return [*_words(virtuals, Icon.Reference, "virtual"), *self._members(holder, ())]
        members = self._members(holder, (Kind.PARAMETER, Kind.TYPED, Kind.EVENT))
        members.sort(key=lambda each: each.kind is not Icon.Constant)
        return [*members, *self._plain(["virtual"] if virtuals else [])]

    def _types(self) -> list[Offer]:
        domains = self._qualified(self._project.names.declarations.domains.names())
        return [*self._plain(BASIC_TYPES, Icon.TypeParameter), *_words(domains, Icon.Enum, "domain")]

    def _classes(self) -> Iterator[Offer]:
        """With those of the library that are not imported yet, which bring their import along."""
        declarations = self._project.names.declarations
        for name in self._qualified(declarations.classes.names()[::-1]):
            definition = declarations.classes.find(f"{self._holder}.{name}".lstrip("."), self._around.context)
            if definition and not (definition.context.in_library and name.startswith("_")):
                text = self._project.texts[definition.file.source]
                detail = definition.file.library_module or "class"
                yield _offer(name, Icon.Class, detail, comment(text, definition.body.name))
        imported = {file.library_module for file in self._project.files}
        for name, module in library_modules().items() if not self._holder else ():
            if f"stdlib.{module}" not in imported and name in _library_classes():
                offer = _offer(name, Icon.Class, f"stdlib.{module}", _library_classes()[name])
                offer.additional_text_edits = [lsp.TextEdit(self._text.range(0, 0), f"import stdlib.{module};\n")]
                yield offer

    def _modules(self) -> list[Offer]:
        names = [f"stdlib.{each}" for each in sorted(set(library_modules().values()))]
        names += [each.removesuffix(".alt").replace("/", ".") for each in self._models()]
        return _words(self._qualified(names, shortest=False), Icon.Module)

    def _files(self, written: str) -> list[Offer]:
        folder = written[: written.rfind("/") + 1]
        return [Offer(each.removeprefix(folder), kind=Icon.File) for each in self._models() if each.startswith(folder)]

    def _models(self) -> Iterator[str]:
        own = self._text.source.name
        for folder in (os.path.dirname(own), *self._workspace.include_dirs):
            for path in models_below(folder, _MOST_FOLDERS):
                if path.endswith(".alt") and path != own:
                    yield os.path.relpath(path, folder).replace(os.sep, "/")

    # Expressions

    def _compared(self) -> Domain | None:
        """The domain of what stands before the `==`, the `:=` or the `=`."""
        statement, names = self._cursor.statement, self._project.names
        if statement[-1] == "=" and statement[0] in ("parameter", "observer"):
            return names.declarations.domains.find(path_after(statement[1:])[0], self._around.context)
        path = path_before(statement[:-1])[1] if statement[-1] in ("==", "!=", ":=") else ""
        return domain_of(names, self._around, path) if path else None

    def _values(self, wanted: Domain | None) -> list[Offer]:
        declarations, members = self._project.names.declarations, self._paths(_VALUES)
        for name in self._qualified(declarations.operators.names()):
            operator = declarations.operators.find(f"{self._holder}.{name}".lstrip("."), self._around.context)
            if operator and not (operator.context.in_library and name.startswith("_")):
                members.append(_offer(name, Icon.Function, operator_signature(operator.declaration)))
        if wanted:
            return [*self._plain(wanted.symbols, Icon.EnumMember, wanted.name), *members, *self._keywords()]
        for symbol, domains in declarations.domains_of.items():
            members += self._plain([symbol], Icon.EnumMember, ", ".join(each.name for each in domains))
        return [*members, *self._keywords(), *self._plain([*FUNCTIONS, "size"], Icon.Function), *self._plain(["time"])]

    def _scope(self) -> Found | None:
        return self._project.names.find(self._around.containers, self._around.context, self._holder)

    def _paths(self, kinds: tuple[Kind, ...]) -> list[Offer]:
        """After a dot there is no telling yet what the statement will be, so all members are offered."""
        offers = self._members(self._scope(), kinds)
        if self._holder and kinds != (Kind.EVENT,):
            offers += self._members(self._scope(), (Kind.EVENT,))
        if not offers and self._holder:  # flat text declares dotted names
            here = self._members(self._project.names.find(self._around.containers, self._around.context, ""), kinds)
            return _words(self._qualified(each.label for each in here), Icon.Field)
        if self._around.containers and set(self._holder.split(".")) <= {"", "owner"}:
            is_inner = self._around.containers[0].is_class or self._holder.count("owner") + 1 < len(
                self._around.containers
            )
            offers += _words(["owner"] * is_inner + ["main"] * (not self._holder))
        return [*self._plain(self._around.local, Icon.Variable), *offers]

    def _members(self, holder: Found | None, kinds: tuple[Kind, ...]) -> list[Offer]:
        """The elements of these kinds, and all that has members."""
        offers = []
        for name, found in holder.members().items() if holder else ():
            slot = found.item.slot
            assert slot is not None
            kind, is_element = slot.member.kind, slot.type is not None or slot.member.kind in _ICONS
            if (kind in kinds or not is_element) and not (slot.context.in_library and name.startswith("__")):
                icon = _ICONS.get(kind, Icon.Variable if is_element else Icon.Module)
                text = self._project.texts[slot.member.name.position.source]
                offers.append(_offer(name, icon, signature(slot.member), comment(text, slot.member.name)))
        return offers

    def _keywords(self) -> list[Offer]:
        before = ["block b"] * bool(self._around.containers) + self._cursor.statement
        return self._plain(keywords_after(" ".join(before)))

    def _plain(self, words: Iterable[str], icon: Icon = Icon.Keyword, detail: str | None = None) -> list[Offer]:
        """Words that never follow a dot."""
        return [] if self._holder else _words(words, icon, detail)

    def _qualified(self, names: Iterable[str], *, shortest: bool = True) -> list[str]:
        """What remains of the names that start with the path written so far, or with the package around it."""
        if self._holder:
            return [each[len(self._holder) + 1 :] for each in names if each.startswith(f"{self._holder}.")]
        package = self._around.context.package
        return [each.removeprefix(package) for each in names if not (shortest and each.startswith("stdlib."))]


@functools.cache
def _library_classes() -> dict[str, str]:
    from altapy.syntax.library import read_library

    return {each.name: each.description for module in read_library() for each in module.classes}
