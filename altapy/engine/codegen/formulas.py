"""LLVM IR for a term's shape: a function of the slots and the operands that returns a value's bits, or FAULT.

The IR is written as text, which is several times faster than llvmlite's builder. `gts/evaluate.py` is the reference.
"""

from collections.abc import Generator
from functools import reduce
from typing import NamedTuple

from altapy.engine.data.layout import FAULT
from altapy.gts.expressions import trampoline

_TYPES = {"b": "i1", "i": "i64", "r": "double", "x": "i64"}
_RELATIONS = {"eq": "eq", "ne": "ne", "lt": "slt", "le": "sle", "gt": "sgt", "ge": "sge"}
_INFINITY, _TWO_TO_63, _MINUS_TWO_TO_63 = "0x7FF0000000000000", "0x43E0000000000000", "0xC3E0000000000000"
PARAMETERS = "ptr noalias %slots, ptr noalias %operands, ptr noalias %network"
REAL_FUNCTIONS = ("exp", "log", "log10", "sqrt", "sin", "cos", "tan")

DECLARATIONS = "\n".join(
    [
        *(f"declare double @llvm.{name}.f64(double)" for name in (*REAL_FUNCTIONS, "floor", "ceil", "fabs")),
        "declare double @llvm.pow.f64(double, double)",
        *(f"declare {{i64, i1}} @llvm.s{name}.with.overflow.i64(i64, i64)" for name in ("add", "sub", "mul")),
    ]
)


class Register(NamedTuple):
    kind: str
    name: str

    def __str__(self) -> str:
        return f"{_TYPES[self.kind]} {self.name}"


_Steps = Generator[None, Register, Register]  # yields to have the next operand emitted
_TRUE, _FALSE, _ZERO, _REAL_ZERO = (
    Register("b", "true"),
    Register("b", "false"),
    Register("i", "0"),
    Register("r", "0.0"),
)


class FormulaEmitter:
    def __init__(self, shape: str) -> None:
        self.lines: list[str] = []
        self._tokens = iter(shape.split())
        self._operand = self._labels = 0
        self._block, self._on_fault = "start", "fail"

    def function(self, name: str) -> str:
        result = self.result()
        body = "\n".join(self.lines)
        head = f"define internal i64 @{name}({PARAMETERS}) nounwind noinline"
        return f"{head} {{\nstart:\n{body}\nret {result}\nfail:\nret i64 {FAULT}\n}}"

    def result(self) -> Register:
        return self.bits(trampoline(self.visit, None))

    def visit(self, _: None) -> _Steps:
        operator, kind, arity = next(self._tokens).split(":")
        if operator == "if":
            return (yield from self._choice(int(arity)))
        if operator in ("and", "or", "kleene_and", "kleene_or"):
            return (yield from self._connective(operator, int(arity)))
        args = []
        for _index in range(int(arity)):
            args.append((yield None))
        return self._operation(operator, kind, args) if args else self._leaf(operator, kind)

    def bits(self, value: Register) -> Register:
        cast = {"b": "zext", "r": "bitcast"}.get(value.kind)
        return self._emit("x", f"{cast} {value} to i64") if cast else value

    def _emit(self, kind: str, instruction: str) -> Register:
        value = Register(kind, f"%v{len(self.lines)}")
        self.lines.append(f"{value.name} = {instruction}")
        return value

    def _label(self) -> str:
        self._labels += 1
        return f"l{self._labels}"

    def _branch(self, condition: Register, if_true: str, if_false: str, then_write: str) -> None:
        self.lines.append(f"br {condition}, label %{if_true}, label %{if_false}\n{then_write}:")
        self._block = then_write

    def _jump(self, target: str, then_write: str) -> None:
        self.lines.append(f"br label %{target}\n{then_write}:")
        self._block = then_write

    def _merge(self, arrivals: list[tuple[Register, str]]) -> Register:
        kind, pairs = arrivals[0][0].kind, ", ".join(f"[{value.name}, %{block}]" for value, block in arrivals)
        return self._emit(kind, f"phi {_TYPES[kind]} {pairs}")

    def _fail_if(self, condition: Register) -> None:
        valid = self._label()
        self._branch(condition, self._on_fault, valid, valid)

    def _next_operand(self) -> Register:
        address = self._emit("x", f"getelementptr i32, ptr %operands, i64 {self._operand}")
        self._operand += 1
        return self._emit("i", f"sext i32 {self._emit('x', f'load i32, ptr {address.name}').name} to i64")

    def _next_slot(self) -> str:
        return self._emit("x", f"getelementptr i64, ptr %slots, {self._next_operand()}").name

    def _read(self, operator: str) -> Register:
        return self._emit("i", f"load i64, ptr {self._next_slot()}")

    def _leaf(self, operator: str, kind: str) -> Register:
        if operator == "fail":
            self._fail_if(_TRUE)
            return Register(kind, "undef")
        bits = self._next_operand() if operator == "small" else self._read(operator)
        if operator.startswith("checked"):
            self._fail_if(self._compare("eq", bits, Register("i", str(FAULT))))
        cast = {"b": "trunc", "r": "bitcast"}.get(kind)
        return self._emit(kind, f"{cast} {bits} to {_TYPES[kind]}") if cast else bits

    def _choice(self, arity: int) -> _Steps:
        done, arrivals = self._label(), []
        for _ in range(arity // 2):
            chosen, otherwise = self._label(), self._label()
            self._branch((yield None), chosen, otherwise, chosen)
            arrivals.append(((yield None), self._block))
            self._jump(done, otherwise)
        arrivals.append(((yield None), self._block))
        self._jump(done, done)
        return self._merge(arrivals)

    def _connective(self, operator: str, arity: int) -> _Steps:
        """In Kleene's logic a faulty operand is unknown, and a later one may still decide."""
        decisive, neutral = (_TRUE, _FALSE) if operator.endswith("or") else (_FALSE, _TRUE)
        is_kleene, outer = operator.startswith("kleene"), self._on_fault
        done, arrivals, saw_unknown = self._label(), [], _FALSE
        for _ in range(arity):
            go_on, unknown = self._label(), self._label() if is_kleene else outer
            self._on_fault = unknown
            operand = yield None
            known = self._block
            arrivals.append((decisive, known))
            if_true, if_false = (done, go_on) if decisive is _TRUE else (go_on, done)
            self._branch(operand, if_true, if_false, unknown if is_kleene else go_on)
            if is_kleene:
                self._jump(go_on, go_on)
                saw_unknown = self._merge([(saw_unknown, known), (_TRUE, unknown)])
        self._on_fault = outer
        if is_kleene:
            self._fail_if(saw_unknown)
        arrivals.append((neutral, self._block))
        self._jump(done, done)
        return self._merge(arrivals)

    def _compare(self, relation: str, a: Register, b: Register) -> Register:
        return self._emit(
            "b", f"{f'fcmp o{relation}' if a.kind == 'r' else f'icmp {_RELATIONS[relation]}'} {a}, {b.name}"
        )

    def _select(self, condition: Register, a: Register, b: Register) -> Register:
        return self._emit(a.kind, f"select {condition}, {a}, {b}")

    def _fold(self, instruction: str, args: list[Register]) -> Register:
        return reduce(lambda a, b: self._emit(a.kind, f"{instruction} {a}, {b.name}"), args)

    def _call(self, function: str, *args: Register) -> Register:
        return self._emit("r", f"call double @llvm.{function}.f64({', '.join(map(str, args))})")

    def _operation(self, operator: str, kind: str, args: list[Register]) -> Register:
        first = args[0]
        match operator:
            case "bits":
                return self.bits(first)
            case "not":
                return self._fold("xor", [first, _TRUE])
            case "require":
                self._fail_if(self._fold("xor", [first, _TRUE]))
                return _FALSE
            case "eager_and" | "eager_or":
                return self._fold(operator.removeprefix("eager_"), args)
            case "select":
                result = args[-1]
                for index in reversed(range(0, len(args) - 1, 2)):
                    result = self._select(args[index], args[index + 1], result)
                return result
            case "min" | "max":
                relation = "lt" if operator == "min" else "gt"
                return reduce(lambda a, b: self._select(self._compare(relation, b, a), b, a), args)
            case "count":
                return self._fold("add", [self.bits(arg) for arg in args])._replace(kind="i")
            case "real":
                return self._emit("r", f"sitofp {first} to double")
            case _ if operator in _RELATIONS:
                return self._compare(operator, *args)
        return self._on_reals(operator, args) if first.kind == "r" else self._on_integers(operator, args)

    def _on_reals(self, operator: str, args: list[Register]) -> Register:
        first = args[0]
        if operator in ("divide", "div", "mod"):
            self._fail_if(self._compare("eq", args[1], _REAL_ZERO))
        match operator:
            case "plain_neg":
                return self._emit("r", f"fneg {first}")
            case "plain_abs":
                return self._call("fabs", first)
            case "plain_add" | "plain_mul":
                return self._fold(f"f{operator[-3:]}", args)
            case "floor" | "ceil":
                return self._to_integer(self._call(operator, first))
            case "div":
                return self._to_integer(self._call("floor", self._fold("fdiv", args)))
            case "weight":
                self._fail_if(self._emit("b", f"fcmp ult {first}, 0.0"))
                self._fail_if(self._compare("eq", first, Register("r", _INFINITY)))
                return self._select(self._compare("eq", first, _REAL_ZERO), Register("r", "-0.0"), first)
            case "mod":
                quotient = self._call("floor", self._fold("fdiv", args))
                self._to_integer(quotient)
                result = self._fold("fsub", [first, self._fold("fmul", [args[1], quotient])])
            case "add" | "mul" | "divide":
                result = self._fold(f"f{operator[:3]}", args)
            case "pow":
                is_zero, is_negative = self._compare("eq", first, _REAL_ZERO), self._compare("lt", args[1], _REAL_ZERO)
                self._fail_if(self._fold("and", [is_zero, is_negative]))
                result = self._call("pow", *args)
            case _:
                result = self._call(operator, first)
        self._fail_if(self._emit("b", f"fcmp uno {result}, 0.0"))
        return result

    def _to_integer(self, whole: Register) -> Register:
        self._fail_if(self._emit("b", f"fcmp uge {whole}, {_TWO_TO_63}"))
        self._fail_if(self._emit("b", f"fcmp ult {whole}, {_MINUS_TWO_TO_63}"))
        return self._emit("i", f"fptosi {whole} to i64")

    def _checked(self, instruction: str, a: Register, b: Register) -> Register:
        pair = self._emit("x", f"call {{i64, i1}} @llvm.s{instruction}.with.overflow.i64({a}, {b})").name
        self._fail_if(self._emit("b", f"extractvalue {{i64, i1}} {pair}, 1"))
        return self._emit("i", f"extractvalue {{i64, i1}} {pair}, 0")

    def _on_integers(self, operator: str, args: list[Register]) -> Register:
        first, is_plain, operator = args[0], operator.startswith("plain_"), operator.removeprefix("plain_")
        if operator in ("add", "mul"):
            return self._fold(operator, args) if is_plain else reduce(lambda a, b: self._checked(operator, a, b), args)
        if operator in ("neg", "abs"):
            negated = self._fold("sub", [_ZERO, first]) if is_plain else self._checked("sub", _ZERO, first)
            return negated if operator == "neg" else self._select(self._compare("lt", first, _ZERO), negated, first)
        return self._divide(operator, *args)

    def _divide(self, operator: str, a: Register, b: Register) -> Register:
        self._fail_if(self._compare("eq", b, _ZERO))
        # The processor traps on the least Integer over -1, so that divisor is 1 and the sign is put back.
        sign = self._select(self._compare("eq", b, Register("i", "-1")), Register("i", "-1"), Register("i", "1"))
        b = self._fold("mul", [b, sign])
        remainder = self._fold("srem", [a, b])
        signs_differ = self._compare("lt", self._fold("xor", [remainder, b]), _ZERO)
        rounded_up = self._fold("and", [signs_differ, self._compare("ne", remainder, _ZERO)])
        if operator == "mod":
            return self._fold("add", [remainder, self._select(rounded_up, b, _ZERO)])
        return self._checked("mul", self._fold("sub", [self._fold("sdiv", [a, b]), self.bits(rounded_up)]), sign)
