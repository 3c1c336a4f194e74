"""C-like records that Python fills and the kernel reads, declared once as annotated classes."""

from functools import cache
from typing import Annotated, Any, Generic, TypeVar, cast, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

Int32 = Annotated[int, "int32"]
Item = TypeVar("Item")
_CACHE_LINES = 128  # bytes in a pair of them, which processors fetch together


class Record:
    """Its fields are `int`, `Int32`, `float`, or the address of an `Array` or of another record.

    A field `Annotated[Array[...], LENGTH]` holds its numbers in place.
    """


class Array(Generic[Item]):
    """The address of consecutive numbers or records. Only the kernel indexes it, without bounds checks."""

    def __getitem__(self, index: int) -> Item:
        raise NotImplementedError

    def __setitem__(self, index: int, value: Item) -> None:
        raise NotImplementedError


@cache
def fields(record: Any) -> dict[str, Any]:
    return get_type_hints(record, include_extras=True)


@cache
def dtype(declared: Any) -> np.dtype:
    """The layout of a record or a number."""
    if Record in getattr(declared, "__bases__", ()):
        return np.dtype([(name, _scalar(field)) for name, field in fields(declared).items()], align=True)
    return _scalar(declared)


def offset(record: type, name: str) -> int:
    """Of a field, in bytes."""
    return cast(Any, dtype(record).fields)[name][1]


def in_place(declared: Any) -> Any:
    """The array, if the field holds one in place, else None."""
    return declared.__origin__ if get_origin(declared) is Annotated and declared != Int32 else None


def _scalar(declared: Any) -> np.dtype:
    if array := in_place(declared):
        return np.dtype((_scalar(array.__args__[0]), declared.__metadata__))
    return np.dtype({float: np.float64, Int32: np.int32}.get(declared, np.int64))


def table(record: type, **columns: Any) -> NDArray[Any]:
    """An array of records from some of its columns; the others are 0."""
    rows = np.zeros(len(next(iter(columns.values()))), dtype(record))
    for name, column in columns.items():
        rows[name] = column
    return rows


def _padded_zeros(length: int, item: np.dtype) -> NDArray[Any]:
    """Aligned for vectors, and with room around it, so that two workers never write to one cache line."""
    size = length * item.itemsize
    memory = np.zeros(size + 3 * _CACHE_LINES, np.uint8)
    start = _CACHE_LINES + -memory.ctypes.data % _CACHE_LINES
    return memory[start : start + size].view(item)


class Instance:
    """One record in memory, with the arrays and records that it points to, which it keeps alive."""

    def __init__(self, record: type, **values: Any) -> None:
        self._record = record
        self._row = _padded_zeros(1, dtype(record))
        self._held: dict[str, Any] = {}
        self.address: int = self._row.ctypes.data
        self.set(**values)

    @property
    def row(self) -> NDArray[Any]:
        """The record's own memory."""
        return self._row

    def set(self, **values: Any) -> None:
        for name, value in values.items():
            if isinstance(value, np.ndarray):
                if value.dtype != self._item_type(name) or not value.flags.c_contiguous:
                    raise TypeError(f"{self._record.__name__}.{name} can't hold an array of {value.dtype}")
                self._held[name], value = value, value.ctypes.data
            elif isinstance(value, Instance):
                self._held[name], value = value, value.address
            self._row[name] = value

    def allocate(self, **lengths: int) -> None:
        """Give array fields zeroed memory."""
        self.set(**{name: _padded_zeros(length, self._item_type(name)) for name, length in lengths.items()})

    def __getitem__(self, name: str) -> Any:
        return self._held[name] if name in self._held else self._row[name].item()

    def _item_type(self, name: str) -> np.dtype:
        return dtype(fields(self._record)[name].__args__[0])
