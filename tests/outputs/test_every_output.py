"""Every analysis writes a report, a workbook and a plot, and shows in a notebook."""

import html
import math
import re
import shlex
from pathlib import Path

import nbclient
import nbformat
import openpyxl
import pytest

import altapy
from altapy.report import workbook
from altapy.report.content import Table
from tests.simulate.models import invoke, run

FORMULA = "=SUM(A1:A9)"
PAIR = f"""
block Pair
  parameter Real rate = 0.01;
  Boolean a, b (init = false);
  event '{FORMULA}', '#N/A' (delay = exponential(rate));
  transition
    '{FORMULA}': not a -> a := true;
    '#N/A': not b -> b := true;
  observer Boolean lost = a and b;
end
"""
LOST = (1 - math.exp(-1)) ** 2  # at time 100
SYSTEM = 'A = [[0]]\nB = [["b1", "b2"]]\nrate = 0.01\n'
CALLS = {
    "simulate": ("--time 100 -i has-value(lost)", LOST, 0.03),
    "compare": ("--time 100 -i has-value(lost) --vary rate=0.01,0.1", LOST, 0.03),
    "solve": ("--time 100 -i has-value(lost)", LOST, 1e-9),
    "cutsets": ("--time 100 --top lost", LOST, 1e-9),
    "sequences": ("--top lost", 2, 0),
    "structural": ("--time 100 --exact", 1 - LOST, 1e-9),
    "trace": ("--time 100 --seed 1", 0, 0),
}


def cells(sheet):
    return [cell for row in sheet.iter_rows() for cell in row if cell.value is not None]


@pytest.mark.parametrize("command", CALLS)
def test_report_workbook_and_plot(command):
    flags, expected, error = CALLS[command]
    text = SYSTEM if command == "structural" else PAIR
    seed = ["--seed", 1] * (command in ("simulate", "compare"))
    outcome = run(command, text, *flags.split(), *seed, "--report", "r.html", "-o", "r.xlsx", "--plot", "r.svg")
    assert (outcome.exit_code, outcome.stdout) == (0, ""), outcome.stderr
    assert Path("r.svg").read_text().startswith("<?xml")
    book = openpyxl.load_workbook("r.xlsx")
    numbers = [cell.value for cell in cells(book.worksheets[0]) if cell.data_type == "n"]
    assert min(abs(number - expected) for number in numbers) <= error
    assert {cell.data_type for sheet in book for cell in cells(sheet)} <= {"n", "s", "b"}
    repeat = book["Repeat the run"]["A2"].value
    assert repeat.startswith(f"altapy {command} model.alt")
    assert f'id="command">{repeat}<' in html.unescape(Path("r.html").read_text(encoding="utf-8"))


def test_a_name_stays_text_and_a_long_seed_keeps_its_digits():
    altapy.loads(PAIR).cutsets("lost", 100).workbook("r.xlsx")
    assert {row[0].value for row in openpyxl.load_workbook("r.xlsx")["Importance"]} == {"event", FORMULA, "#N/A"}
    altapy.loads(PAIR).simulate(100, seed=2**63 + 1).workbook("r.xlsx")
    assert str(2**63 + 1) in [cell.value for cell in cells(openpyxl.load_workbook("r.xlsx")["Repeat the run"])]


def test_the_workbook_says_how_to_get_the_same_figures():
    run("simulate", PAIR, "--time", 100, "-i", "has-value(lost)", "-o", "r.xlsx")
    first = openpyxl.load_workbook("r.xlsx")
    invoke(*shlex.split(first["Repeat the run"]["A2"].value.replace('"', "'"))[1:])
    assert list(openpyxl.load_workbook("r.xlsx")["Estimates"].values) == list(first["Estimates"].values)


def test_a_table_longer_than_a_sheet_goes_on_in_the_next(monkeypatch):
    monkeypatch.setattr(workbook, "_MOST_ROWS", 3)
    Path("r.xlsx").write_bytes(workbook.tables_workbook([("T", Table(["n"], [[n] for n in range(5)], ">"))]))
    columns = [[row[0] for row in sheet.values] for sheet in openpyxl.load_workbook("r.xlsx")]
    assert columns == [["n", 0, 1], ["n", 2, 3], ["n", 4]]


def test_a_workbook_never_goes_to_the_terminal():
    outcome = run("solve", PAIR, "--time", 1, "--format", "xlsx")
    assert (outcome.exit_code, outcome.stdout) == (2, "")


def test_a_sweep_shows_a_row_per_variant_and_stores_every_pair():
    rates = [number / 1000 for number in range(5, 16)]
    found = altapy.compare(
        altapy.loads(PAIR), 100, vary={"rate": rates}, indicators="has-value(lost)", runs=500, seed=1
    )
    assert len(re.findall(r"(?m)^rate=\S+ +100 ", repr(found))) == 11
    found.workbook("r.xlsx")
    assert len(list(openpyxl.load_workbook("r.xlsx")["Differences"].values)) - 1 == len(found.differences) == 55


def test_a_trace_spaces_numbers_by_their_size():
    steps = "block B Integer n (init = 0); event e (delay = 1); transition e: n < 10 -> n := 9 * n + 1; end"
    lanes, _ = altapy.loads(steps).trace(5).plot().axes
    zero, one, ten = lanes.lines[0].get_ydata()[:3]
    assert (ten - zero) / (one - zero) == pytest.approx(10)


def test_a_real_notebook_shows_tables_and_pictures():
    Path("system.toml").write_text(SYSTEM)
    sources = [
        f"import altapy\nmodel = altapy.loads({PAIR!r})\nmodel.simulate(100, seed=1)",
        "altapy.compare(model, 100, vary={'rate': [0.01, 0.1]}, seed=1)",
        "model.solve(100)",
        "model.cutsets('lost', 100)",
        "model.sequences('lost')",
        "altapy.structural('system.toml', 100, exact=True)",
        "model.solve(at='0:100:10', indicators='has-value(lost)').plot()",
        "model",
    ]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source) for source in sources])
    nbclient.NotebookClient(notebook, timeout=300, kernel_name="python3").execute()
    *tables, picture, diagram = ([out.data for out in cell.outputs if "data" in out][0] for cell in notebook.cells)
    assert all("<table>" in shown["text/html"] for shown in tables)
    assert f"{LOST:.6g}" in tables[3]["text/html"]
    assert "image/png" in picture
    assert ">lost</text>" in diagram["image/svg+xml"]
