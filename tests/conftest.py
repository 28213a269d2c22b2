import pytest
import yaml

from hpcwind.io.examples import example_path
from tests.support.cases import write_case


@pytest.fixture
def paper_variant(tmp_path):
    """Writes the large paper case with some keys changed."""
    base = yaml.safe_load(example_path("paper-large").read_text())
    return lambda **changes: write_case(tmp_path, base, **changes)
