import pytest

from altapy.resources import shipped_folder

pytestmark = pytest.mark.asyncio(loop_scope="session")


@pytest.mark.parametrize(
    "text",  # the declaration is marked first
    [
        "class ¦A end block B ¦A a; end",
        "class A Real ¦x (init = 0); end class C extends A; end block B C c[2]; observer Real x = c[ 1+1 ].¦x; end",
        "class A Real x (init = 0); end block B A ¦c; observer Real o = /* 😀 */ ¦c.x; end",
        "class A parameter Real ¦p = 1; end block B parameter Real p = 2; A a (¦p = p); end",
        "class A parameter Real p = 1; end block B parameter Real ¦p = 2; A a (p = ¦p); end",
        "domain D {ON, OFF} domain E {¦ON, NO} block B E e (init = NO); observer Boolean o = e == ¦ON; end",
        "domain ¦D {ON} block B parameter ¦D d = ON; end",
        "operator Real ¦F(Real a) a end block B parameter Real p = ¦F(1); end",
        "operator Real F(Real ¦a) 2 * ¦a end",
        "block B Real x[2] (reset = 0); assertion for ¦i in 1:2 { x[¦i] := 1; } end",
        "block B block S event ¦e; end clones S as T; event f; transition f: !T.¦e; end",
        "block B Real '¦a b' (init = 0); block S observer Real o = owner.'¦a b'; end end",
        "block B Real ¦x (init = 0); C c; end class C observer Real o = main.¦x; end",
        "block B Real ¦S.x (init = 0); observer Real o = S.¦x; end",
        "package P class ¦A end end block B P.¦A a; end",
        "block B Real ¦x (init = 0); observer Real broken = (; observer Real o = ¦x;",
    ],
)
async def test_a_use_leads_to_its_declaration(editor, text):
    await editor.open("m.alt", text)
    assert await editor.definition("m.alt", 1) == [(editor.uri("m.alt"), editor.marks["m.alt"][0])]


async def test_definition_leads_into_the_library(editor):
    await editor.open("m.alt", "import stdlib.¦components;\nblock B ¦Repairable R (¦repairRate = 1); end")
    path = shipped_folder("stdlib") / "components.alt"
    lines = path.read_text(encoding="utf-8").splitlines()
    for mark, expected in enumerate(["// How", "Repairable", "repairRate = 0"]):
        [(uri, start)] = await editor.definition("m.alt", mark)
        assert uri.lower() == path.as_uri().lower() and lines[start.line][start.character :].startswith(expected)


async def test_references_span_open_and_closed_files_and_skip_namesakes(editor):
    editor.save("a.alt", "import pump;\r\nblock A Pump P (¦rate = 2); parameter Real rate = P.¦rate; end")
    editor.save("other.alt", "class Pump parameter Real rate = 1; observer Real o = rate; end")
    await editor.open("pump.alt", "class Pump parameter Real ¦rate = 1; /* rate */ observer Real o = ¦rate; end")
    await editor.open("b.alt", "import pump; class Big extends Pump; observer Real r = ¦rate; end")
    places = sorted((editor.uri(name), mark) for name, marks in editor.marks.items() for mark in marks)
    assert await editor.references("pump.alt", with_declaration=True) == places
    places.remove((editor.uri("pump.alt"), editor.marks["pump.alt"][0]))
    assert await editor.references("b.alt", with_declaration=False) == places


async def test_hover_gives_type_value_and_comment(editor):
    text = """// Moves water.
    class Pump
      parameter Real ¦rate = 0.25; // per hour <b>
      /* It breaks. */
      event fail (delay = exponential(rate));
      Boolean up (init = true);
    end
    block B
      parameter Real base = 3;
      ¦Pump P[i in 1:3] (rate = base * i, up.init = false);
      observer Real o = if P[1].¦up then P[2].¦rate else 0;
      hide P[1].¦fail;
    end"""
    await editor.open("m.alt", text)
    expected = [
        ["parameter Real rate = 0.25\n", "per hour \\<b>"],
        ["class Pump", "rate = 0.25", "Moves water."],
        ["Boolean up (init = false)", "state variable"],
        ["parameter Real rate = base * i /* 6 */", "per hour", "those of `P[2]`"],
        ["event fail (delay = exponential(rate))", "It breaks."],
    ]
    for mark, parts in enumerate(expected):
        shown = await editor.hover("m.alt", mark)
        assert all(part in shown for part in parts), shown


async def test_the_outline_nests_and_survives_broken_text(editor):
    await editor.open(
        "m.alt", "domain D {X}\n¦class A\n  event e;\nend¦\nblock B\n  block S A a; end\n  observer Real o = ("
    )

    def shape(symbols):
        return {each.name: shape(each.children or ()) for each in symbols}

    outline = await editor.outline("m.alt")
    assert shape(outline) == {"D": {"X": {}}, "A": {"e": {}}, "B": {"S": {"a": {}}}}
    assert [outline[1].range.start, outline[1].range.end] == editor.marks["m.alt"]
