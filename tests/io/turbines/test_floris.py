import math

import pytest
import yaml

from hpcwind import InputError
from tests.support.reading import turbine_from


def test_floris_gives_kw_in_version_4_and_a_coefficient_in_version_3(tmp_path):
    rotor, speeds, thrust = (
        {"rotor_diameter": 100, "hub_height": 90, "TSR": 8},
        [0, 3, 10, 25, 25.1, 50],
        [0, 0, 0.8, 0.1, 0, 0],
    )
    curves = {
        "wind_speed": speeds,
        "power": [0, 0, 2000, 3000, 0, 0],
        "thrust_coefficient": thrust,
        "ref_tilt": 5,
    }
    turbine, _ = turbine_from(tmp_path, "new.yaml", yaml.safe_dump(rotor | {"power_thrust_table": curves}))
    assert (turbine.rated_kw, turbine.hub_height_m, turbine.speed_ms.tolist()) == (
        3000,
        90,
        [3, 10, 25, 25.1],
    )
    curves = {"wind_speed": speeds, "power": [0, 0, 0.4, 0.04, 0, 0], "thrust": thrust}
    old = rotor | {"power_thrust_table": curves, "generator_efficiency": 0.9, "ref_density_cp_ct": 1.2}
    turbine, _ = turbine_from(tmp_path, "old.yaml", yaml.safe_dump(old))
    assert turbine.power_kw_at(10) == pytest.approx(0.5 * 1.2 * math.pi * 50**2 * 0.4 * 0.9)
    with pytest.raises(InputError, match=r"many.yaml, line \d+: multi_dimensional_cp_ct"):
        turbine_from(tmp_path, "many.yaml", yaml.safe_dump(old | {"multi_dimensional_cp_ct": True}))
