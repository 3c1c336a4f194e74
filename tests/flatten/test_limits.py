"""Each of these small texts would expand beyond any memory, so an answer at all shows that it was refused first."""

from types import SimpleNamespace

import pytest

from altapy.errors import LimitError
from altapy.flatten import load, loads
from altapy.syntax import progress
from altapy.syntax.limits import SOURCE_SIZE


def nested_classes(levels, leaf=""):
    return f"class C0 {leaf} end " + "".join(f"class C{i + 1} C{i} a,b,c,d,e,f,g,h,i,j; end " for i in range(levels))


def nested_clones(levels):
    blocks = (f"block L{i + 1} clones main.L{i} as a,b,c,d,e,f,g,h,i,j; end " for i in range(levels))
    return f"block S block L0 end {''.join(blocks)} end"


def doubling_operators(levels):
    doubled = (f"operator Integer F{i + 1}(Integer n) F{i}(n + 1) * F{i}(n + 2) end " for i in range(levels))
    return f"operator Integer F0(Integer n) n end {''.join(doubled)} block S end"


def synchronization(sign, parts):
    names = [f"c{i}" for i in range(parts)]
    return (
        "class C event e; transition e: true -> skip; e: true -> skip; end "
        f"block S C {', '.join(names)}; event all; transition all: {' & '.join(f'{sign}{n}.e' for n in names)}; end"
    )


RUNAWAYS = {
    "classes": (nested_classes(12), "instances"),
    "clones": (nested_clones(12), "instances"),
    "events": (nested_classes(6, "event a, b, c, d, e, f;"), "flat elements"),
    "names": (nested_classes(6, f"event {'e' * 2000};"), "the size of flat names"),
    "terms": (nested_classes(6, f"observer Integer o = {'1 + ' * 100}1;"), "expression size"),
    "operators": (doubling_operators(60), "operator expansion"),
    "mandatory parts": (synchronization("!", 60), "transitions made by synchronizations"),
    "optional parts": (synchronization("?", 60), "transitions made by synchronizations"),
    "blocks": ("block B " * 1100 + "end " * 1100, "nesting"),
    "inheritance": ("class C0 end " + "".join(f"class C{i + 1} extends C{i}; end " for i in range(1100)), "nesting"),
    "parentheses": ("block S observer Integer o = " + "(" * 200_000, "syntactic nesting"),
}


@pytest.mark.parametrize("case", RUNAWAYS)
def test_a_runaway_is_refused_with_the_limits_name(case):
    text, limit = RUNAWAYS[case]
    with pytest.raises(LimitError, match=f"the limit on {limit},") as raised:
        loads(text)
    assert raised.value.line == 1


def test_an_oversized_file_is_refused(tmp_path):
    path = tmp_path / "huge.alt"
    with path.open("wb") as file:
        file.truncate(SOURCE_SIZE.maximum + 1)
    with pytest.raises(LimitError, match="source size"):
        load(path)


def test_what_is_within_the_limits_loads():
    assert len(loads(nested_classes(3, "Boolean x (init = true);")).states) == 1000
    assert len(loads("block B " * 1000 + "Boolean x (init = true);" + "end " * 1000).states) == 1
    assert len(loads(synchronization("!", 8)).transitions) == 2 * 8 + 2**8


def test_a_large_model_shows_signs_of_life(monkeypatch):
    monkeypatch.setattr(progress, "_ANNOUNCED", 10_000)
    lines, counts = [], []
    with progress.watched_by(SimpleNamespace(announce=lines.append, update=lambda *count: counts.append(count))):
        loads("class Unit Boolean up (init = true); end block S Unit P[3000]; end")
    assert "3,000 instances" in lines[0]
    assert counts == sorted(counts) and len(counts) > 4 and counts[-1][0] == counts[-1][1]
