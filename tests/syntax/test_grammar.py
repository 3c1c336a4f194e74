import random
import subprocess
import sys

import pytest
from lark import UnexpectedCharacters

from altapy.flatten import loads
from altapy.syntax import parser

NAMES = "in out reset lambda count open gamma der time main owner Block End If import operator débit 'end' 'a-b/c'"


@pytest.mark.parametrize("name", NAMES.split())
def test_names_that_are_not_reserved(name):
    model = loads(f"block S Boolean {name} (init = true); event e; transition e: {name} -> {name} := false; end")
    assert model.transitions[0].action[0].target == name.strip("'")


def test_classes_may_be_named_like_keywords_in_another_case():
    model = loads("class Block Boolean up (init = true); end class End end block S Block b; End e; end")
    assert list(model.states) == ["b.up"]


def test_optional_signs_empty_sections_and_any_order():
    model = loads(
        """domain D {A, B,}; class C assertion transition end;
        block S transition e: ! c . f & ? /* too */ c.g; hide c. f; assertion event e (); transition
          block c event f, g; transition f: true -> skip; g: true -> { }; end;
          Boolean a (init = true), b, d (reset = false); C empty ();
        end;"""
    )
    assert (list(model.states), list(model.flows), list(model.events)) == (["a"], ["b", "d"], ["e", "c.g"])


@pytest.mark.parametrize("quote", ["", "'"])
def test_flat_text_declares_dotted_names(quote):
    text = "block S Boolean ~A.up~ (init = true); event ~A.fail~; transition ~A.fail~: A.up -> 'A.up' := false; end"
    model = loads(text.replace("~", quote))
    assert (list(model.states), list(model.events)) == (["A.up"], ["A.fail"])


def test_a_corrupt_or_unwritable_cache_is_survived(tmp_path, monkeypatch):
    monkeypatch.setenv("ALTAPY_CACHE_DIR", str(tmp_path))
    build = parser._lark.__wrapped__
    rules = len(build().rules)
    (tables,) = tmp_path.iterdir()
    tables.write_bytes(tables.read_bytes()[:500])
    assert len(build().rules) == rules
    tables.unlink()
    tables.mkdir()
    assert len(build().rules) == rules


def test_check_imports_no_heavy_library():
    code = "import sys, altapy.cli.check, altapy.flatten; print({'numpy', 'scipy', 'rich', 'numba'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_the_lexer_gives_larks_own_tokens(examples):
    def cut(lex, text):
        try:
            return [[getattr(token, field) for field in token.__slots__] for token in lex(text)]
        except UnexpectedCharacters as error:
            return error.line, error.column, error.char

    pieces = [*"a'é\"/*.1e-:=<>![]$ \t\n", "for", " in", "end", "//", "/*", "*/", "->", " i ", "  "]
    draw = random.Random(1)
    texts = ["".join(draw.choices(pieces, k=7)) for _ in range(2000)]
    for text in (*texts, *(path.read_text(encoding="utf-8") for path in examples.glob("*/*.alt"))):
        assert cut(parser._lexer().tokens, text) == cut(parser._lark().lex, text), text
