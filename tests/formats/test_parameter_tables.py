"""Reliability data in spreadsheets."""

import datetime
import random
import re
from pathlib import Path

import openpyxl
import pytest

import altapy
from tests.simulate.models import invoke, run, run_json

PLANT = """
domain Mode {HOT, COLD}
class Pump
  parameter Real rate = 1e-3;  // failures per hour
  Boolean up (init = true);
  event failure (delay = exponential(rate));
  transition failure: up -> up := false;
end
block Plant
  parameter Integer n = 2;
  parameter Real interval = 100;
  parameter Real twice = 2 * interval;
  parameter Boolean tested = false;
  parameter Mode mode = HOT;
  parameter Real 'débit' = 1;
  Pump P[n];
  observer Boolean lost = not any(P[*].up) and (tested or mode == HOT or twice > 'débit');
end
"""
WANTED = {"P[1].rate": 0.0025, "P[2].rate": 0.0025, "interval": 8760, "tested": True, "mode": "COLD", "débit": 1.5}


@pytest.fixture(autouse=True)
def _in_a_fresh_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def loaded(content, **parameters):
    Path("t").write_bytes(content if isinstance(content, bytes) else content.encode())
    return altapy.loads(PLANT, parameter_files="t", parameters=parameters)


def workbook(*sheets):
    book = openpyxl.Workbook(write_only=True)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save("book.xlsx")
    return Path("book.xlsx").read_bytes()


FRENCH = (
    'Données 2026;;;\r\n;;;\r\nUnité;PARAMETER ;Value (h);Note\r\n/h;P[*].rate;2,50E-03;"a;\nb"\r\n\r\n;Subtitle;;\r\n'
)
FRENCH += "h;interval;8\xa0760;\r\n;tested;VRAI;\r\n;mode;COLD;\r\n;débit;1,5;\r\n"
PLAIN = "parameter,value\nP[?].rate,0.25%\ninterval,8760\ntested,TRUE\nmode,COLD\ndébit,1.500\n"


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.partition("\n")[2],
        PLAIN.replace(",", "\t").replace("1.500", "1.5").encode("utf-16"),
        "sep=|\n" + PLAIN.replace(",", "|"),
        FRENCH.encode("cp1252"),
        FRENCH.encode("utf-8-sig"),
    ],
)
def test_a_table_as_people_save_it(content):
    assert loaded(content).parameters == {"n": 2, "twice": 17520, **WANTED}


def test_a_workbook_may_have_several_sheets():
    first, *others = WANTED.items()
    content = workbook(
        [["Read me"]], [["Title"], [], [None, "Path", "Value"], [None, *first]], [["name", "value"], *others]
    )
    assert loaded(content).parameters == {"n": 2, "twice": 17520, **WANTED}


def test_set_wins_and_may_change_a_size():
    values = loaded("parameter,value\nP[*].rate,0.5\nP[3].rate,0.3\nn,1\n", **{"n": 4, "P[1].rate": 0.1}).parameters
    assert [values[f"P[{i}].rate"] for i in range(1, 5)] == [0.1, 0.5, 0.3, 0.5]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("n;2\nintervall;5", "row 3: there is no parameter 'intervall'; did you mean"),
        ("Q*.rate;5", "row 2: no parameter matches"),
        ("P[1].rate;0,5\ninterval;8,760", "row 3: '8,760' is ambiguous: write 8760 or 8,76"),
        ("interval;1.000", "row 2: '1.000' is ambiguous"),
        ("P[1].rate;0,5\ninterval;1.125", "row 3: '1.125' is ambiguous"),
        ("interval;5 h", "row 2: parameter 'interval' takes a number"),
        ("n;2,5", "row 2: parameter 'n' takes a whole number"),
        ("P[*].rate;-1", "row 2: .*P\\[1\\].rate = -1"),
        ("n;2\n;5", "row 3: the value '5' has no parameter"),
        ("interval;2\ninterval;3", "row 3: 'interval' is 3 here, but 2 in row 2"),
        ('n;2;"open\ninterval;5', "row 2: a quotation mark is left open"),
    ],
)
def test_an_error_names_the_row(rows, message):
    with pytest.raises(altapy.ModelError, match=message) as caught:
        loaded(f"parameter;value\n{rows}\n")
    assert caught.value.file == "t"


@pytest.mark.parametrize("header", ["parameter,value", "parameter,value,comment", "parameter,value,year"])
def test_a_decimal_comma_among_commas_is_refused(header):
    with pytest.raises(altapy.ModelError, match="row 2: '0,001' is ambiguous"):
        loaded(f"{header}\nP[1].rate,0,001\n")


@pytest.mark.parametrize(("cell", "message"), [("=1+1", "has not computed"), (datetime.date(2026, 5, 1), "a date")])
def test_a_cell_that_holds_no_number_is_refused(cell, message):
    with pytest.raises(altapy.ModelError, match=f"row 2 of sheet 'Sheet': .*{message}"):
        loaded(workbook([["parameter", "value"], ["interval", cell]]))


@pytest.mark.parametrize(
    ("rows", "name"), [("interval,", "empty-value"), ("P[1].rate,1\nP[*].rate,2", "overridden-row")]
)
def test_a_row_without_effect_is_warned_of(rows, name):
    with pytest.warns(altapy.AltapyWarning, match=rf"row 2: .*\[{name}\]"):
        loaded(f"parameter,value\n{rows}\n")


@pytest.mark.parametrize("name", ["data.csv", "data.xlsx"])
def test_the_written_table_reads_back_and_leaves_formulas_alive(name):
    assert run("parameters", PLANT, "--set", "interval=1.125", "-o", name).exit_code == 0
    again = run_json("parameters", PLANT, "--parameters", name, "--strict")["parameters"]
    assert again == run_json("parameters", PLANT, "--set", "interval=1.125")["parameters"]
    assert altapy.loads(PLANT, parameter_files=name, parameters={"interval": 7}).parameters["twice"] == 14
    assert invoke("parameters", "model.alt", "--parameters", name, "-o", name).exit_code == 2


def test_a_mutated_table_is_read_or_refused():
    rng, book = random.Random(1), workbook([["parameter", "value"], *WANTED.items()])
    for _ in range(150):
        data = bytearray(rng.choice([PLAIN.encode(), FRENCH.encode("cp1252"), book]))
        place = rng.randrange(len(data))
        data[place : place + rng.randrange(3)] = rng.choice([b"", b",", b";", b'"', b"\n", b"\0", b"*", b" ", b"\xff"])
        try:
            with altapy.silenced("empty-value", "overridden-row"):
                rate = loaded(bytes(data)).parameters["P[2].rate"]
        except altapy.AltapyError as error:
            assert error.file
        else:  # unless the change is in that very row
            assert rate == 0.0025 or not re.search(rb"\n(/h;P\[\*\].rate;2,50E-03;|P\[\?\].rate,0.25%\n)", data)


@pytest.mark.parametrize(
    "units", [("FIT", "h"), ("per 1e6 h", ""), ("failures/year", "hours"), ("h-1", "days"), ("1/h", "months")]
)
def test_units_that_need_converting_are_warned_of(units):
    with pytest.warns(altapy.AltapyWarning, match=r"row 2 is in .*\[unconverted-unit\]"):
        loaded("parameter;value;Unit\nP[*].rate;2;{}\ninterval;5;{}\n".format(*units))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "units", [("1/h", "hours"), ("per year", "y"), ("m3/h", "EUR"), ("l/min", "h"), ("EUR/day", "h")]
)
def test_one_unit_of_time_is_not_warned_of(units):
    assert loaded("parameter;value;Unit\nP[*].rate;2;{}\ninterval;5;{}\n".format(*units)).parameters["interval"] == 5


def test_a_bad_value_names_its_row_under_the_main_blocks_name():
    with pytest.raises(altapy.ModelError, match="row 2: parameter 'interval' takes a number"):
        loaded("parameter;value\nPlant.interval;soon\n")


@pytest.mark.parametrize(("paths", "is_warned"), [(("P[2]", "P[*]"), True), (("P[*]", "P[2]"), False)])
def test_a_setting_that_a_later_pattern_overrides_is_warned_of(paths, is_warned):
    Path("m.alt").write_text(PLANT, encoding="utf-8")
    result = invoke("check", "m.alt", "--set", f"{paths[0]}.rate=1", "--set", f"{paths[1]}.rate=2")
    assert ("[overridden-row]" in result.stderr) == is_warned
