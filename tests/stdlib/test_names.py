"""The library's names keep one convention, and stay out of the way of a user's."""

import re

import numpy as np
import pytest

import altapy
from altapy.syntax.library import read_library
from tests.stdlib.reference import assert_agrees, build, simulate, unavailability

MODULES = read_library()
OWN = """
    domain Health {WORKING, BROKEN}
    class Component
      Health state (init = WORKING);
      event wear (delay = exponential(0.5));
      transition wear: state == WORKING -> state := BROKEN;
    end
    class Pump extends Component; end
"""


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.name)
def test_an_import_changes_nothing_in_a_users_own_model(module):
    model = altapy.loads(
        f"import {module.name}; {OWN} block Mine Pump P; observer Boolean up = P.state == WORKING; end"
    )
    assert (list(model.flat.states), list(model.flat.events), model.warnings) == (["P.state"], ["P.wear"], ())
    assert {name: domain.symbols for name, domain in model.flat.domains.items()} == {"Health": ("WORKING", "BROKEN")}


def test_own_and_library_classes_of_one_name_work_side_by_side():
    model = build(f"""{OWN}
        block Both
          Pump Mine;
          block Theirs extends stdlib.process.Pump; extends Repairable (failureRate = 0.2, repairRate = 0.3); end
          assertion Theirs.command := true;
          observer Boolean both = Mine.state == WORKING and Theirs._health == WORKING;
        end""")
    assert_agrees(simulate(model, [2], "has-value(both)")[0], np.exp(-1) * (1 - unavailability(0.2, 0.3, 2)))


def test_a_users_parameter_may_be_named_as_a_library_symbol():
    model = build("block B parameter Integer WORKING = 7; Repairable R; observer Integer n = WORKING; end")
    result = simulate(model, [0], "value(n)", "has-value(R.working)", runs=2)
    assert [estimate.mean[0] for estimate in result] == [7, 1]


def test_naming_convention():
    for module in MODULES:
        for domain in module.domains:
            assert re.fullmatch(r"([A-Z][a-z]+)+", domain.name)
            assert all(re.fullmatch(r"[A-Z_]+", symbol) for symbol in domain.symbols)
        for each in module.classes:
            assert re.fullmatch(r"[A-Z][A-Za-z]+\d?", each.name)
            for feature in each.features:
                assert re.fullmatch(r"[A-Z][a-z]*" if feature.kind == "virtual" else r"[a-z][A-Za-z]*\d?", feature.name)
