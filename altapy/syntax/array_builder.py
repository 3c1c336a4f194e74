"""The part of the builder that reads subscripts, loops and comprehensions."""

from typing import Any

from lark import Token

from altapy.errors import Position, Source
from altapy.gts.expressions import INTEGER, Op, constant
from altapy.syntax import tree
from altapy.syntax.diagnostics import Diagnostics
from altapy.syntax.limits import SUBSCRIPTS
from altapy.syntax.tree import Form, IndexedPath, Kind, Member, Node, Path, Subscript

_LONGEST_SHOWN = 40  # characters of a subscript
_WITHOUT_SEPARATORS = str.maketrans(".[]\n", "_() ")


class ArrayBuilder:
    def begin(self, source: Source, diagnostics: Diagnostics) -> None:
        self._source = source
        self._diagnostics = diagnostics
        self._tally = tree.Tally(0, {})
        self._latest_bracket: tuple[int, ...] = ()  # its line and column; empty in a text without arrays

    def _at(self, token: Any) -> Position:
        return Position(self._source, token.line, token.column)

    def _node(self, op: Op | Form, args: Any, value: Any, position: Position) -> Node:
        self._tally.terms += 1
        return Node(op, args, value, position, bool(self._latest_bracket) and any(each.has_arrays for each in args))

    # Paths

    def slice(self, children: list[Any]) -> Subscript:
        if isinstance(children[0], Token):
            return Subscript("*", self._at(children[0]), None)
        return Subscript("", children[0].position, *children)

    def range(self, children: list[Any]) -> Subscript:
        name, word, first, last = children
        if word != "in":
            self._diagnostics.error(f"write 'in' here, not '{word[:40]}'", self._at(word))
        if "." in self._unindexed(name).text:
            self._diagnostics.error("the name of an index has no dot", name.position)
        return Subscript("", name.position, first, last, name)

    def indexed_path(self, children: list[Any]) -> IndexedPath:
        path, opening, *inside, closing = children
        self._latest_bracket = closing.line, closing.column
        subscripts = [each if isinstance(each, Subscript) else Subscript("", each.position, each) for each in inside]
        for subscript in subscripts:
            if not subscript.is_range and _is_whole_number(subscript.first):
                subscript.text = str(subscript.first.value.value)  # type: ignore[union-attr]
            elif len(inside) == 1 and closing.start_pos - opening.end_pos < _LONGEST_SHOWN:
                written = self._source.text[opening.end_pos : closing.start_pos]
                subscript.text = written.strip().translate(_WITHOUT_SEPARATORS)
            elif subscript.first is not None:
                subscript.text = f"<{subscript.position.line}:{subscript.position.column}>"
        return self._joined(path, subscripts)

    def _joined(self, path: Path, more: list[Any]) -> IndexedPath:
        text = "".join(each if isinstance(each, str) else f"[{each.text}]" for each in more)
        joined = IndexedPath(path.text + text, path.position)
        joined.parts = (*getattr(path, "parts", [path.text]), *more)
        SUBSCRIPTS.enforce(len(joined.parts), "this path", path.position)
        subscripts = [each for each in joined.parts if isinstance(each, Subscript)]
        joined.is_spread = any(each.is_range for each in subscripts)
        joined.is_computed = joined.is_spread or not all(_is_whole_number(each.first) for each in subscripts)
        return joined

    def _unindexed(self, name: Path) -> Path:
        if isinstance(name, IndexedPath):
            self._diagnostics.error("this name takes no subscript", name.position)
        return name

    # Declarations

    def _declared(self, name: Path) -> tuple[Path, tuple[Subscript, ...]]:
        """A declared name without the subscripts at its end, which are an array's dimensions."""
        if not isinstance(name, IndexedPath):
            return name, ()
        end = max(at for at, part in enumerate(name.parts) if isinstance(part, str)) + 1
        dimensions = tuple(each for each in name.parts[end:] if isinstance(each, Subscript))
        inner = [each for each in name.parts[:end] if isinstance(each, Subscript)]
        if any(each.is_range or not _is_whole_number(each.first) for each in inner) or (inner and dimensions):
            self._diagnostics.error("a declared name has its size at its end only", name.position)
        for each in dimensions:
            if each.first is None:
                self._diagnostics.error("an array is declared with its size, as in P[n] or P[i in 1:n]", each.position)
        text = "".join(each if isinstance(each, str) else f"[{each.text}]" for each in name.parts[:end])
        return Path(text, name.position), dimensions

    def _declared_member(
        self, kind: Kind, name: Path, source: Path, settings: tuple[tree.Setting, ...] = (), value: Node | None = None
    ) -> Member:
        name, dimensions = self._declared(name)
        return Member(kind, name, source, settings, value, None, dimensions)

    def _inner_block(self, body: tree.Container) -> Member:
        """In an array of blocks, each has its index as a parameter."""
        settings = []
        for index in (each.name for each in body.dimensions if each.name):
            unset = Node(Form.LITERAL, (), constant(0, INTEGER), index.position)
            body.members.insert(0, Member(Kind.PARAMETER, index, Path("Integer", index.position), value=unset))
            settings.append(tree.Setting(index, tree.reference(index)))
        return Member(Kind.BLOCK, body.name, body.name, tuple(settings), None, body, body.dimensions)

    # Loops and comprehensions

    def ranges(self, children: list[Subscript]) -> tuple[list[Subscript], int]:
        self._latest_bracket = max(self._latest_bracket, children[-1].position[1:])
        return children, self._tally.terms

    def loop(self, children: list[Any]) -> tree.Loop:
        keyword, (ranges, terms_before), *body = children
        return tree.Loop(ranges, body, self._tally.terms - terms_before, self._at(keyword))

    def comprehension(self, children: list[Any]) -> Node:
        ranges = [each for child in children if isinstance(child, tuple) for each in child[0]]
        condition = children[-1] if isinstance(children[-1], Node) else None
        comprehension = tree.Comprehension(children[0], ranges, condition)
        return Node(Form.COMPREHENSION, (), comprehension, self._at(children[1]), has_arrays=True)


def _is_whole_number(node: Node | None) -> bool:
    return node is not None and node.op is Form.LITERAL and node.value.type is INTEGER
