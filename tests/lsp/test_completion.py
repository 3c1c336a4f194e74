import pytest

pytestmark = pytest.mark.asyncio(loop_scope="session")
MODEL = """import stdlib.components;
domain Mode {IDLE, RUNNING}
domain Colour {RED, GREEN}
class Base
  parameter Real rate = 1e-3;
  Mode mode (init = IDLE);
end
class Pump
  extends Base;
  event fail (delay = exponential(rate));
  observer Boolean 'is on' = mode == RUNNING;
end
block Plant
  Pump A, P[3];
  block Line
    Repairable R;
    embeds main.A as a;
  end
  %s
  Pump Later;
end
"""
MEMBERS = ["rate", "mode", "is on", "fail"]


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("observer Boolean o = A.¦", MEMBERS),
        ("observer Boolean o = Later.¦", MEMBERS),
        ("observer Boolean o = (P[1].mo¦", MEMBERS),
        ("observer Boolean o = any(P[i + 1].¦ for i in 1:2);", MEMBERS),
        ("assertion\n /* 😀 */ Line.a.¦\n end", ["rate", "mode", "fail", "is on"]),
        ("block Inner observer Real r = owner.P[*].¦", MEMBERS),
        ("transition e: !A.¦", ["fail"]),
        ("Pump B (¦", ["rate", "mode", "fail"]),
        ("Pump B[size(P)] (rate = max(1, 2), ¦);", ["rate", "mode", "fail"]),
        ("extends Base (¦", ["rate", "mode"]),
        ("clones Line as Other (a.¦", ["rate", "mode", "fail"]),
        ("Pump B (mode.¦", ["init", "reset"]),
        ("Mode m (¦", ["init", "reset"]),
        ("event e (policy = ¦", ["restart", "memory"]),
        ("// A.¦", []),
        ("parameter Real r = 1.¦", []),
        ("Pump ¦", []),
        ("parameter Real A.¦", ["rate"]),
        ("observer Boolean o = A.'is o¦", MEMBERS),
    ],
)
async def test_these_are_offered(editor, written, expected):
    await editor.open("m.alt", MODEL % written)
    assert list(await editor.offers("m.alt")) == expected


@pytest.mark.parametrize(
    ("written", "offered", "withheld"),
    [
        ("event e (delay = ¦", "exponential Weibull Dirac empirical", ""),
        ("Pump B (fail.delay = exp¦", "exponential", ""),
        ("observer Boolean o = A.mode == ¦", "IDLE RUNNING A", "RED exponential"),
        ("Pump B (mode.init = ¦", "IDLE", "RED"),
        ("Colour c (init = ¦", "RED", "IDLE"),
        ("parameter Colour c = ¦", "RED", "IDLE"),
        ("observer Boolean o = Line.R.¦", "working failureRate repairRate", "A"),
        ("extends ¦", "Pump Repairable Crew", "Mode A _Restorable"),
        ("Rep¦", "Repairable Boolean Mode event transition", "A"),
        ("Repairable X (¦", "failureRate repairRate", "Pump"),
        ("stdlib.components.¦", "Repairable", "Pump"),
        ("assertion for k in 1:3 { x := ¦", "k A min if", "event"),
    ],
)
async def test_some_are_offered_and_others_are_not(editor, written, offered, withheld):
    await editor.open("m.alt", MODEL % written)
    labels = set(await editor.offers("m.alt"))
    assert set(offered.split()) <= labels and not labels & set(withheld.split())


async def test_imports_and_includes(editor):
    editor.save("parts/pump.alt", "class Pump end")
    await editor.open("a.alt", "import ¦\nblock B end")
    assert {"stdlib.components", "parts.pump"} <= set(await editor.offers("a.alt"))
    await editor.open("b.alt", "import stdlib.¦")
    assert "logic" in await editor.offers("b.alt")
    await editor.open("c.alt", 'include "parts/¦')
    assert list(await editor.offers("c.alt")) == ["pump.alt"]


async def test_an_offer_brings_its_quotes_or_its_import(editor):
    await editor.open("a.alt", MODEL % "observer Boolean o = A.¦")
    assert (await editor.offers("a.alt"))["is on"].insert_text == "'is on'"
    await editor.open("c.alt", MODEL % "observer Boolean o = A.¦'is ¦'¦;")
    start, cursor, end = editor.marks["c.alt"]
    editor.marks["c.alt"] = [cursor]
    edit = (await editor.offers("c.alt"))["is on"].text_edit
    assert (edit.range.start, edit.range.end, edit.new_text) == (start, end, "'is on'")
    await editor.open("b.alt", "block B\n  ¦")
    [edit] = (await editor.offers("b.alt"))["Repairable"].additional_text_edits
    assert edit.new_text == "import stdlib.components;\n"


async def test_a_class_sees_its_holder_through_an_instance(editor):
    text = "class C embeds virtual T as t; observer Real r = t.¦ end block B block S parameter Real p = 1; end %s end"
    await editor.open("m.alt", text % "C c (virtual T = S);")
    assert list(await editor.offers("m.alt")) == ["p"]
