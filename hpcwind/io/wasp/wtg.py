"""WAsP's turbine file: XML with a table for each air density and mode, in watts."""

import math
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from hpcwind.base.errors import InputError, warn
from hpcwind.io.files.raw import parse_xml
from hpcwind.io.files.text import read_text
from hpcwind.problem.curves import STANDARD_AIR_DENSITY, tidy_curve, within_cut_speeds
from hpcwind.problem.turbine import CurveTurbine

_DENSITY_STEP = 0.0126  # half of that between makers' tables


def read_wtg(path: Path, air_density: float | None, mode: int | None) -> tuple[CurveTurbine, list[str]]:
    """The turbine for this air density and mode, with notes on how it was read."""
    root = parse_xml(path, read_text(path))
    if not (tables := _all(root, "PerformanceTable")):
        raise InputError(f"{path}: has no PerformanceTable, so it is no WAsP turbine. Export it again.")
    table, note = _choose(path, tables, air_density, mode)
    columns = ("WindSpeed", "PowerOutput", "ThrustCoEfficient")
    rows = sorted([_number(path, point, name) for name in columns] for point in _all(table, "DataPoint"))
    if len(rows) < 2:
        raise InputError(f"{path}: its table has {len(rows)} DataPoint(s). Give a whole curve.")
    speeds, power_w, thrust = np.transpose(rows)
    curve = tidy_curve(str(path), speeds, power_w / 1000, thrust)
    if stops := _all(table, "StartStopStrategy"):
        cuts = (_number(path, stops[0], name) for name in ("LowSpeedCutIn", "HighSpeedCutOut"))
        kept, power = within_cut_speeds(str(path), curve["speed_ms"], curve["power_kw"], *cuts)
        curve = {"speed_ms": kept, "power_kw": power, "ct": np.interp(kept, curve["speed_ms"], curve["ct"])}
    heights = [_value(path, "Height", height.text) for height in _all(root, "Height")]
    notes = [f"as a WAsP turbine; {note}"]
    if len(set(heights)) > 1:
        notes.append(
            f"it suggests hubs at {', '.join(f'{h:g}' for h in heights)} m; the first is the default"
        )
    rotor = _number(path, root, "RotorDiameter")
    return CurveTurbine(rotor_diameter_m=rotor, hub_height_m=(heights and heights[0]) or None, **curve), notes


def _choose(
    path: Path, tables: list[Element], density: float | None, mode: int | None
) -> tuple[Element, str]:
    densities = np.array([_number(path, table, "AirDensity") for table in tables])
    nearest = densities[np.abs(densities - (density or STANDARD_AIR_DENSITY)).argmin()]
    if abs(nearest - (density or STANDARD_AIR_DENSITY)) > _DENSITY_STEP:
        offered = f"{', '.join(f'{each:g}' for each in np.unique(densities))} kg/m³"
        if density:
            raise InputError(
                f"{path}: has tables for {offered}, and none for {density:g}. Set turbine.air_density to one."
            )
        warn(f"{path}: has tables only for {offered}; that for {nearest:g} is used")
    modes = [table for table, each in zip(tables, densities, strict=True) if each == nearest]
    listed = "; ".join(
        f"{n}: {next((c.text for c in _all(t, 'Comments')), None) or 'unnamed'}"
        for n, t in enumerate(modes, 1)
    )
    if mode and mode > len(modes):
        raise InputError(
            f"{path}: has no mode {mode} at {nearest:g} kg/m³. Set turbine.mode to one of these ({listed})."
        )
    if len(modes) > 1 and not mode:
        warn(f"{path}: the first of {len(modes)} modes is used ({listed:.300}); choose with turbine.mode")
    return modes[(mode or 1) - 1], f"the table for {nearest:g} kg/m³, of {len(tables)}"


def _all(parent: Element, tag: str) -> list[Element]:
    return [element for element in parent.iter() if element.tag.rpartition("}")[2].lower() == tag.lower()]


def _number(path: Path, element: Element, name: str) -> float:
    text = next((value for key, value in element.attrib.items() if key.lower() == name.lower()), None)
    return _value(path, f"{name} of {element.tag}", text)


def _value(path: Path, what: str, text: str | None) -> float:
    try:
        if math.isfinite(value := float((text or "").replace(",", "."))):
            return value
    except ValueError:
        pass
    raise InputError(
        f"{path}: the {what} is {'missing' if text is None else f'{text!r:.40}'}. Give a number."
    )
