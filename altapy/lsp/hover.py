"""What a name is: its declaration with its type and its value, and the comment that goes with it."""

import itertools
import re

from lsprotocol import types as lsp

from altapy.flatten.formulas import LAWS
from altapy.flatten.scopes import ATTRIBUTES, VALUE, Array, Element, Scope, described
from altapy.gts.laws import ARGUMENT_NAMES
from altapy.lsp.mentions import Role
from altapy.lsp.navigation import Meaning, meanings, word_at
from altapy.lsp.text import TOKEN, Text
from altapy.lsp.workspace import Project, Workspace
from altapy.syntax import tree
from altapy.syntax.tree import Kind

_LONGEST_VALUE = 300  # characters
_MOST_PARAMETERS = 20
_MARKUP = re.compile(r"(`[^`\n]*`)|([<*]|\](?=\())")


def hover(workspace: Workspace, text: Text, position: lsp.Position, is_markdown: bool) -> lsp.Hover | None:
    project = workspace.context(text)
    word = word_at(project, text, text.cursor(position))
    if word is None:
        return None
    parts = [_description(project, each) for each in meanings(project, word)]
    if not parts and word.mention.role is Role.CALL and word.name in LAWS:
        parts = [(law_signature(word.name), ["A delay law."])]
    paragraphs = []
    for code, notes in parts:
        paragraphs.append(f"```altarica\n{code}\n```" if is_markdown else code)
        paragraphs += [_MARKUP.sub(lambda m: m[1] or f"\\{m[2]}", each) if is_markdown else each for each in notes]
    kind = lsp.MarkupKind.Markdown if is_markdown else lsp.MarkupKind.PlainText
    content = lsp.MarkupContent(kind, "\n\n".join(filter(None, paragraphs)))
    return lsp.Hover(content, text.range(word.start, word.end)) if parts else None


def law_signature(name: str) -> str:
    return f"{name}({', '.join(ARGUMENT_NAMES.get(LAWS[name], ('t1', 'p1', 't2', 'p2', '...')))})"


def signature(member: tree.Member) -> str:
    """A declaration without its values."""
    name = member.name.text + "".join(f"[{each.text}]" for each in member.dimensions)
    return {
        Kind.TYPED: "{source} {name}",
        Kind.PARAMETER: "parameter {source} {name}",
        Kind.OBSERVER: "observer {source} {name}",
        Kind.CLONE: "clones {source} as {name}",
        Kind.ALIAS: "embeds {source} as {name}",
        Kind.VIRTUAL: "embeds virtual {source} as {name}",
    }.get(member.kind, f"{member.kind.value} {{name}}").format(source=member.source.text, name=name)


def operator_signature(operator: tree.OperatorDeclaration) -> str:
    arguments = ", ".join(f"{type.text} {name.text}" for type, name in operator.arguments)
    return f"operator {operator.type.text} {operator.name.text}({arguments})"


def comment(text: Text, name: tree.Path) -> str:
    """The comment that ends the line of a declaration, or else the one just above it."""
    source, start = text.source.text, text.offset(name.position)
    if name.text:
        line_end = source.find("\n", start)
        for token in itertools.takewhile(lambda each: each.start() < line_end, TOKEN.finditer(source, start)):
            if token["comment"]:
                return _without_marks(token[0])
        above = source[max(start - 4000, 0) : source.rfind("\n", 0, start) + 1].split("\n")[-2::-1]
    else:
        above = list(itertools.takewhile(_is_comment, source[:4000].split("\n")))[::-1]  # of a whole file
    if above and above[0].rstrip().endswith("*/"):
        before, _, block = "\n".join(above[::-1]).rpartition("/*")
        return "" if before.rpartition("\n")[2].strip() else _without_marks(f"/*{block}")
    return _without_marks("\n".join(list(itertools.takewhile(_is_comment, above))[::-1]))


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("//")


def _without_marks(comment: str) -> str:
    return re.sub(r"(?m)^[ \t]*(?://+|/\*+|\*(?!/)) ?|\*+/\s*\Z", "", comment).strip()


def _description(project: Project, meaning: Meaning) -> tuple[str, list[str]]:
    name, declaration, found = meaning
    text = project.texts[name.position.source]
    notes = [comment(text, name)]
    match declaration:
        case str():
            return f"{declaration} {name.text}", []
        case tree.DomainDeclaration():
            code = f"domain {declaration.name.text} {{{', '.join(each.text for each in declaration.symbols)}}}"
            if name is not declaration.name:
                notes = [f"`{name.text}` is a symbol of `{declaration.name.text}`.", *notes]
        case tree.OperatorDeclaration():
            code = operator_signature(declaration)
        case tree.Container():
            lines = [f"{'class' if declaration.is_class else 'block'} {name.text}"]
            lines += [f"  extends {each.source.text};" for each in declaration.members if each.kind is Kind.EXTENDS]
            code = "\n".join([*lines, *_parameters(project, meaning)])
        case tree.Member():
            code, target = signature(declaration), found.target if found else None
            if found and isinstance(target, Element):
                is_own = target.slot.member is declaration
                code = (code if is_own else f"{code}\n{signature(target.slot.member)}") + _values(project, meaning)
            elif found and isinstance(target, Scope) and target.template and target.template.body:
                code = "\n".join([code, *_parameters(project, meaning)])
                if declaration.kind is Kind.TYPED:
                    its_class = target.template.body.name
                    notes.append(comment(project.texts[its_class.position.source], its_class))
            scope = target.scope if isinstance(target, Element) else target
            if scope and "[" in scope.name and " = " in code:  # items may differ, and any stands for an unknown index
                notes.append(f"The values are those of `{scope.name}`.")
            if found and target and declaration.kind is Kind.TYPED:
                notes.append(f"It is {described(found.item if isinstance(found.item, Array) else target)}.")
        case _:
            code = project.file(text).library_module or text.source.name
    return code, notes


def _parameters(project: Project, holder: Meaning) -> list[str]:
    lines = []
    for name, found in holder.found.members().items() if holder.found else ():
        if isinstance(found.item, Element) and found.item.kind is Kind.PARAMETER and not name.startswith("_"):
            member = found.item.slot.member
            lines.append(f"  {signature(member)}{_values(project, Meaning(member.name, member, found))};")
            if len(lines) == _MOST_PARAMETERS:
                return [*lines, "  ..."]
    return lines


def _values(project: Project, meaning: Meaning) -> str:
    """What stands after an element's name, with its overrides in place of what they replace."""
    assert meaning.found is not None and isinstance(element := meaning.found.target, Element)
    member = element.slot.member
    keys = {each.path.text: each.path for each in member.settings} | ({VALUE: member.name} if member.value else {})
    for attribute, override in (element.overrides or {}).items():
        keys[attribute] = override.setting.path
    written = {attribute: _written(project, key, attribute) for attribute, key in keys.items()}
    if VALUE not in written:
        attributes = [f"{each} = {written[each]}" for each in ATTRIBUTES.get(element.kind, ()) if each in written]
        return f" ({', '.join(attributes)})" if attributes else ""
    value = None if isinstance(meaning.found.item, Array) else meaning.found.value()
    shown = str(value).lower() if isinstance(value, bool) else f"{value:.12g}" if isinstance(value, float) else value
    return f" = {written[VALUE]}" + ("" if value is None or str(shown) == written[VALUE] else f" /* {shown} */")


def _written(project: Project, key: tree.Path, attribute: str) -> str:
    """The text of the value that follows a key."""
    text = project.texts[key.position.source]
    source, depth, start, previous = text.source.text, 0, None, ""
    for token in TOKEN.finditer(source, text.offset(key.position)):
        if start is None:
            start = token.end() if token[0] == "=" and attribute in (VALUE, previous) else None
            previous = token[0]
        elif (depth := depth + (token[0] in "([{") - (token[0] in ")]}")) < 0 or (not depth and token[0] in ",;"):
            return " ".join(TOKEN.sub(lambda m: "" if m["comment"] else m[0], source[start : token.start()]).split())
        elif token.start() - start > _LONGEST_VALUE:
            return " ".join(source[start : token.start()].split()) + " ..."
    return "..."
