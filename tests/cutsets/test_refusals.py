"""Models outside the assumptions are refused by name."""

import pytest

from altapy.errors import LimitError, UnsupportedModelError
from tests.cutsets.oracles import analysed, close, failed_by

REFUSED = {
    "spare that starts late": (
        "Unit A; ColdSpare B (start.delay = 2, repairRate = 0.1); assertion B.demand := not A.ok;",
        "not B.working",
        "'B.start' has a constant delay that starts at the random date",
    ),
    "derivative": ("Real x (init = 0); assertion der(x) := 1;", "x > 1", "variable 'x' is continuous"),
    "time": ("Unit A (failure.delay = exponential(time));", "not A.ok", "event 'A.failure' reads time"),
    "renewal": ("Mended A (failure.delay = Weibull(9, 2));", "not A.ok", "'A.failure' has a Weibull delay"),
    "constant repair": (
        "Degrading A (repair.delay = Dirac(8));",
        "not A.working",
        "'A.repair' has a constant delay that",
    ),
    "countless repairs": ("Mended A (rate = 1e6, repair.delay = 1e-6);", "not A.ok", "can fire too many times"),
    "endless": ("Mended A (failure.delay = 0, repair.delay = 0);", "not A.ok", "can fire in a loop"),
    "running clock": (
        """Worn W; event cut (delay = Weibull(9, 2));
           transition cut: W.level == 1 or W.level == 2 -> W.level := 3;""",
        "W.level == 3",
        "'cut' is not exponential, and keeps its date",
    ),
    "changing delay": (
        "Worn W; event cut (delay = Dirac(9 - W.level)); transition cut: W.level < 2 -> W.level := 3;",
        "W.level == 3",
        "'cut' has a delay whose arguments change",
    ),
    "memory": (
        """Worn W (wear.delay = 1, snap.delay = 1); event cut (delay = 5, policy = memory);
           transition cut: W.level == 0 or W.level == 2 -> W.level := 3;""",
        "W.level == 3",
        "'cut' can be suspended",
    ),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refusal(case):
    body, top, cause = REFUSED[case]
    with pytest.raises(UnsupportedModelError, match=cause) as raised:
        analysed(body, top)
    assert raised.value.line


def test_cut_sets_alone_need_no_solvable_laws():
    assert analysed("Mended A (repair.delay = uniform(4, 8));", "not A.ok", None).cutsets[0].events == ("A.failure",)


def test_an_unbounded_counter():
    with pytest.raises(LimitError, match="'n' passes the limit of 5,000 states"):
        analysed("Integer n (init = 0); event up (delay = exponential(1)); transition up: true -> n := n + 1;", "n > 2")


def test_what_has_no_bearing_on_the_top_event_is_not_judged():
    body = """Unit A; ColdSpare B; Integer n (init = 0); event counted (delay = exponential(1e-3));
              transition counted: !A.failure & true -> n := n + 1; hide A.failure;
              assertion B.demand := not A.ok;"""
    assert analysed(body, "not A.ok").probability == close(failed_by(1e-3))
