import json

import pytest
from click.testing import CliRunner

from altapy.cli import main
from altapy.errors import ModelError, ModelErrors
from altapy.flatten import loads


def test_a_fault_shows_its_line_over_a_caret_and_carries_its_place():
    with pytest.raises(ModelError) as raised:
        loads("block S\n\tBoolean a (init = b);\nend", name="s.alt")
    error = raised.value
    assert (error.file, error.line, error.column) == ("s.alt", 2, 20)
    _, line, caret = str(error).split("\n")
    assert line[caret.index("^")] == "b"


def test_two_faults_in_one_expression_are_both_reported():
    with pytest.raises(ModelErrors) as raised:
        loads("block S observer Boolean o = first and second; end")
    assert [error.cause for error in raised.value.errors] == ["unknown name 'first'", "unknown name 'second'"]


def test_reporting_stops_after_a_hundred_errors():
    with pytest.raises(ModelErrors) as raised:
        loads("block S " + "".join(f"Boolean a{i} (init = 1);\n" for i in range(500)) + "end")
    assert len(raised.value.errors) == 101
    assert raised.value.errors[-1].cause == "stopped after 100 errors"


def test_a_name_is_suggested_among_thousands():
    units = ", ".join(f"unit{i}" for i in range(3000))
    with pytest.raises(ModelError, match="did you mean 'unit2718'"):
        loads(f"block S Boolean {units} (init = true); observer Boolean o = unti2718; end")


@pytest.mark.parametrize(
    "action", ["{ a := b; }", "if a then { a := false; b := false; }", "if b then a := true; else b := a;"]
)
def test_no_sequential_warning_where_both_readings_agree(action):
    model = loads(f"block S Boolean a, b (init = true); event e (delay = 1); transition e: true -> {action} end")
    assert model.warnings == ()


def test_check_gives_sizes_and_warnings_in_each_format(tmp_path):
    path = tmp_path / "s.alt"
    path.write_text(
        "block S Boolean a (init = true); event e; event h (hidden = true);\n"
        "transition e: !h | not a -> a := true; h: a -> a := false; observer Boolean o = a; end",
        encoding="utf-8",
    )

    def output(format):
        return CliRunner().invoke(main, ["check", str(path), "--format", format]).stdout

    assert json.loads(output("json")) == {
        "model": "S",
        "states": 1,
        "flows": 0,
        "events": 1,
        "transitions": 2,
        "observers": 1,
        "warnings": [f"{path}:1:40: event 'e' has no delay, so it takes constant(1.0) [default-delay]"],
    }
    assert output("csv").splitlines()[1] == "S,1,0,1,2,1,1"
    assert output("table").splitlines()[2].split() == ["S", "1", "0", "1", "2", "1", "1"]
