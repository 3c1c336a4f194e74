import hashlib
import math
import subprocess
import sys
from pathlib import Path

import pytest

import altapy
from tests.simulate.models import RATE, REPAIR, UNIT, digits, invoke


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


def test_the_exact_analyses_and_the_stepper_are_methods_of_a_model(unit):
    unavailability = RATE / (RATE + REPAIR) * (1 - math.exp(-(RATE + REPAIR) * 10))
    solution = unit.solve(10, indicators="has-value(down)", steady=True)
    assert (solution[0].mean[0], solution.steady["MTTF(down)"].mean) == pytest.approx((unavailability, 1 / RATE))
    assert unit.cutsets("down", 10).probability == pytest.approx(unavailability)
    assert "<opsa-mef" in unit.openpsa("down", 10)
    assert [each.events for each in unit.sequences("down").sequences] == [("failure",)]
    assert unit.step().fire("failure").changes["down"] == (False, True)


def test_structural_reads_a_file():
    Path("system.toml").write_text('A = [[0]]\nB = [["pump"]]\nrate = 0.01\n')
    assert altapy.structural("system.toml", 100, exact=True).reliability.mean == pytest.approx([math.exp(-1)])
    assert altapy.structural("system.toml", 100, secure="pump").reliability.mean == [1]


@pytest.mark.parametrize("name", ["unit.gts", "unit.ar3w"])
def test_every_command_reads_the_official_files(unit, name):
    Path("unit.gts").write_text(unit.flatten("gts"), encoding="utf-8")
    Path("unit.alt").write_text(unit.flatten(), encoding="utf-8")
    Path("unit.ar3w").write_text('<project><file path="unit.alt"/></project>')
    assert altapy.load(name).sizes == unit.sizes
    timed = ["simulate", "trace", "solve", f"compare {name}", "cutsets --top down"]
    for command in ["check", "flatten", "step", "sequences --top down", *(f"{each} --time 10" for each in timed)]:
        assert invoke(*command.split(), name).exit_code == 0, command
