"""A model's values as the 64 bits that a slot holds."""

import struct

from altapy.gts.expressions import BOOLEAN, INTEGER, REAL, Type, Value
from altapy.gts.model import FlatModel


class Encoding:
    """A symbol has one code, whatever its domain."""

    def __init__(self, model: FlatModel) -> None:
        self._symbols = list(dict.fromkeys(symbol for domain in model.domains.values() for symbol in domain.symbols))
        self._codes = {symbol: code for code, symbol in enumerate(self._symbols)}

    def bits(self, value: Value) -> int:
        if isinstance(value, str):
            return self._codes[value]
        return struct.unpack("=q", struct.pack("=d", value))[0] if isinstance(value, float) else int(value)

    def value(self, bits: int, type: Type) -> Value:
        if type is REAL:
            return struct.unpack("=d", struct.pack("=q", bits))[0]
        return bool(bits) if type is BOOLEAN else bits if type is INTEGER else self._symbols[bits]
