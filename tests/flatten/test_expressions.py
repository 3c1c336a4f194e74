import pytest

from altapy.errors import ModelError
from altapy.flatten import loads
from altapy.gts.expressions import INTEGER, REAL, Op
from tests.flatten.models import initial

TYPES = {bool: "Boolean", int: "Integer", float: "Real"}
DOMAINS = "domain Mode {IDLE, RUNNING, BROKEN} domain Health {RUNNING, BROKEN} domain Alarm {BROKEN, QUIET}"


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * 3 - 4", 3),
        ("10 - 2 - 3", 5),
        ("10 - (2 - 3)", 11),
        ("7 / 2", 3.5),
        ("12 / 2 * 3", 18.0),
        ("-2 * -n + +1", 7),
        ("1. + .5 + 1E-1 + 2e+1", 21.6),
        ("-9223372036854775808", -(2**63)),
        ("100000000000000000000", 1e20),
        ("not n == 4", True),
        ("not false and false", False),
        ("true or true and false", True),
        ("true == not false", True),
        ("n == 3.0", True),
        ("if n < 3 then 1 else 2 + 10", 12),
        ("1 + if n > 3 then 1 else if n > 2 then 2 else 3", 3),
        ("if n == 3 then 1 else 0.5", 1.0),
        ("if n == 3 then 0 else div(1, n - 3)", 0),
        ("switch { case n < 0: 1 case n < 5: 2 case n < 9: 3 default: 4 }", 2),
        ("switch { default: 4 }", 4),
        ("#(true, n > 5, n < 5)", 2),
        ("min(4, n, 5) + max(n)", 6),
        ("max(n, 1.5)", 3.0),
        ("div(-7, 2) * 10 + mod(-7, 2)", -39),
        ("mod(7.5, 2)", 1.5),
        ("floor(-1.5) + ceil(1.5) + floor(n) + abs(-n)", 6),
        ("pow(2, n) + sqrt(4) + log10(100) + log(exp(0)) + sin(0) + cos(0) + tan(0)", 13.0),
    ],
)
def test_value_and_type(text, value):
    found = initial(f"block S Integer n (init = 3); observer {TYPES[type(value)]} o = {text}; end")["o"]
    assert (found, type(found)) == (value, type(value))


def test_nodes_follow_the_flat_models_conventions():
    model = loads("block S Integer n (init = 0); parameter Real p = 2; observer Real o = n - p + 1; end")
    total = model.observers["o"].value
    assert [operand.op for operand in total.args] == [Op.TO_REAL, Op.NEG, Op.CONSTANT]
    assert (total.op, total.type, total.args[0].args[0].type) == (Op.ADD, REAL, INTEGER)
    assert total.args[1].args[0].op is Op.PARAMETER
    assert type(model.parameters["p"].value.value) is float


def test_operators_and_observers_are_inlined_as_shared_nodes():
    model = loads(
        "operator Real Square(Real x) x * x end "
        "block S Real r (init = 3); observer Real b = Square(a); observer Real a = r + 1; end"
    )
    assert model.observers["b"].value.args == (model.observers["a"].value,) * 2


def test_an_operator_may_share_a_domains_name_and_hide_a_function():
    values = initial(
        f"{DOMAINS} operator Mode Mode(Boolean b) if b then RUNNING else IDLE end operator Integer abs(Integer n) 7 end"
        " block S observer Mode m = Mode(true); observer Integer n = abs(1); end"
    )
    assert (values["m"], values["n"]) == ("RUNNING", 7)


def test_overlapping_domains_compare_and_a_smaller_one_fits_a_larger():
    values = initial(
        f"""{DOMAINS} operator Boolean Idle(Mode m) m == IDLE end
        block S Health h (init = BROKEN); Alarm a (init = BROKEN);
          observer Boolean same = h == a, idle = Idle(h), either = (if same then QUIET else BROKEN) == h;
          observer Mode m = if idle then IDLE else h;
        end"""
    )
    assert [values[name] for name in ("same", "idle", "either", "m")] == [True, False, False, "BROKEN"]


def test_a_larger_domain_does_not_fit_a_smaller():
    with pytest.raises(ModelError, match="expected a value of domain 'Health'"):
        loads(f"{DOMAINS} block S Mode m (init = RUNNING); observer Health h = m; end")


def test_a_member_named_like_a_symbol_gives_way_where_only_the_symbol_fits():
    values = initial(
        f"""{DOMAINS} block S Mode m (init = IDLE); Boolean IDLE (init = false); event BROKEN;
          observer Boolean RUNNING = m == RUNNING, idle = m == IDLE, flag = IDLE;
          observer Mode next = if IDLE then BROKEN else IDLE;
        end"""
    )
    assert [values[name] for name in ("RUNNING", "idle", "flag", "next")] == [False, True, False, "IDLE"]


def test_wide_and_deep_expressions_need_no_recursion():
    chain = "".join(f"if n == {i} then {2 * i} else " for i in range(1500))
    text = f"""block S Integer n (init = 1400);
        observer Integer wide = {" + ".join(["n"] * 5000)}, deep = {"(1 - " * 2000}n{")" * 2000}, chain = {chain} 0;
    end"""
    values = initial(text)
    assert (values["wide"], values["deep"], values["chain"]) == (7_000_000, 1400, 2800)
