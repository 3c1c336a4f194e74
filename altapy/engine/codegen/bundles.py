"""LLVM IR for a bundle: it stores its nodes' values, brings the trees of weights up to date, and says what changed.

`lowering/bundles.py` writes the shapes.
"""

from string import ascii_lowercase

from altapy.engine.codegen.formulas import FormulaEmitter, Register
from altapy.engine.data import records
from altapy.engine.data.layout import FAULT, GATE_ENABLED, GATE_IS_OPEN, GATE_LEAF_SUM, Network, Tree

_FAULT, _ZERO, _ONE = Register("i", str(FAULT)), Register("i", "0"), Register("i", "1")


class BundleEmitter(FormulaEmitter):
    def __init__(self, shape: str, climbs: set[tuple[int, int]]) -> None:
        """It adds to `climbs` the depths for which it needs `climb_ir`."""
        super().__init__(shape)
        self._inputs = int(next(self._tokens).removeprefix("bundle:"))
        self._known: list[Register] = []  # the inputs, then the nodes so far
        self._old: dict[int, Register] = {}  # what each of those nodes held before
        self._climbs = climbs

    def result(self) -> Register:
        """A bit for each node that changed; for a weight, only if it is faulty."""
        load = super()._read
        self._known += [load("slot") for _ in range(self._inputs)]
        flags = [_ZERO]
        for token in self._tokens:
            statement, *details = token.split(":")
            if statement == "group":
                self._weigh(details[0], int(details[1]), int(details[2]), [int(number) for number in details[3:]])
                continue
            bit = Register("i", str(len(self._old)))
            value, old = self._store()
            if statement != "weight":
                flag = self._compare("ne", value, old) if statement == "node" else self._compare("eq", value, _FAULT)
                flags.append(self._fold("shl", [self.bits(flag), bit]))
        return self._fold("or", flags)

    def _read(self, operator: str) -> Register:
        number = operator.lstrip(ascii_lowercase)
        return self._known[int(number)] if number else super()._read(operator)

    def _store(self) -> tuple[Register, Register]:
        """Put the next value, or FAULT, into the next operand's slot. Gives it, and what the slot held."""
        self._on_fault, done = self._label(), self._label()
        arrivals = [(super().result(), self._block), (_FAULT, self._on_fault)]
        self._jump(done, self._on_fault)
        self._jump(done, done)
        value, slot = self._merge(arrivals)._replace(kind="i"), self._next_slot()
        old = self._old[len(self._known)] = self._emit("i", f"load i64, ptr {slot}")
        self.lines.append(f"store {value}, ptr {slot}")
        self._known.append(value)
        return value, old

    def _field(self, record: type, address: str, name: str) -> str:
        return self._emit("x", f"getelementptr i8, ptr {address}, i64 {records.offset(record, name)}").name

    def _pointer(self, record: type, address: str, name: str) -> str:
        return self._emit("x", f"load ptr, ptr {self._field(record, address, name)}").name

    def _weigh(self, tree_name: str, depth: int, gate_depth: int, members: list[int]) -> None:
        """What `kernel/trees.py` would do for each member, in one climb."""
        changed, done = self._label(), self._label()
        differences = [self._fold("xor", [self._known[member], self._old[member]]) for member in members]
        self._branch(self._compare("ne", self._fold("or", differences), _ZERO), changed, done, changed)
        tree, leaf = self._pointer(Network, "%network", tree_name), self._next_operand()
        gate = self._next_slot() if gate_depth >= 0 else None
        is_open = self._emit("i", f"load i64, ptr {self._item(gate, GATE_IS_OPEN)}") if gate else _ONE
        if tree_name == "immediates":
            changes = self._count(leaf, members)
            for change, name, offset in zip(
                changes, ("enabled", "leaf_sum"), (GATE_ENABLED, GATE_LEAF_SUM), strict=True
            ):
                self._add_to(self._field(Tree, tree, name), self._fold("mul", [change, is_open]))
                if gate:
                    self._add_to(self._item(gate, offset), change)
        sums = self._pointer(Tree, tree, "sums")
        place = self._fold("add", [leaf, Register("i", str(2**depth))])
        totals = [self._emit("r", f"bitcast {self._known[member]} to double") for member in members]
        while len(totals) > 1:
            first = self._emit("x", f"getelementptr double, ptr {sums}, {place}").name
            for offset, total in enumerate(totals):
                self.lines.append(f"store {total}, ptr {self._item(first, offset)}")
            totals = [self._fold("fadd", totals[start : start + 2]) for start in range(0, len(totals), 2)]
            place, depth = self._fold("lshr", [place, Register("i", "1")]), depth - 1
        self.lines.append(f"call void @climb{depth}.{gate_depth}(ptr {sums}, {place}, {totals[0]}, {is_open})")
        self._climbs.add((depth, gate_depth))
        self._jump(done, done)

    def _item(self, address: str, offset: int) -> str:
        return self._emit("x", f"getelementptr i64, ptr {address}, i64 {offset}").name

    def _add_to(self, address: str, change: Register) -> None:
        total = self._fold("add", [self._emit("i", f"load i64, ptr {address}"), change])
        self.lines.append(f"store {total}, ptr {address}")

    def _count(self, leaf: Register, members: list[int]) -> tuple[Register, Register]:
        """The changes in the number of enabled leaves, and in their sum."""
        enabled, leaf_sum = [], []
        for offset, member in enumerate(members):
            now, before = (self.bits(self._compare("ne", each[member], _ZERO)) for each in (self._known, self._old))
            enabled.append(change := self._fold("sub", [now, before]))
            leaf_sum.append(self._fold("mul", [change, self._fold("add", [leaf, Register("i", str(offset))])]))
        return self._fold("add", enabled), self._fold("add", leaf_sum)


def climb_ir(depth: int, gate_depth: int, inlining: str) -> str:
    """Store a sum at this depth, and recompute those above it. That at `gate_depth` is 0 unless the gate is open."""
    parameters = f"ptr %sums, i64 %place{depth}, double %whole{depth}, i64 %open"
    lines = [f"define internal void @climb{depth}.{gate_depth}({parameters}) nounwind {inlining} {{"]
    for level in range(depth, -1, -1):
        total = f"%whole{level}"
        if level == gate_depth:
            lines += ["%is_open = trunc i64 %open to i1", f"%gated = select i1 %is_open, double {total}, double 0.0"]
            total = "%gated"
        lines += [
            f"%own{level} = getelementptr double, ptr %sums, i64 %place{level}",
            f"store double {total}, ptr %own{level}",
        ]
        if level:
            lines += [
                f"%beside{level} = xor i64 %place{level}, 1",
                f"%other{level} = getelementptr double, ptr %sums, i64 %beside{level}",
                f"%addend{level} = load double, ptr %other{level}",
                f"%whole{level - 1} = fadd double {total}, %addend{level}",
                f"%place{level - 1} = lshr i64 %place{level}, 1",
            ]
    return "\n".join([*lines, "ret void", "}"])
