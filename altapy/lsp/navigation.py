"""From a name to its declaration, and from a declaration to its uses."""

from collections.abc import Iterator
from typing import NamedTuple

from lsprotocol import types as lsp

from altapy.errors import Position
from altapy.flatten.declarations import Context
from altapy.flatten.scopes import Element, Scope
from altapy.gts.expressions import Domain
from altapy.lsp.mentions import Mention, Role, Surroundings, mentions, segments
from altapy.lsp.names import Found, Names
from altapy.lsp.text import Text
from altapy.lsp.workspace import Project, Workspace
from altapy.syntax import tree


class Meaning(NamedTuple):
    """What a name stands for. A text is the type of an index or an argument; None stands for a whole file."""

    name: tree.Path  # in its declaration
    declaration: tree.Member | tree.Declaration | str | None
    found: Found | None = None


class Word(NamedTuple):
    """One segment of a path."""

    mention: Mention
    rank: int
    name: str
    start: int
    end: int


def word_at(project: Project, text: Text, cursor: int) -> Word | None:
    line, touching = text.source.text.count("\n", 0, cursor) + 1, None
    for mention in mentions(project.file(text)):
        if not line - 2 <= mention.path.position.line <= line:
            continue
        start = text.offset(mention.path.position)
        if mention.role is Role.FILE:
            end = start + len(mention.path.text) + 2 * (text.source.text[start] == '"')
            words = [Word(mention, 0, mention.path.text, start, end)]
        else:
            words = [Word(mention, *each) for each in segments(text, mention.path)]
        for word in words:
            if word.start <= cursor < word.end:
                return word
            touching = (
                word if cursor in (word.start - (text.source.text[word.start - 1] == "'"), word.end) else touching
            )
    return touching


def meanings(project: Project, word: Word) -> list[Meaning]:
    """There are several for a symbol that several domains have, if its place does not tell which."""
    (path, role, around, peer), names = word.mention, project.names
    declarations, context = names.declarations, around.context
    if role is Role.FILE:
        found = project.consulted.get(project.file(project.texts[path.position.source]).found.get(path, ""))
        is_read = found is not None and found.source in project.texts
        return [Meaning(tree.Path("", Position(found.source, 1, 1)), None)] if found and is_read else []
    if role is Role.CALL:
        operator = declarations.operators.find(path.text, context)
        return [Meaning(operator.declaration.name, operator.declaration)] if operator else []
    if role in (Role.TYPE, Role.CLASS, Role.BLOCK):
        table = declarations.blocks if role is Role.BLOCK else declarations.classes
        if definition := table.find(path.text, context):
            body = definition.body
            return [Meaning(body.name, body, names.as_main(body, definition.context))]
    if role in (Role.TYPE, Role.DOMAIN):
        domain = declarations.domains.find(path.text, context)
        return [Meaning(each.name, each) for each, declared in domains(names) if declared is domain]
    if role is Role.VALUE and path.text in around.local:
        type, name = around.local[path.text]
        return [Meaning(name, type)]
    members = _member(names, word)
    if role is not Role.VALUE or path.text not in declarations.domains_of:
        return members
    symbols = [(s, each, domain) for each, domain in domains(names) for s in each.symbols if s.text == path.text]
    wanted = domain_of(names, around, peer) if peer else None
    fitting = [each for each in symbols if each[0].position == path.position or each[2] is wanted]
    if members and not (fitting and domain_of(names, around, path.text) is None):
        return members
    return [Meaning(symbol, declaration) for symbol, declaration, _ in fitting or symbols]


def domains(names: Names) -> Iterator[tuple[tree.DomainDeclaration, Domain | None]]:
    for file in names.files:
        for package, each in file.declarations:
            if isinstance(each, tree.DomainDeclaration):
                name = f"{file.library_module}." * bool(file.library_module) + package + each.name.text
                yield each, names.declarations.domains.find(name, Context("", in_library=False))


def domain_of(names: Names, around: Surroundings, path: str) -> Domain | None:
    """The type of what a path names, if it is a domain."""
    if path in around.local:
        return names.declarations.domains.find(around.local[path][0], around.context)
    found = names.find(around.containers, around.context, path)
    type = target.slot.type if found and isinstance(target := found.target, Element) else None
    return type if isinstance(type, Domain) else None


def _member(names: Names, word: Word) -> list[Meaning]:
    path, role, around, peer = word.mention
    for scope in names.scopes(around.containers, around.context, path.text):
        start = scope.find(peer) if role is Role.KEY else scope
        for count, found in start.steps(path.text) if start else ():
            if count > word.rank:
                if found.item.slot is not None:
                    return [Meaning(found.item.slot.member.name, found.item.slot.member, found)]
                assert isinstance(found.item, Scope) and found.item.template and found.item.template.body
                return [Meaning(found.item.template.body.name, found.item.template.body, found)]
    return []


def name_range(text: Text, name: tree.Path) -> lsp.Range:
    spans = [(start, end) for _, _, start, end in segments(text, name)]
    return text.range(spans[0][0], spans[-1][1]) if spans else text.word(name.position)


def definition(workspace: Workspace, text: Text, position: lsp.Position) -> list[lsp.Location] | None:
    project = workspace.context(text)
    word = word_at(project, text, text.cursor(position))
    return [_location(project, each) for each in meanings(project, word)] or None if word else None


def references(
    workspace: Workspace, text: Text, position: lsp.Position, with_declaration: bool
) -> list[lsp.Location] | None:
    """In the model's files, and in all the others of the workspace."""
    project = workspace.context(text)
    word = word_at(project, text, text.cursor(position))
    sought = meanings(project, word) if word else []
    if word is None or not sought:
        return None
    declared = {each.name.position for each in sought}
    spellings = {word.name, *(each.name.text.rpartition(".")[2] for each in sought if each.name.text)}
    members = [each.declaration for each in sought if isinstance(each.declaration, tree.Member)]
    spellings |= {each.source.text for each in members if each.kind is tree.Kind.VIRTUAL}
    locations = [_location(project, each) for each in sought] if with_declaration else []
    for other in dict.fromkeys([text, *project.texts.values(), *workspace.neighbours(text)]):
        if not any(each in other.source.text for each in spellings):
            continue
        model = project if other.source in project.texts else workspace.context(other)
        if not any(each.source in model.texts for each in declared):
            continue
        spans = set()
        for mention in mentions(model.file(other)):
            if not any(each in mention.path.text for each in spellings):
                continue
            for use in (Word(mention, *each) for each in segments(other, mention.path) if each[1] in spellings):
                found = {each.name.position for each in meanings(model, use)} & declared
                if found and mention.path.position not in found:
                    spans.add((use.start, use.end))
        locations += [lsp.Location(other.uri, other.range(*each)) for each in sorted(spans)]
    return locations


def _location(project: Project, meaning: Meaning) -> lsp.Location:
    text = project.texts[meaning.name.position.source]
    return lsp.Location(text.uri, name_range(text, meaning.name) if meaning.name.text else text.range(0, 0))
