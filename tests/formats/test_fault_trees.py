"""Reading Open-PSA fault trees: figures against closed forms, and against SCRAM where it is installed."""

import math
import re
import shutil
import subprocess
from itertools import product

import pytest
from click.testing import CliRunner

import altapy
from altapy.cli import main
from altapy.errors import AltapyError

pytestmark = pytest.mark.filterwarnings("ignore:'top' is", "ignore:the list of cut sets")
TIME = "<system-mission-time/>"
CHANCES = {"a": 0.1, "b": 0.7, "c": 0.3}


def tag(name, /, *parts, **attributes):
    inside = "".join(part if isinstance(part, str) else f'<float value="{part}"/>' for part in parts)
    return f"<{name}{''.join(f' {key}={str(value)!r}' for key, value in attributes.items())}>{inside}</{name}>"


def events(names):
    return "".join(f'<basic-event name="{name}"/>' for name in names)


def basic(name, law):
    return tag("define-basic-event", law, name=name)


def tree(formula, *definitions):
    body = "\n".join([tag("define-gate", formula, name="top"), *definitions])
    return f'<opsa-mef>\n<define-fault-tree name="T">\n{body}\n</define-fault-tree>\n</opsa-mef>'


def group(model, law, factors, members="abc"):
    listed = "".join(tag("factor", value, level=level) for level, value in factors.items())
    parts = tag("members", events(members)), tag("distribution", law), tag("factors", listed)
    return tag("define-CCF-group", *parts, name="G", model=model)


ABC = [basic(name, chance) for name, chance in CHANCES.items()]


@pytest.fixture
def load(tmp_path):
    def load(text, **options):
        (tmp_path / "tree.opsa").write_text(text, encoding="utf-8")
        return altapy.load(tmp_path / "tree.opsa", **options)

    return load


def probability(model, time=1000.0):
    return model.cutsets("top", time).probability


@pytest.mark.parametrize(
    ("formula", "holds"),
    [
        (tag("nand", events("abc")), lambda a, b, c: not (a and b and c)),
        (tag("nor", events("abc")), lambda a, b, c: not (a or b or c)),
        (tag("xor", events("abc")), lambda a, b, c: (a + b + c) % 2),
        (tag("iff", events("ab")), lambda a, b, c: a == b),
        (tag("imply", events("ab")), lambda a, b, c: b or not a),
        (tag("atleast", events("abc"), min=2), lambda a, b, c: a + b + c >= 2),
        (tag("cardinality", events("abc"), min=1, max=2), lambda a, b, c: 1 <= a + b + c <= 2),
        (tag("or", events("c"), tag("and", '<event name="a"/>', tag("not", events("b")))), lambda a, b, c: c or a > b),
    ],
)
def test_gates(load, formula, holds):
    expected = sum(
        math.prod(p if is_on else 1 - p for p, is_on in zip(CHANCES.values(), case, strict=True))
        for case in product([0, 1], repeat=3)
        if holds(*case)
    )
    assert probability(load(tree(formula, *ABC))) == pytest.approx(expected, rel=1e-12)


def test_a_likely_or_impossible_event_is_a_failure_like_any_other(load):
    text = tree(tag("or", tag("xor", events("ab")), events("z")), *ABC, basic("z", 0))
    assert sorted(each.events for each in load(text).cutsets("top").cutsets) == [("a",), ("b",), ("z",)]


DECAY = tag("exp", tag("neg", tag("mul", 1e-3, TIME)))
LAWS = [
    (tag("exponential", 1e-3, TIME), -math.expm1(-1)),
    (tag("exponential", 1e-13, 24), -math.expm1(-24e-13)),
    (tag("sub", 1, DECAY), -math.expm1(-1)),
    (tag("mul", 1e-5, TIME), 0.01),
    (tag("mul", 0.25, tag("exponential", 1e-3, TIME)), -math.expm1(-1) / 4),
    (tag("GLM", 0.2, 1e-3, 2e-3, TIME), 1 / 3 + (0.2 - 1 / 3) * math.exp(-3)),
    (tag("GLM", 0.2, 1e-3, 2e-3, 500), 1 / 3 + (0.2 - 1 / 3) * math.exp(-1.5)),
    (tag("Weibull", 2000, 2, 0, TIME), -math.expm1(-0.25)),
    (tag("Weibull", 2000, 2, 200, TIME), -math.expm1(-0.16)),
    (tag("periodic-test", 1e-3, 300, 50, TIME), -math.expm1(-0.05)),
    (tag("periodic-test", 1e-3, 250, 250, TIME), -math.expm1(-0.25)),
    (tag("div", tag("sub", 9, 2, 1), tag("pow", 2, 3), tag("mean", 1, 3), tag("ceil", 1.5)), 0.1875),
    (tag("switch", tag("case", tag("gt", 1, 2), 0.1), tag("case", tag("not", 0), 0.2), 0.3), 0.2),
    (tag("histogram", 0, tag("bin", 0.2, 3), tag("bin", 0.6, 1)), 0.175),
    (tag("mul", tag("beta-deviate", 1, 3), tag("lognormal-deviate", 0.1, 3, 0.95), tag("tanh", 1)), math.tanh(1) / 40),
]


@pytest.mark.parametrize(("law", "expected"), LAWS)
def test_laws_and_arithmetic(load, law, expected):
    assert probability(load(tree(events("a"), basic("a", law)))) == pytest.approx(expected, rel=1e-7)


def test_parameters_house_events_and_private_names(load):
    inner = tag("define-gate", tag("and", events("a"), '<house-event name="on"/>'), name="g")
    text = tree(
        tag("or", '<gate name="C.g"/>', events("a")),
        tag("define-component", inner, basic("a", '<parameter name="a"/>'), name="C", role="private"),
        tag("define-parameter", tag("mul", 2, '<parameter name="base-rate"/>'), name="a"),
        tag("define-parameter", 0.25, name="base-rate"),
        tag("define-house-event", '<constant value="true"/>', name="on"),
        ABC[0],
    )
    assert probability(load(text)) == pytest.approx(0.55)
    assert probability(load(text, parameters={"base-rate": 0.1})) == pytest.approx(0.28)
    assert probability(load(text, parameters={"on": False})) == pytest.approx(0.1)


def test_a_beta_factor_shares_out_the_probability(load):
    model = load(tree(tag("and", events("ab")), group("beta-factor", tag("exponential", 1e-3, TIME), {2: 0.2}, "ab")))
    total = -math.expm1(-1)
    assert probability(model) == pytest.approx(1 - (1 - 0.2 * total) * (1 - (0.8 * total) ** 2))
    assert sorted(each.events for each in model.cutsets("top").cutsets) == [("G[a+b]",), ("a", "b")]


@pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")
@pytest.mark.parametrize(
    "definition",
    [
        group("MGL", 0.1, {2: 0.2, 3: 0.4}),
        group("alpha-factor", tag("Weibull", 2000, 2, 0, TIME), {1: 0.7, 2: 0.2, 3: 0.1}),
        group("phi-factor", tag("GLM", 0.1, 1e-3, 1e-2, TIME), {1: 0.7, 2: 0.2, 3: 0.1}),
        group("beta-factor", tag("periodic-test", 1e-3, 300, 50, TIME), {3: 0.1}),
    ],
)
def test_common_causes_against_scram(load, tmp_path, definition):
    model = load(tree(tag("atleast", events("abc"), min=2), definition))
    command = ["scram", "--probability", "1", "--ccf", "1", "--mission-time", "1000", tmp_path / "tree.opsa"]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert probability(model) == pytest.approx(float(re.search(r'probability="(.*?)"', report)[1]), rel=1e-5)


def test_exports_and_flat_text_read_back(tmp_path):
    source = """import stdlib.components;
        block B NonRepairable P, Q (failureRate = 1e-3); Degrading D; WearOut W (scale = 3000);
        observer Boolean top = #(P.working, Q.working, D.working) < 2 or not W.working; end"""
    (tmp_path / "b.alt").write_text(source, encoding="utf-8")
    expected = altapy.load(tmp_path / "b.alt").cutsets("top", 1000)
    for line in ("cutsets b.alt --top top --time 1000 -o b.xml", "flatten b.xml -o f.alt", "flatten b.xml -o f.gts"):
        words = [str(tmp_path / word) if "." in word else word for word in line.split()]
        assert CliRunner().invoke(main, words, catch_exceptions=False).exit_code == 0
        found = altapy.load(words[-1]).cutsets("top", 1000)
        assert found.probability == pytest.approx(expected.probability, rel=1e-12)
        assert found.total == expected.total


def test_simulation_and_exact_values(load):
    model = load(tree(tag("or", events("ad")), ABC[0], basic("d", tag("GLM", 0.2, 1e-3, 2e-3, TIME))))
    assert model.solve(100)["has-value(top)"].mean[0] == pytest.approx(probability(model, 100), rel=1e-12)
    estimate = model.simulate(100, indicators="has-value(top)", runs=20_000, seed=1, workers=1)[0]
    assert abs(estimate.mean[0] - probability(model, 100)) < 4 * 0.5 / math.sqrt(20_000)


def test_an_industrial_tree(corpus):
    result = altapy.load(corpus / "aralia" / "baobab1.xml").cutsets("r1", 1, max_sets=0)
    assert (result.total, result.probability) == (46_188, pytest.approx(1.01708e-4, rel=1e-5))


def test_what_is_missing_or_not_converted_is_warned_about(load):
    text = tree(events("a"), '<define-basic-event name="a"/>', tag("define-parameter", 5, name="p", unit="fit"))
    warnings = " ".join(map(str, load(text).flat.warnings))
    assert "[no-probability]" in warnings and "[unconverted-unit]" in warnings


LOOP = tag("define-gate", '<gate name="top"/>', name="g")


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        (tree(events("a"), ABC[0], '<define-event-tree name="E"/>'), 5, r"event trees \(<define-event-tree>\) are not"),
        (tree(events("a"), basic("a", '<extern-function name="f"/>')), 4, "external functions"),
        (tree(events("a"), basic("a", tag("sqrt", TIME))), 4, "this <sqrt> of the mission time is not supported"),
        (tree(events("a"), basic("a", tag("periodic-test", *[0.5] * 10, TIME))), 4, "4 or 5 arguments, not 11"),
        (tree(events("a"), basic("a", 1.5)), 4, "'a.probability' is 1.5, but must be from 0 to 1"),
        (tree(events("a"), basic("a", '<float value="0,1"/>')), 4, "write a decimal point"),
        (tree(events("a"), basic("a", tag("exponential", -1, TIME))), 4, "invalid delay"),
        (tree(events("a"), basic("a", tag("div", 1, 0))), 4, "division by zero"),
        (tree(events("a"), ABC[0], ABC[0]), 5, "'a' is defined twice"),
        (tree(events("d"), *ABC), 3, "basic-event 'd' is not defined"),
        (tree('<gate name="a"/>', *ABC), 3, "'a' is a basic-event, not a gate"),
        (tree('<gate name="g"/>', LOOP), 3, "gate 'top' depends on itself: top -> g -> top"),
        (tree(tag("atleast", events("ab"), min=3), *ABC), 3, "'min' must be a whole number from 0 to 2"),
        (tree(tag("at-least", events("ab")), *ABC), 3, "unknown element <at-least> in a gate; did you mean 'atleast'"),
        (tree(events("a"), group("MGL", 0.1, {3: 0.1})), 4, "no factor for level 2"),
        (tree("<not>" * 100_000), 3, "passes the limit on the nesting"),
        ('<!DOCTYPE a [<!ENTITY b "c">]>' + tree("&b;"), 1, "XML entities"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_refusals_name_the_line(load, text, line, message):
    with pytest.raises(AltapyError, match=message) as caught:
        load(text)
    assert caught.value.line == line
