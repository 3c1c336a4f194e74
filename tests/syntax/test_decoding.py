import pytest

from altapy.errors import ModelError
from altapy.flatten import load
from altapy.syntax.decode import read_source

MODEL = "block S // {}\n  Boolean flow (reset = true);\n  assertion flow := false;\nend\n"
CLEAN = MODEL.format("pompe")


@pytest.fixture
def saved(tmp_path):
    def saved(data):
        path = tmp_path / "modèle 1.alt"
        path.write_bytes(data)
        return path

    return saved


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(saved, encoding, line_end):
    text = MODEL.format("défaillance")
    assert read_source(saved(text.replace("\n", line_end).encode(encoding))).text == text


@pytest.mark.parametrize(
    ("comment", "encoding"),
    [
        ("отказ насоса", "cp1251"),
        ("отказ", "koi8-r"),
        ("泵的故障", "gbk"),
        ("表示ソ", "shift_jis"),
        ("à côté", "cp850"),
    ],
)
def test_legacy_code_pages_in_comments(saved, comment, encoding):
    model = load(saved(MODEL.format(comment).encode(encoding)))
    assert (list(model.flows), model.flows["flow"].position.line, model.warnings) == (["flow"], 2, ())


def test_a_name_in_a_legacy_code_page_gets_a_warning(saved):
    model = load(saved(CLEAN.replace("flow", "débit").encode("cp1252")))
    assert list(model.flows) == ["débit"]
    assert "not in UTF-8" in model.warnings[0].cause


def test_text_pasted_from_a_pdf(saved):
    pasted = CLEAN.replace("fl", "\ufb02").replace(" ", "\u00a0").replace("reset", "re\u00adset\u200b")
    assert read_source(saved(pasted.encode())).text == CLEAN


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("word", ["отказ", "一泵的故障"])
def test_utf16_without_a_mark_under_a_long_comment(saved, encoding, word):
    text = f"//{word * 1000}\n{CLEAN}"
    assert read_source(saved(text.encode(encoding))).text == text


@pytest.mark.parametrize("line_break", ["\v", "\f", "\u2028"])
def test_a_word_processors_break_ends_a_comment(saved, line_break):
    assert list(load(saved(CLEAN.replace("\n", line_break).encode())).flows) == ["flow"]


def test_marks_of_writing_direction_are_dropped(saved):
    assert read_source(saved(f"\u202a{CLEAN}\u202c".encode())).text == CLEAN


@pytest.mark.parametrize("ending", ["// no line feed", "/* done */", "\x1a", "\f\t"])
def test_last_lines(saved, ending):
    assert load(saved((CLEAN + ending).encode())).name == "S"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (bytes(range(256)), "binary"),
        (b"PK\x03\x04word/document.xml", "office document"),
        (b"{\\rtf1 block S end}", "RTF"),
    ],
)
def test_what_is_not_text_is_named(saved, data, cause):
    with pytest.raises(ModelError, match=cause) as raised:
        read_source(saved(data))
    assert raised.value.file.endswith("1.alt")


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(ModelError, match="cannot read"):
        read_source(tmp_path / "absent.alt")
    with pytest.raises(ModelError, match="folder"):
        read_source(tmp_path)
