"""The kernel's cache never yields wrong code, and is never a reason to fail."""

import pytest

from altapy.engine.runtime import toolchain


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
