"""What is being written at the cursor, told from the words before it, since that statement is seldom complete."""

import re
from typing import NamedTuple

from altapy.flatten.declarations import Context
from altapy.flatten.files import File
from altapy.lsp.mentions import Surroundings
from altapy.lsp.text import NAME, TOKEN, Text
from altapy.syntax import tree

_HEADS = ("block", "class", "package")
_SECTIONS = ("transition", "assertion")
_STARTS = ("event", "parameter", "observer", "extends", "clones", "embeds", "hide", "import", "include", "operator")
_LONGEST_STATEMENT = 2000  # tokens
is_name = re.compile(NAME).fullmatch


class Cursor(NamedTuple):
    statement: list[str]  # its tokens before the path that is being written
    holder: str  # that path, up to its last dot
    around: Surroundings
    in_section: bool  # after `transition` or `assertion`
    string: str | None  # what stands since an opening double quote
    quote: int | None  # the offset of the quote that opens the name being written


def read_cursor(text: Text, file: File, offset: int) -> Cursor | None:
    """None in a comment or a number."""
    around, start = _surroundings(text, file, offset)
    matches = list(TOKEN.finditer(text.source.text, start, offset))
    string = None
    if matches and (last := matches[-1]).end() == offset:
        if last["number"] or (last["comment"] and (last[0].startswith("//") or not last[0][2:].endswith("*/"))):
            return None
        if last["name"] or (last["string"] and last[0].count('"') == 1):
            string = last[0][1:] if last["string"] else None
            matches.pop()
    line_start = text.source.text.rfind("\n", 0, offset)
    quote = next((each.start() for each in matches if each[0] == "'" and each.start() > line_start), None)
    tokens = [each[0] for each in matches if not each["comment"] and (quote is None or each.start() < quote)]
    statement, holder = _last_statement(tokens), ""
    if statement[-1:] == ["."]:
        statement, holder = path_before(statement[:-1])
        if not holder:
            return None
    indices = dict.fromkeys(_indices(tokens, statement), ("Integer", _NOWHERE))
    around = around._replace(local={**around.local, **indices})
    return Cursor(statement, holder, around, _in_section(tokens), string, quote)


_NOWHERE = tree.Path("", None)  # type: ignore[arg-type]


def path_before(tokens: list[str]) -> tuple[list[str], str]:
    """The tokens before the path with which these end, and that path. A computed index counts as the first."""
    at, path = len(tokens), ""
    while at:
        if tokens[at - 1] == "]":
            end, depth = at, 0
            while at and (depth := depth + (tokens[at - 1] == "]") - (tokens[at - 1] == "[")):
                at -= 1
            inside, at = "".join(tokens[at : end - 1]), max(at - 1, 0)
            path = (f"[{inside.replace(',', '][')}]" if re.fullmatch(r"[\d,]+", inside) else "[1]") + path
        elif is_name(tokens[at - 1]):
            at, path = at - 1, tokens[at - 1].strip("'") + path
            if tokens[at - 1 : at] != ["."]:
                return tokens[:at], path
            at, path = at - 1, f".{path}"
        else:
            break
    return tokens, ""


def path_after(tokens: list[str]) -> tuple[str, list[str]]:
    """The path with which these tokens start, and the tokens after it."""
    at = depth = 0
    while at < len(tokens) and (depth or not at or tokens[at] in (".", "[") or tokens[at - 1] == "."):
        depth += (tokens[at] == "[") - (tokens[at] == "]")
        at += 1
    return path_before(tokens[:at])[1], tokens[at:]


def open_brackets(tokens: list[str]) -> list[int]:
    opened = []
    for at, token in enumerate(tokens):
        if token in ("(", "["):
            opened.append(at)
        elif token in (")", "]") and opened:
            opened.pop()
    return opened


def _surroundings(text: Text, file: File, offset: int) -> tuple[Surroundings, int]:
    """With an offset from which the text can be cut into tokens."""
    source = text.source.text

    def holds(each: tree.Container | tree.OperatorDeclaration | tree.Package) -> bool:
        end = text.offset(each.end) if each.end else 0
        return text.offset(each.name.position) < offset and (offset <= end + 2 or not source.startswith("end", end))

    package, containers, local, start = "", [], {}, 0
    inner: list[tree.Declaration | None] = [*text.parsed().declarations]
    kinds = tree.Container | tree.OperatorDeclaration | tree.Package
    while found := next((each for each in reversed(inner) if isinstance(each, kinds) and holds(each)), None):
        inner = []
        if isinstance(found, tree.Package):
            package, inner = f"{package}{found.name.text}.", [*found.declarations]
        elif isinstance(found, tree.OperatorDeclaration):
            local = {name.text: (type.text, name) for type, name in found.arguments}
        elif isinstance(found, tree.Container):
            containers.append(found)
            inner, name = [member.body for member in found.members], text.offset(found.name.position)
            start = max(start, source.rfind("class" if found.is_class else "block", max(name - 20, 0), name))
    return Surroundings(Context(package, file.library_module is not None), tuple(containers), local), start


def _last_statement(tokens: list[str]) -> list[str]:
    first = max(len(tokens) - _LONGEST_STATEMENT, 0)
    for at in range(len(tokens) - 1, first - 1, -1):
        token = tokens[at]
        if tokens[at - 1 : at] == ["."]:
            continue
        if token in _STARTS or token == "domain":
            return tokens[at:]
        if token in _HEADS:
            return path_after(tokens[at + 1 :])[1] if at + 1 < len(tokens) else [token]
        if token in (";", "}", "end", *_SECTIONS) or (token == "{" and tokens[at - 2 : at - 1] != ["domain"]):
            return tokens[at + 1 :]
        if token.startswith('"') and tokens[at - 1 : at] == ["include"]:
            return tokens[at + 1 :]
    return tokens[first:]


def _in_section(tokens: list[str]) -> bool:
    depth = 0
    for token in reversed(tokens):
        if token in _SECTIONS and not depth:
            return True
        if (depth := depth + (token == "end") - (token in _HEADS)) < 0:
            break
    return False


def _indices(tokens: list[str], statement: list[str]) -> list[str]:
    """Those of this statement, and of the loops around it."""
    heads: list[list[str]] = []
    since = 0
    for at, token in enumerate(tokens):
        if token == "{":
            heads.append(tokens[since:at])
        elif token == "}" and heads:
            heads.pop()
        since = at + 1 if token in ("{", "}", ";") else since
    return [
        name
        for head in (*heads, statement)
        for before, name, word in zip(head, head[1:], head[2:], strict=False)
        if word == "in" and before in ("for", "[", ",") and is_name(name)
    ]
