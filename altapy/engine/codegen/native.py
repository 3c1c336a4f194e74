"""Turning LLVM IR or an object file into functions of this process."""

import ctypes
import os
import sys
import threading
from collections.abc import Sequence
from functools import cache

import llvmlite.binding as llvm

from altapy.errors import AltapyError

# All that compiled code may call. LLVM may turn one of these into another, or join sin and cos.
C_FUNCTIONS = (
    *("exp", "exp2", "expm1", "log", "log10", "log1p", "pow", "ldexp", "sqrt", "floor", "ceil"),
    *("sin", "cos", "tan", "sincos", "erfc", "exp10", "memcpy", "memmove", "memset"),
    *("bzero", "__bzero", "memset_pattern16", "__sincos_stret", "__exp10"),  # on macOS
)
# What ALTAPY_CPU may name in place of this processor, each with the feature that shows that it can run here.
_X86_LEVELS = {"x86-64": "sse2", "x86-64-v3": "avx2", "x86-64-v4": "avx512vl"}

lock = threading.RLock()
_engines: list[llvm.ExecutionEngine] = []  # code lives as long as its engine, and any thread may be running it


@cache
def _start_llvm() -> None:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    for name in C_FUNCTIONS:
        if hasattr(library, name):
            llvm.add_symbol(name, ctypes.cast(getattr(library, name), ctypes.c_void_p).value)


def _features() -> str:
    _start_llvm()
    try:
        return llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        return ""


def available_levels() -> list[str]:
    return [level for level, needs in _X86_LEVELS.items() if f"+{needs}" in _features().split(",")]


@cache
def processor() -> tuple[str, str, str]:
    """The target triple, the processor's name and its features."""
    features, level = _features(), os.environ.get("ALTAPY_CPU")
    if not level:
        return llvm.get_process_triple(), llvm.get_host_cpu_name(), features
    if level not in (levels := available_levels()):
        raise AltapyError(f"ALTAPY_CPU is '{level}'; unset it{', or choose among ' * bool(levels)}{', '.join(levels)}")
    return llvm.get_process_triple(), level, ""


def target_machine(level: int) -> llvm.TargetMachine:
    triple, name, features = processor()
    target = llvm.Target.from_triple(triple)
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(name, features, level, relocation, codemodel="jitdefault", jit=True)


def optimize(module: llvm.ModuleRef, machine: llvm.TargetMachine, level: int) -> None:
    module.triple, module.data_layout = processor()[0], str(machine.target_data)
    if level:
        options = llvm.create_pipeline_tuning_options(speed_level=level)
        # The loops here are short, and only pay for these.
        options.loop_unrolling = options.loop_vectorization = options.loop_interleaving = False
        builder = llvm.create_pass_builder(machine, options)
        builder.getModulePassManager().run(module, builder)


def compile_ir(text: str, names: Sequence[str], level: int) -> list[int]:
    """The addresses of the named functions."""
    with lock:
        machine = target_machine(level)
        module = llvm.parse_assembly(text)
        optimize(module, machine, level)
        return _addresses(llvm.create_mcjit_compiler(module, machine), names)


def load_object(code: bytes, name: str) -> int:
    with lock:
        machine = target_machine(0)
        empty = llvm.parse_assembly("")
        optimize(empty, machine, 0)
        engine = llvm.create_mcjit_compiler(empty, machine)
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        return _addresses(engine, [name])[0]


def _addresses(engine: llvm.ExecutionEngine, names: Sequence[str]) -> list[int]:
    engine.finalize_object()
    _engines.append(engine)
    return [engine.get_function_address(name) for name in names]
