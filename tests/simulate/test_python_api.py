import hashlib
import subprocess
import sys
from pathlib import Path

import pytest

import altapy
from tests.simulate.models import UNIT, digits


def test_importing_needs_no_heavy_library():
    code = "import sys, altapy.cli.options; print({'numpy', 'scipy', 'rich', 'llvmlite', 'lark'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_every_exported_name_exists():
    assert all(hasattr(altapy, name) for name in altapy.__all__)


def test_a_result_records_how_to_run_it_again(unit):
    Path("unit.alt").write_bytes(UNIT.encode())
    result = altapy.load(Path("unit.alt"), parameters={"rate": 0.02}).simulate(100, runs=1e3)
    assert result.parameters == {"rate": 0.02, "mu": 0.1}
    assert result.sources == {"unit.alt": hashlib.sha256(UNIT.encode()).hexdigest()}
    assert digits(unit.with_parameters({"rate": 0.02}).simulate(100, runs=1000, seed=result.seed)) == digits(result)
    assert unit.parameters["rate"] == 0.01


def test_estimates_are_found_by_any_spelling_name_or_position(unit):
    result = unit.simulate(100, runs=100, indicators={"unreliability": "had-value(down)"})
    assert result["unreliability"] is result["had-value( down, true )"] is result[0]
    assert "has-value(down)" not in result
    with pytest.raises(altapy.AltapyError, match=r"did you mean 'had-value\(down\)'") as caught:
        result["has-value(down)"]
    assert isinstance(caught.value, KeyError)


def test_the_frame_has_the_fields_of_the_json(unit):
    result = unit.simulate(at=[50, 100], runs=1000, indicators=["had-value(down)", "has-value(_mode, FAILED)"])
    assert result.to_frame().to_dict("records") == result.to_dict()["estimates"]


def test_errors_carry_their_place():
    with pytest.raises(altapy.AltapyError) as caught:
        altapy.loads(UNIT.replace("exponential(mu)", "exponential(nu)"), name="unit")
    assert (caught.value.file, caught.value.line, caught.value.column) == ("unit", 8, 37)
