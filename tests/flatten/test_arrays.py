"""A model with arrays is the model that one would write out by hand."""

import math
import pickle
import re

import pytest

import altapy
from altapy.engine.interpreter.states import Interpreter
from altapy.errors import LimitError, ModelError, UsageError
from altapy.flatten import load, loads
from altapy.flatten.questions import parse_expression
from altapy.formats.gts.writer import flat_text, gts_text
from altapy.formats.models import load_model
from altapy.gts.evaluate import parameter_values
from altapy.gts.parameters import shapes_model, with_parameters
from tests.flatten.models import firings, initial

UNIT = """class Unit parameter Real rate = 1; parameter Integer weight = 1;
  Boolean up (init = true), in (reset = false);
  event fail (delay = exponential(rate)); transition fail: up -> up := false; end
"""
ROW = (
    UNIT
    + """block Row
  parameter Integer n = 4;
  parameter Real base = 1e-4;
  Unit P[i in 1:n] (rate = base * i);
  Boolean fed[n] (reset = false);
  assertion
    fed[1] := P[1].up;
    for i in 2:n { fed[i] := fed[i - 1] and P[i].up; }
  observer Integer up = #(P[*].up);
  observer Boolean gap = any(not P[i].up and not P[i + 1].up for i in 1:n - 1);
  observer Boolean whole = up == n;
end"""
)


def block(text):
    return f"{UNIT} block S parameter Integer n = 3; {text} end"


def test_the_row_is_what_is_written_out():
    by_hand = (
        UNIT
        + """block Row parameter Integer n = 3; parameter Real base = 1e-4;
      Unit 'P[1]' (rate = base * 1), 'P[2]' (rate = base * 2), 'P[3]' (rate = base * 3);
      Boolean 'fed[1]', 'fed[2]', 'fed[3]' (reset = false);
      assertion 'fed[1]' := 'P[1]'.up; 'fed[2]' := 'fed[1]' and 'P[2]'.up; 'fed[3]' := 'fed[2]' and 'P[3]'.up;
      observer Integer up = #('P[1]'.up, 'P[2]'.up, 'P[3]'.up);
      observer Boolean gap = (not 'P[1]'.up and not 'P[2]'.up) or (not 'P[2]'.up and not 'P[3]'.up);
      observer Boolean whole = up == 3; end"""
    )
    assert flat_text(loads(ROW, parameters={"n": 3})) == flat_text(loads(by_hand))


VALUES = {
    "sum(P[*].weight)": 6,
    "sum(P[*].weight * P[*].weight)": 14,
    "sum(P[2:n].weight, 10)": 15,
    "max(P[*].weight) - min(P[*].weight)": 2,
    "#(P[*].weight > 1)": 2,
    "#(all(P[*].up), any(not P[*].up))": 1,
    "#(P[i].up for i in 1:n if i != 2)": 2,
    "sum(i * j for i in 1:n for j in 1:i)": 25,
    "sum(i * j for i in 1:n, j in 1:i)": 25,
    "sum(sum(P[1:i].weight) for i in 1:n)": 10,
    "sum(i for i in 3:2) + #(P[3:2].up, all(P[3:2].up), any(P[3:2].up))": 1,
    "P[P[2].weight].weight + P[n].weight + P[size(P) - 2].weight": 6,
    "sum(if i == 1 then 7 else P[i - 1].weight for i in 1:n)": 10,
    "#(i > 1 and P[i - 1].up for i in 1:n) + #(i == n or P[i + 1].up for i in 1:n)": 5,
    "if n > 3 then P[4].weight else 9": 9,
    "sum(P[mod(i, n) + 1].weight * i for i in 1:n)": 11,
}


def test_aggregates_in_the_model_and_asked_of_the_flat_model():
    observers = "".join(f"observer Integer o{number} = {text};" for number, text in enumerate(VALUES))
    text = block(f"Unit P[i in 1:n] (weight = i); {observers}")
    found, model = initial(text), loads(text)
    assert [found[f"o{number}"] for number in range(len(VALUES))] == list(VALUES.values())
    for flat in (model, loads(flat_text(model))):
        state = Interpreter(flat).initial()
        assert {text: state.evaluate(parse_expression(flat, text)) for text in VALUES} == VALUES


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Integer G[i in 1:2][j in 1:i] (init = 10 * i + j); observer Integer o = sum(G[*][*]) + G[2, 1];", 75),
        ("Integer G[2, n] (init = 1); observer Integer o = sum(G[1, *]) + size(G) + size(G[2]);", 8),
        ("parameter Integer p[i in 1:5] = if i == 1 then 1 else 2 * p[i - 1]; observer Integer o = p[5];", 16),
        ("observer Integer r[i in 1:n] = if i == 1 then 1 else r[i - 1] + i; observer Integer o = r[n];", 6),
        ("block B[i in 1:n] Unit Q[i] (weight = i); end observer Integer o = sum(B[*].Q[*].weight);", 14),
        ("Unit A (weight = 5); clones A as C[n]; observer Integer o = sum(C[*].weight);", 15),
        (
            "Unit P[i in 1:n] (weight = i); clones P[n] as C; embeds P[n - 1] as e;"
            "observer Integer o = C.weight + e.weight;",
            5,
        ),
        ("Unit P[i in 1:n] (weight = i); embeds P[n + 1 - i] as Q[i in 1:n]; observer Integer o = Q[1].weight;", 3),
        ("Unit P[Q[2].weight]; Unit Q[i in 1:2] (weight = 2 * i); observer Integer o = size(P);", 4),
        (
            "Integer a[n], b[i in 1:n] (reset = 0); assertion a[*] := 2; b[*] := a[*] + sum(a[*]);"
            "observer Integer o = b[2];",
            8,
        ),
        (
            "Integer a[n] (reset = 0); observer Integer o = a[n];"
            "assertion for i in 1:n { if i == 1 then a[i] := 5; else a[i] := a[i - 1] + 1; }",
            7,
        ),
        (
            "Boolean a[n] (reset = false); observer Integer o = #(a[*]);"
            "assertion a[1] := true; for i in 2:n { a[i] :=: a[i - 1]; }",
            3,
        ),
        ("Unit P[0]; observer Integer o = #(P[*].up) + size(P);", 0),
        ("Unit P[n]; parameter Integer P[2].weight = 5; observer Integer o = sum(P[*].weight);", 7),
    ],
)
def test_what_may_be_an_array(text, expected):
    assert initial(block(text))["o"] == expected


def test_a_class_takes_its_size_and_its_exceptions_from_outside():
    found = initial(
        UNIT
        + """class Bank parameter Integer n = 1; Unit P[n] (weight = 2); observer Integer total = sum(P[*].weight); end
      class Big extends Bank (n = 5); end
      class Voter embeds virtual Units as units; observer Integer total = sum(units[*].weight) + size(units); end
      block S parameter Integer m = 3;
        Bank A (n = m, P[*].weight = 10, P[m].weight = 1), B[i in 1:m] (n = i), C (n = 4, P[2:3].weight = 0); Big D;
        clones A as E (n = 4); Voter V (virtual Units = A.P), W[i in 1:m] (virtual Units = B[i].P);
        Bank F (n = 2); Voter X (virtual Units = F.P, units[2].weight = 7);
      end"""
    )
    totals = [found[f"{name}.total"] for name in ("A", "B[1]", "B[3]", "C", "D", "E", "V", "W[2]", "F")]
    assert totals == [21, 2, 6, 4, 10, 31, 24, 6, 9]


def test_loops_make_transitions_and_actions():
    model = loads(
        block(
            """Unit P[n]; event shock, renew (delay = 1), fix[i in 1:n] (delay = i); hide P[*].fail;
          transition shock: ?P[*].fail;
            renew: true -> for i in 1:n { if i != 2 then P[i].up := true; }
            for i in 1:n { fix[i]: not P[i].up -> P[i].up := true; }"""
        )
    )
    assert firings(model, **{"P[2].up": False}) == [
        ("shock", {"P[1].up": False, "P[3].up": False}),
        ("renew", {"P[1].up": True, "P[3].up": True}),
        ("fix[2]", {"P[2].up": True}),
    ]
    assert model.events["fix[3]"].arguments[0].value == 3


def test_the_new_words_stay_names():
    found = initial(
        """operator Integer sum(Integer a, Integer b) a * b end operator Integer size(Integer a) a + 1 end
      class for Boolean in (init = true); end
      block S for f; Boolean for, in, any, all[2] (reset = true); parameter Integer size = 2;
        assertion if for and in then any := for or in; for for in 1:size { all[for] := for == 1; }
        observer Integer o = sum(3, 4) + size(size) + #(all(all[in] for in in 1:2), any(all[*]), f.in); end"""
    )
    assert found["o"] == 17


def test_a_shaping_parameter_flattens_again(tmp_path):
    (tmp_path / "row.alt").write_text(ROW)
    model = load(tmp_path / "row.alt", parameters={"P[*].weight": 2, "P[4].rate": 9})
    (tmp_path / "row.alt").unlink()
    assert (shapes_model(model, "main.n"), shapes_model(model, "base")) == (True, False)
    longer = with_parameters(pickle.loads(pickle.dumps(model)), {"P[7].rate": "5", "n": "7"})
    values = parameter_values(longer)
    assert [values[f"P[{i}].rate"] for i in (2, 4, 7)] + [values["P[7].weight"]] == [2e-4, 9, 5, 2]
    shorter = with_parameters(longer, {"Row.n": 2})
    assert list(shorter.flows) == ["P[1].in", "P[2].in", "fed[1]", "fed[2]"]
    assert parameter_values(with_parameters(shorter, {"n": 4}))["P[4].rate"] == 9
    assert with_parameters(model, {"base": 1, "n": 4}).transitions is model.transitions
    with pytest.raises(UsageError, match=re.escape("'P[1].rate' to 'P[4].rate'")):
        with_parameters(model, {"P[5].rate": 1})


def test_a_size_is_set_through_other_parameters_and_aliases():
    text = block("block B parameter Integer m = 2 * owner.n; Unit P[m]; end embeds B as b;")
    assert len(with_parameters(loads(text), {"n": 1}).states) == 2
    assert len(loads(text, parameters={"b.m": 5}).states) == 5


def test_a_sweep_over_the_size_gives_the_series_formula():
    result = altapy.compare(
        altapy.loads(ROW), vary={"n": [2, 5]}, time=500, indicators="has-value(whole)", seed=1, workers=1
    )
    for variant, n in zip(result.variants, (2, 5), strict=True):
        assert variant.parameters == {"n": n}
        assert variant.result[0].mean == pytest.approx(math.exp(-0.05 * n * (n + 1) / 2), abs=0.02)


@pytest.mark.parametrize("write", [flat_text, gts_text])
def test_flat_files_need_no_extension(write, tmp_path):
    model = loads(ROW)
    (tmp_path / "flat").write_text(write(model))
    assert "[" not in re.sub(r"""'[^']*'|"[^"]*\"""", "", write(model))
    again = load_model(tmp_path / "flat", parameters={"P[2].rate": 3})
    assert write(again) == write(with_parameters(model, {"P[2].rate": 3}))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("observer Boolean o = P[4].up;", "index 4 is out of range: 'P' has the indices 1 to 3"),
        ("observer Boolean o = any(P[i - 1].up for i in 1:n);", "index 0 is out of range"),
        ("block B Unit Q[2]; end clones B as C (Q[n].rate = 2);", "index 3 is out of range: 'C.Q'"),
        ("block B Unit Q[2]; end clones B as C (Q.rate = 2);", "'Q' is an array"),
        ("observer Boolean o = P.up;", "'P' is an array"),
        ("observer Boolean o = P[*].up;", "names several elements"),
        ("observer Boolean o = P[1][1].up;", "'P[1]' is an instance, not an array"),
        ("observer Boolean o = P[n / 3].up;", "expected an Integer"),
        ("Integer k (init = 1); observer Boolean o = P[k].up;", "an index may read parameters only"),
        ("observer Real o = sum(max(0, P[*].rate));", "element by element"),
        ("observer Real o = sum(P[*].rate * P[1:2].rate);", "cannot be paired"),
        ("observer Real o = min(P[2:1].rate);", "empty range"),
        ("observer Real o = abs(i for i in 1:2);", "a comprehension stands in"),
        ("Unit Q[i in 0:n];", "start at 1, not at 0"),
        ("Unit Q[1 - n];", "the size of 'Q' is -2"),
        ("Unit Q[size(Q)];", "depends on the array itself"),
        ("parameter Integer a = b, b = a; Unit Q[a];", "cycle in parameters"),
        ("Unit[3] Q;", "write 'Unit Q[3]'"),
        ("Unit Q[];", "needs its size"),
        ("Boolean b[2], 'b[1]' (init = true);", "two elements have the flat name"),
        ("assertion for i in 1..n { P[i].in := true; }", "'first:last'"),
        ("assertion for i in 1:n P[i].in := true;", "within { }"),
        ("for i in 1:n { Unit Q; }", "declares nothing"),
        ("event e; transition e: true -> for i in 1:n { e: true -> skip; }", "instructions only"),
        (
            "block B parameter Integer m = 1; Unit Q[m]; end block C embeds owner.B as b; end clones C as D (b.m = 2);",
            "alias",
        ),
    ],
)
def test_faults_name_their_place_and_cause(text, cause):
    with pytest.raises(ModelError, match=re.escape(cause)) as caught:
        loads(block(f"Unit P[n];\n{text}"))
    assert caught.value.line == 5


@pytest.mark.parametrize(
    "text",
    [
        "Unit P[1000000000000];",
        "Unit P[1900000];",
        "Boolean b[1000][1000][1000] (init = true);",
        "block B[100000] Unit P[100000]; end",
        "assertion for i in 1:9223372036854775807 { }",
        "assertion for i in 1:1000 { for j in 1:1000 { for k in 1:1000 { skip; } } }",
        "observer Integer o = sum(sum(i for j in 1:100000) for i in 1:100000);",
        "Unit P[n]; observer Boolean o = any(P[1:1000000000].up);",
        "block B[10000] observer Integer o = sum(j for j in 1:10000); end",
        "parameter Integer p[1] = 1; observer Integer o = " + "p[" * 200 + "1" + "]" * 200 + ";",
    ],
    ids=range(10),
)
def test_absurd_sizes_are_refused(text):
    with pytest.raises(LimitError):
        loads(block(text))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("P[5].up", "index 5 is out of range"),
        ("up <", "incomplete"),
        ("upp < 2", "did you mean 'up'"),
        ("P[1].fail", "an event"),
        ("#(Q[*].up)", "unknown array"),
        ("up; observer Real r = 1", "not one expression"),
        ("time > 3", "hybrid"),
    ],
)
def test_a_faulty_question_is_a_wrong_call(text, cause):
    with pytest.raises(UsageError, match=cause):
        parse_expression(loads(ROW), text)


@pytest.mark.parametrize(
    ("assertion", "total"),
    [
        ("b[*] := min(a[*], 2);", None),
        ("b[*] := 2 * max(1, min(a[*], 2));", None),
        ("b[*] := sum(a[*] * min(a[*], a[*]));", None),
        ("b[*] := #(max(a[*], 2) > 2);", None),
        ("b[*] := a[*] / max(1, max(a[*]));", 2),
        ("for i in 1:3 { b[i] := min(9, max(0, a[*])); }", 9),
    ],
)
def test_an_extreme_that_reads_as_element_by_element_is_refused(assertion, total):
    text = f"block M Real a[i in 1:3] (init = i); Real b[3] (reset = 0); assertion {assertion}"
    text += " observer Real total = sum(b[*]); end"
    if total is None:
        with pytest.raises(ModelError, match="all the elements at once"):
            loads(text)
    else:
        assert initial(text)["total"] == pytest.approx(total)


SELECTING = """import stdlib.logic; class Line NonRepairable Pump, Valve (failureRate = 0); end
block M parameter Integer n = 3; Line L[n]; NonRepairable G[2, 2] (failureRate = 0);
  CommonCause Frost (failureRate = 1, virtual Units = %s); KOutOfN K (needed = 0, virtual Units = L[*].Pump);
  observer Integer lost = 2 * n + 4 - K.votes - #(L[*].Valve.working, G[*, *].working); end"""


@pytest.mark.parametrize(("units", "count"), [("L[*].Pump", 3), ("L[2:n].Valve", 2), ("G[*, *]", 4), ("G[*, 1]", 2)])
def test_a_virtual_takes_a_selection(units, count):
    model = altapy.loads(SELECTING % units)
    assert model.solve(1, indicators="value(lost)")[0].mean == pytest.approx(count * (1 - math.exp(-1)))
    assert "Frost" in model.diagram().svg


@pytest.mark.parametrize(
    ("units", "cause"),
    [("L[2:4].Pump", "index 4 is out of range"), ("L[*].Pmp", "no 'Pmp'"), ("Frost.units[*]", "cycle")],
)
def test_a_wrong_selection_is_named(units, cause):
    with pytest.raises(ModelError, match=cause):
        loads(SELECTING % units)
