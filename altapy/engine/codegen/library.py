"""The machine code of every shape that this process has met, optimised only as far as the run repays."""

from collections.abc import Callable, Sequence

from altapy.engine.codegen import native
from altapy.engine.codegen.formulas import DECLARATIONS, formula_ir
from altapy.engine.codegen.vectors import vector_ir

_SECONDS_PER_OPERATION = 1.2e-4  # to optimise and compile
SECONDS_NOT_NOTICED = 0.25
_GAIN = 0.3  # the share of a run that optimised code saves

_code: dict[str, tuple[int, bool]] = {}  # a shape's address, and whether it is optimised


def addresses(shapes: Sequence[str], seconds_left: float = 0.0) -> list[int]:
    """`seconds_left` is how long the run will still take on the code as it is."""
    with native.lock:
        rough = [shape for shape in dict.fromkeys(shapes) if not _code.get(shape, (0, False))[1]]
        cost = _SECONDS_PER_OPERATION * sum(shape.count(" ") + 8 for shape in rough)
        optimize = cost <= max(SECONDS_NOT_NOTICED, _GAIN * seconds_left)
        pending = rough if optimize else [shape for shape in rough if shape not in _code]
        if pending:
            names = [f"f{index}" for index in range(len(pending))]
            text = "\n".join(
                [DECLARATIONS, *(_writer(shape)(name, shape) for name, shape in zip(names, pending, strict=True))]
            )
            for shape, address in zip(pending, native.compile_ir(text, names, 2 if optimize else 0), strict=True):
                _code[shape] = (address, optimize)
        return [_code[shape][0] for shape in shapes]


def _writer(shape: str) -> Callable[[str, str], str]:
    return vector_ir if shape.startswith("vector") else formula_ir
