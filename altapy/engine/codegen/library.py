"""The machine code of the programs that this process has met, optimised only as far as the run repays."""

from collections.abc import Iterator, Sequence

from altapy.engine.codegen import native
from altapy.engine.codegen.bundles import BundleEmitter, climb_ir
from altapy.engine.codegen.formulas import DECLARATIONS, PARAMETERS, FormulaEmitter
from altapy.engine.codegen.vectors import vector_ir

SECONDS_NOT_NOTICED = 0.25
_SECONDS_PER_OPERATION = 1.2e-4  # to optimise and compile
_FEW_SHAPES = 100  # with more, copies of the climb cost more to compile than their 2% gain
_GAIN = 0.3  # the share of a run that optimised code saves

_code: dict[tuple[str, ...], tuple[list[int], bool]] = {}  # the addresses, and whether the code is optimised


def addresses(formulas: Sequence[str], vectors: Sequence[str], seconds_left: float = 0.0) -> list[int]:
    """Of one function for all the formulas' shapes, numbered from 1, and then of each vector function.

    `seconds_left` is how long the run will still take on the code as it is. Below 0, it is never optimised.
    """
    key = (*formulas, *vectors)
    cost = _SECONDS_PER_OPERATION * sum(shape.count(" ") + 8 + 8 * shape.count("group") for shape in key)
    repays = seconds_left >= 0 and cost <= max(SECONDS_NOT_NOTICED, _GAIN * seconds_left)
    with native.lock:
        if key not in _code or (repays and not _code[key][1]):
            names = [f"vector{index}" for index in range(len(vectors))]
            parts = [DECLARATIONS, _dispatcher_ir(len(formulas)), *map(vector_ir, names, vectors)]
            parts += _formulas_ir(formulas)
            _code[key] = native.compile_ir("\n".join(parts), ["formula", *names], 2 if repays else 0), repays
        return _code[key][0]


def _formulas_ir(shapes: Sequence[str]) -> Iterator[str]:
    climbs: set[tuple[int, int]] = set()
    for number, shape in enumerate(shapes, 1):
        emitter = BundleEmitter(shape, climbs) if shape.startswith("bundle") else FormulaEmitter(shape)
        yield emitter.function(f"formula{number}")
    for depths in sorted(climbs):
        yield climb_ir(*depths, "alwaysinline" if len(shapes) <= _FEW_SHAPES else "noinline")


def _dispatcher_ir(count: int) -> str:
    """By comparisons, not by a table: many processors predict that an indirect jump goes where it last went."""
    lines = [f'define i64 @formula({PARAMETERS}, i64 %number) nounwind "no-jump-tables"="true" {{']
    ranges = [(1, count)]
    for first, last in ranges:
        lines.append(f"from{first}to{last}:")
        middle = (first + last) // 2
        if first < last:
            ranges += [(first, middle), (middle + 1, last)]
            lines.append(f"%below{middle} = icmp sle i64 %number, {middle}")
            lines.append(f"br i1 %below{middle}, label %from{first}to{middle}, label %from{middle + 1}to{last}")
        elif count:
            lines += [
                f"%value{first} = tail call i64 @formula{first}({PARAMETERS})",
                f"ret i64 %value{first}",
            ]
        else:
            lines.append("unreachable")
    return "\n".join([*lines, "}"])
