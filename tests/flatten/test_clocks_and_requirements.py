"""`forget`, `alternativeTo`, `require`, and which transitions share a clock."""

import pytest

import altapy
from altapy.warning_names import name_of

UNIT = """class U Boolean ko (init = false); event fail (delay = exponential(0.1)); event test (hidden = true);
  transition fail: not ko -> ko := true; test: ko -> ko := false; test: {} -> skip; end """
JOINT = """block M U P[{}]; Integer n (init = 0); event test (delay = {});
  transition test: !P[*].test & true -> n := n + 1; end"""
PAUSED = """block M Integer phase (init = 0); Boolean done (init = false);
  event tick (delay = 3); event work (delay = 5, policy = memory, forget = {}); event slip (delay = exponential(1));
  Boolean lost (init = false);
  transition tick: phase < 3 -> phase := phase + 1; work: phase != 1 and not done -> done := true;
    slip: phase == 2 and done -> lost := true; end"""

pytestmark = pytest.mark.filterwarnings("ignore")


def mean(model, date, indicator):
    return model.simulate(at=[date], indicators=indicator, runs=50, seed=1, workers=1, progress=False)[0].mean[0]


def names(text):
    return [name_of(str(warning)) for warning in altapy.loads(text).warnings]


@pytest.mark.parametrize("count", [2, 40])
def test_mandatory_parts_that_exclude_each_other_keep_one_clock(count):
    model = altapy.loads(UNIT.format("not ko") + JOINT.format(count, "Dirac(10)"))
    assert model.warnings == () and mean(model, 100, "value(n)") == 10


@pytest.mark.parametrize("delay", ["exponential(1)", "Dirac(if P[1].ko then 1 else 10)"])
def test_they_stay_apart_without_a_clock_or_with_a_delay_that_follows_them(delay):
    flat = altapy.loads(UNIT.format("not ko") + JOINT.format(2, delay)).flat
    assert sum(each.event.name == "test" for each in flat.transitions) == 4


def test_clocks_that_may_start_again_are_warned_of():
    assert set(names(UNIT.format("true") + JOINT.format(2, "Dirac(10)"))) == {"restarted-clock"}
    assert names(UNIT.format("not ko").replace("hidden = true", "delay = 10")) == ["restarted-clock"]
    toggle = "event e (delay = 1); transition e: on -> on := false; e: not on -> on := true;"
    assert names(f"block B Boolean on (init = true); {toggle} end") == []


@pytest.mark.parametrize(("forget", "date"), [("false", 8), ("phase == 1", 11), ("phase == 2", 8)])
def test_a_paused_delay_is_forgotten_only_while_it_is_disabled(forget, date):
    model = altapy.loads(PAUSED.format(forget))
    assert mean(model, 20, "first-occurrence-date(done)") == date
    assert len(model.sequences(top="lost").sequences) == (date < 9)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("event e (delay = 1, forget = 3); transition e: true -> skip;", "Boolean"),
        ("event e (delay = 1, alternativeTo = e); transition e: true -> skip;", "must name an event"),
        ("event e (delay = 1, alternativeTo = 3); transition e: true -> skip;", "must name an event"),
        ("event e (delay = 1, alternativeTo = other); transition e: true -> skip;", "other"),
        ('Real x (init = 0); require(x > 0, "why");', "may read parameters only"),
        ('parameter Real p = 2; assert(p > 0, "why");', "is written require"),
        ('parameter Real p = 2, q = 1; require(p < q, "p comes first");', r"p comes first \(here p = 2, q = 1\)"),
        ('parameter Real p[i in 1:3] = i; assertion for i in 1:3 { require(p[i] < 3, "low"); }', r"p\[3\] = 3"),
    ],
)
def test_misuse_is_explained(text, message):
    with pytest.raises(altapy.ModelError, match=message):
        altapy.loads(f"block B {text} end")


def test_require_stays_a_legal_name():
    model = altapy.loads("class require Real require (init = 0); end block B require require; end")
    assert list(model.flat.states) == ["require.require"]
