"""WAsP's turbine file: XML with a table for each air density and mode, in watts."""

import math
import re
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from hpcwind.base.errors import InputError, warn
from hpcwind.io.files.raw import parse_xml
from hpcwind.io.files.text import read_text
from hpcwind.problem.energy.curves import STANDARD_AIR_DENSITY, tidy_curve, within_cut_speeds
from hpcwind.problem.energy.turbine import CurveTurbine

_DENSITY_STEP = 0.0126  # half of that between makers' tables


def read_wtg(
    path: Path,
    air_density: float | None,
    mode: str | None,
    key: str = "turbine.mode",
    may_be_alone: bool = False,
) -> tuple[CurveTurbine, list[str]]:
    """The turbine, with notes on how it was read.

    Args:
        path: the file.
        air_density: of the wanted table, in kg/m³. None takes the standard one.
        mode: the wanted table's name, or its number among those for that density, counted from 1.
        key: what messages call the choice of the table.
        may_be_alone: whether the only table for that density is taken, whatever it is called.

    Raises:
        InputError: if the file is no such turbine, or has no such table.
    """
    root = parse_xml(path, read_text(path))
    if not (tables := _all(root, "PerformanceTable")):
        raise InputError(f"{path}: has no PerformanceTable, so it is no WAsP turbine. Export it again.")
    table, note = _choose(path, tables, air_density, mode, key, may_be_alone)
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
    path: Path, tables: list[Element], density: float | None, mode: str | None, key: str, may_be_alone: bool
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
    names = list(map(_name_of, modes))
    is_alone = may_be_alone and len(modes) == 1
    chosen = 0 if is_alone else _mode_index(f"{path}", names, mode, f"at {nearest:g} kg/m³", key)
    name = f" '{names[chosen]:.60}'" if names[chosen] else ""
    return modes[chosen], f"the table{name} for {nearest:g} kg/m³, of {len(tables)}"


def _name_of(table: Element) -> str:
    """A table's comment, which is where makers name the mode."""
    return " ".join(" ".join(comment.text or "" for comment in _all(table, "Comments")).split())


def _mode_index(where: str, names: list[str], mode: str | None, density_text: str, key: str) -> int:
    """Which of the tables with these names the case asks for under `key`."""
    listed = "; ".join(f"{number}: {name or 'unnamed':.60}" for number, name in enumerate(names, 1))
    if mode is None:
        if len(names) > 1:
            warn(f"{where}: the first of {len(names)} modes is used ({listed:.300}); choose with {key}")
        return 0
    number = int(float(mode)) if re.fullmatch(r"\+?[0-9]{1,9}(\.0*)?", mode) else None
    if number and number <= len(names):
        taken = names[number - 1]
        if _number_in(taken) not in (None, number) or any(
            _number_in(name) == number for name in names if name != taken
        ):
            warn(
                f"{where}: {key} counts the tables from 1, so {number} takes the one called "
                f"'{taken:.60}'; to be sure, choose by name, as in `mode: \"{taken:.60}\"` ({listed:.300})"
            )
        return number - 1
    if number == 0:  # no table has this place, so it can only be meant as a name
        matches = [index for index, name in enumerate(names) if _number_in(name) == 0]
    else:
        matches = [] if number else _tables_called(mode, names)
    if len(matches) != 1:
        problem = f"has several modes called '{mode:.60}'" if matches else f"has no mode {mode:.60}"
        raise InputError(
            f"{where}: {problem} {density_text}. Set {key} to the name or the number of one of these "
            f"({listed})."
        )
    return matches[0]


def _tables_called(wanted: str, names: list[str]) -> list[int]:
    """Those with just this name in any letter case; or else those that have it among their words."""
    words = r"[\W_]*".join(re.findall(r"[^\W\d_]+|\d+", wanted))
    for test, pattern in ((re.fullmatch, words), (re.search, rf"(?<![^\W_]){words}(?![^\W_])")):
        if matches := [
            index for index, name in enumerate(names) if words and test(pattern, name, re.IGNORECASE)
        ]:
            return matches
    return []


def _number_in(name: str) -> int | None:
    """The number that a name such as `Mode 2`, `SO2` or `Level 2 - 103 dB` gives its mode."""
    found = re.search(r"(?i)(?:mode|level|modus)\W*(\d\d?)(?![\d.])", name) or re.match(
        r"\D*(\d\d?)(?![\d.])", name
    )
    return int(found[1]) if found else None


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
