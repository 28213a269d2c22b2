import pytest
import yaml

from hpcwind import InputError, load_case
from tests.support.cases import FAULTS, spec
from tests.support.reading import with_warnings


def fault_case(name, **changes):
    """The case of a fault with some keys changed, and its warnings. Its files must be given in full."""
    return with_warnings(
        load_case, spec(yaml.safe_load((FAULTS / name / "case.yaml").read_text()), **changes)
    )


@pytest.mark.parametrize(
    ("mode", "peak_kw"), [("Mode 2", None), ("mode2", None), (0, 3600), ("MODE 1", 3300)]
)
def test_a_mode_is_chosen_by_its_name(mode, peak_kw):
    name = "wtg-mode-off-by-one"
    case, warnings = fault_case(name, turbine={"file": FAULTS / name / "turbine.wtg", "mode": mode})
    assert case.turbine.peak_kw == (peak_kw or load_case(FAULTS / name / "clean.yaml").turbine.peak_kw)
    assert not warnings
    assert f"the table 'Mode {str(mode)[-1]}'" in case.sources[0].notes[0]
    with pytest.raises(InputError, match=r"has no mode Night.*1: Mode 0; 2: Mode 1; 3: Mode 2"):
        fault_case(name, turbine={"file": FAULTS / name / "turbine.wtg", "mode": "Night"})
