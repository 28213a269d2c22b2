import pytest
import yaml

from hpcwind.io.case.examples import example_path
from hpcwind.race.processes import starting
from tests.support.cases import write_case


@pytest.fixture
def paper_variant(tmp_path):
    """Writes the large paper case with some keys changed."""
    base = yaml.safe_load(example_path("paper-large").read_text())
    return lambda **changes: write_case(tmp_path, base, **changes)


@pytest.fixture(autouse=True)
def steady_environment(monkeypatch):
    """Racers stay loaded only while the environment stays the same, and pytest names each test in it."""
    real = starting.child_environment
    monkeypatch.setattr(starting, "child_environment", lambda: real() | {"PYTEST_CURRENT_TEST": ""})
