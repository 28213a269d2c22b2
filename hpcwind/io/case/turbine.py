"""The `turbine` section of a case file."""

import math
import re
from dataclasses import replace
from typing import Any

from hpcwind.base.errors import BadValueError, InputError
from hpcwind.io.case import schema
from hpcwind.io.case.reading import Reading
from hpcwind.io.files.input_file import InputFile
from hpcwind.io.files.text import read_text
from hpcwind.io.files.yaml_file import YamlFile
from hpcwind.io.turbines import floris
from hpcwind.io.turbines.curve_table import CURVE_COLUMNS, read_curve
from hpcwind.io.wasp.wtg import read_wtg
from hpcwind.io.windio import turbine as windio
from hpcwind.problem.energy.curves import tidy_curve
from hpcwind.problem.energy.turbine import CubicTurbine, CurveTurbine, Turbine


def read_turbine(reading: Reading, spec: schema.Turbine) -> Turbine:
    """Reads the section in any of its forms. Raises `BadValueError`."""
    spec.one_of("turbine", "cubic", "curve", "windio", "file")
    file = reading.input(spec) if spec.file is not None else None
    if not file or file.suffix != ".wtg":
        spec.forbid("turbine", "anything but a .wtg file", "air_density", "mode")
    if spec.windio is not None:
        spec.forbid("turbine", "windio", "rotor_diameter_m", "hub_height_m")
        return _as_the_case_has_it(spec, windio.read_turbine(reading.windio(spec.windio, "turbine")))
    if file and file.suffix in (".wtg", ".yaml", ".yml"):
        return _as_the_case_has_it(spec, _whole_turbine(reading, spec, file))
    rotor = spec.require("turbine", "rotor_diameter_m")
    rotor |= {"hub_height_m": spec.hub_height_m, "nameplate_kw": spec.rated_kw}
    if spec.cubic:
        return CubicTurbine(**rotor, **spec.cubic.model_dump())
    curve = spec.curve or schema.Curve.in_the_file_of(spec)
    return read_curve_section(reading, "turbine.curve", curve, rotor)


def read_curve_section(reading: Reading, key: str, spec: schema.Curve, rotor: dict[str, Any]) -> CurveTurbine:
    """A power and thrust curve, from its lists or from its table.

    Args:
        reading: finds the case's files, and records how they were read.
        key: where the curve stands in the case file.
        spec: what stands there.
        rotor: the other arguments of `CurveTurbine`.

    Raises:
        BadValueError: for a wrong value.
    """
    names = [column.name for column in CURVE_COLUMNS]
    if spec.file is None:
        return CurveTurbine(**rotor, **tidy_curve(key, **spec.require(key, *names)))
    spec.forbid(key, "file", *names)
    file = reading.input(spec)
    if file.suffix == ".wtg":
        raise BadValueError(f"{key}.file", "is a whole WAsP turbine. Give it as turbine.file.")
    with reading.using("turbine.curve", file, read_curve(file)) as table:
        return CurveTurbine(**rotor, **tidy_curve(str(table.path), **table.columns))


def _whole_turbine(reading: Reading, spec: schema.Turbine, file: InputFile) -> CurveTurbine:
    file.forbid("part", "columns", "units", "where")
    try:
        if file.suffix == ".wtg":
            turbine, notes = read_wtg(file.path, spec.air_density, spec.mode)
        elif re.search(f"{floris.TABLE}|power_thrust_data_file", read_text(file.path), re.IGNORECASE):
            turbine, notes = floris.read_floris(YamlFile.read(file.path))
        else:
            turbine = windio.read_turbine(file.path)
            notes = ["as windIO"]
    except BadValueError as error:
        raise InputError(f"{file.path}: {error}") from None
    reading.record(file.path, "turbine", notes)
    return turbine


def _as_the_case_has_it(spec: schema.Turbine, turbine: CurveTurbine) -> CurveTurbine:
    """A turbine may stand on another tower, but its curve is that of its rotor."""
    if spec.rotor_diameter_m is not None and not math.isclose(
        spec.rotor_diameter_m, turbine.rotor_diameter_m, rel_tol=0.005
    ):
        raise BadValueError(
            "turbine.rotor_diameter_m", f"differs from the file's {turbine.rotor_diameter_m:g} m. Remove it."
        )
    given = {"hub_height_m": spec.hub_height_m, "nameplate_kw": spec.rated_kw}
    changes: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    return replace(turbine, **changes)
