import pytest

from altapy.errors import ModelError
from altapy.flatten import loads
from altapy.gts.model import Law
from tests.flatten.models import initial

UNIT = """class Unit parameter Real rate = 1; Boolean up (init = true);
  event fail (delay = exponential(rate), policy = memory); transition fail: up -> up := false; end
class Pair Unit a; clones a as b; end """


def rates(text):
    return {name.removesuffix(".rate"): value for name, value in initial(UNIT + text).items() if name.endswith(".rate")}


@pytest.mark.parametrize(("holder", "path"), [("extends Unit;", ""), ("Unit u;", "u.")])
def test_a_redeclaration_sets_what_it_gives_and_keeps_the_rest(holder, path):
    text = f"parameter Real {path}rate = 2; Boolean {path}up (init = false); event {path}fail (delay = 5); {holder}"
    model = loads(f"{UNIT} block S {text} end")
    assert initial(f"{UNIT} block S {text} end") == {f"{path}rate": 2, f"{path}up": False}
    (transition,) = model.transitions
    assert (transition.event.law, transition.event.memory) == (Law.DIRAC, True)


def test_a_redeclaration_ranks_as_an_override():
    text = "class C Unit u (rate = 2); parameter Real u.rate = k; parameter Real k = 3; end "
    assert rates(text + "block S C c; C d (u.rate = 4); end") == {"c.u": 3, "d.u": 4}
    assert rates("block S parameter Real p.a.rate = 2; Pair p; end") == {"p.a": 2, "p.b": 1}
    assert rates("block S extends Pair; parameter Real a.rate = 2; clones a as c; end") == {"a": 2, "b": 1, "c": 2}


def test_a_block_an_instance_and_a_clone_can_be_opened_again():
    text = """block S block L Unit u; end block L Unit v (rate = u.rate + 1); end clones L as M;
      block M parameter Real u.rate = 5; Unit w; end clones M as N (w.rate = 3);
      Unit x; block x Unit y (rate = rate + 7); end end"""
    in_m = {"u": 5, "v": 6, "w": 1}
    expected = {"L.u": 1, "L.v": 2, **{f"{line}.{k}": v for line in "MN" for k, v in in_m.items()}, "N.w": 3}
    assert rates(text) == {**expected, "x": 1, "x.y": 8}


def test_a_block_with_a_dotted_name_stands_within_its_path():
    text = """block S parameter Real k = 2; block A parameter Real k = 3; end
      block A.X.Y Unit u (rate = owner.k); end clones A as B (k = 4); end"""
    assert rates(text) == {"A.X.Y.u": 3, "B.X.Y.u": 4}


def test_of_two_ways_to_a_block_the_one_that_adds_to_it_wins():
    text = "class K block L end end class H extends K; block L Unit u; end end class J extends K; end "
    assert rates(text + "block S extends J, H; end") == rates(text + "block S extends H, J; end") == {"L.u": 1}


@pytest.mark.parametrize(
    "text", ["block S Unit a; clones a as b; block a Unit c; end end", "block S extends Pair; block a Unit c; end end"]
)
def test_adding_to_what_is_already_cloned_is_refused(text):
    with pytest.raises(ModelError, match="changed afterwards"):
        loads(UNIT + text)


def test_a_reopened_clone_of_its_own_holder_is_a_cycle():
    with pytest.raises(ModelError, match="cycle in 'clones'"):
        loads("class K clones main.b as a; block a Boolean c (init = true); end end block S K b; end")
