import re
from pathlib import Path

import pytest

import altapy
from altapy.formats.xml import read_xml
from tests.simulate.models import UNIT, run, run_json

IDF = """<?xml version="1.0" encoding="UTF-8"?>
<ar3ccp>
  <calculation observer="down">
    <indicator name="arrêt" type="had-value" value="true"><mean/><confidence-range/></indicator>
  </calculation>
  <calculation observer="output">
    <indicator name="flow" type="value" value="non-applicable"><standard-deviation/></indicator>
  </calculation>
</ar3ccp>
"""
MDF = """<ar3ccp>
  <simulation seed="12345" number-of-runs="2000" results-csv="results.csv">
    <schedule mission-time="100">
      <range from="0" to="50" step="25"/>
    </schedule>
  </simulation>
</ar3ccp>
"""
FILES = ("--idf", "study.idf", "--mdf", "study.mdf")


def write(idf=IDF, mdf=MDF):
    Path("study.idf").write_text(idf, encoding="utf-8")
    Path("study.mdf").write_text(mdf, encoding="utf-8")


def test_the_files_stand_for_the_flags():
    write()
    flags = ["--time", 100, "--at", "0:50:25", "--seed", 12345, "--runs", 2000]
    expected = run_json("simulate", UNIT, *flags, "-i", "had-value(down)", "-i", "value(output)")["estimates"]
    estimates = run_json("simulate", UNIT, *FILES)["estimates"]
    assert [estimate.pop("name") for estimate in estimates] == ["arrêt"] * 4 + ["flow"] * 4
    assert estimates == expected


def test_flags_win_over_the_mission_and_add_to_the_indicators():
    write()
    data = run_json("simulate", UNIT, *FILES, "--time", 30, "--runs", 500, "--seed", 0, "-i", "has-value(down)")
    assert (data["runs"], data["seed"]) == (500, 0)
    assert [(e["name"], e["time"]) for e in data["estimates"][-3:]] == [("has-value(down)", t) for t in (0, 25, 30)]


@pytest.mark.parametrize(
    ("encoding", "declared", "name"),
    [
        ("utf-8-sig", "UTF-8", "arrêt"),
        ("utf-16", "UTF-16", "arrêt"),
        ("utf-16", "UTF-8", "arrêt"),
        ("cp1252", "UTF-8", "arrêt"),
        ("utf-8", "ISO-8859-1", "arrêt"),
        ("cp1251", "windows-1251", "отказ"),
        ("gbk", "GB2312", "故障"),
    ],
)
def test_any_encoding_gives_the_same_names(unit, encoding, declared, name):
    text = IDF.replace("UTF-8", declared).replace("arrêt", name).replace("\n", "\r\n")
    Path("study.idf").write_bytes(text.encode(encoding))
    assert unit.simulate(100, runs=1000, seed=1, idf="study.idf")[0].name == name


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<mean/>", "<quantiles/>", "study.idf:4:.*unknown element <quantiles> in <indicator>"),
        ("<mean/>", "<mean><bins/></mean>", "study.idf:4:.*unknown element <bins>"),
        ('"had-value"', '"had-valeu"', "study.idf:4:.*did you mean 'had-value'"),
        ('value="true"', 'valeu="false"', "study.idf:4:.*unknown attribute 'valeu'"),
        ('"output"', '"outptu"', "study.idf:6:.*did you mean 'output'"),
        ('"flow"', '"arrêt"', "study.idf:7:.*two indicators"),
        ("<mean/>", "<mean>", "study.idf:4:.*not well-formed"),
        ("<range", "<rang", "study.mdf:4:.*did you mean 'range'"),
        ('step="25"', 'step="0"', "study.mdf:4:.*above 0"),
        ('step="25"', 'step="2,5"', "study.mdf:4:.*with a point"),
        ('"2000"', '"2.000"', "study.mdf:2:.*ambiguous"),
        ('"2000"', '"0"', "study.mdf:2:.*number-of-runs"),
        (' mission-time="100"', "", "study.mdf:3:.*needs the attribute 'mission-time'"),
    ],
)
def test_a_fault_names_the_element_and_its_line(old, new, message):
    write(IDF.replace(old, new), MDF.replace(old, new))
    outcome = run("simulate", UNIT, *FILES)
    assert outcome.exit_code == 1
    assert re.match(message, outcome.stderr)


@pytest.mark.parametrize("entity", ['"aaaaaaaaaa"', 'SYSTEM "other.txt"'])
def test_entities_are_refused(entity):
    Path("other.txt").write_text("text")
    write(f"<!DOCTYPE ar3ccp [<!ENTITY a {entity}>]><ar3ccp>&a;</ar3ccp>")
    with pytest.raises(altapy.ModelError, match="entities"):
        read_xml("study.idf")


def test_the_official_indicator_file_is_read(corpus):
    text = UNIT.replace("observer Boolean down", "observer Boolean obs_2 = true; observer Boolean obs_1")
    estimates = run_json("simulate", text, "--time", 10, "--idf", corpus / "pyar3" / "study.idf")["estimates"]
    assert [(e["observer"], e["indicator"]) for e in estimates] == [
        (observer, kind) for observer in ("obs_1", "obs_2") for kind in ("has-value", "had-value")
    ]


def test_the_layout_holds_the_figures_of_the_json():
    write()
    lines = run("simulate", UNIT, *FILES, "--format", "openaltarica").stdout.splitlines()
    assert "flow\toutput\tnon-applicable\tvalue\t" in lines
    expected = run_json("simulate", UNIT, *FILES)["estimates"][3]
    row = lines[lines.index("Indicator\tarrêt\t") + 5].split("\t")
    assert list(map(float, row[:6])) == [expected[key] for key in ("time", "samples", "mean", "std", "low", "high")]


def test_the_layout_has_the_rows_of_the_official_one(corpus):
    def outline(text):
        """The first cell and the number of cells of each row, down to the first estimate, without the figures."""
        head = text[: text.index("\n0.0\t")].splitlines()
        rows = [line.split("\t") for line in head if "non-applicable" not in line and "\ttrue\t" not in line]
        return [(re.sub(r"[\d.]+", "0", row[0]), len(row)) for row in rows]

    write()
    ours = run("simulate", UNIT, *FILES, "--format", "openaltarica").stdout
    assert outline(ours) == outline((corpus / "pyar3" / "results.csv").read_text(encoding="utf-8"))
