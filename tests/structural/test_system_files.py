"""Reading system files: each mistake gets its line and its cause."""

import pytest

from altapy.analysis.structural.assess import assess
from altapy.errors import AltapyError
from altapy.formats.structured_system import read_system

GOOD = """\
A = [["a1", 0],  # a comment, with [brackets
     ["a2", 0]]
B = [["b1"], [0]]
rate = 2e-4
[rates]
pump = 1e-3
[lost_when]
a2 = "pump and (valve or pipe)"
"""
CONDITION = '"pump and (valve or pipe)"'
MISTAKES = [
    ('["a2", 0]', '["a2"]', "2:6", "A is ragged: row 2 has length 1"),
    ('["a1", 0]', '["a1", 0, 0]', "1:6", "A is ragged: row 1 has length 3"),
    (',  # a comment, with [brackets\n     ["a2", 0]', "", "1:1", "A is 1 by 2, but must be square"),
    (", [0]]", "]", "3:1", "B is 1 by 1, but must have a row for each of the 2 states"),
    ('[["b1"], [0]]', '["b1", 0]', "3:6", "row 1 of B must be a list"),
    ('[["b1"], [0]]', "[]", "3:1", "B must be a list of rows"),
    ('B = [["b1"], [0]]', "", "1:1", "controllability needs the matrix B"),
    ("[0]]", "[1]]", "3:15", "entry B[2][1] is 1: an entry is 0 or a name"),
    ("[0]]", "[false]]", "3:15", "entry B[2][1] is False"),
    ("[0]]", '["1.5"]]', "3:15", "a number is not a name"),
    ("[0]]", '[""]]', "3:15", "can't be empty"),
    ("[0]]", '["-b1"]]', "3:15", "arithmetic"),
    ("[0]]", '["a1-b1"]]', "3:15", "arithmetic on 'a1'"),
    ("[0]]", '["a1"]]', "3:15", "'a1' stands in both A[1][1] and B[2][1]"),
    ("[0]]", "[b2]]", "3:15", "put quotes round names"),
    ('"b1"', "“b1”", "3:7", "straight quotes"),
    ("rate =", "rat =", "4:1", "unknown key 'rat'; did you mean 'rate'?"),
    ("rate = 2e-4", "", "1:7", "'a1' has no failure rate"),
    ("2e-4", "0,0002", "4:9", "decimals with a point"),
    ("2e-4", "nan", "4:1", "must be finite and at least 0"),
    ("1e-3", "-1e-3", "6:1", "the rate of 'pump' is -0.001"),
    ("1e-3", "inf", "6:1", "must be finite"),
    ("1e-3", "true", "6:1", "must be a number"),
    ("pump =", "pmup =", "6:1", "[rates] names 'pmup', which is in no matrix and no condition; did you mean 'pump'?"),
    ("pump =", "a2 =", "6:1", "both a rate and a [lost_when] condition"),
    ("pump = 1e-3", 'C = [["c", 0]]', "6:1", "move it above the first table"),
    ("pump = 1e-3", "pump = 1\npump = 2", "7:9", "given twice"),
    ("a2 =", "a3 =", "8:1", "[lost_when] names 'a3', which is in no matrix"),
    (CONDITION, '"pump and not valve"', "8:1", "'not' is not allowed"),
    (CONDITION, '"pump AND valve"', "8:1", "in lower case"),
    (CONDITION, '"pump&valve"', "8:1", "can't read 'pump&valve'"),
    (CONDITION, '"pump valve"', "8:1", "expected 'and' or 'or' before 'valve'"),
    (CONDITION, '"(pump"', "8:1", "never closed"),
    (CONDITION, '"pump)"', "8:1", "closes nothing"),
    (CONDITION, '"pump or"', "8:1", "expected a name at the end"),
    (CONDITION, '"pump or a2"', "8:1", "depends on itself (a2 -> a2)"),
    (CONDITION, "3", "8:1", "must be text"),
]


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "système.toml").write_bytes(text.encode(encoding))
        return read_system(tmp_path / "système.toml")

    return read


@pytest.mark.parametrize(("right", "wrong", "place", "cause"), MISTAKES)
def test_mistakes(read, right, wrong, place, cause):
    assert right in GOOD
    with pytest.raises(AltapyError) as caught:
        assess(read(GOOD.replace(right, wrong)), time=1)
    assert cause in caught.value.cause
    assert f"{caught.value.line}:{caught.value.column}" == place


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_files_as_people_save_them(read, encoding):
    system = read(GOOD.replace("\n", "\r\n").replace(" = ", "\u00a0=\t"), encoding)
    assert system.rates == {"a1": 2e-4, "b1": 2e-4, "pump": 1e-3, "valve": 2e-4, "pipe": 2e-4}


def test_a_legacy_code_page_is_for_comments_only(read):
    assert "pump" in read(GOOD + "# насос", "cp1251").rates
    with pytest.raises(AltapyError, match="save it as UTF-8"):
        read(GOOD.replace("valve", "клапан"), "cp1251")


def test_a_name_may_serve_both_properties(read):
    system = read('A = [[0]]\nB = [["k"]]\nC = [["k"]]\nrate = 1')
    assert assess(system, time=1, property="observability").essential == ("k",)


def test_a_list_that_is_too_deep(read):
    with pytest.raises(AltapyError, match="not valid TOML"):
        read("A = " + "[" * 5000 + "]" * 5000)
