"""Every example in the manual runs, and prints what the manual says.

A page's blocks run in order, in a fresh folder that holds a copy of examples/:
- a block with `title="NAME"` is written to that file;
- in a `console` block, each `$ altapy …` or `$ python …` line is run, and its standard output compared with the lines
  below it, where `...` stands for any text. A command may fail only if those lines show its error;
- a `python` block is run, with the names of the page's earlier ones.
"""

import re
import shlex
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
from click.testing import CliRunner

from altapy.cli import main

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")), *sorted(ROOT.glob("examples/**/*.md"))]
BLOCK = re.compile(r"^( *)```(\w*)([^\n]*)\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


def tidy(text):
    return "\n".join(line.rstrip() for line in text.strip("\n").splitlines())


def matches(expected, actual):
    """A line that is only `...` stands for any number of lines, even none."""
    first, *others = re.split(r"(?m)^ *\.\.\.\n|\.\.\.", tidy(expected) + "\n")
    actual = tidy(actual) + "\n"
    if not others:
        return actual == first
    if not actual.startswith(first):
        return False
    place = len(first)
    for piece in others[:-1]:
        if (place := actual.find(piece, place)) < 0:
            return False
        place += len(piece)
    return actual[place:].endswith(others[-1])


def run(words):
    """The exit status, standard output and standard error."""
    if words[0] == "altapy":
        result = CliRunner().invoke(main, words[1:], catch_exceptions=False)
        return result.exit_code, result.stdout, result.stderr
    assert words[0] == "python", f"only altapy and python run in a console block; fence '{words[0]}' as sh"
    done = subprocess.run(
        [sys.executable, "-X", "utf8", *words[1:]], capture_output=True, encoding="utf-8", timeout=300
    )
    return done.returncode, done.stdout, done.stderr


def check_session(text):
    for entry in re.split(r"(?m)^\$ ", re.sub(r"\\\n", " ", text))[1:]:
        command, _, expected = entry.partition("\n")
        status, output, errors = run(shlex.split(command, comments=True))
        readings = [output, errors + output, output + errors] if status == 0 else [output + errors]
        report = (
            f"$ {command}\n--- the page says:\n{expected}\n--- exit status {status}, and it prints:\n{output}{errors}"
        )
        assert any(matches(expected, reading) for reading in readings), report
        assert status == 0 or matches(f"...{errors.strip()[-20:]}...", expected) or "error" in expected, report


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_page(page, tmp_path, monkeypatch):
    if (ROOT / "examples").is_dir():
        shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    text = page.read_text(encoding="utf-8")
    names = {"__name__": "__main__"}
    for _, language, attributes, body in BLOCK.findall(text):
        body = textwrap.dedent(body)
        if title := re.search(r'title="([^"]+)"', attributes):
            Path(title[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(title[1]).write_text(body, encoding="utf-8")
        elif language == "console":
            check_session(body)
        elif language == "python":
            exec(compile(body, page.name, "exec"), names)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_to_files(page):
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_manual_lists_every_warning():
    sources = (path.read_text(encoding="utf-8") for path in (ROOT / "altapy").rglob("*.py"))
    names = {name for source in sources for name in re.findall(r'\bnamed\(\s*"([a-z0-9-]+)"', source)}
    listed = set(re.findall(r"`([a-z0-9-]+)`", (ROOT / "docs" / "warnings.md").read_text(encoding="utf-8")))
    assert names
    assert names - listed == set()


@pytest.mark.parametrize(
    ("expected", "actual", "agree"),
    [
        ("a 1\nb", "a 1  \nb\n", True),
        ("a 1", "a 12", False),
        ("a 1", "a 1\nb", False),
        ("in ... s\nb", "in 0.3 s\nb", True),
        ("a\n...\nb", "a\nb", True),
        ("a\n...\nb", "a\nx\ny\nb", True),
        ("a\n...", "a\nx\ny", True),
        ("a\n...\nb", "a\nb\nc", False),
        ("...\nb\n...\na\n...", "a\nb", False),
    ],
)
def test_an_ellipsis_stands_for_any_text(expected, actual, agree):
    assert matches(expected, actual) is agree
