"""Loading a case together with its warnings."""

import warnings

from hpcwind import InputWarning, load_case
from hpcwind.io.files.input_file import InputFile
from hpcwind.io.gis.projection import Frame
from hpcwind.io.places import points
from hpcwind.verifier.energy import unwaked_energy_kwh
from tests.support.cases import CURVE, write_case

TURBINE = {"rotor_diameter_m": 100, "hub_height_m": 100, "curve": CURVE}


def with_warnings(read, *arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        value = read(*arguments)
    assert all(warning.category is InputWarning for warning in caught), [str(w.message) for w in caught]
    return value, "\n".join(str(warning.message) for warning in caught)


def read_points(path):
    return points.read_points(InputFile(path), Frame()).xy


def wind_case(folder, form, text, **keys):
    (folder / "wind.csv").write_text(text)
    wind = {form: {"file": "wind.csv"}, **keys}
    return with_warnings(load_case, write_case(folder, wind=wind, turbine=TURBINE))


def mean_kw(case):
    return unwaked_energy_kwh(case) / 8760


def turbine_from(folder, name, text, encoding="utf-8", **keys):
    (folder / name).write_text(text, encoding)
    case, warned = with_warnings(load_case, write_case(folder, turbine={"file": name, **keys}))
    return case.turbine, warned
