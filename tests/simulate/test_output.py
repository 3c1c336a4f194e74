import json
import math
import os
from pathlib import Path

import numpy as np
import pytest

from altapy.errors import AltapyError
from altapy.files import check_writable, write_whole
from altapy.formats.csv import csv_text
from altapy.formats.json import json_text
from altapy.report.tables import interval_texts, number_text, table_text
from tests.simulate.models import invoke


def test_a_name_never_becomes_a_formula_and_a_number_stays_one():
    rows = [["=1+1", -1.5], ["@x", np.float64(0.1)], ["-a,b", math.nan], [" +x", True]]
    assert csv_text(["=h", "n"], rows) == "'=h,n\n'=1+1,-1.5\n'@x,0.1\n\"'-a,b\",\n' +x,true\n"


def test_json_is_strict():
    data = {"a": [math.inf, math.nan, np.float64(1.5)], "b": {"c": np.arange(2), "é": {}}, "d": [(np.True_,)]}
    text = json_text(data)
    assert text.isascii()
    assert json.loads(text) == {"a": [None, None, 1.5], "b": {"c": [0, 1], "é": {}}, "d": [[True]]}


@pytest.mark.parametrize(
    ("number", "text"), [(1.234567e-12, "1.23457e-12"), (2039500.4, "2039500"), (0.5, "0.5"), (math.nan, "-")]
)
def test_numbers_keep_their_significant_digits(number, text):
    assert number_text(number) == text


def test_a_figure_near_1_is_not_rounded_to_1():
    assert interval_texts(0.99999991, 0.99999989, 0.99999993) == ["0.99999991", "0.99999989", "0.99999993"]


def test_tables_align_wide_characters_and_disarm_control_ones():
    lines = table_text(["name", "n"], [["泵", 1], ["[red]\x1b", 20]]).splitlines()
    assert lines == ["name        n", "---------  --", "泵          1", "[red]\\x1b  20"]


def test_a_failed_write_leaves_what_was_there(monkeypatch):
    def disk_full(descriptor):
        raise OSError(28, "No space left on device")

    write_whole("out.txt", "earlier")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(AltapyError, match="cannot write 'out.txt': no space left"):
        write_whole("out.txt", "later")
    assert (os.listdir(), Path("out.txt").read_text()) == (["out.txt"], "earlier")


@pytest.mark.parametrize("path", ["a" * 300, "file/inside", "new/", "nul\0"])
def test_a_path_that_cannot_be_written_is_refused(path):
    Path("file").touch()
    with pytest.raises(AltapyError, match="cannot write"):
        check_writable(path)
    assert os.listdir() == ["file"]


@pytest.mark.skipif(os.name == "nt", reason="links need privileges")
def test_a_link_is_written_through_and_the_mode_kept():
    Path("real").touch(0o600)
    Path("link").symlink_to("real")
    write_whole(check_writable("link"), "text")
    assert (Path("link").is_symlink(), Path("real").read_text(), Path("real").stat().st_mode & 0o777) == (
        True,
        "text",
        0o600,
    )


def test_a_misspelt_command_gets_a_hint():
    outcome = invoke("simulat")
    assert (outcome.exit_code, "did you mean 'simulate'" in outcome.stderr) == (2, True)
