"""A FLORIS turbine. Version 4 gives the power in kW, and version 3 gives the power coefficient."""

import numpy as np
import pydantic

from hpcwind.base.errors import BadValueError, warn
from hpcwind.io.files.yaml_file import Section, YamlFile
from hpcwind.problem.energy.curves import STANDARD_AIR_DENSITY, tidy_curve
from hpcwind.problem.energy.turbine import CurveTurbine

TABLE = "power_thrust_table"


class _Open(Section):
    model_config = pydantic.ConfigDict(extra="ignore")


class _Table(_Open):
    wind_speed: list[float] | None = None
    power: list[float] | None = None
    thrust_coefficient: list[float] | None = None
    thrust: list[float] | None = None
    ref_air_density: float | None = None
    generator_efficiency: float = 1.0


class _Turbine(_Open):
    rotor_diameter: float
    hub_height: float
    power_thrust_table: _Table = _Table()
    multi_dimensional_cp_ct: bool = False
    generator_efficiency: float = 1.0
    ref_density_cp_ct: float = STANDARD_AIR_DENSITY


def read_floris(file: YamlFile) -> tuple[CurveTurbine, list[str]]:
    """The turbine, with notes on how it was read."""
    spec = file.parse(_Turbine)
    table = spec.power_thrust_table
    density = spec.power_thrust_table.ref_air_density or spec.ref_density_cp_ct
    with file.locating_errors():
        if spec.multi_dimensional_cp_ct:
            raise BadValueError(
                "multi_dimensional_cp_ct", "is true, but hpcwind takes one curve. Give it as turbine.curve."
            )
        is_old = table.thrust is not None and table.thrust_coefficient is None
        names = ("wind_speed", "power", "thrust" if is_old else "thrust_coefficient")
        speeds, power, thrust = (np.array(column) for column in table.require(TABLE, *names).values())
        if not len(speeds) == len(power) == len(thrust):
            raise BadValueError(TABLE, f"the lists {', '.join(names)} must be equally long.")
        if is_old and power.max(initial=0) > 1:
            raise BadValueError(
                TABLE,
                "has version 3's 'thrust', but 'power' is no coefficient. For kW, "
                "write 'thrust_coefficient'.",
            )
        if is_old:
            swept_m2 = np.pi * spec.rotor_diameter**2 / 4
            power = (
                0.5 * density * swept_m2 * power * spec.generator_efficiency * speeds * speeds * speeds / 1000
            )
        elif min(spec.generator_efficiency, table.generator_efficiency) < 1:
            warn(
                f"{file.path}: generator_efficiency is not applied, since its power is taken as electrical "
                "power"
            )
    # FLORIS pads its curves out to 50 m/s, which would give as many idle speed bins.
    running = np.flatnonzero(power > 0)
    rows = slice(max(running[0] - 1, 0), running[-1] + 2) if len(running) else slice(None)
    curve = tidy_curve(str(file.path), speeds[rows], power[rows], thrust[rows])
    note = f"as a FLORIS {3 if is_old else 4} turbine, for {density:g} kg/m³; tilt and yaw are not applied"
    return CurveTurbine(rotor_diameter_m=spec.rotor_diameter, hub_height_m=spec.hub_height, **curve), [note]
