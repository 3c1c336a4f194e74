"""Builds the syntax tree while Lark parses: one method per rule of grammar/altarica.lark, so nothing recurses."""

from typing import Any

from lark import Token

from altapy.errors import Position, Source
from altapy.gts.expressions import BOOLEAN, INTEGER, INTEGER_MAX, INTEGER_MIN, REAL, Op, constant
from altapy.syntax import tree
from altapy.syntax.array_builder import ArrayBuilder
from altapy.syntax.diagnostics import Diagnostics
from altapy.syntax.tree import Form, Kind, Member, Node, Path

SIGNS = {
    "or": Op.OR,
    "and": Op.AND,
    "==": Op.EQ,
    "!=": Op.NE,
    "<": Op.LT,
    "<=": Op.LE,
    ">": Op.GT,
    ">=": Op.GE,
    "+": Op.ADD,
    "*": Op.MUL,
    "/": Op.DIVIDE,
}
Children = list[Any]


def _first_position(instruction: tree.Instruction) -> Position | None:
    while isinstance(instruction, tree.Sequence):
        if not instruction.steps:
            return None
        instruction = instruction.steps[0]
    if isinstance(instruction, tree.Loop):
        return instruction.position
    if isinstance(instruction, tree.Choice):
        condition = instruction.cases[0][0] if instruction.cases else None
        return condition.position if condition else None
    return (instruction.left if isinstance(instruction, tree.Link) else instruction.target).position


class Builder(ArrayBuilder):
    def begin(self, source: Source, diagnostics: Diagnostics) -> None:
        super().begin(source, diagnostics)
        self._outer_tallies: list[tree.Tally] = []
        self._spelling = ""  # of the latest number

    # Declarations

    def start(self, children: Children) -> Children:
        for each in children:
            if isinstance(each, tree.Container) and each.dimensions:
                self._diagnostics.error("only a block within another can be an array", each.dimensions[0].position)
        return children

    def include(self, children: Children) -> tree.Include:
        return tree.Include(Path(children[1][1:-1], self._at(children[1])), is_import=False)

    def import_(self, children: Children) -> tree.Include:
        return tree.Include(children[1], is_import=True)

    def package(self, children: Children) -> tree.Package:
        return tree.Package(self._unindexed(children[0]), children[1:-1], self._at(children[-1]))

    def domain(self, children: Children) -> tree.DomainDeclaration:
        return tree.DomainDeclaration(self._unindexed(children[1]), [self._unindexed(each) for each in children[2:]])

    def operator(self, children: Children) -> tree.OperatorDeclaration:
        _, type_name, name, *arguments, body, end = children
        tally, self._tally = self._tally, tree.Tally(0, {})
        for each in (name, *(argument for _, argument in arguments)):
            self._unindexed(each)
        return tree.OperatorDeclaration(name, type_name, arguments, body, tally, self._at(end))

    def argument(self, children: Children) -> tuple[Any, ...]:
        return tuple(children)

    def block_head(self, children: Children) -> tuple[Token, Path]:
        self._outer_tallies.append(self._tally)
        self._tally = tree.Tally(0, {})
        return children[0], children[1]

    class_head = block_head

    def block(self, children: Children) -> tree.Container:
        keyword, name = children[0]
        name, dimensions = self._declared(name)
        container = tree.Container(name, keyword.type == "CLASS", [], [], self._tally, dimensions)
        container.end = self._at(children.pop())
        self._tally = self._outer_tallies.pop()
        section = ""
        for child in children[1:]:
            if isinstance(child, list):
                container.members += child
            elif isinstance(child, str):
                section = child
            elif isinstance(child, tree.Container):
                container.members.append(self._inner_block(child))
            elif self._is_in_its_section(child, section):
                container.clauses.append(child)
        return container

    class_ = block

    def _is_in_its_section(self, clause: tree.Clause, section: str) -> bool:
        if isinstance(clause, tree.Loop):
            for inner in (within := list(clause.body)):
                within += inner.body if isinstance(inner, tree.Loop) else ()
            return all(self._is_in_its_section(each, section) for each in within if not isinstance(each, tree.Loop))
        if isinstance(clause, tree.TransitionClause):
            if section != "TRANSITION":
                self._diagnostics.error("missing keyword 'transition' before this transition", clause.event.position)
        elif isinstance(clause, tree.Hide | tree.Require):
            pass
        elif section != "ASSERTION" and (position := _first_position(clause)):
            cause = "missing keyword 'assertion' before this instruction"
            if section:
                cause += "; if it belongs to the transition above, put that action's instructions within { }"
            self._diagnostics.error(cause, position)
            return False
        return True

    # Members

    def names(self, children: Children) -> list[tuple[Path, tuple[tree.Setting, ...]]]:
        named = []
        settings: tuple[tree.Setting, ...] = ()
        for child in reversed(children):  # a list of settings applies to the names before it
            if isinstance(child, list):
                settings = tuple(child)
            else:
                named.append((child, settings))
                self._tally.terms += len(settings)
        return named[::-1]

    def typed(self, children: Children) -> list[Member]:
        return [self._declared_member(Kind.TYPED, name, children[0], settings) for name, settings in children[1]]

    def events(self, children: Children) -> list[Member]:
        return [self._declared_member(Kind.EVENT, name, name, settings) for name, settings in children[0]]

    def parameters(self, children: Children) -> list[Member]:
        return [self._declared_member(Kind.PARAMETER, name, children[0], value=value) for name, value in children[1:]]

    def observers(self, children: Children) -> list[Member]:
        return [self._declared_member(Kind.OBSERVER, name, children[0], value=value) for name, value in children[1:]]

    def extends(self, children: Children) -> list[Member]:
        return [Member(Kind.EXTENDS, name, name, settings) for name, settings in children[0]]

    def clones(self, children: Children) -> list[Member]:
        return [self._declared_member(Kind.CLONE, name, children[0], settings) for name, settings in children[1]]

    def embeds(self, children: Children) -> list[Member]:
        source = children[0]
        if len(children) == 2:
            return [self._declared_member(Kind.ALIAS, children[1], source)]
        if isinstance(source, tree.IndexedPath):
            self._diagnostics.error("this alias needs a name: add 'as ...'", source.position)
            return []
        holder, _, name = source.text.rpartition(".")
        return [Member(Kind.ALIAS, source._replace(text=name), source._replace(text=f"{holder or 'owner'}.{name}"))]

    def virtual(self, children: Children) -> list[Member]:
        return [Member(Kind.VIRTUAL, self._unindexed(children[1]), self._unindexed(children[0]))]

    def hide(self, children: Children) -> tree.Hide:
        self._tally.terms += len(children)
        return tree.Hide(children)

    def requirement(self, children: Children) -> tree.Require:
        word, condition, reason = children
        if word.text != "require":
            cause = f"""unknown clause '{word.text}'; a condition on parameters is written require(condition, "why");"""
            self._diagnostics.error(cause, word.position)
        return tree.Require(condition, reason[1:-1], word.position)

    def section(self, children: Children) -> str:
        return children[0].type

    def setting(self, children: Children) -> tree.Setting:
        return tree.Setting(*children)

    def binding(self, children: Children) -> tree.Setting:
        return tree.Setting(children[0], self.reference(children[1:]), is_binding=True)

    definition = instruction_case = argument

    def settings(self, children: Children) -> Children:
        # The first setting of an attribute wins, and P[2] is meant as an exception to P[*].
        return sorted(children, key=lambda each: tree.ranges_in(each.path)) if self._latest_bracket else children

    # Transitions and instructions

    def transition(self, children: Children) -> tree.TransitionClause:
        branches = [[children[1]]]
        for sign, part in zip(children[2::2], children[3::2], strict=True):
            if sign.type == "BAR":
                branches.append([])
            branches[-1].append(part)
        return tree.TransitionClause(children[0], branches)

    def synchronized(self, children: Children) -> tree.Synchronized:
        self._tally.terms += 1
        return tree.Synchronized(children[1], mandatory=children[0].type == "BANG")

    def guarded(self, children: Children) -> tree.Guarded:
        return tree.Guarded(*children)

    def sequence(self, children: Children) -> tree.Sequence:
        self._tally.terms += 1
        return tree.Sequence(children)

    def switch_instruction(self, children: Children) -> tree.Choice:
        self._tally.terms += 1
        return self._choice(children)

    def instruction_default(self, children: Children) -> tuple[None, tree.Instruction]:
        return None, children[0]

    def if_instruction(self, children: Children) -> tree.Choice:
        condition, action, *otherwise = children
        if otherwise and isinstance(otherwise[0], tree.Choice):
            otherwise[0].cases.insert(0, (condition, action))
            otherwise[0].has_arrays = self._latest_bracket > condition.position[1:]
            return otherwise[0]
        return self._choice([(condition, action), *((None, each) for each in otherwise)])

    def _choice(self, cases: Children) -> tree.Choice:
        first = cases[0][0] if cases else None
        return tree.Choice(cases, first is not None and self._latest_bracket > first.position[1:])

    def assignment(self, children: Children) -> tree.Assign:
        return tree.Assign(*children)

    def link(self, children: Children) -> tree.Link:
        self._tally.terms += 2
        return tree.Link(*children)

    def derivative(self, children: Children) -> tree.Assign:
        function, target, value = children
        if function.text != "der":
            cause = f"cannot assign '{function.text}(...)'; a derivative is written der({target.text}) := ..."
            self._diagnostics.error(cause, function.position)
        return tree.Assign(target, value, is_derivative=True)

    # Expressions

    def chain(self, children: Children) -> Node:
        left, sign, right = children
        return self._extended(left, SIGNS[sign.value], right, sign)

    def difference(self, children: Children) -> Node:
        return self._extended(children[0], Op.ADD, self.negative(children[1:]), children[1])

    def _extended(self, left: Any, op: Op, right: Node, sign: Token) -> Node:
        if left.op is op:
            left.args.append(right)
            left.has_arrays |= right.has_arrays
            return left
        return self._node(op, [left, right], None, self._at(sign))

    def binary(self, children: Children) -> Node:
        left, sign, right = children
        return self._node(SIGNS[sign.value], [left, right], None, self._at(sign))

    def double_comparison(self, children: Children) -> Node:
        self._diagnostics.error("comparisons do not chain; write 'a < b and b < c'", self._at(children[3]))
        return self.binary(children[:3])

    def reference(self, children: Children) -> Node:
        self._tally.terms += 1
        return tree.reference(children[0])

    def number(self, children: Children) -> Node:
        text, position = children[0].value, self._at(children[0])
        # Past 64 bits a whole number can only be a Real. -INTEGER_MIN waits for its sign in `negative`.
        is_integer = text.isdigit() and len(text) < 40 and int(text) <= INTEGER_MAX
        value = constant(int(text), INTEGER, position) if is_integer else constant(float(text), REAL, position)
        self._spelling = text
        return self._node(Form.LITERAL, (), value, position)

    def truth(self, children: Children) -> Node:
        position = self._at(children[0])
        return self._node(Form.LITERAL, (), constant(children[0].type == "TRUE", BOOLEAN, position), position)

    def negative(self, children: Children) -> Node:
        position, operand = self._at(children[0]), children[1]
        literal = operand.value if operand.op is Form.LITERAL else None
        if literal is None or literal.type is BOOLEAN or literal.value < 0:
            return self._node(Op.NEG, [operand], None, position)
        if self._spelling == str(-INTEGER_MIN):
            return Node(Form.LITERAL, (), constant(INTEGER_MIN, INTEGER, position), position)
        return Node(Form.LITERAL, (), constant(-literal.value, literal.type, position), position)

    def positive(self, children: Children) -> Node:
        return children[1]

    def negation(self, children: Children) -> Node:
        return self._node(Op.NOT, children[1:], None, self._at(children[0]))

    def if_expression(self, children: Children) -> Node:
        keyword, condition, value, otherwise = children
        if otherwise.op is Op.IF:
            otherwise.args[:0] = condition, value
            otherwise.position = self._at(keyword)
            otherwise.has_arrays |= condition.has_arrays or value.has_arrays
            return otherwise
        return self._node(Op.IF, children[1:], None, self._at(keyword))

    def switch_expression(self, children: Children) -> Node:
        return children[1] if len(children) == 2 else self._node(Op.IF, children[1:], None, self._at(children[0]))

    def call(self, children: Children) -> Node:
        name, calls = children[0], self._tally.calls
        calls[name.text] = calls.get(name.text, 0) + 1
        node = self._node(Form.CALL, children[1:], *name)
        node.has_arrays |= name.text == "size"
        self._latest_bracket = self._latest_bracket or ((0, 0) if node.has_arrays else ())
        return node

    def count(self, children: Children) -> Node:
        return self._node(Op.COUNT, children[1:], None, self._at(children[0]))

    def path(self, children: Children) -> Path:
        return Path(children[0].value.replace("'", ""), self._at(children[0]))

    def longer_path(self, children: Children) -> Path:
        path, rest = children[0], f".{self.path(children[1:]).text}"
        return (
            self._joined(path, [rest]) if isinstance(path, tree.IndexedPath) else Path(path.text + rest, path.position)
        )
