"""The kernel's cache never yields wrong code, and is never a reason to fail."""

import re
import subprocess
import sys

import llvmlite.binding as llvm
import pytest

from altapy.engine.codegen import native
from altapy.engine.runtime import toolchain
from altapy.errors import AltapyError


@pytest.fixture
def builds(monkeypatch, tmp_path):
    made = []
    monkeypatch.setenv("ALTAPY_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(toolchain, "_build", lambda name: made.append(name) or b"object code")
    monkeypatch.setattr(toolchain.native, "load_object", lambda code, name: code)
    monkeypatch.setattr(toolchain, "_addresses", {})
    return made


def load_afresh(announce=None):
    toolchain._addresses.clear()
    return toolchain.entry_point("simulator", announce)


def test_kernel_is_built_and_announced_once(builds):
    said = []
    assert load_afresh(said.append) == load_afresh(said.append) == b"object code"
    assert len(builds) == len(said) == 1


def test_damaged_file_is_built_again(builds, tmp_path):
    load_afresh()
    (stored,) = (tmp_path / "cache").iterdir()
    stored.write_bytes(stored.read_bytes()[:-1])
    assert load_afresh() == b"object code"
    assert len(builds) == 2


def test_cache_folder_that_cannot_be_made_only_costs_time(builds, tmp_path):
    (tmp_path / "cache").write_text("a file is in the way")
    assert load_afresh() == load_afresh() == b"object code"
    assert len(builds) == 2


def stand_in(monkeypatch, program):
    """The build runs this program in place of the compiler, with the output file as its last argument."""
    run = subprocess.run
    monkeypatch.setattr(
        subprocess, "run", lambda command, **options: run([sys.executable, "-c", program, command[5]], **options)
    )


def test_build_sees_none_of_the_users_numba_settings(monkeypatch, tmp_path):
    (tmp_path / ".numba_config.yaml").write_text("disable_jit: 1")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    stand_in(
        monkeypatch, "import os, sys; seen = [*os.listdir(), *os.environ]; open(sys.argv[1], 'w').write(str(seen))"
    )
    seen = toolchain._build("simulator").decode()
    assert "NUMBA_OPT" in seen and "NUMBA_DISABLE_JIT" not in seen and ".numba_config" not in seen


@pytest.mark.skipif(sys.platform == "win32", reason="it has no signals")
def test_build_that_is_killed_says_so(monkeypatch):
    stand_in(monkeypatch, "import os; os.kill(os.getpid(), 9)")
    with pytest.raises(AltapyError, match="signal 9.*memory"):
        toolchain._build("simulator")


@pytest.mark.parametrize("triple", ["x86_64-apple-darwin23", "arm64-apple-darwin23"])
def test_calls_that_llvm_adds_on_macos_are_known(triple):
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    module = llvm.parse_assembly("""
        define double @f(ptr %p, i64 %n, double %x) {
          call void @llvm.memset.p0.i64(ptr %p, i8 0, i64 %n, i1 false)
          %s = call double @llvm.sin.f64(double %x)
          %c = call double @llvm.cos.f64(double %x)
          %t = fadd double %s, %c
          ret double %t
        }""")
    module.triple = triple
    machine = llvm.Target.from_triple(triple).create_target_machine(codemodel="default")
    called = set(re.findall(r"\b_(\w*(?:zero|memset|sin|cos)\w*)", machine.emit_assembly(module)))
    assert len(called) >= 2 and called <= set(native.C_FUNCTIONS)
