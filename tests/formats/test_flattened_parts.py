"""A flattened file still tells which events take part in a synchronization."""

import pytest

import altapy

# Q fails at 1.2, and the storm of date 2 fails every P. P[1] and Q are mended at 5, and both fail again at 6.
STORMS = """class Pump parameter Real life = 100; Boolean up (init = true);
  event 'a--b' (delay = Dirac(life)); event repair (hidden = true);
  transition 'a--b': up -> up := false; repair: not up -> up := true; end
block M parameter Integer n = 3; Pump P[n]; Pump Q (life = 1.2); Boolean mended (init = false);
  event storm (delay = Dirac(2)); event mend (delay = Dirac(3));
  transition storm: true -> skip & ?P[*].'a--b' & ?Q.'a--b';
    mend: not mended -> mended := true & !P[1].repair & ?Q.repair;
end"""
COUNTS = {"count(P[1].a--b)": 2, "count(P[*].a--b)": 4, "count(Q.a--b)": 2, "count(*.repair)": 2}


def counts(model):
    result = model.simulate(6.5, indicators=list(COUNTS), runs=2, workers=1)
    return [result[index].mean[0] for index in range(len(COUNTS))]


@pytest.mark.filterwarnings("ignore:few or no histories")
@pytest.mark.parametrize("format", ["alt", "gts"])
def test_counts_are_those_of_the_source(format, tmp_path):
    model = altapy.loads(STORMS)
    assert counts(model) == list(COUNTS.values())
    for _ in range(2):
        (path := tmp_path / f"flat.{format}").write_text(model.flatten(format), encoding="utf-8")
        model = altapy.load(path)
        assert counts(model) == list(COUNTS.values())


def test_an_edited_synchronization_is_not_counted_wrongly():
    text = altapy.loads(STORMS).flatten().replace("  transition\n", "  transition\n storm: false -> skip;\n")
    for model in (edited := altapy.loads(text), altapy.loads(edited.flatten())):
        with pytest.raises(altapy.UsageError, match="takes part in 'storm'"):
            counts(model)
