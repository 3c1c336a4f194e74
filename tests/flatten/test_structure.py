import pytest

from altapy.errors import ModelError, UsageError
from altapy.flatten import loads
from altapy.gts.model import Law
from tests.flatten.models import firings, initial

UNIT = """class Unit parameter Real rate = 1; parameter Real twice = 2 * rate; Boolean up (init = true);
  event fail (delay = exponential(rate)); transition fail: up -> up := false; end """


def test_the_outermost_override_wins_and_is_read_where_it_is_written():
    values = initial(
        UNIT + "class Slow extends Unit (rate = 2); end class Pair Slow a; Slow b, c (rate = 3); end "
        "block S parameter Real rate = 10; Pair p (c.rate = rate + 1, a.up.init = false); end"
    )
    assert [values[f"p.{name}.twice"] for name in "abc"] == [4, 6, 22]
    assert (values["p.a.up"], values["p.b.up"]) == (False, True)


def test_each_event_attribute_can_be_overridden():
    model = loads(
        UNIT + "block S Unit a (fail.delay = Weibull(2, 3), fail.expectation = 4, fail.policy = memory);"
        "Unit b (fail.hidden = true); end"
    )
    (event,) = model.events.values()
    assert (event.name, event.law, event.expectation.value, event.memory) == ("a.fail", Law.WEIBULL, 4.0, True)


def test_an_outer_override_reveals_a_hidden_event():
    quiet = UNIT + "class Quiet extends Unit; hide fail; end "
    model = loads(quiet + "block S extends Quiet (fail.hidden = false); Quiet a; Quiet b (fail.hidden = false); end")
    assert list(model.events) == ["fail", "b.fail"]


def test_a_class_reached_twice_counts_once_and_the_more_derived_override_wins():
    text = "block S extends A; extends B; end class A extends Unit; end class B extends Unit (rate = 5); end " + UNIT
    assert (len(loads(text).transitions), initial(text)["rate"]) == (1, 5)


def test_a_clone_has_its_originals_overrides_under_its_own():
    values = initial(
        UNIT + "block S clones B as C; clones A as B (up.init = false); Unit A (rate = 2);"
        "block Deep clones main.A as D (rate = 7); end end"
    )
    assert [(values[f"{name}.rate"], values[f"{name}.up"]) for name in ("A", "B", "C", "Deep.D")] == [
        (2, True),
        (2, False),
        (2, False),
        (7, True),
    ]


def test_an_override_from_outside_the_class_reaches_the_original_only():
    values = initial(
        UNIT + "class P Unit a (rate = 2); clones a as b; end block S P p (a.rate = 3); clones p.a as c; end"
    )
    assert (values["p.a.rate"], values["p.b.rate"], values["c.rate"]) == (3, 2, 3)


def test_references_that_leave_the_original_keep_their_target_and_the_others_follow_the_clone():
    values = initial(
        """block S parameter Integer k = 1;
          block Line parameter Integer own = 10;
            block Part observer Integer outside = owner.owner.k, inside = owner.own, absolute = main.Line.own; end
            clones Part as Twin;
          end
          block Far parameter Integer k = 2; clones main.Line as Copy (own = 20); end
        end"""
    )
    for part in ("Part", "Twin"):
        assert [values[f"Line.{part}.{name}"] for name in ("outside", "inside", "absolute")] == [1, 10, 10]
        assert [values[f"Far.Copy.{part}.{name}"] for name in ("outside", "inside", "absolute")] == [1, 20, 20]


def test_an_alias_names_a_block_a_variable_or_an_event_and_may_point_forward():
    model = loads(
        UNIT + "block S block User embeds main.u as p; embeds p.up as up; embeds p.fail as stop; event fix (delay = 1);"
        "transition fix: not up -> p.up := true; hide stop; end Unit u; end"
    )
    assert firings(model) == []
    assert firings(model, **{"u.up": False}) == [("User.fix", {"u.up": True})]


def test_an_override_or_a_setting_may_go_through_an_alias():
    text = UNIT + "class C Unit u (rate = 2); embeds u as p; end block S C a (p.rate = 3); C b; end"
    values = initial(text, parameters={"b.p.rate": 4})
    assert (values["a.u.twice"], values["b.u.twice"]) == (6, 8)


def test_a_virtual_is_bound_through_inheritance_composition_and_cloning():
    values = initial(
        """class Base embeds virtual T as t; observer Integer seen = t.id; end class Derived extends Base; end
        class Group embeds virtual U as u; Derived inner (virtual T = u); Derived free; end
        block S block X parameter Integer id = 1; end block Y parameter Integer id = 2; end
          Derived a (virtual T = main.X); block b extends Derived (virtual T = owner.Y); end
          Group g (virtual U = Y, virtual free.T = X); clones a as c; clones a as d (virtual T = Y);
        end"""
    )
    assert [values[f"{name}.seen"] for name in ("a", "b", "g.inner", "g.free", "c", "d")] == [1, 2, 2, 1, 1, 2]


def test_parameters_come_after_those_they_read_and_all_else_as_declared():
    model = loads(
        UNIT + "block S Boolean z (init = true); parameter Real p = u.twice; Unit u; Boolean a (init = true); end"
    )
    assert list(model.parameters) == ["u.rate", "u.twice", "p"]
    assert list(model.states) == ["z", "u.up", "a"]


def test_packages_qualify_their_declarations():
    values = initial(
        "package P domain D {A} package Q class C D d (init = A); end end class E Q.C c; end end block S P.E e; end"
    )
    assert values == {"e.c.d": "A"}


def test_the_main_element():
    assert loads(UNIT + "block Unit Unit u; end").sizes["states"] == 1
    assert loads(UNIT + "class Top Unit u; end").name == "Top"
    assert loads(UNIT + "block A end block B end", main="Unit").name == "Unit"
    with pytest.raises(ModelError, match="Unit, Other; choose with --main"):
        loads(UNIT + "class Other end")
    with pytest.raises(UsageError, match="did you mean 'Unit'"):
        loads(UNIT, main="Unti")


def test_long_chains_of_references_need_no_recursion():
    links = "".join(
        f"embeds a{i + 1} as a{i}; parameter Integer p{i} = p{i + 1} + 1; observer Integer o{i} = o{i + 1};"
        for i in range(1200)
    )
    values = initial(f"block S {links} parameter Integer a1200 = 5, p1200 = a0; observer Integer o1200 = p0; end")
    assert values["o0"] == 1205


def test_an_override_through_a_classs_own_alias_keeps_its_rank_and_is_cloned():
    classes = (
        UNIT
        + "class C Unit u; embeds u as p; end class D extends C (u.rate = 2); end class E extends D (p.rate = 3); end"
    )
    values = initial(classes + " block S E e; C a (p.rate = 4); clones a as b (u.rate = 5); clones a.u as c; end")
    assert [values[f"{name}.rate"] for name in ("e.u", "a.u", "b.u", "c")] == [3, 4, 5, 4]
    with pytest.raises(ModelError, match="set twice"):
        loads(classes + " block S extends C (p.rate = 1, u.rate = 2); end")


def test_an_alias_without_a_name_takes_that_of_its_target():
    text = "block S Unit u (rate = 2); block A embeds u; block B embeds main.u; observer Real o = u.rate; end"
    values = initial(UNIT + text + " observer Real o = u.twice; end end")
    assert (values["A.B.o"], values["A.o"]) == (2, 4)


def test_the_main_elements_name_is_no_path_where_a_member_has_it_too():
    with pytest.raises(ModelError, match=r"did you mean 'main\.S\.k'"):
        loads("block S parameter Real k = 1; block S parameter Real k = 2; end block A observer Real o = S.k; end end")


def test_the_type_symbol_holds_the_symbols_of_every_domain():
    text = "domain A {X} domain B {Y} block S A a (init = X); Symbol s (init = Y); observer Symbol o = a; end"
    assert initial(text) == {"a": "X", "s": "Y", "o": "X"}
    assert list(loads(text.replace("Symbol s (init = Y); observer Symbol o = a;", "")).domains) == ["A", "B"]


def test_a_clone_keeps_the_override_that_an_heir_replaces_in_the_original():
    classes = "class A Unit u; end class B extends A (u.rate = 2); clones u as v; end "
    values = initial(UNIT + classes + "block S extends B (u.rate = 3); end")
    assert (values["u.rate"], values["v.rate"]) == (3, 2)


def test_the_copy_of_a_clone_equals_that_clone():
    classes = "class A Unit u; block L clones owner.u as v; end end "
    values = initial(UNIT + classes + "block S A a (u.rate = 2); clones a.L as M; end")
    assert (values["a.u.rate"], values["a.L.v.rate"], values["M.v.rate"]) == (2, 1, 1)


def test_an_heirs_override_through_a_virtual_wins_over_its_bases():
    classes = (
        "class A embeds virtual T as t; end class B extends A (t.rate = 2); end class C extends B (t.rate = 3); end "
    )
    assert initial(UNIT + classes + "block S Unit u; C c (virtual T = u); end")["u.rate"] == 3
