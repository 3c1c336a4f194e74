"""The HTML report, and names that try to be more than text."""

import csv
import hashlib
import html
import re
import shlex
from html.parser import HTMLParser
from pathlib import Path

import pytest
from defusedxml import ElementTree
from matplotlib import rc_context

import altapy
from altapy.report.figures import figure_bytes
from tests.simulate.models import UNIT, invoke, run

NAMES = ["<script>alert(1)</script>", "$x^$", "=cmd|calc", '"><img src=x onerror=y>', "--> & {{7*7}}"]
HOSTILE = f"""
block '{NAMES[0]}'
  parameter Real '{NAMES[2]}' = 0.1;
  block '{NAMES[3]}'
    Boolean on (init = false);
  end
  event '{NAMES[4]}' (delay = exponential('{NAMES[2]}'));
  transition '{NAMES[4]}': true -> '{NAMES[3]}'.on := not '{NAMES[3]}'.on;
  {" ".join(f"observer Boolean '{name} ' = '{NAMES[3]}'.on;" for name in NAMES)}
end
"""
INDICATORS = [f"has-value('{name} ')" for name in NAMES[:3]]


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.attributes, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data


def test_the_report_is_offline_and_its_command_gives_the_same_digits():
    first = run("simulate", UNIT, "--at", "50,100", "--set", "rate=0.02", "-i", "had-value(down)", "--report", "r.html")
    text = Path("r.html").read_text(encoding="utf-8")
    page = Page(text)
    assert [value[:22] for key, value in page.attributes if key in ("src", "href")] == ["data:image/png;base64,"]
    assert not re.search(r"url\(|@import|https?:", text)
    digest = hashlib.sha256(Path("model.alt").read_bytes()).hexdigest()
    mean = first.stdout.splitlines()[-1].split()[2]
    assert ">failure</text>" in text  # the diagram
    for fact in (altapy.__version__, digest, mean, "rate=0.02", "mu0.1", "exponential(rate)"):
        assert fact in page.text
    command = html.unescape(re.search(r'id="command">altapy (.*) --report', text)[1])
    again = invoke(*shlex.split(command.replace('"', "'")))
    assert again.stdout.splitlines()[-2:] == first.stdout.splitlines()[-2:]


def test_warnings_are_in_the_report_even_with_nothing_to_plot():
    model = "block B Boolean x (init = false); event idle; end"
    assert run("simulate", model, "--time", 1, "--report", "r.html").exit_code == 0
    text = Page(Path("r.html").read_text(encoding="utf-8")).text
    assert "has no observer" in text
    assert "model.alt:1:" in text


@pytest.mark.filterwarnings("ignore")
def test_a_large_result_makes_a_small_report():
    units = "".join(f"block U{n} Boolean on (init = true); end observer Boolean o{n} = U{n}.on;" for n in range(300))
    result = altapy.loads(f"block Fleet {units} end").simulate(
        at="1:200:1", runs=2, indicators=[f"has-value(o{n})" for n in range(300)]
    )
    text = result.to_html()
    assert len(text) < 700_000
    assert "of 60,000 rows" in text
    assert "300 states" in text
    assert len(result._repr_html_()) < 20_000


@pytest.fixture(scope="module")
def hostile():
    model = altapy.loads(HOSTILE, name=NAMES[0])
    study = {"runs": 200, "seed": 1, "indicators": INDICATORS[:2]}
    return {
        "result": model.simulate(at=[5, 10], **study),
        "models": altapy.compare({NAMES[1]: model, NAMES[2]: model}, 10, **study),
        "sweep": altapy.compare(model, 10, vary={f"'{NAMES[2]}'": [0.1, 0.2]}, **study | {"indicators": INDICATORS}),
        "trace": model.trace(30, seed=1),
    }


@pytest.mark.parametrize("kind", ["result", "sweep"])
def test_names_stay_text_in_html(hostile, kind):
    report, notebook = Page(hostile[kind].to_html()), Page(hostile[kind]._repr_html_())
    assert all(name in report.text for name in NAMES)
    assert NAMES[0] in notebook.text
    for page in (report, notebook):
        assert "script" not in page.tags
        assert "onerror" not in dict(page.attributes)


@pytest.mark.parametrize("kind", ["result", "models", "sweep", "trace"])
def test_names_stay_text_in_plots(hostile, kind):
    with rc_context({"svg.fonttype": "none"}):
        texts = "".join(ElementTree.fromstring(figure_bytes(hostile[kind].plot(), "svg")).itertext())
    assert NAMES[0] in texts
    assert NAMES[1] in texts


def test_the_default_svg_is_well_formed_and_has_no_script(hostile):
    root = ElementTree.fromstring(figure_bytes(hostile["trace"].plot(), "svg"))
    assert not [element for element in root.iter() if element.tag.endswith(("script", "img"))]


def test_names_never_become_formulas_in_csv():
    words = ("--vary", f"'{NAMES[2]}'=0.1,0.2", "--time", 10, "--runs", 100, "-i", INDICATORS[2], "--format", "csv")
    cells = [cell for row in csv.reader(run("compare", HOSTILE, *words).stdout.splitlines()) for cell in row]
    assert sum(NAMES[2] in cell for cell in cells) >= 7
    assert not [cell for cell in cells if cell.startswith("=")]
