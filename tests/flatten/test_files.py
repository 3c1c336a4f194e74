import pytest

from altapy.errors import ModelError
from altapy.flatten import files, load
from altapy.gts.evaluate import parameter_values

LIBRARY = """domain Mode {UP, DOWN} operator Integer Level() 1 end class Unused end
class Part Mode mode (init = UP); parameter Integer level = Level(); end class Kit Part part; end"""


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "shipped_folder", lambda name: tmp_path / "shipped" / name)

    def write(name, text):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return path

    write("shipped/stdlib/parts.alt", LIBRARY)
    return write


def test_files_form_one_model_and_each_is_read_once(write):
    main = write("étude 1/main.alt", 'include "parts\\pump.alt"; block S Pump p; Valve v; end')
    pump = write("étude 1/parts/pump.alt", 'include "../main.alt"; include "valve.alt" class Pump end')
    write("étude 1/parts/valve.alt", "class Valve Boolean open (init = true); end")
    for paths in (main, [pump, main, main]):
        model = load(paths)
        assert (list(model.states), len(model.sources)) == (["v.open"], 3)


def test_an_import_looks_beside_the_model_then_in_the_folders_then_in_the_library(write, tmp_path):
    main = write("model/main.alt", "import stdlib.parts; block S Part p; end")
    levels = []
    for level, folder in enumerate(["elsewhere", "extra", "model"], start=1):
        write(f"{folder}/stdlib/parts.alt", f"class Part parameter Integer level = {level}; end")
        levels.append(parameter_values(load(main, include_dirs=[tmp_path / "extra"]))["p.level"])
    assert levels == [1, 2, 3]


def test_the_users_names_hide_the_librarys_from_the_user_only(write):
    model = load(
        write(
            "main.alt",
            """import stdlib.parts; domain Mode {ON, UP} operator Integer Level() 2 end
            class Part Mode mode (init = ON); parameter Integer level = Level(); end
            class Top Part mine; Kit kit; stdlib.parts.Part theirs; end""",
        )
    )
    assert model.name == "Top"
    assert parameter_values(model) == {"mine.level": 2, "kit.part.level": 1, "theirs.level": 1}
    assert [state.type.symbols for state in model.states.values()] == [("ON", "UP"), ("UP", "DOWN"), ("UP", "DOWN")]
    assert list(model.domains) == ["Mode", "stdlib.parts.Mode"]


def test_a_misspelled_import_gets_a_hint(write):
    with pytest.raises(ModelError, match="did you mean 'stdlib.parts'"):
        load(write("main.alt", "import stdlib.prats; block S end"))


def test_the_faults_of_all_files_are_reported(write):
    with pytest.raises(ModelError) as raised:
        load([write("a.alt", "class A ) end"), write("b.alt", "block B ( end")])
    assert [error.file[-5:] for error in raised.value.errors] == ["a.alt", "b.alt"]


def test_every_published_model_loads(corpus):
    models = {path.stem: load(path) for path in (corpus / "altarica-association").glob("*.alt")}
    assert len(models) == 14
    assert list(models["ShareComponentModel"].sizes.values()) == [3, 6, 3, 3, 0]  # as in the official System.gts
