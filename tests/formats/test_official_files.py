"""`.gts` files and `.ar3w` projects as models."""

import os
import xml.etree.ElementTree as ET

import pytest

from altapy.engine.interpreter.states import Interpreter
from altapy.errors import EvaluationError, ModelError
from altapy.formats.gts.writer import gts_text
from altapy.formats.models import load_model

GTS = """<?xml version="1.0"?>
<!DOCTYPE altarica>
<altarica>
  <define-block name="Old">
    <define-variable name="A.n" type="Integer">
      <attribute name="init"><Integer value="7"/></attribute>
    </define-variable>
    <define-observer name="o" type="Real">
      VALUE
    </define-observer>
  </define-block>
</altarica>
"""
N, TWO = '<variable name="A.n"/>', '<Integer value="2"/>'


def written(folder, name, text, encoding="utf-8"):
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_text(text, encoding=encoding)
    return folder / name


def gts(folder, value=N, **options):
    return written(folder, "old.gts", GTS.replace("VALUE", value), **options)


def project(folder, *paths):
    files = "".join(f'\n<file path="{path}" name="x"/>' for path in paths)
    return written(folder, "p.ar3w", f'<!DOCTYPE AltaRicaWizard>\n<project name="P">{files}</project>')


def observed(model):
    interpreter = Interpreter(model)
    return interpreter.observe(interpreter.initial())["o"]


def test_the_flat_form_is_the_official_compilers(corpus):
    def parts(root):
        (block,) = root
        members = [each for member in block for each in (member if member.tag == "assertion" else [member])]
        return block.attrib, sorted(ET.canonicalize(ET.tostring(each), strip_text=True) for each in members)

    folder = corpus / "altarica-association"
    official = parts(ET.parse(folder / "System.gts").getroot())
    assert len(official[1]) == 9 + 3 + 8 + 3
    for name in ("ShareComponentModel.alt", "System.gts"):
        assert parts(ET.fromstring(gts_text(load_model(folder / name)))) == official


def test_the_sample_projects_load_without_their_gts(corpus):
    folder = corpus / "altarica-association"
    assert [load_model(folder / name).name for name in ("Counter.ar3w", "MeterSystem.ar3w")] == ["Counter", "Meter"]


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (f"<sub>{N}<sub>{TWO}{N}</sub></sub>", 12),
        (f"<mul><add>{N}{TWO}</add><neg>{TWO}</neg></mul>", -18),
        (f"<quotient>{N}{TWO}</quotient>", 3),
        (f'<add><ite><not><leq>{N}{TWO}</leq></not>{TWO}{N}</ite><Real value="-1e1"/></add>', -8),
    ],
)
def test_expressions(tmp_path, value, expected):
    assert observed(load_model(gts(tmp_path, value, encoding="utf-16"))) == expected


def test_an_ambiguous_division_is_not_read_in_silence(tmp_path):
    model = load_model(gts(tmp_path, f"<div>{N}{TWO}</div>"))
    assert observed(model) == 3.5
    assert "Real division" in model.warnings[0].cause


@pytest.mark.parametrize(
    ("value", "cause", "column"),
    [
        (f"<add>{TWO}<frobnicate/></add>", "unknown element <frobnicate> in <add>", 32),
        ('<Real value="1"><unit/></Real>', "unknown element <unit> in <Real>", 23),
        ('<Real value="1" unit="h"/>', "unknown attribute 'unit'", 7),
        ('<Real value="0,5"/>', "decimal comma", 7),
        ('<Real value="1; end"/>', "is not a value of type Real", 7),
        ("<variable name=\"a' + 'b\"/>", "holds a quote", 7),
        (f"<neg>{N}{N}</neg>", "<neg> takes 1 child element, not 2", 7),
        (f"<add>1{N}</add>", "unexpected text '1'", 7),
        (f'<add>{TWO}<variable name="A.m"/></add>', "unknown name 'A.m'; did you mean 'A.n'", 32),
        (f'<add>{TWO}<Boolean value="true"/></add>', "expected a number", 32),
    ],
)
def test_faults_point_into_the_xml(tmp_path, value, cause, column):
    with pytest.raises(ModelError, match=cause) as raised:
        load_model(gts(tmp_path, value))
    assert (raised.value.line, raised.value.column) == (9, column)
    assert value in str(raised.value)


def test_a_fault_at_run_time_points_into_the_xml(tmp_path):
    model = load_model(gts(tmp_path, f'<abs><divide>{N}<Integer value="0"/></divide></abs>'))
    with pytest.raises(EvaluationError, match=r"old.gts:9:12: division by zero\n *<abs><divide>"):
        observed(model)


def test_entities_and_other_documents_are_refused(tmp_path):
    with pytest.raises(ModelError, match="entities"):
        load_model(written(tmp_path, "a.gts", '<!DOCTYPE altarica [<!ENTITY a "b">]><altarica>&a;</altarica>'))
    with pytest.raises(ModelError, match="unknown element <ar3ccp>"):
        load_model(written(tmp_path, "a.idf", "<ar3ccp/>"))


def test_a_project_means_its_sources_not_a_stale_gts(tmp_path):
    gts(tmp_path)
    written(tmp_path, "Parts/Pump.alt", "class Pump parameter Real p = 1; end")
    written(tmp_path, "plant.alt", "block New Pump P; observer Real o = P.p; end")
    path = project(tmp_path, "old.gts", "parts\\pump.ALT", "plant.alt", "results.csv")
    model = load_model(path, parameters={"P.p": 4})
    assert (model.name, observed(model)) == ("New", 4)
    assert [os.path.basename(each.name).lower() for each in model.sources] == ["p.ar3w", "pump.alt", "plant.alt"]


def test_a_project_without_sources_means_its_gts(tmp_path):
    gts(tmp_path)
    assert load_model(project(tmp_path, "old.gts")).name == "Old"


@pytest.mark.parametrize(
    ("paths", "cause"),
    [
        (["gone.alt", "old.gts"], r"p.ar3w:3:1: the project lists 'gone.alt', but there is no file"),
        (["notes.txt"], "lists no .alt or .gts file"),
        (["old.gts", "new.gts"], "several .gts files"),
        (['old.gts"/><link to="x'], "unknown element <link> in <project>"),
    ],
)
def test_faulty_projects(tmp_path, paths, cause):
    gts(tmp_path)
    with pytest.raises(ModelError, match=cause):
        load_model(project(tmp_path, *paths))


@pytest.mark.parametrize("symbol", ['<Symbol value="{}"/>', '<symbol name="{}"/>'])
def test_symbols_are_read_in_both_spellings_and_written_as_the_official_tools_do(symbol, tmp_path):
    lit, dark = symbol.format("LIT"), symbol.format("DARK")
    text = GTS.replace("<altarica>", f'<altarica><define-domain name="Glow">{lit}{dark}</define-domain>')
    model = load_model(written(tmp_path, "m.gts", text.replace("Real", "Glow").replace("VALUE", dark)))
    assert observed(model) == "DARK"
    assert [each.attrib for each in ET.fromstring(gts_text(model)).iter("Symbol")] == [
        {"value": name} for name in ("LIT", "DARK", "DARK")
    ]
