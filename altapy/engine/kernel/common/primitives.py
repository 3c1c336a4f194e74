"""Teaches numba the records of `engine/data/records.py`, and the few machine operations that Python lacks."""

import operator
from collections.abc import Callable
from typing import Any, TypeVar, cast, get_origin

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import lower_builtin, lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global
from numba.extending import intrinsic, models, register_model

from altapy.engine.data.records import Array, Int32, dtype, fields, in_place, offset

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_BYTE, _I32, _I64, _REAL = ir.IntType(8), ir.IntType(32), ir.IntType(64), ir.DoubleType()
_ADDRESS = _BYTE.as_pointer()


def _jit(function: Function, forceinline: bool) -> Function:
    dispatcher = numba.njit(forceinline=forceinline, **_OPTIONS)(function)
    # Numba would compile a function again for each literal argument, which LLVM folds anyway.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, keywords: template(tuple(map(types.unliteral, args)), keywords)
    return cast(Function, dispatcher)


def compiled(function: Function) -> Function:
    return _jit(function, forceinline=False)


def inlined(function: Function) -> Function:
    """For the hot path, where a call would cost more than the work."""
    return _jit(function, forceinline=True)


OUTLINED: list[Any] = []


def outlined(function: Function) -> Function:
    """For rare work, which would crowd the hot path's registers if it were inlined."""
    OUTLINED.append(compiled(function))
    return OUTLINED[-1]


class RecordType(types.Type):
    def __init__(self, record: type) -> None:
        self.record = record
        super().__init__(record.__name__)


class ArrayType(types.Type):
    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"Array_{dtype(item).name if item in (int, Int32, float) else item.__name__}")


register_model(RecordType)(models.OpaqueModel)
register_model(ArrayType)(models.OpaqueModel)


def numba_type(declared: Any) -> Any:
    declared = in_place(declared) or declared
    if declared in (int, Int32, float):
        return types.float64 if declared is float else types.int64
    return ArrayType(declared.__args__[0]) if get_origin(declared) is Array else RecordType(declared)


def _stored_as(declared: Any) -> Any:
    return {int: _I64, Int32: _I32, float: _REAL}.get(declared, _ADDRESS)


def _tag(builder: Any, access: Any, region: str) -> None:
    """Tell LLVM that fields and arrays of different kinds never overlap, so that it may keep them in registers."""
    module = builder.module
    kind = module.add_metadata([region, module.add_metadata(["altapy"]), _I64(0)])
    access.set_metadata("tbaa", module.add_metadata([kind, kind, _I64(0)]))


def _load(builder: Any, address: Any, declared: Any, region: str) -> Any:
    value = builder.load(builder.bitcast(address, _stored_as(declared).as_pointer()))
    _tag(builder, value, region)
    return builder.sext(value, _I64) if declared == Int32 else value


def _store(builder: Any, address: Any, declared: Any, region: str, value: Any) -> None:
    value = builder.trunc(value, _I32) if declared == Int32 else value
    _tag(builder, builder.store(value, builder.bitcast(address, _stored_as(declared).as_pointer())), region)


def _field(builder: Any, owner: RecordType, base: Any, name: str) -> tuple[Any, Any, str]:
    address = builder.gep(base, [_I64(offset(owner.record, name))], inbounds=True)
    return address, fields(owner.record)[name], f"{owner.name}.{name}"


def _element(builder: Any, array: ArrayType, base: Any, index: Any) -> Any:
    return builder.gep(base, [builder.mul(index, _I64(dtype(array.item).itemsize), flags=["nsw"])], inbounds=True)


@infer_getattr
class _Fields(AttributeTemplate):
    key = RecordType

    def generic_resolve(self, owner: RecordType, name: str) -> Any:
        declared = fields(owner.record).get(name)
        return None if declared is None else numba_type(declared)


@lower_getattr_generic(RecordType)
def _get_field(context: Any, builder: Any, owner: RecordType, base: Any, name: str) -> Any:
    address, declared, region = _field(builder, owner, base, name)
    return address if in_place(declared) else _load(builder, address, declared, region)


@lower_setattr_generic(RecordType)
def _set_field(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    address, declared, region = _field(builder, signature.args[0], args[0], name)
    _store(builder, address, declared, region, context.cast(builder, args[1], signature.args[1], numba_type(declared)))


@infer_global(operator.getitem)
@infer_global(operator.setitem)
class _Items(AbstractTemplate):
    def generic(self, args: Any, keywords: Any) -> Any:
        if not isinstance(args[0], ArrayType):
            return None
        item = numba_type(args[0].item)
        return item(args[0], types.int64) if len(args) == 2 else types.none(args[0], types.int64, item)


@lower_builtin(operator.getitem, ArrayType, types.int64)
def _get_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array = signature.args[0]
    address = _element(builder, array, *args)
    return address if isinstance(signature.return_type, RecordType) else _load(builder, address, array.item, array.name)


@lower_builtin(operator.setitem, ArrayType, types.int64, types.Number)
def _set_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array = signature.args[0]
    _store(builder, _element(builder, array, *args[:2]), array.item, array.name, args[2])
    return context.get_dummy_value()


def _operation(signature: Any, emit: Callable[..., Any]) -> Any:
    """An intrinsic with a fixed signature, from a function of the builder and the arguments."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return emit(builder, *args)

    typers = {
        1: lambda context, a: (signature, generate),
        2: lambda context, a, b: (signature, generate),
    }
    return intrinsic(typers[len(signature.args)])


def _call(builder: Any, function: Any, result: Any, *args: Any) -> Any:
    prototype = ir.FunctionType(result, [argument.type for argument in args])
    return builder.call(builder.inttoptr(function, prototype.as_pointer()), args, attrs=("nounwind",))


_int, _real = types.int64, types.float64
_ints = ArrayType(int)

as_real: Callable[[int], float] = _operation(_real(_int), lambda b, bits: b.bitcast(bits, _REAL))
as_bits: Callable[[float], int] = _operation(_int(_real), lambda b, real: b.bitcast(real, _I64))
lowest_bit: Callable[[int], int] = _operation(_int(_int), lambda b, word: b.cttz(word, cgutils.true_bit))
shift_right: Callable[[int, int], int] = _operation(_int(_int, _int), lambda b, x, n: b.lshr(x, n))
wrapping_add: Callable[[int, int], int] = _operation(_int(_int, _int), lambda b, x, y: b.add(x, y))
wrapping_multiply: Callable[[int, int], int] = _operation(_int(_int, _int), lambda b, x, y: b.mul(x, y))
# Reads a flag that another thread sets.
read_shared: Callable[[Array[int]], int] = _operation(
    _int(_ints), lambda b, flag: b.load_atomic(b.bitcast(flag, _I64.as_pointer()), "monotonic", 8)
)


@intrinsic
def _call_with(context: Any, function: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _call(builder, args[0], _I64, *cgutils.unpack_tuple(builder, args[1]))

    return _int(_int, arguments), generate


@intrinsic
def _shifted(context: Any, array: Any, count: Any) -> Any:
    return array(array, _int), lambda context, builder, signature, args: _element(builder, array, *args)


@intrinsic
def _fetch_ahead(context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        prototype = ir.FunctionType(ir.VoidType(), [_ADDRESS, _I32, _I32, _I32])
        prefetch = cgutils.get_or_insert_function(builder.module, prototype, "llvm.prefetch.p0")
        builder.call(prefetch, [_element(builder, array, *args), _I32(0), _I32(3), _I32(1)])
        return context.get_dummy_value()

    return types.none(array, _int), generate


@intrinsic
def _copy(context: Any, target: Any, source: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        cgutils.raw_memcpy(builder, *args, dtype(target.item).itemsize)
        return context.get_dummy_value()

    return types.none(target, target, _int), generate


def viewer(declared: type[Item]) -> Callable[[Any, int], Item]:
    """A function that sees such a record or array so many words after an address."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _element(builder, _ints, *args)

    return intrinsic(lambda context, base, words: (numba_type(declared)(base, _int), generate))


call_with: Callable[[int, tuple[Any, ...]], int] = _call_with  # the function at an address, with these arguments
shifted: Callable[[Array[Item], int], Array[Item]] = _shifted  # the same array, from a later item on
fetch_ahead: Callable[[Array[Any], int], None] = _fetch_ahead  # an item, into the processor's cache
copy: Callable[[Array[Item], Array[Item], int], None] = _copy  # target, source, count
