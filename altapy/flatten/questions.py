"""Reads an expression that a user asks about a flat model, as in `had-value(up < 2)` or `--top '#(P[*].down) > 1'`."""

import re
from collections.abc import Mapping
from functools import cached_property

from altapy.errors import AltapyError, ModelErrors, Position, Source, UsageError
from altapy.flatten.declarations import Context, Declarations
from altapy.flatten.formulas import Formulas
from altapy.flatten.paths import Found, Missing, Paths
from altapy.flatten.scopes import Element, Scope, needs_subscript, out_of_range
from altapy.flatten.templates import Slot, Template, Templates
from altapy.flatten.typecheck import SYMBOLIC
from altapy.gts.evaluate import parameter_values
from altapy.gts.expressions import REAL, Expr, Op, postorder
from altapy.gts.model import FlatModel
from altapy.gts.parameters import Settings
from altapy.syntax import tree
from altapy.syntax.decode import text_source
from altapy.syntax.diagnostics import Diagnostics, suggestion
from altapy.syntax.parser import parse
from altapy.syntax.tree import Kind

_TOP = Context("", in_library=False)
_INDEX = re.compile(r"\[(-?[0-9]{1,18})\]")


def parse_expression(model: FlatModel, text: str) -> Expr:
    """The typed expression, with observers inlined. It reads flat names, symbols, `[*]` and comprehensions."""
    diagnostics = Diagnostics()
    try:
        node = _parsed(text, diagnostics)
        declarations = Declarations([], diagnostics)
        for domain in model.domains.values():
            for symbol in domain.symbols:
                declarations.domains_of.setdefault(symbol, []).append(domain)
        paths = _FlatPaths(model, node.position, declarations, diagnostics)
        formulas = Formulas(declarations, paths, Settings({}, model.name), diagnostics)
        formulas.constants.shaping = parameter_values(model) if node.has_arrays else {}
        value = formulas.untyped(node, paths.main, _TOP)
        if value.type is SYMBOLIC:
            value = formulas.rules.in_own_domain(value, node)
        diagnostics.stop_if_failed()
    except AltapyError as error:
        first = error.errors[0] if isinstance(error, ModelErrors) else error
        is_cut_short = first.line is not None and first.line > text.count("\n") + 2
        raise UsageError(f"in '{text.strip()[:200]}': {'it is incomplete' if is_cut_short else first.cause}") from None
    if formulas.reads_time and not model.is_hybrid:
        raise UsageError(f"in '{text.strip()}': only a hybrid model has 'time'; add an observer that reads it")
    _refuse_equalities(model, value, text)
    return value


def _parsed(text: str, diagnostics: Diagnostics) -> tree.Node:
    declarations = parse(text_source(f"block Q observer Real q =\n{text}\n; end", "<expression>"), diagnostics)
    diagnostics.stop_if_failed()
    match declarations:
        case [tree.Container(members=[tree.Member(value=tree.Node() as node)], clauses=[])]:
            return node
    raise UsageError("it is not one expression")


def _refuse_equalities(model: FlatModel, value: Expr, text: str) -> None:
    continuous: set[Expr] = set()
    for node in postorder([value]) if model.is_hybrid else ():
        reads = node.op is Op.TIME or (node.op is Op.VARIABLE and node.value in model.continuous)
        if reads or not continuous.isdisjoint(node.args):
            if node.op is Op.EQ or node.op is Op.NE:
                raise UsageError(f"in '{text.strip()}': a continuous value takes '>=' or '<=', not '==' or '!='")
            if node.type is REAL:
                continuous.add(node)


class _FlatPaths(Paths):
    """Looks paths up among the flat names."""

    def __init__(self, model: FlatModel, at: Position, declarations: Declarations, diagnostics: Diagnostics) -> None:
        self._model, self._template = model, Template(model.name, at)
        super().__init__(self._template, Templates(declarations, diagnostics), diagnostics)
        self._name = tree.Path("", Position(Source("", ""), 1, 1))

    @cached_property
    def _names(self) -> list[str]:
        model = self._model
        return [*model.observers, *model.states, *model.flows, *model.parameters, *model.events]

    @cached_property
    def _sizes(self) -> Mapping[str, int]:
        sizes = dict.fromkeys(self._model.empty_arrays, 0)
        for name in self._names:
            for index in _INDEX.finditer(name):
                array = name[: index.start()]
                sizes[array] = max(sizes.get(array, 0), int(index[1]))
        return sizes

    def _spellings(self, path: str) -> tuple[str, ...]:
        return path, path.removeprefix("main."), path.removeprefix(f"{self._model.name}.")

    def find(self, scope: Scope, path: str) -> Found:
        model = self._model
        for name in self._spellings(path):
            if observer := model.observers.get(name):
                return self._element(name, Kind.OBSERVER, observer.value)
            if variable := model.states.get(name) or model.flows.get(name):
                return self._element(name, Kind.TYPED, Expr(Op.VARIABLE, variable.type, (), name))
            if parameter := model.parameters.get(name):
                return self._element(name, Kind.PARAMETER, Expr(Op.PARAMETER, parameter.type, (), name))
            if name in model.events:
                return self._element(name, Kind.EVENT, None)
        return Missing(scope, path)

    def _element(self, name: str, kind: Kind, value: Expr | None) -> Element:
        slot = Slot(tree.Member(kind, self._name, self._name), _TOP, self._template, value.type if value else None)
        return Element(name, slot, kind, self.main, expr=value, is_flow=name in self._model.flows)

    def length(self, scope: Scope, path: tree.Path) -> int | None:
        size = next((self._sizes[name] for name in self._spellings(path.text) if name in self._sizes), None)
        if size is None:
            self._diagnostics.error(f"unknown array '{path.text}'{suggestion(path.text, self._sizes)}", path.position)
        return size

    def report(self, missing: Missing, scope: Scope, path: tree.Path, noun: str, others: tuple[str, ...] = ()) -> None:
        name = path.text
        inner = next((each for each in self._names if each.endswith(f".{name}")), None)
        hint = f"; did you mean '{inner}'?" if inner else suggestion(name, [*self._names, *others])
        cause = f"{self._model.name} has no observer, variable or parameter '{name}'{hint}"
        if (head := name.partition(".")[0]) in self._sizes:
            cause = needs_subscript(head)
        for index in _INDEX.finditer(name):
            size = self._sizes.get(array := name[: index.start()])
            if size is not None and not 1 <= int(index[1]) <= size:
                cause = out_of_range(int(index[1]), array, size)
        self._diagnostics.error(cause, path.position)
