import asyncio

import pytest
from lsprotocol import types as lsp

pytestmark = pytest.mark.asyncio(loop_scope="session")
PUMP = "class Pump\n  Boolean up (init = true);\nend\n"
PLANT = "import ¦parts.pump;\nblock Plant\n  Pump P;\n  observer Boolean o = ¦P.up;\nend\n"


@pytest.mark.parametrize(
    "before",
    ["", "/* é😀 */", "/* e\u0301 \ufb01 \u200b */\u00a0", "/* \u2028 \f x \x85 */", "/* a\xadb */ \u200b"],
)
@pytest.mark.parametrize(("start", "line_end"), [("", "\n"), ("\ufeff", "\r\n"), ("\r\r\n", "\r")])
async def test_a_fault_has_its_place_in_utf16_units_and_an_edit_there_mends_it(editor, before, start, line_end):
    text = f"{start}block B {before}\n  observer Boolean '😀' = {before} ¦tru¦; {before}\nend".replace("\n", line_end)
    [fault] = await editor.open("m.alt", text)
    assert [fault.range.start, fault.range.end] == editor.marks["m.alt"]
    assert fault.severity == lsp.DiagnosticSeverity.Error and "unknown name 'tru'" in fault.message
    assert await editor.replace("m.alt", "tru", "true") == []


async def test_a_text_that_was_never_saved_gets_named_warnings_and_the_library(editor):
    text = "import stdlib.components;\nblock B\n  Repairable R;\n  event ¦idle;\nend"
    [warning] = await editor.open("untitled:Untitled-1", text)
    assert (warning.severity, warning.code) == (lsp.DiagnosticSeverity.Warning, "idle-event")
    assert [warning.range.start] == editor.marks["untitled:Untitled-1"]


async def test_an_unsaved_edit_reaches_the_importer_until_it_is_dropped(editor):
    editor.save("parts/pump.alt", PUMP)
    assert await editor.open("plant.alt", PLANT) == []
    await editor.open("parts/pump.alt", PUMP)
    assert await editor.replace("parts/pump.alt", "up (", "on (") == []
    assert [each.range.start for each in editor.diagnostics("plant.alt")] == editor.marks["plant.alt"][1:]
    await editor.close("parts/pump.alt")
    assert editor.diagnostics("plant.alt") == []


async def test_a_missing_import_and_a_fault_in_an_imported_file_show_on_the_import(editor):
    [missing] = await editor.open("plant.alt", PLANT)
    assert missing.range.start == editor.marks["plant.alt"][0] and "cannot import" in missing.message
    editor.save("parts/pump.alt", PUMP.replace("true", "¦3"))
    [echo] = await editor.replace("plant.alt", "Plant", "Plant2")
    [fault] = editor.diagnostics("parts/pump.alt")
    assert [fault.range.start] == editor.marks["parts/pump.alt"]
    assert echo.range == missing.range and echo.related_information[0].location.range == fault.range
    await editor.close("plant.alt")
    assert editor.diagnostics("parts/pump.alt") == []


async def test_an_unwired_input_of_an_imported_class_shows_on_the_import(editor):
    editor.save("lamp.alt", "class Lamp Boolean fed (reset = false); observer Boolean lit = fed; end")
    [echo] = await editor.open("room.alt", "import ¦lamp; block Room Lamp L; end")
    assert echo.code == "unassigned-flow" and [echo.range.start] == editor.marks["room.alt"]
    assert await editor.replace("room.alt", "L;", "L; assertion L.fed := true;") == []


@pytest.mark.parametrize("blocks", ["", "block X end", "block X end block Y observer Real r = ¦true; end"])
async def test_every_block_and_class_is_checked_but_not_for_what_its_holder_gives(editor, blocks):
    text = f"""class A Boolean fed (reset = false); observer Boolean o = fed and ¦typo; end
    class B embeds virtual T as t; embeds main.Crew as c; observer Boolean o = t.x and owner.y and c.z; end
    class C observer Integer n = ¦1.5; end
    {blocks}"""
    assert [each.range.start for each in await editor.open("m.alt", text)] == editor.marks["m.alt"]


async def test_a_part_is_checked_within_the_model_that_includes_it(editor):
    editor.save("whole.alt", f'include "part.alt";\n{PUMP}')
    [fault] = await editor.open("part.alt", "block B Pump P; observer Boolean o = P.up and ¦P.down; end")
    assert [fault.range.start] == editor.marks["part.alt"]


async def test_the_files_of_a_wizard_project_form_one_model(editor):
    editor.save("pump.alt", PUMP)
    editor.save("b.alt", "block B Pump P; end")
    editor.save("p.ar3w", '<project name="p"><file path="pump.alt"/><file path="b.alt"/></project>')
    assert await editor.open("b.alt", editor.texts["b.alt"]) == []


async def test_no_example_has_a_fault(editor, examples):
    for path in examples.glob("*/*.alt"):
        assert await editor.open(path.as_uri(), path.read_text(encoding="utf-8")) == []
        await editor.close(path.as_uri())


@pytest.mark.parametrize(
    ("huge", "cause"),
    [
        ("Pump P[1000000];", "too-large-to-check"),
        ("Pump P[1]; observer Integer n = sum(i for i in 1:9000000);", "too-large-to-check"),
        ("Pump P[99999999999];", "passes the limit"),
    ],
)
async def test_a_huge_array_is_not_expanded(editor, huge, cause):
    [found] = await editor.open("m.alt", f"{PUMP} block B {huge} observer Boolean o = P[1].¦up; end")
    assert cause in found.message
    assert list(await editor.offers("m.alt")) == ["up"]


@pytest.mark.parametrize("text", ["\0", "block", "end )", "block B /*", "<a/>", "block B " + "$\n" * 200])
async def test_nonsense_is_an_error(editor, text):
    assert await editor.open("m.alt", f"{text}¦")
    await editor.offers("m.alt")
    assert await editor.replace("m.alt", text, "") == []


async def test_a_cancelled_request_leaves_the_server_well(editor):
    await editor.open("m.alt", f"{PUMP} block B ¦Pump P; end")
    protocol, params = editor.client.protocol, lsp.HoverParams(**editor.at("m.alt"))
    requests = []
    for number in range(20):
        requests.append(protocol.send_request_async(lsp.TEXT_DOCUMENT_HOVER, params, f"cancelled-{number}"))
        protocol.notify(lsp.CANCEL_REQUEST, lsp.CancelParams(f"cancelled-{number}"))
    for answer in await asyncio.gather(*requests, return_exceptions=True):
        assert isinstance(answer, lsp.Hover) or answer.code == lsp.LSPErrorCodes.RequestCancelled
    assert "class Pump" in await editor.hover("m.alt")
