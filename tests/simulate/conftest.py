import pytest

import altapy
from tests.simulate.models import UNIT


@pytest.fixture(autouse=True)
def _in_a_fresh_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def unit():
    return altapy.loads(UNIT)
