"""The names declared at the top level: domains, operators, classes and blocks, each kind apart."""

from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from altapy.errors import Position
from altapy.flatten.files import File, import_hint
from altapy.flatten.steps import Step, run
from altapy.gts.expressions import Basic, Domain, Type
from altapy.syntax import tree
from altapy.syntax.diagnostics import Diagnostics, cycle_text, place, suggestion
from altapy.syntax.limits import OPERATOR_TERMS

BASIC_TYPES: dict[str, Type] = {basic.value: basic for basic in Basic}
Item = TypeVar("Item")


class Context(NamedTuple):
    """Where a text stands, which decides the declarations that it sees."""

    package: str
    in_library: bool
    indices: tuple[tuple[str, int], ...] = ()  # of the array element, the loops and the comprehensions around it

    def at(self, index: tree.Path | None, value: int) -> "Context":
        return Context(self.package, self.in_library, (*self.indices, (index.text, value))) if index else self


@dataclass(eq=False, slots=True)
class Definition:
    """A class or a top-level block."""

    name: str
    body: tree.Container
    context: Context
    file: File


@dataclass(eq=False, slots=True)
class Operator:
    declaration: tree.OperatorDeclaration
    context: Context
    terms: int | None = None  # in one call, with the calls within it expanded
    is_broken: bool = False


class Namespace(Generic[Item]):
    """The user's names hide the library's, from the user only."""

    def __init__(self, kind: str, diagnostics: Diagnostics) -> None:
        self.items: list[Item] = []
        self._kind = kind
        self._diagnostics = diagnostics
        self._tables: dict[bool, dict[str, tuple[Item, tree.Path]]] = {False: {}, True: {}}

    def declare(self, name: tree.Path, item: Item, context: Context, file: File) -> None:
        table = self._tables[context.in_library]
        first, earlier = table.setdefault(context.package + name.text, (item, name))
        if first is not item:
            cause = f"{self._kind} '{name.text}' is declared twice; first at {place(earlier.position, name.position)}"
            self._diagnostics.error(cause, name.position)
            return
        self.items.append(item)
        if file.library_module:
            table[f"{file.library_module}.{context.package}{name.text}"] = item, name

    def find(self, name: str, context: Context) -> Item | None:
        table, package = self._tables[context.in_library], context.package
        while package and package + name not in table:
            package = package[: package.rfind(".", 0, -1) + 1]
        found = table.get(package + name) or self._tables[True].get(name)
        return found[0] if found else None

    def names(self) -> list[str]:
        return [*self._tables[True], *self._tables[False]]


class Declarations:
    def __init__(self, files: list[File], diagnostics: Diagnostics) -> None:
        self.files = files
        self.domains = Namespace[Domain]("domain", diagnostics)
        self.operators = Namespace[Operator]("operator", diagnostics)
        self.classes = Namespace[Definition]("class", diagnostics)
        self.blocks = Namespace[Definition]("block", diagnostics)
        self.domains_of: dict[str, list[Domain]] = {}  # by symbol
        self._diagnostics = diagnostics
        self._used: set[str] = set()
        self._domain_names: set[str] = set()
        for file in sorted(files, key=lambda each: each.library_module is not None):
            for package, declaration in file.declarations:
                self._declare(declaration, Context(package, file.library_module is not None), file)
        self._declare_symbol_type()
        for operator in self.operators.items:
            run(self._measure(operator, {}))

    def find_type(self, name: str, context: Context) -> Type | None:
        found = BASIC_TYPES.get(name) or self.domains.find(name, context)
        if isinstance(found, Domain):
            self.use(found)
        return found

    def required_type(self, name: tree.Path, context: Context) -> Type | None:
        found = self.find_type(name.text, context)
        if found is None:
            hint = type_suggestion(name.text, [*BASIC_TYPES, *self.domains.names()])
            if self.classes.find(name.text, context):
                hint = "; it is a class, and only Boolean, Integer, Real and domains are types"
            self._diagnostics.error(f"unknown type '{name.text}'{hint}", name.position)
        return found

    def use(self, domain: Domain) -> None:
        self._used.add(domain.name)

    def flat_domains(self) -> dict[str, Domain]:
        """The user's domains, and those of the library that the model needs."""
        return {domain.name: domain for domain in self.domains.items if domain.name in self._used}

    def terms(self, tally: tree.Tally, context: Context) -> int:
        """The size of some expressions once their operators are expanded."""
        calls = ((self.operators.find(name, context), count) for name, count in tally.calls.items())
        return tally.terms + sum(count * (operator.terms or 0) for operator, count in calls if operator)

    def _declare(self, declaration: tree.Declaration, context: Context, file: File) -> None:
        if isinstance(declaration, tree.OperatorDeclaration):
            self.operators.declare(declaration.name, Operator(declaration, context), context, file)
        elif isinstance(declaration, tree.Container | tree.DomainDeclaration):
            name = declaration.name
            if name.text in BASIC_TYPES:
                self._diagnostics.error(f"'{name.text}' is a built-in type and cannot be declared", name.position)
            elif isinstance(declaration, tree.DomainDeclaration):
                self._declare_domain(declaration, context, file)
            else:
                definition = Definition(context.package + name.text, declaration, context, file)
                (self.classes if declaration.is_class else self.blocks).declare(name, definition, context, file)

    def _declare_domain(self, declaration: tree.DomainDeclaration, context: Context, file: File) -> None:
        symbols: dict[str, tree.Path] = {}
        for symbol in declaration.symbols:
            if symbols.setdefault(symbol.text, symbol) is not symbol:
                cause = f"symbol '{symbol.text}' stands twice in domain '{declaration.name.text}'"
                self._diagnostics.error(cause, symbol.position)
        name = context.package + declaration.name.text
        if context.in_library and name in self._domain_names:
            name = f"{file.library_module}.{name}"
        self._domain_names.add(name)
        domain = Domain(name, tuple(symbols))
        self.domains.declare(declaration.name, domain, context, file)
        for text in symbols:
            self.domains_of.setdefault(text, []).append(domain)
        if not context.in_library:
            self.use(domain)

    def _declare_symbol_type(self) -> None:
        """`Symbol` has the symbols of all domains, unless the model gives that name a meaning."""
        top = Context("", in_library=False)
        if self.domains_of and not (self.domains.find("Symbol", top) or self.classes.find("Symbol", top)):
            file = self.files[0]
            name = tree.Path("Symbol", Position(file.source, 1, 1))
            self.domains.declare(name, Domain("Symbol", tuple(self.domains_of)), top, file)

    def _measure(self, operator: Operator, callers: dict[Operator, str]) -> Step[None]:
        name, tally = operator.declaration.name, operator.declaration.tally
        if operator in callers:
            cycle = list(callers.values())[list(callers).index(operator) :]
            self._diagnostics.error(f"an operator cannot call itself: {cycle_text(cycle)}", name.position)
            operator.is_broken = True
        elif operator.terms is None:
            callers[operator] = name.text
            for called in tally.calls:
                if callee := self.operators.find(called, operator.context):
                    yield self._measure(callee, callers)
                    operator.is_broken |= callee.is_broken
            del callers[operator]
            operator.terms = 0 if operator.is_broken else self.terms(tally, operator.context)
            OPERATOR_TERMS.enforce(operator.terms, f"operator '{name.text}'", name.position)


def type_suggestion(name: str, known: list[str]) -> str:
    usual = {"bool": "Boolean", "int": "Integer", "float": "Real", "double": "Real"}
    hint, to_import = suggestion(usual.get(name.lower(), name), known), import_hint(name) * (name not in known)
    return f"{to_import}, or {hint.removeprefix('; ')}" if to_import and hint else to_import or hint
