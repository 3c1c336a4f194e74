"""Compiles an entry point to an object file: `python -m altapy.engine.runtime.build NAME FILE [--plain]`."""

import gc
import importlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
from numba.core.compiler_machinery import PassManager
from numba.core.cpu import CPUContext
from numba.core.types.functions import BaseFunction
from numba.core.typing.context import BaseContext as TypingContext

from altapy.engine.codegen.native import C_FUNCTIONS, optimize, target_machine
from altapy.engine.data.records import fields
from altapy.engine.kernel.common.primitives import OUTLINED, numba_type
from altapy.engine.runtime.toolchain import ENTRY_POINTS

_NEEDLESS_PASSES = {
    *("with_lifting", "inline_closure_likes", "rewrite_semantic_constants", "dead_branch_prune", "inline_inlinables"),
    *("Rewrite dynamic raises", "make_function_op_code_to_jit_function", "find_literally", "literal_unroll"),
    *("LiteralPropagation", "inline_overloads", "nopython_rewrites", "nopython_supported_feature_validation"),
}


def skip_intermediate_machine_code() -> list[Any]:
    """Numba links each function with all its callees and makes machine code of it, which triples the build time.

    Stop that, and return the list in which the unlinked functions gather. This leans on numba's private parts, so the
    toolchain builds again with `--plain` if it ever fails.
    """
    libraries = []

    def finalize(library: Any) -> None:
        library._finalized = True
        libraries.append(library)

    JITCodeLibrary.finalize = finalize
    JITCodeLibrary.get_pointer_to_function = lambda library, name: 1
    JITCPUCodegen.set_env = lambda codegen, name, environment: None
    return libraries


def _remembering(resolve: Callable[..., Any]) -> Callable[..., Any]:
    """For a method that types a call from two objects, its arguments and its keywords."""
    signatures: dict[Any, Any] = {}

    def resolve_once(first: Any, second: Any, args: Any, keywords: Any) -> Any:
        key = (first, second, tuple(args), tuple(dict(keywords).items()))
        if not signatures.get(key):
            signatures[key] = resolve(first, second, args, keywords)
        return signatures[key]

    return resolve_once


def skip_needless_work() -> None:
    """Leave out numba's passes for Python that the kernel does not use, and type each call once. Private parts too."""
    run_pass = PassManager._runPass

    def run_needed_pass(manager: Any, index: int, step: Any, state: Any) -> None:
        if step.name() not in _NEEDLESS_PASSES:
            run_pass(manager, index, step, state)

    PassManager._runPass = run_needed_pass
    TypingContext.resolve_function_type = _remembering(TypingContext.resolve_function_type)
    BaseFunction.get_call_type = _remembering(BaseFunction.get_call_type)
    CPUContext.get_abi_sizeof = cache(CPUContext.get_abi_sizeof)
    JITCodeLibrary._optimize_functions = lambda library, module: None


def build(name: str, is_plain: bool) -> bytes:
    libraries = []
    if not is_plain:
        libraries = skip_intermediate_machine_code()
        skip_needless_work()
    module_name, function_name = ENTRY_POINTS[name]
    function = getattr(importlib.import_module(f"altapy.engine.kernel.{module_name}"), function_name)
    declared = [kind for parameter, kind in fields(function.py_func).items() if parameter != "return"]
    signature = tuple(map(numba_type, declared))
    function.compile(signature)
    result = function.overloads[signature]

    # Numba's convention returns a status and takes room for the result and an exception; callers want C's.
    arguments = ", ".join(f"{'i64' if kind is int else 'ptr'} %a{index}" for index, kind in enumerate(declared))
    entry = f"""
        define i64 @{name}({arguments}) {{
          %result = alloca i64
          %exception = alloca ptr
          call i32 @"{result.fndesc.llvm_func_name}"(ptr %result, ptr %exception, {arguments})
          %value = load i64, ptr %result
          ret i64 %value
        }}"""
    module = llvm.parse_assembly(result.library.get_llvm_str() + entry)
    for library in libraries:
        if library is not result.library:
            module.link_in(llvm.parse_assembly(library.get_llvm_str()))
    for symbol in [*module.functions, *module.global_variables]:
        if not symbol.is_declaration and symbol.name != name:
            symbol.linkage = "internal"
    for dispatcher in OUTLINED:
        for overload in dispatcher.overloads.values():
            module.get_function(overload.fndesc.llvm_func_name).add_function_attribute("noinline")
    llvm.set_option("", "--min-jump-table-entries=1000")  # for the reason given in codegen/library.py
    machine = target_machine(3)
    optimize(module, machine, 3)
    # An unknown symbol would crash the process that loads the object.
    for symbol in [*module.functions, *module.global_variables]:
        if symbol.is_declaration and not symbol.name.startswith("llvm.") and symbol.name not in C_FUNCTIONS:
            raise RuntimeError(f"the kernel needs the symbol {symbol.name}, which is not loaded with it")
    return machine.emit_object(module)


if __name__ == "__main__":
    gc.disable()  # the process is short, and numba makes millions of objects
    Path(sys.argv[2]).write_bytes(build(sys.argv[1], "--plain" in sys.argv))
