"""Each file under errors/ and warnings/ holds one mistake, and ends with the messages that `check` must give."""

import re
from pathlib import Path

import pytest
from click.testing import CliRunner

from altapy.cli import main

CASES = sorted(Path(__file__).parent.glob("*/*.alt"))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.stem)
def test_the_mistake_gets_its_messages_and_no_others(case, monkeypatch):
    expected = re.findall(r"^// expect (.*)$", case.read_text(encoding="utf-8"), re.MULTILINE)
    monkeypatch.chdir(case.parent)
    result = CliRunner().invoke(main, ["check", case.name], catch_exceptions=False)
    messages = [line for line in result.stderr.splitlines() if not line.startswith("  ")]
    assert expected
    assert [message.removeprefix(f"{case.name}:").strip() for message in messages] == expected
    assert result.exit_code == (1 if case.parent.name == "errors" else 0)
