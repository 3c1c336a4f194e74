"""`altapy stdlib` and the manual's page say what the library's files declare."""

import csv
import io
import json
import re
import textwrap
from pathlib import Path

import pytest
from click.testing import CliRunner

import altapy
from altapy.cli import main
from altapy.syntax.library import read_library

MODULES = read_library()
CLASSES = [each for module in MODULES for each in module.classes]


def stdlib(*words):
    return CliRunner().invoke(main, ["stdlib", *words], catch_exceptions=False)


def test_the_page_is_current():
    page = Path(__file__).parents[2] / "docs" / "library.md"
    assert page.read_text(encoding="utf-8") == stdlib("--format", "md").stdout, "run: altapy stdlib -o docs/library.md"


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.name)
def test_each_modules_example_checks(module):
    model = altapy.loads(textwrap.dedent(re.search(r"(?ms)^    .*", module.introduction)[0]))
    assert model.warnings == () and model.sizes["transitions"] > 0


@pytest.mark.parametrize("shown", CLASSES, ids=lambda each: each.name)
def test_the_catalogue_matches_the_flat_model(shown):
    by_kind = {kind: [f for f in shown.features if f.kind == kind] for kind in ("parameter", "port", "virtual")}
    targets = {"Crew": "Crew", "Unit": "EventCrewed"}
    if shown.name == "CommonCauseUnion":
        targets |= dict.fromkeys("AB", "Repairable")
    targets |= {"Crew": "DispatchCrew"} if shown.name == "Dispatched" else {"Stock": "Stock"}
    helpers = "".join(
        f"{targets.get(f.name, 'Component')} My{f.name}{'[2]' * (f.name == 'Units')};" for f in by_kind["virtual"]
    )
    bindings = ", ".join(f"virtual {f.name} = My{f.name}" for f in by_kind["virtual"])
    model = altapy.loads(f"import {shown.module}; block B {helpers} {shown.name} X ({bindings}); end")

    def public(names):
        return {name[2:] for name in names if name.startswith("X.") and "._" not in name}

    assert shown.description.endswith(".")
    assert public(model.flat.states) == set()
    assert public(model.flat.flows) == {port.name for port in by_kind["port"]}
    assert public(model.parameters) == {parameter.name for parameter in by_kind["parameter"]}
    assigned = public(each.target for group in model.flat.flow_groups for each in group.assignments)
    for port in by_kind["port"]:
        assert port.direction in (("out", "two-way") if port.name in assigned else ("in",))
    for parameter in by_kind["parameter"]:
        value = model.parameters[f"X.{parameter.name}"]
        read, _, added = parameter.default.partition(" + ")
        default = model.parameters.get(f"X.{read}", read)
        assert (
            (float(default) + float(added or 0) == value)
            if parameter.type in ("Real", "Integer")
            else default.lower() == str(value).lower()
        )


def test_the_listing_has_every_class_in_each_format():
    names = [each.name for each in CLASSES]
    assert {"Repairable", "VirtualCrewed", "Link", "PIController"} <= set(names)
    assert [line.split()[1] for line in stdlib().stdout.splitlines()[2:]] == names
    assert [each["name"] for each in json.loads(stdlib("--format", "json").stdout)["classes"]] == names
    assert [row["class"] for row in csv.DictReader(io.StringIO(stdlib("--format", "csv").stdout))] == names


@pytest.mark.parametrize("name", ["WarmSpare", "warmspare", "components.WarmSpare", "stdlib.components.WarmSpare"])
def test_a_class_shows_inherited_parameters_and_ports(name):
    text = stdlib(name).stdout
    assert "import stdlib.components;" in text
    assert re.search(r"parameter +failureRate +Real +1\.0e-4", text) and re.search(r"in port +demand +Boolean", text)


def test_a_class_as_data():
    features = json.loads(stdlib("Repairable", "--format", "json").stdout)["features"]
    rows = list(csv.DictReader(io.StringIO(stdlib("Repairable", "--format", "csv").stdout)))
    assert rows == [{key: value or "" for key, value in feature.items()} for feature in features]
    assert [row["default"] for row in rows if row["kind"] == "parameter"] == ["1.0e-4", "0.1"]


def test_a_module_shows_its_example_and_its_classes_only():
    text = stdlib("logic").stdout
    assert "import stdlib.logic;" in text and "Parallel3" in text and "WarmSpare" not in text


def test_an_unknown_name_gets_a_hint():
    result = stdlib("Repairble")
    assert result.exit_code == 2 and "did you mean 'Repairable'?" in result.stderr
