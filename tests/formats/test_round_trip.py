"""Flat text and `.gts` load again as the same model."""

import random

import pytest

from altapy.errors import ModelError, UnsupportedModelError
from altapy.flatten import load, loads
from altapy.formats.gts.writer import flat_text, gts_text
from altapy.formats.models import load_model
from altapy.gts.evaluate import parameter_values
from tests.engine.random_models import ModelWriter
from tests.formats.shapes import assert_same, reloaded

pytestmark = pytest.mark.parametrize("format", ["alt", "gts"])

AWKWARD = {
    "names": """
        domain 'my domain' {'a b', 'end', é}
        class C 'my domain' 'if' (init = 'end'); event 'x<"&">' (delay = 2, policy = memory);
          transition 'x<"&">': 'if' != é -> 'if' := 'a b'; end
        block 'the plant' C 'a/b', main_; Boolean 'class' (init = true); observer Boolean 'not' = not 'class'; end""",
    "numbers": """
        block B
          parameter Real a = 0.1 + (0.2 + 0.3), b = 5e-324, c = 1e999, d = -1e999, e = -0.0, f = 0.30000000000000004;
          parameter Real g = a / (f / a) * (a * f) - (a - f) - -a, h = 1e22, i = -(-a);
          parameter Integer j = -9223372036854775808, k = 9223372036854775807;
        end""",
    "conversions": """
        operator Real Sum(Real a, Real b) a + b end
        operator Real Pick(Boolean c, Real a, Real b) if c then a else b end
        operator Integer Whole(Real a, Real b) div(a, b) + floor(a) end
        block B Integer i (init = 9223372036854775807);
          observer Real a = Sum(i, i), b = Sum(i + 1, 0.5), c = Pick(i > 0, i, i) * i, d = Whole(i, i);
          observer Real e = i, f = e + i;
        end""",
    "member named as a symbol": """
        domain D {A, B}
        class C D s (init = A); observer Boolean first = s == A; end
        block M D A (init = B); C c; observer Boolean same = c.s == A; end""",
    "domains that overlap": """
        domain Other {C, Z} domain Small {A, B} domain Wide {A, B, C}
        operator Wide Widened(Wide x) x end
        operator Boolean Same(Wide x, Wide y) x == y end
        block M Small s (init = A); observer Wide w = s;
          observer Boolean a = w == C, b = Widened(s) == C, c = Same(A, C), d = s == Widened(C); end""",
    "dangling else": """
        block B Boolean a, b (init = true); Integer x, y (reset = 0); assertion
          if a then { if b then x := 1; } else x := 2;
          if a then skip; else if b then y := 1; else { y := 2; x := 2; }
        end""",
    "hybrid": """
        block B Real x (init = 0); Real y (reset = 0); event e (delay = exponential(x * time));
          transition e: x > 1 -> x := 0; assertion y := 2 * x; if x < 3 then der(x) := 1 - y; else der(x) := -1; end""",
}


def chain(count, case):
    return " else ".join(f"if n == {index} then {case(index)}" for index in range(count))


LARGE = {
    "expression chain": f"block B Integer n (init = 0); observer Integer o = {chain(1000, str)} else 0; end",
    "instruction chain": "block B Integer n (init = 0); Integer x, y (reset = 0); assertion "
    f"{chain(1000, lambda i: f'{{ x := {i}; y := x; }}')} end",
    "a flow per case": f"block B Integer n (init = 0); Integer {', '.join(f'f{i}' for i in range(300))} (reset = 0); "
    f"assertion {chain(300, lambda i: f'f{i * 163 % 300} := 1;')} end",
    "optional chain": "block B Integer n (init = 0); event a (hidden = true); event b; transition b: ?a; "
    f"a: n < 9 -> {chain(300, lambda i: f'n := {i + 1};')} end",
    "observers that double": "block B Real x (init = 0); observer Real o0 = x; "
    f"{' '.join(f'observer Real o{i + 1} = o{i} * o{i};' for i in range(200))} end",
    "operators that double": "operator Real Twice(Real a) a * a + 1 end block B Real x (init = 0);"
    f"Integer n (init = 0); observer Real p = x + 1, o = {'Twice(' * 200}p + n{')' * 200} + x; end",
}


def test_corpus(corpus, tmp_path, format):
    paths = sorted((corpus / "altarica-association").glob("*.alt"))
    assert len(paths) == 14
    for path in paths:
        model = load(path)
        assert_same(model, reloaded(model, tmp_path, format))


def test_random_models(tmp_path, format):
    checked = 0
    for seed in range(10):
        try:
            model = loads(ModelWriter(random.Random(seed)).text())
        except ModelError:  # a delay that is invalid whatever the state
            continue
        assert_same(model, reloaded(model, tmp_path, format))
        checked += 1
    assert checked > 7


@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_models(tmp_path, format, case):
    model = loads(AWKWARD[case])
    assert_same(model, reloaded(model, tmp_path, format))


@pytest.mark.parametrize("case", LARGE)
def test_size_stays_linear(tmp_path, format, case):
    model = loads(LARGE[case])
    assert_same(model, reloaded(model, tmp_path, format))
    assert (tmp_path / f"flat.{format}").stat().st_size < {"alt": 10, "gts": 80}[format] * len(LARGE[case])


def test_parameters_stay_parameters_with_the_values_set(tmp_path, format):
    model = loads("block B parameter Real a = 1, b = 2 * a; end", parameters={"a": 3})

    assert parameter_values(reloaded(model, tmp_path, format)) == {"a": 3, "b": 6}
    assert parameter_values(load_model(tmp_path / f"flat.{format}", parameters={"a": 5})) == {"a": 5, "b": 10}


def test_a_member_that_would_hide_the_date_is_refused(format):
    model = loads("block B Real time (init = 0); block C observer Real now = time; end end")
    with pytest.raises(UnsupportedModelError, match="named 'time'"):
        {"alt": flat_text, "gts": gts_text}[format](model)
