"""Kernel functions that work on eight lanes at once.

Such a function is run once, while the kernel is built, on objects that write LLVM's vector instructions. LLVM fits
those to the processor, whose registers may hold eight numbers, four or two. Each operation rounds as its scalar form
does, and none is fused with another, so every processor gives the same digits.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from altapy.engine.data.cache_layout import VECTOR
from altapy.engine.data.records import fields, in_place, offset

_I32, _I64, _REAL = ir.IntType(32), ir.IntType(64), ir.DoubleType()
_ITEMS = {int: _I64, float: _REAL}


def _operator(on_integers: str, on_reals: str = "") -> Callable[["Vector", Any], "Vector"]:
    def apply(self: "Vector", other: Any) -> "Vector":
        emit = getattr(self.builder, on_reals if self.is_real else on_integers)
        return Vector(self.builder, emit(self.value, self.like(other)))

    return apply


def _comparison(sign: str) -> Callable[["Vector", Any], Any]:
    def apply(self: "Vector", other: Any) -> "Vector":
        emit = self.builder.fcmp_ordered if self.is_real else self.builder.icmp_signed
        return Vector(self.builder, emit(sign, self.value, self.like(other)))

    return apply


class Vector:
    """Integers, which wrap around and shift in zeros, Reals, or truth values."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value, self.is_real = builder, value, value.type.element == _REAL

    def like(self, other: Any) -> Any:
        return other.value if isinstance(other, Vector) else self.value.type([other] * VECTOR)

    __add__, __sub__ = _operator("add", "fadd"), _operator("sub", "fsub")
    __mul__, __truediv__ = _operator("mul", "fmul"), _operator("sdiv", "fdiv")
    __and__, __or__, __xor__ = _operator("and_"), _operator("or_"), _operator("xor")
    __lshift__, __rshift__ = _operator("shl"), _operator("lshr")
    __lt__, __le__, __gt__, __eq__ = _comparison("<"), _comparison("<="), _comparison(">"), _comparison("==")

    def __invert__(self) -> "Vector":
        return self ^ 1

    def as_real(self) -> "Vector":
        return Vector(self.builder, self.builder.bitcast(self.value, ir.VectorType(_REAL, VECTOR)))

    def as_bits(self) -> "Vector":
        return Vector(self.builder, self.builder.bitcast(self.value, ir.VectorType(_I64, VECTOR)))

    def choose(self, if_true: "Vector", if_false: "Vector") -> "Vector":
        return Vector(self.builder, self.builder.select(self.value, if_true.value, if_false.value))


class _Lanes:
    """A record as eight lanes see it: an array in place gives their items, and a number is the same for all."""

    _builder: Any
    _record: Any

    def __init__(self, builder: Any, record: type, address: Any, first: Any) -> None:
        vars(self).update(_builder=builder, _record=record, _address=address, _first=first)

    def _field(self, name: str, kind: Any, skipped: Any = None) -> Any:
        """Its address, or that of a later item."""
        builder = self._builder
        address = builder.gep(self._address, [_I64(offset(self._record, name))])
        if skipped:
            address = builder.gep(builder.bitcast(address, _I64.as_pointer()), [skipped])
        return builder.bitcast(address, kind.as_pointer())

    def __getattr__(self, name: str) -> Vector:
        builder, declared = self._builder, fields(self._record)[name]
        if array := in_place(declared):
            kind = ir.VectorType(_ITEMS[array.__args__[0]], VECTOR)
            return Vector(builder, builder.load(self._field(name, kind, self._first), align=8))
        number = builder.load(self._field(name, _ITEMS[declared]))
        vector = ir.VectorType(number.type, VECTOR)(ir.Undefined)
        for lane in range(VECTOR):
            vector = builder.insert_element(vector, number, _I32(lane))
        return Vector(builder, vector)

    def __setattr__(self, name: str, vector: Vector) -> None:
        self._builder.store(vector.value, self._field(name, vector.value.type, self._first), align=8)

    def gather_pairs(self, name: str, indices: Vector) -> tuple[Vector, Vector]:
        """The Reals at these indices of an array that all lanes share, and those just after them."""
        builder, pair = self._builder, ir.VectorType(_REAL, 2).as_pointer()
        table = builder.load(self._field(name, _REAL.as_pointer()))
        addresses = [builder.gep(table, [builder.extract_element(indices.value, _I32(lane))]) for lane in range(VECTOR)]
        parts = [builder.load(builder.bitcast(address, pair), align=8) for address in addresses]

        def picked(first: Any, second: Any, places: range) -> Any:
            return builder.shuffle_vector(first, second, ir.VectorType(_I32, len(places))(list(places)))

        while len(parts) > 2:
            parts = [picked(a, b, range(2 * a.type.count)) for a, b in zip(parts[::2], parts[1::2], strict=True)]
        firsts, seconds = (Vector(builder, picked(parts[0], parts[1], range(at, 2 * VECTOR, 2))) for at in (0, 1))
        return firsts, seconds


def emit(function: Callable[[Any], Vector], builder: Any, record: type, address: Any, first: Any) -> Any:
    truths = function(_Lanes(builder, record, address, first))
    return builder.zext(builder.bitcast(truths.value, ir.IntType(VECTOR)), _I64)


def vectorized(function: Callable[[Any], Vector]) -> Callable[[Any, int], int]:
    """The kernel calls it with a record and the first of the lanes, and gets a bit for each lane's truth value."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return emit(function, builder, signature.args[0].record, *args)

    return intrinsic(lambda context, record, first: (types.int64(record, types.int64), generate))
