"""Writes out what uses arrays: computes subscripts, and repeats the text of loops, comprehensions and `[*]`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from altapy.errors import Position
from altapy.flatten.declarations import Context
from altapy.flatten.scopes import Element, Site
from altapy.flatten.steps import Step, run
from altapy.flatten.typecheck import INVALID
from altapy.gts.expressions import BOOLEAN, INTEGER, INTEGER_MAX, Expr, Op, constant
from altapy.syntax.diagnostics import Diagnostics
from altapy.syntax.limits import TERMS
from altapy.syntax.tree import Form, IndexedPath, Kind, Node, Path, Subscript, path_of

if TYPE_CHECKING:
    from altapy.flatten.formulas import Formulas

_AGGREGATES = frozenset({"any", "all", "sum", "min", "max"})
_ONLY_IN_AGGREGATES = "stands in #, any, all, sum, min or max"
_ALL_AT_ONCE = (
    "this takes all the elements at once, which gives one value; to go element by element, write 'for i in 1:n', "
    "and for one value give the array a call of its own, as in max(0, max(P[*].x))"
)
_Chosen = Mapping[Node, Path]  # the item for which each path with a range stands


def _literal(value: Expr, position: Position) -> Node:
    return Node(Form.LITERAL, (), value, position)


class Unroller:
    """After a fault, which is reported, a method gives None, nothing or an invalid node."""

    def __init__(self, formulas: "Formulas", diagnostics: Diagnostics) -> None:
        self._formulas = formulas
        self._diagnostics = diagnostics
        self._repeats = 1  # of the text being read, by the loops around it
        self._terms = 0
        self._first_met: dict[Subscript, tuple[object, int]] = {}

    # Subscripts

    def indices(self, subscript: Subscript, site: Site) -> range | None:
        """Those of any subscript but `[*]`."""
        assert subscript.first is not None
        first = self._index(subscript.first, site)
        last = first if subscript.last is None else self._index(subscript.last, site)
        return None if first is None or last is None else range(first, last + 1)

    def path(self, path: Path, site: Site) -> Path | None:
        """The one thing that a path names."""
        if isinstance(path, IndexedPath) and path.is_spread:
            self._error(f"'{path.text}' names several elements, so it {_ONLY_IN_AGGREGATES}", path.position, site)
            return None
        return paths[0] if (paths := self.paths(path, site)) else None

    def paths(self, path: Path, site: Site) -> list[Path] | None:
        if not isinstance(path, IndexedPath) or not path.is_computed:
            return [path]
        texts = [""]
        for part in path.parts:
            if isinstance(part, str):
                texts = [text + part for text in texts]
                continue
            if part.name is not None:
                self._error("an index is named in a declaration or after 'for' only", part.position, site)
                return None
            longer = []
            for text in texts:
                indices = self.indices(part, site) if part.first else self._all_indices(Path(text, path.position), site)
                if indices is None:
                    return None
                if part.is_range:
                    self._charge(part, indices, 1, site)
                longer += [f"{text}[{index}]" for index in indices]
            texts = longer
        return [Path(text, path.position) for text in texts]

    def contexts(self, ranges: Sequence[Subscript], terms: int, site: Site) -> Iterator[Context]:
        """One for each turn of a loop, whose body has this size."""
        repeats, stack = self._repeats, [(iter([site.context]), self._repeats)]
        while stack:
            context, self._repeats = next(stack[-1][0], None), stack[-1][1]
            if context is None:
                stack.pop()
            elif len(stack) > len(ranges):
                yield context
            elif indices := self.indices(bounds := ranges[len(stack) - 1], site.within(context)):
                count = self._charge(bounds, indices, terms + 1 if len(stack) == len(ranges) else 1, site)
                stack.append((map(context.at, [bounds.name] * count, indices), self._repeats * count))
        self._repeats = repeats

    def _index(self, node: Node, site: Site) -> int | None:
        # Most are `i` or `i + 1`, which need no type check.
        indices, total = dict(site.context.indices), 0
        for term in node.args if node.op is Op.ADD else (node,):
            if term.op is Form.REFERENCE and term.value in indices:
                total += indices[term.value]
            elif term.op is Form.LITERAL and term.value.type is INTEGER:
                total += term.value.value
            else:
                return self._formulas.constants.value(node, INTEGER, site, "an index")
        return total if abs(total) <= INTEGER_MAX else self._formulas.constants.value(node, INTEGER, site, "an index")

    def _all_indices(self, array: Path, site: Site) -> range | None:
        if site.scope is None:
            self._error(f"unknown array '{array.text}'; an operator reads its arguments only", array.position, site)
            return None
        size = self._formulas.paths.length(site.scope, array)
        return None if size is None else range(1, size + 1)

    def _charge(self, bounds: Subscript, indices: range, terms: int, site: Site) -> int:
        """Refuse at once what the loops and the arrays around this range would repeat past the limit."""
        count = max(indices.stop - indices.start, 0)
        self._terms += count * terms
        foreseen = count * terms * self._repeats
        scope, first = self._first_met.setdefault(bounds, (site.scope, foreseen))
        if site.scope is not None and site.scope is not scope:  # one item of an array may be far larger than its peers
            foreseen = max(foreseen, min(first, foreseen) * site.scope.peers)
        TERMS.enforce(
            max(self._terms, foreseen), f"this range of {count:,} indices, with its repeats,", bounds.position
        )
        return count

    # Expressions

    def plain(self, node: Node, site: Site) -> Node:
        """The expression as it would be written without arrays."""
        return run(self._plain(node, site, {})) if node.args else self._leaf(node, site, {})

    def assignments(self, target: IndexedPath, value: Node, site: Site) -> Iterator[tuple[Path, Node]]:
        """`P[*].in := Q[*].out` pairs the items, and `P[*].in := x` gives all of them one value."""
        if not target.is_spread:
            yield from ((path, value) for path in self.paths(target, site) or ())
            return
        node = Node(Form.ELEMENT, (), target, target.position)
        if place := self._mixed_extreme(value, site):
            self._error(_ALL_AT_ONCE, place, site)
            return
        for chosen in self._choices([node, *self._spread_in(value, site)], site) or ():
            yield chosen[node], run(self._plain(value, site, chosen))

    def decision(self, condition: Node, site: Site, is_plain: bool = False) -> bool | None:
        """The value of a condition on indices and sizes. What it switches off may have indices out of range."""
        nodes = (condition if is_plain else self.plain(condition, site)).postfix()
        if all(self._is_structural(each.value, site) for each in nodes if each.op is Form.REFERENCE):
            return self._formulas.constants.value(nodes[-1], BOOLEAN, site, "this condition") or False
        return None

    def _is_structural(self, name: str, site: Site) -> bool:
        found = self._formulas.paths.find(site.scope, name) if site.scope else None
        if not isinstance(found, Element) or found.kind is not Kind.PARAMETER:
            return False
        return found.slot.type is INTEGER or found.name in self._formulas.constants.shaping

    def _leaf(self, node: Node, site: Site, chosen: _Chosen) -> Node:
        if node.op is Form.REFERENCE:
            for name, index in reversed(site.context.indices):
                if name == node.value:
                    return _literal(constant(index, INTEGER, node.position), node.position)
        elif node.op is Form.ELEMENT:
            path = chosen.get(node) or self.path(node.value, site)
            return Node(Form.REFERENCE, (), *path) if path else _literal(INVALID, node.position)
        elif node.op is Form.COMPREHENSION:
            return self._error(f"a comprehension {_ONLY_IN_AGGREGATES}", node.position, site)
        return node

    def _plain(self, node: Node, site: Site, chosen: _Chosen) -> Step[Node]:
        if not node.args:
            return self._leaf(node, site, chosen)
        if not node.has_arrays and not site.context.indices:
            return node
        if self._is_aggregate(node, site):
            return (yield from self._aggregate(node, site))
        if node.op is Form.CALL and node.value == "size" and self._is_built_in(node, site):
            return self._size(node, site)
        last_guarded = max((at for at, each in enumerate(node.args) if each.has_arrays), default=0)
        operands: list[Node] = []
        for at, operand in (written := iter(enumerate(node.args))):
            operands.append(
                (yield self._plain(operand, site, chosen)) if operand.args else self._leaf(operand, site, chosen)
            )
            is_condition = at % 2 == 0 if node.op is Op.IF else node.op is Op.AND or node.op is Op.OR
            decision = self.decision(operands[-1], site, is_plain=True) if is_condition and at < last_guarded else None
            if decision is None:
                continue
            if node.op is not Op.IF:
                operands[-1] = _literal(constant(decision, BOOLEAN), operand.position)
                if decision == (node.op is Op.OR):
                    break
            elif decision:
                operands[-1] = yield self._plain(node.args[at + 1], site, chosen)
                break
            else:
                operands.pop()
                next(written)
        if len(operands) == 1 and node.op in (Op.IF, Op.AND, Op.OR):
            return operands[0]
        return Node(node.op, operands, node.value, node.position)

    def _is_built_in(self, call: Node, site: Site) -> bool:
        return self._formulas.declarations.operators.find(call.value, site.context) is None

    def _is_aggregate(self, node: Node, site: Site) -> bool:
        return node.op is Op.COUNT or (
            node.op is Form.CALL and node.value in _AGGREGATES and self._is_built_in(node, site)
        )

    def _size(self, call: Node, site: Site) -> Node:
        if len(call.args) != 1 or call.args[0].op not in (Form.REFERENCE, Form.ELEMENT):
            return self._error("'size' takes the name of an array", call.position, site)
        array = self.path(path_of(call.args[0]), site)
        indices = self._all_indices(array, site) if array else None
        return _literal(INVALID if indices is None else constant(len(indices), INTEGER), call.position)

    def _aggregate(self, node: Node, site: Site) -> Step[Node]:
        operands: list[Node] = []
        for operand in node.args:
            if operand.op is Form.COMPREHENSION:
                value, ranges, condition = operand.value
                for context in self.contexts(ranges, len(value.postfix()), site):
                    inner = site.within(context)
                    if condition is None or self._formulas.constants.value(condition, BOOLEAN, inner, "a filter"):
                        operands.append((yield self._plain(value, inner, {})))
                continue
            spread = self._spread_in(operand, site)
            if not spread and len(node.args) == 1 and (inner_one := self._aggregate_of_several(operand, site)):
                cause = "this takes all the elements at once, which leaves one value to the function around it"
                return self._error(f"{cause}; to go element by element, write '... for i in 1:n'", inner_one, site)
            if (spread or len(node.args) == 1) and (place := self._mixed_extreme(operand, site)):
                return self._error(_ALL_AT_ONCE, place, site)
            choices = self._choices(spread, site)
            if choices is None:
                return _literal(INVALID, node.position)
            for chosen in choices:
                operands.append((yield self._plain(operand, site, chosen)))
        if not operands and node.value in ("min", "max"):
            return self._error(f"'{node.value}' of an empty range has no value", node.position, site)
        return Node(node.op, operands, node.value, node.position)

    def _aggregate_of_several(self, operand: Node, site: Site) -> Position | None:
        """The place of `max(0, P[*].x)` within `sum(…)`, which reads as if it went element by element."""
        if self._is_aggregate(operand, site) and any(self._spread_in(each, site) for each in operand.args):
            return operand.position
        return None

    def _mixed_extreme(self, root: Node, site: Site) -> Position | None:
        """The place of a `min(P[*].x, y)`, which reads as if it went element by element where the rest does."""
        for node in (nodes := [root]):
            is_aggregate = node.has_arrays and self._is_aggregate(node, site)
            is_extreme = is_aggregate and node.value in ("min", "max")
            if is_extreme and len(node.args) > 1 and any(self._spread_in(each, site) for each in node.args):
                return node.position
            nodes += node.args if node.has_arrays and (is_extreme or not is_aggregate) else ()
        return None

    def _spread_in(self, root: Node, site: Site) -> list[Node]:
        """The paths with a range, except those that an aggregate within takes."""
        for node in (nodes := [root]):
            nodes += node.args if node.has_arrays and not self._is_aggregate(node, site) else ()
        return [node for node in nodes if node.op is Form.ELEMENT and node.value.is_spread]

    def _choices(self, spread: list[Node], site: Site) -> list[_Chosen] | None:
        """The first item of each path, then the second of each, and so on."""
        columns = []
        for node in spread:
            if (paths := self.paths(node.value, site)) is None:
                return None
            columns.append(paths)
            if len(paths) != len(columns[0]):
                sizes = f"'{spread[0].value.text}' has {len(columns[0])} elements and '{node.value.text}' {len(paths)}"
                self._error(f"{sizes}, so they cannot be paired", node.position, site)
                return None
        return [dict(zip(spread, row, strict=True)) for row in zip(*columns, strict=True)] if spread else [{}]

    def _error(self, cause: str, position: Position, site: Site) -> Node:
        self._diagnostics.error(cause, position, site.scope.name if site.scope else "")
        return _literal(INVALID, position)
