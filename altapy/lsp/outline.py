"""The outline of a file: its declarations, nested as they are written."""

from lsprotocol import types as lsp

from altapy.errors import Position
from altapy.flatten.declarations import BASIC_TYPES
from altapy.lsp.navigation import name_range
from altapy.lsp.text import Text
from altapy.syntax import tree
from altapy.syntax.tree import Kind

_DEEPEST = 50  # levels; the protocol's encoder recurses
_KINDS = {
    Kind.EVENT: lsp.SymbolKind.Event,
    Kind.PARAMETER: lsp.SymbolKind.Constant,
    Kind.OBSERVER: lsp.SymbolKind.Property,
    Kind.CLONE: lsp.SymbolKind.Object,
    Kind.ALIAS: lsp.SymbolKind.Field,
    Kind.VIRTUAL: lsp.SymbolKind.Field,
}


def outline(text: Text) -> list[lsp.DocumentSymbol]:
    return _symbols(text, text.parsed().declarations, _DEEPEST)


def _symbols(
    text: Text, declarations: list[tree.Declaration] | list[tree.Member], levels: int
) -> list[lsp.DocumentSymbol]:
    symbols = []
    for each in declarations if levels else ():
        match each.body or each if isinstance(each, tree.Member) else each:
            case tree.Container(name, is_class, members, end=end):
                keyword, kind = ("class", lsp.SymbolKind.Class) if is_class else ("block", lsp.SymbolKind.Module)
                symbols.append(_symbol(text, name, kind, keyword, _symbols(text, members, levels - 1), end))
            case tree.Package(name, inner, end):
                symbols.append(
                    _symbol(text, name, lsp.SymbolKind.Package, "package", _symbols(text, inner, levels - 1), end)
                )
            case tree.OperatorDeclaration(name, end=end):
                symbols.append(_symbol(text, name, lsp.SymbolKind.Function, "operator", [], end))
            case tree.DomainDeclaration(name, values):
                children = [_symbol(text, value, lsp.SymbolKind.EnumMember) for value in values]
                symbols.append(_symbol(text, name, lsp.SymbolKind.Enum, "domain", children))
            case tree.Member(member_kind, name, source, settings) if member_kind is not Kind.EXTENDS:
                is_variable = source.text in BASIC_TYPES or any(s.path.text in ("init", "reset") for s in settings)
                kind = _KINDS.get(member_kind, lsp.SymbolKind.Variable if is_variable else lsp.SymbolKind.Object)
                symbols.append(_symbol(text, name, kind, "event" if member_kind is Kind.EVENT else source.text))
    return symbols


def _symbol(
    text: Text,
    name: tree.Path,
    kind: lsp.SymbolKind,
    detail: str | None = None,
    children: list[lsp.DocumentSymbol] | None = None,
    end: Position | None = None,
) -> lsp.DocumentSymbol:
    whole = selection = name_range(text, name)
    if end or children:
        source, start = text.source.text, text.offset(name.position)
        keyword = source.rfind(detail or "", max(start - 80, 0), start)
        ends = [selection.end, *(each.range.end for each in children or ())]
        if end:  # a missing `end` has the place of what follows it
            ends.append(text.position(text.offset(end) + 3 * source.startswith("end", text.offset(end))))
        whole = lsp.Range(text.position(start if keyword < 0 else keyword), max(ends))
    return lsp.DocumentSymbol(name.text.strip() or "''", kind, whole, selection, detail, children=children or None)
