import numpy as np
import pytest
import yaml

from hpcwind.io.gis.transform import transform
from hpcwind.verifier.energy import turbine_energy_kwh
from tests.support.files import LAYOUT, square_case


def test_a_grid_of_wind_in_a_turned_projection(tmp_path):
    """Its A rises to the file's east, so each turbine's wind shows where it was looked up."""
    middle = transform(LAYOUT[:1], "EPSG:25832", "EPSG:25833", "")[0].round()
    x, y = (middle[axis] + np.arange(-4000, 4001, 400) for axis in (0, 1))
    fields = {
        "crs": "EPSG:25833",
        "x": x.tolist(),
        "y": y.tolist(),
        "wind_direction": [0, 90, 180, 270],
        "sector_probability": {"data": [0.25] * 4, "dims": ["wind_direction"]},
        "weibull_a": {"data": (8 + (x - middle[0]) / 2000).tolist(), "dims": ["x"]},
        "weibull_k": {"data": 2, "dims": []},
    }
    (tmp_path / "wind.yaml").write_text(yaml.safe_dump({"wind_resource": fields}))
    case, _ = square_case(tmp_path, wind={"resource": {"file": "wind.yaml"}})
    expected = 8 + (transform(LAYOUT, "EPSG:25832", "EPSG:25833", "")[:, 0] - middle[0]) / 2000
    assert case.wind.resource.values_at(LAYOUT)[:, 0, 1] == pytest.approx(expected, abs=1e-4)
    assert turbine_energy_kwh(case, LAYOUT).all()
